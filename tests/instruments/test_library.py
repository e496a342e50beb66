import hashlib
from decimal import Decimal as D

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from instruments import library, lookup, services
from instruments.functions import Function, Setting
from instruments.models import Attachment, InstrumentModel
from tests.support import words


@pytest.mark.parametrize("name", library.entries())
def test_every_library_row_is_one_that_a_person_could_have_entered(from_library, name):
    model = library.install(
        *library.draft(name), by=from_library("617" if name != "617" else "6517A").lab.technician
    )
    for row in model.rows.all():
        row.full_clean()
        assert services.twins_of(row) == [row]
        assert row.confirmed_at is None


def test_the_whole_table_is_shipped():
    assert len({tuple(line.values()) for name in library.entries() for line in library.lines_of(name)}) == 523


@pytest.mark.parametrize(
    ("name", "function", "value", "on_range"),
    [
        ("3458A", "DCV", "1.2", "1"),
        ("3458A", "DCV", "1.2000001", "10"),
        ("8508A", "DCV", "1.9999", "2"),
        ("8508A", "DCV", "2", "20"),
        ("5730A", "DCV", "2.2", "11"),
        ("5730A", "OHMF", "10", "10"),
        ("5500A", "OHMF", "11", "33"),
    ],
)
def test_a_value_picks_its_range(from_library, name, function, value, on_range):
    model = from_library(name).record.model
    assert lookup.range_for(model, Function(function), D(value)) == D(on_range)


def test_the_narrower_temperature_band_serves_only_a_lab_that_keeps_it(from_library):
    calibration = from_library("8508A").calibrated(0)
    rows = [
        lookup.specification(calibration, Setting(Function.DCV, D(10)), kelvins=D(kelvins))
        for kelvins in (1, 2)
    ]
    assert [row.of_value for row in rows] == [D("3e-6"), D("3.5e-6")]


def test_a_model_is_taken_once_and_confirmed_whole(lab, as_):
    client = as_("quality")
    page = client.post("/library/", {"name": "617"}, follow=True)
    assert "15 rows serve no budget" in words(page)
    model = InstrumentModel.objects.get(name="617")
    client.post(
        reverse("instruments:confirm-rows", args=[model.pk]),
        {"row": [row.pk for row in page.context["unconfirmed"]]},
    )
    assert not model.rows.filter(confirmed_at=None).exists()
    assert "in the register already" in words(client.post("/library/", {"name": "617"}))


def test_an_original_is_kept_unchanged_and_never_shown_as_a_page(lab, trust, as_):
    client, content = as_("technician"), b"<script>alert(1)</script>\xff"
    for _ in range(2):
        client.post(
            reverse("instruments:attach", args=[lab.calibration.pk]),
            {"file": SimpleUploadedFile("ä.html", content)},
        )
    attachment = Attachment.objects.get()
    assert attachment.sha256 == hashlib.sha256(content).hexdigest()
    response = client.get(attachment.get_absolute_url())
    assert (response.content, response["Content-Type"]) == (content, "application/octet-stream")
    attachment.path.write_bytes(b"other")
    assert "not the one that was stored" in words(client.get(attachment.get_absolute_url(), follow=True))
