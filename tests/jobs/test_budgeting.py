"""The expected figures are the worked budget's, or follow from it by the sums written out here."""

import math
import statistics
from datetime import UTC, datetime, timedelta
from decimal import Decimal as D

import pytest
from django.db import connection

from budgets import gum
from core.models import Lab
from instruments import services as register
from instruments.models import Calibration
from jobs import budgeting, entry, point_entry
from jobs.models import Budget, Point, Reading
from tests import support
from tests.support import PUBLISHED, add_row, add_value, measure, settled, words


def u_in_microvolts(limit=92, traceability=34, temperature=10):
    scatter = statistics.stdev(float(text) * 1e6 for text in PUBLISHED) / math.sqrt(10)
    resolution = 0.5 / math.sqrt(3)
    return math.hypot(
        scatter, limit / math.sqrt(3), temperature / math.sqrt(6), resolution, resolution, traceability
    )


def test_the_published_readings_give_the_published_budget_from_the_register(measured):
    result = measured.budget.result
    assert [round(result["value"] * 1e6, 1), round(result["u"] * 1e6, 2), round(result["U"] * 1e6, 1)] == [
        -169.7,
        63.26,
        126.5,
    ]
    assert result["reported"] == {"value": "-0.00017", "U": "0.00013"}
    terms = {term["name"]: round(term["contribution"] * 1e6, 2) for term in result["contributions"]}
    assert terms == {
        "X": 2.74,
        "dS_spec": 53.12,
        "dS_temp": 4.08,
        "dS_res": 0.29,
        "dX_res": 0.29,
        "dS_cal": 34.0,
    }
    assert result["monte_carlo"]["trials"] == 1_000_000


def test_the_budget_page_links_each_line_to_its_record(lab, measured, as_):
    response = as_("quality").get(measured.get_absolute_url())
    for record in (lab.row, lab.meter_row, lab.value):
        assert f'href="{record.get_absolute_url()}"' in response.text
    for figure in ("(−0.17 ± 0.13) mV", "−169.7 µV", "63.26 µV", "126.5 µV", "63 µV/V", "53.12 µV", "70.5 %"):
        assert figure in words(response)
    assert "±U really covers" in words(response)


def test_a_corrected_specification_row_makes_a_new_budget_and_leaves_the_old(lab, measured, as_):
    add_row(lab, replacing=lab.row, of_value=D("35e-6"))
    assert settled(measured).budget.result["u"] * 1e6 == pytest.approx(u_in_microvolts(limit=78))
    old = as_("quality").get(measured.budget.get_absolute_url())
    assert "63.26 µV" in words(old)
    assert "superseded" in words(old)
    assert f'href="{lab.row.get_absolute_url()}"' in old.text


def test_a_corrected_certificate_value_makes_a_new_budget(lab, measured):
    add_value(lab, replacing=lab.value, expanded=D("30e-6"), k=D("2.5"))
    assert settled(measured).budget.result["u"] * 1e6 == pytest.approx(u_in_microvolts(traceability=12))


def test_a_change_elsewhere_in_the_register_makes_no_new_budget(lab, measured):
    add_row(lab, range=D(22))
    assert settled(measured).budget == measured.budget


def test_a_row_without_coefficient_is_included_only_within_its_band(lab, measured):
    bare = {"tc_of_value": None, "tc_floor": None}
    row = add_row(lab, replacing=lab.row, temperature_band=D(5), **bare)
    budget = settled(measured).budget
    assert budget.result["u"] * 1e6 == pytest.approx(u_in_microvolts(temperature=0))
    assert "within ±5 K" in str(budget.basis["left_out"])
    add_row(lab, replacing=row, temperature_band=D(1), **bare)
    assert "no temperature coefficient" in settled(measured).problem


def make_overdue(lab):
    lab.calibration.calibrated_on = lab.today - timedelta(400)
    register.save_calibration(lab.calibration, by=lab.technician, reason="Wrong year")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (make_overdue, "STD-1 (Fluke 5730A) is overdue"),
        (
            lambda lab: add_row(lab, replacing=lab.row, frequency_to=D(500)),
            "outside every AC voltage specification row",
        ),
        (
            lambda lab: register.retire_figures(lab.value, by=lab.quality, reason="x"),
            "K-1 of STD-1 has no AC voltage",
        ),
        (lambda lab: add_row(lab, replacing=lab.row, confirm=False), "is not confirmed"),
        (lambda lab: add_row(lab, replacing=lab.row, resolution=None), "states no resolution"),
        (
            lambda lab: register.retire_figures(lab.meter_row, by=lab.quality, reason="x"),
            "state the meter's resolution",
        ),
    ],
)
def test_a_missing_record_takes_the_budget_away_and_keeps_the_readings(lab, measured, as_, spoil, message):
    spoil(lab)
    point = settled(measured)
    assert point.budget is None
    assert point.readings.count() == 10
    assert message in words(as_("technician").get(point.job.get_absolute_url()))


def test_a_point_that_can_get_no_budget_says_so_before_it_is_measured(lab, job):
    point_entry.add_points(job.pk, [support.point("5")], by=lab.technician)
    assert "5\u00a0V, 1\u00a0kHz is outside every" in settled(job.points.last()).problem


def test_a_stated_resolution_replaces_the_specifications(lab, measured):
    point_entry.change_point(measured.pk, {"resolution": D("0.001")}, by=lab.technician)
    terms = {term["name"]: term["u"] for term in settled(measured).budget.result["contributions"]}
    assert terms["dX_res"] == pytest.approx(0.0005 / math.sqrt(3))


def test_the_register_counts_as_it_stood_on_the_day_of_measurement(lab, point):
    point = measure(lab, point, day=lab.today - timedelta(3))
    newer = Calibration(instrument=lab.standard, issuer="Institute", number="K-2", calibrated_on=lab.today)
    add_value(lab, calibration=register.save_calibration(newer, by=lab.technician), expanded=D("10e-6"))
    assert settled(point).budget.basis["standards"][0]["certificate"] == "K-1"
    assert "calibrated between these readings" in measure(lab, point).problem


@pytest.mark.parametrize(("zone", "is_valid"), [("UTC", True), ("Europe/Belgrade", False)])
def test_the_due_date_ends_in_the_labs_time_zone(lab, point, zone, is_valid):
    Lab.objects.update(time_zone=zone)
    due = lab.calibration.due_on
    late = datetime(due.year, due.month, due.day, 23, 30, tzinfo=UTC)
    for text in PUBLISHED:
        Reading.objects.create(
            uid=support.uuid4(),
            point=point,
            series="device",
            value=D(text),
            taken_at=late,
            taken_by=lab.technician,
        )
    budgeting.owe_budgets(Point.objects.all())
    assert bool(settled(point).budget) == is_valid


def test_an_excluded_reading_leaves_the_budget_and_stays_on_the_page(lab, point, as_):
    point = measure(lab, point, [*PUBLISHED, "0.1999837"])
    assert "more than 10 % from the applied" in point.budget.warnings[0]
    client, slip = as_("technician"), point.readings.last()
    client.post(point.get_absolute_url(), {"reading": slip.pk, "reason": "Wrong prefix"})
    assert settled(point).budget.result["u"] * 1e6 == pytest.approx(u_in_microvolts())
    page = words(client.get(point.get_absolute_url()))
    assert "0.1999837 V" in page
    assert "Wrong prefix" in page
    assert "1 of 11 readings excluded" in page


def test_one_reading_makes_no_budget_and_two_warn_of_their_distribution(lab, point):
    assert "One reading" in measure(lab, point, PUBLISHED[:1]).problem
    assert "no variance" in " ".join(measure(lab, point, PUBLISHED[1:2]).budget.warnings)


def test_a_budget_overtaken_while_it_was_calculated_is_dropped(lab, measured, monkeypatch):
    evaluate = gum.evaluate

    def overtaken(request):
        monkeypatch.undo()
        entry.exclude_readings(measured.pk, [measured.readings.first().pk], "Unsettled", by=lab.technician)
        return evaluate(request)

    add_value(lab, replacing=lab.value, expanded=D("30e-6"))
    monkeypatch.setattr(gum, "evaluate", overtaken)
    budgeting.budget_point(measured.pk)
    assert Point.objects.get().is_owed
    assert len(settled(measured).budget.basis["readings"]) == 9
    budgeting.budget_point(measured.pk)
    assert Budget.objects.count() == 2


def test_the_sweep_finds_what_is_owed_without_reading_every_point(db):
    if connection.vendor == "sqlite":  # PostgreSQL plans by the size of its tables.
        steps = budgeting.at_rest().values("pk").explain().splitlines()
        assert all("points_owed" in step for step in steps if "SCAN" in step)
