"""Importing a DCC on a standard's page."""

import re
from datetime import date, timedelta
from decimal import Decimal as D

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from core import audit
from instruments import services as register
from instruments.models import Calibration
from tests import support
from tests.certificates import dccs
from tests.certificates.dccs import MEASURED, NOMINAL, dcc, item, quantity, real, result, table
from tests.support import words

SAID = {"function": "ACV"}


def certificate(measured="2.000031", serial="S1", model="Fluke 5730A", more="", **heading):
    point = table(
        quantity("", real("2.2"), "Range"),
        quantity("", real("1", r"\kilo\hertz"), "Frequency"),
        quantity(NOMINAL, real("2")),
        quantity(MEASURED, real(measured, expanded="0.000024")),
    )
    return dcc(result(point, more), items=item(serial, model), **heading)


@pytest.fixture
def address(lab):
    return reverse("certificates:import-dcc", args=[lab.standard.pk])


def upload(client, address, content):
    return client.post(address, {"file": SimpleUploadedFile("K-7.xml", content)})


def send(client, page, **more):
    """The form again, with the open questions answered."""
    said = {"origin": "institute"} | SAID
    fields = dict(re.findall(r'name="(ticket|seen)" value="([^"]+)"', page.text))
    for each in page.context["preview"].answers.asked.values():
        fields[f"answer:{each.key}"] = each.typed or said.get(each.option, "")
    return client.post(page.request["PATH_INFO"], fields | more, follow=True)


def test_from_the_file_through_the_preview_into_the_register(lab, as_, address):
    client = as_("technician")
    content = certificate(more=table(quantity("", real("3", r"\pascal", "1"), "&lt;b&gt;Pressure")))
    assert address in client.get(lab.standard.get_absolute_url()).text
    first = upload(client, address, content)
    assert ("Answer the questions" in words(first), 'name="store"' in first.text) == (True, False)
    ready = send(client, first)
    for text in (
        "1 new, and 1 not imported",
        "Fluke 5730A matches",
        "S1 matches",
        "−31 µV 24 µV 2",
        "\\pascal",
    ):
        assert text in words(ready)
    assert ("<b>Pressure" in words(ready), "<b>Pressure" in ready.text) == (True, False)
    assert lab.standard.calibrations.count() == 1

    assert "Certificate values imported: 1 new." in words(send(client, ready, store="yes"))
    new = lab.standard.calibrations.get(number="K-7")
    assert (new.issuer, new.origin, new.calibrated_on, new.due_on) == (
        "Prüflabor",
        "institute",
        date(2024, 3, 4),
        date(2025, 3, 4),
    )
    assert dccs.whole(new.values.get()) == ("ACV", D("2.2"), 1000, "both", 2, 2, D("2.000031"), D("24e-6"), 2)
    assert (new.attachments.get().name, new.attachments.get().path.read_bytes()) == ("K-7.xml", content)
    entry = audit.history(lab.standard).get(action="DCC imported")
    assert ("Function: AC voltage" in entry.after["answers"], "pascal" in entry.after["not imported"]) == (
        True,
        True,
    )

    assert "There is nothing to store: 1 already on record" in words(send(client, ready, store="yes"))
    assert new.values.count() == 1


def test_only_what_was_shown_is_stored(lab, as_, address):
    client = as_("technician")
    ready = send(client, upload(client, address, certificate()))
    page = send(client, ready, store="yes", **{"answer:origin": "factory"})
    assert "have changed since the last preview" in words(page)
    assert lab.standard.calibrations.count() == 1


def test_a_refused_file_has_its_reason_beside_the_field(as_, address):
    page = upload(as_("quality"), address, dcc(version="2.4.0"))
    assert "Etalon reads 3.0 to 3.3" in page.context["form"].errors["file"][0]


def test_it_is_for_those_who_keep_the_register_and_a_preview_is_ones_own(as_, address):
    assert upload(as_("admin"), address, certificate()).status_code == 403
    first = upload(as_("technician"), address, certificate())
    assert "This preview has run out" in words(send(as_("quality"), first))


@pytest.mark.parametrize("wrong", [{"serial": "S11"}, {"model": "5730A-2"}, {"model": "5700A"}])
def test_another_serial_number_or_model_needs_a_reason(lab, wrong):
    preview = dccs.previewed(lab.standard, certificate(**wrong), lab.technician, **SAID)
    assert [each.option for each in preview.answers.open] == ["identity"]
    dccs.imported(lab.standard, certificate(**wrong), lab.technician, identity="A slip of theirs", **SAID)
    assert "A slip of theirs" in audit.history(lab.standard).get(action="DCC imported").after["answers"]


def test_a_calibration_in_the_future_is_refused(lab):
    day = str(lab.today + timedelta(2))
    preview = dccs.previewed(lab.standard, certificate(days=(day, day)), lab.technician, **SAID)
    assert f"date of calibration, {day}, will not do" in str(preview.faults[0])


def test_a_calibration_on_record_takes_the_values_and_is_corrected_only_with_a_reason(lab):
    known = Calibration(
        instrument=lab.standard, issuer="PRÜFLABOR", number="k-7", calibrated_on=date(2024, 3, 4)
    )
    register.save_calibration(known, by=lab.technician)
    support.add_value(lab, calibration=known)
    kept = dccs.previewed(lab.standard, certificate(), lab.technician, conflicts="keep", **SAID)
    assert (kept.changes, len(kept.entries[0].differences)) == ([], 2)
    assert not dccs.previewed(
        lab.standard, certificate(), lab.technician, conflicts="correct", **SAID
    ).is_ready
    done = dccs.imported(
        lab.standard, certificate(), lab.technician, conflicts="correct", reason="Typo", **SAID
    )
    assert (done, [each.reference for each in done.current_values]) == (known, [D("2.000031")])
    later = dccs.previewed(lab.standard, certificate(days=("2024-04-01",) * 2), lab.technician, **SAID)
    assert "on record with the date 2024-03-04" in str(later.faults[0])


def test_a_substitute_voids_what_it_replaces_which_takes_a_quality_manager(lab):
    old = dccs.imported(lab.standard, certificate(), lab.technician, **SAID)
    replaces = (
        "<dcc:reportAmendedSubstituted><dcc:typeOfChange>substituted</dcc:typeOfChange>"
        "<dcc:replacedUniqueIdentifier>K-7</dcc:replacedUniqueIdentifier></dcc:reportAmendedSubstituted>"
    )
    content = certificate("2.000013", number="K-7a", core=replaces)
    assert "only a quality manager" in str(dccs.previewed(lab.standard, content, lab.technician).faults[0])
    assert not dccs.previewed(lab.standard, content, lab.quality, **SAID).is_ready
    new = dccs.imported(lab.standard, content, lab.quality, replaced="void", **SAID)
    old.refresh_from_db()
    assert (old.void_because, new.void_because) == ("Replaced by the certificate K-7a.", "")
