"""The lines, and what they do to a point's budget."""

from datetime import timedelta
from decimal import Decimal as D

import pytest
from django.core.exceptions import PermissionDenied
from django.utils import timezone

from budgets.scope import services
from budgets.scope.cmc import Cmc
from budgets.scope.cover import cover_of
from budgets.scope.models import ScopeLine
from core import audit
from core.refusal import Refusal
from instruments.functions import Function, Setting
from jobs import budgeting, workflow
from tests.budgets.scope_support import add_line, line
from tests.support import settled, words

DC = {"function": "DCV", "frequency_from": None, "frequency_to": None}


def cover(lab, value="2", frequency="1000", kind="meter", days=(0,), function="ACV"):
    setting = Setting(Function(function), D(value), frequency and D(frequency))
    days = [lab.today + timedelta(day) for day in days]
    return cover_of(ScopeLine.on_record(), setting, kind, days, lab.today)


def test_the_parts_add_linearly_or_in_quadrature_and_a_root_is_cut_upward():
    assert Cmc(D("2e-6"), D("3e-6"), False, "V").at(D(-2)) == D("7e-6")
    assert Cmc(D("2e-6"), D("3e-6"), True, "V").at(D(-2)) == D("5e-6")
    assert Cmc(D("1e-6"), D("1e-6"), True, "V").at(D(1)) == D("1.41422e-6")  # √2 = 1.4142136


@pytest.mark.parametrize(
    ("value", "frequency", "is_inside"),
    [("1", "40", True), ("2", "20000", True), ("2.0001", "1000", False), ("0.9999", "1000", False),
     ("2", "39.9", False), ("2", "20001", False)],
)  # fmt: skip
def test_a_line_holds_to_its_ends(lab, value, frequency, is_inside):
    add_line(lab)
    assert bool(cover(lab, value, frequency).line) == is_inside


def test_values_count_by_size_and_functions_stay_apart(lab):
    direct = add_line(lab, **DC)
    assert cover(lab, "-2", None, function="DCV").line == direct
    assert cover(lab, "2", None, function="DCI").line is None


@pytest.mark.parametrize(
    ("devices", "kinds"),
    [("meters", {"meter"}), ("sources", {"source", "fixed"}), ("both", {"meter", "source", "fixed"})],
)
def test_a_line_is_for_its_kind_of_device(lab, devices, kinds):
    add_line(lab, devices=devices)
    assert {kind for kind in ("meter", "source", "fixed") if cover(lab, kind=kind).line} == kinds


def test_where_lines_meet_or_overlap_the_larger_cmc_at_the_point_holds(lab):
    low = add_line(lab)
    high = add_line(lab, value_from="2", value_to="20", of_value="50e-6", constant="60e-6")
    flat = add_line(lab, value_from="0.5", value_to="1.9", of_value="0", constant="100e-6")
    assert [cover(lab, value).line for value in ("2", "1.9", "1.2")] == [high, low, flat]


def test_each_day_of_measurement_and_the_day_of_approval_need_a_line(lab):
    old = add_line(lab, begins=-10, ends=-3)
    assert f"valid on {lab.today - timedelta(11)}" in cover(lab, days=(-11, -5)).why_not
    assert "ended since it was measured" in cover(lab, days=(-10, -3)).why_not
    new = add_line(lab, begins=-1, of_value="60e-6")
    assert cover(lab, days=(-10, -3)).line == old
    assert cover(lab, days=(-3, -2)).line is None
    assert cover(lab, days=(-1,)).line == new


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"value_from": "-2"}, "both polarities"),
        ({"value_to": "0.002"}, "below the lowest"),
        ({"frequency_to": None}, "needs a band"),
        ({"frequency_to": "20"}, "needs a band"),
        ({"function": "DCV"}, "has no frequency"),
        ({"function": "TEMP"}, "not a valid choice"),
        ({"of_value": "0", "constant": "0"}, "greater than zero"),
        ({"value_from": "0", "constant": "0"}, "needs a constant part"),
        ({"of_value": "70"}, "as large as the value"),
        ({"constant": "10"}, "Check its prefix"),
        ({"ends": -31}, "before its first day"),
        ({"accreditation": "認定"}, "font has no"),
    ],
)
def test_a_line_that_cannot_be_meant_is_refused(lab, changes, says):
    with pytest.raises(Refusal, match=says):
        add_line(lab, **changes)


def test_a_line_is_entered_once_and_only_by_a_quality_manager(lab, as_):
    first = add_line(lab)
    with pytest.raises(Refusal, match="already"):
        add_line(lab, value_to="2.000", constant="0")
    with pytest.raises(PermissionDenied):
        services.withdraw_line(first.pk, by=lab.technician, reason="No")
    for url in ("new", *(f"{first.pk}/{action}" for action in ("end", "replace", "withdraw"))):
        assert as_("technician").post(f"/scope/lines/{url}/").status_code == 403
    assert ScopeLine.on_record() == [first]


def test_a_later_replacement_leaves_the_old_figures_until_its_eve(lab):
    old = add_line(lab)
    services.replace_line(
        old.pk, line(lab, begins=5, constant="20e-6"), by=lab.quality, reason="New schedule"
    )
    assert [(each.constant, each.valid_until, each.replaces) for each in ScopeLine.on_record()] == [
        (D("10e-6"), lab.today + timedelta(4), old),
        (D("20e-6"), None, old),
    ]
    assert ScopeLine.objects.get(pk=old.pk).valid_until is None
    assert (audit.history(old)[0].action, audit.history(old)[0].reason) == (
        "scope line replaced",
        "New schedule",
    )
    with pytest.raises(Refusal, match="replaced meanwhile"):
        services.replace_line(old.pk, line(lab, begins=6), by=lab.quality, reason="Twice")


def test_a_refused_replacement_changes_nothing(lab):
    old = add_line(lab)
    for new, reason in ((line(lab, constant="-1e-6"), "A slip"), (line(lab), " ")):
        with pytest.raises(Refusal):
            services.replace_line(old.pk, new, by=lab.quality, reason=reason)
    assert ScopeLine.on_record() == [old]


def test_an_end_lies_within_the_line(lab):
    old = add_line(lab, ends=10)
    for days, says in ((-31, "withdraw it"), (10, "To extend it")):
        with pytest.raises(Refusal, match=says):
            services.end_line(old.pk, lab.today + timedelta(days), by=lab.quality, reason="Given up")


def test_an_accreditation_ends_in_one_go(lab, as_):
    first = add_line(lab)
    add_line(lab, ends=-5, **DC)
    add_line(lab, value_to="3")
    add_line(lab, value_to="4", accreditation="Another")
    as_("quality").post(
        f"/scope/lines/{first.pk}/end/", {"last_day": lab.today, "whole": "on", "reason": "Moved"}
    )
    ends = [each.valid_until for each in ScopeLine.on_record()]
    assert ends == [lab.today - timedelta(5), lab.today, lab.today, None]


def test_the_form_keeps_what_was_typed_and_reads_its_units(lab, as_):
    typed = {"function": "DCI", "devices": "sources", "value_from": "100 uA", "value_to": "1 A"}
    typed |= {"of_value": "0,004 %", "constant": "5 nV", "addition": "quadrature"}
    typed |= {"accreditation": "Body", "valid_from": lab.today}
    assert 'value="0,004 %"' in as_("quality").post("/scope/lines/new/", typed).text
    as_("quality").post("/scope/lines/new/", typed | {"constant": "3 nA"})
    assert ScopeLine.objects.get().cmc.at(D("100e-6")) == D("5e-9")


def test_without_a_scope_nothing_is_floored_or_marked(measured):
    budget = measured.budget
    assert (budget.basis["scope"], "cmc" in budget.request, budget.warnings) == (None, False, [])


def test_a_new_line_floors_an_open_job_and_the_pages_say_so(lab, submitted, measured, as_):
    added = add_line(lab)
    assert "still being calculated" in workflow.obstacles(submitted)[0]
    budget = settled(measured).budget
    assert (budget.request["cmc"], budget.result["reported"]["U"]) == ("150 µV", "0.00015")
    assert (budget.basis["scope"]["inside"], budget.basis["scope"]["line"]["id"]) == (True, added.pk)
    page = as_("quality").get(measured.get_absolute_url())
    assert "raised to the CMC of 150 µV" in words(page)
    assert f'href="{added.get_absolute_url()}"' in page.text
    review = words(as_("quality").get(f"/jobs/{submitted.pk}/review/"))
    assert "accredited CMC of 150 µV; the budget gives 126.5 µV" in review


def test_a_point_outside_gets_a_warning_and_no_floor_until_the_scope_is_gone(lab, measured):
    added = add_line(lab, devices="sources")
    budget = settled(measured).budget
    assert budget.warnings == [
        "Outside the accredited scope, and marked so. Its lines there are not for meters."
    ]
    assert (budget.basis["scope"]["inside"], budget.result["reported"]["U"]) == (False, "0.00013")
    services.withdraw_line(added.pk, by=lab.quality, reason="Not ours")
    assert settled(measured).budget.warnings == []


def test_a_line_that_ends_overnight_stops_the_approval_until_the_budget_follows(
    lab, submitted, measured, monkeypatch
):
    add_line(lab, ends=0)
    assert settled(measured).budget.basis["scope"]["inside"]
    budgeting.follow_calendar()
    assert not budgeting.owed()

    tomorrow = timezone.now() + timedelta(1)
    monkeypatch.setattr(timezone, "now", lambda: tomorrow)
    with pytest.raises(Refusal, match="changed under its budget"):
        workflow.approve(submitted.pk, by=lab.quality)
    budgeting.follow_calendar()
    assert "ended since it was measured" in settled(measured).budget.warnings[0]
    budgeting.follow_calendar()
    assert workflow.approve(submitted.pk, by=lab.quality).state == "approved"
