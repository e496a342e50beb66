from decimal import Decimal as D

import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from core.refusal import Refusal
from instruments import services
from instruments.models import Calibration, SpecificationRow
from tests.support import add_row, add_value, words

ROW = {
    "function": "DCV",
    "range": "11 V",
    "interval": "1y",
    "of_value": "3,5 ppm",
    "of_range": "0",
    "floor": "2.5 uV",
    "source": "Data sheet",
}


def test_a_row_is_typed_as_the_data_sheet_prints_it(lab, as_):
    as_("technician").post(reverse("instruments:add-row", args=[lab.source.pk]), ROW)
    row = SpecificationRow.objects.get(function="DCV")
    assert (row.limit.at(D(-10)), row.interval, row.confirmed_at) == (D("37.5e-6"), "1 year", None)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"floor": "2.5"}, "needs its unit"),
        ({"floor": "2.5 µA"}, "is not in V"),
        ({"floor": "-1 µV"}, "cannot be negative"),
        ({"range": "1,100 V"}, "1,100"),
        ({"interval": "yearly"}, "Write an interval like"),
        ({"function": "ACV"}, "needs a band"),
        ({"of_value": "0", "floor": "0"}, "no specification"),
    ],
)
def test_a_refused_row_names_the_cause_and_keeps_the_typing(lab, as_, change, cause):
    response = as_("technician").post(reverse("instruments:add-row", args=[lab.source.pk]), ROW | change)
    assert cause in words(response)
    assert 'value="Data sheet"' in response.text
    assert lab.source.rows.count() == 1


def test_the_correction_form_gives_back_the_same_figures(lab, as_):
    client, url = as_("technician"), reverse("instruments:correct-row", args=[lab.row.pk])
    shown = {field.name: field.value() or "" for field in client.get(url).context["form"]}
    client.post(url, shown | {"reason": "Source added", "source": "Page 3"})
    new = lab.source.rows.get(retired_at=None)
    assert (new.replaces, new.limit, new.per_kelvin, new.band) == (
        lab.row,
        lab.row.limit,
        lab.row.per_kelvin,
        lab.row.band,
    )
    assert new.confirmed_at is None


def test_the_same_place_cannot_have_two_figures(lab):
    with pytest.raises(Refusal, match="in the register already"):
        add_row(lab, range=D("2.20"), interval="1 y", of_value=D("1e-6"))
    with pytest.raises(Refusal, match="in the register already"):
        add_value(lab, indicated=D("2.000"))


def test_only_a_quality_manager_confirms_and_only_what_was_shown(lab):
    shown, later = add_row(lab, range=D(22), confirm=False), add_row(lab, range=D(220), confirm=False)
    with pytest.raises(PermissionDenied):
        services.confirm_rows(lab.source, [shown.pk], by=lab.technician)
    services.confirm_rows(lab.source, [shown.pk], by=lab.quality)
    assert list(lab.source.rows.filter(confirmed_at=None)) == [later]


def test_only_a_quality_manager_moves_a_standards_due_date(lab):
    lab.standard.interval = "90 days"
    with pytest.raises(Refusal, match="Only a quality manager"):
        services.save_instrument(lab.standard, by=lab.technician)
    with pytest.raises(Refusal, match="Give a reason"):
        services.save_instrument(lab.standard, by=lab.quality)
    services.save_instrument(lab.standard, by=lab.quality, reason="It drifts")
    calibration = Calibration.objects.get()
    assert (calibration.due_on - calibration.calibrated_on).days == 90
    assert lab.standard.status.label == "overdue"


def test_a_certificate_entered_twice_is_refused(lab, as_):
    typed = {"issuer": "Institute", "number": "K-1", "calibrated_on": lab.today, "origin": "laboratory"}
    response = as_("technician").post(reverse("instruments:add-calibration", args=[lab.standard.pk]), typed)
    assert "in the register already" in words(response)
