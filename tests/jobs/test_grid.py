from datetime import datetime, time, timedelta
from decimal import Decimal as D
from uuid import uuid4

import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from core import audit
from core.models import Lab, User
from core.refusal import Refusal
from jobs import adjusting, entry, point_entry, workflow
from jobs.grid import checking
from jobs.models import Exclusion, Job, Reading
from tests import support
from tests.jobs.grid import Grid
from tests.support import PUBLISHED, words


@pytest.fixture
def grid(lab, job):
    return Grid(job, lab.technician)


@pytest.fixture
def colleague(job):
    return Grid(job, User.objects.create(username="second", name="Second Technician", is_technician=True))


def actions(job):
    return [each.action for each in audit.history(job)][::-1]


def test_typed_readings_give_the_published_budget_and_never_a_stale_one(grid, point):
    grid.type(point, *PUBLISHED)
    assert grid.point(point)["result"] is None
    support.work()
    shown = grid.point(point)
    assert shown["result"] == ["−0.17\u00a0mV", "0.13\u00a0mV"]
    assert shown["rows"][0]["mean"] == "19998303e-7"
    grid.type(point, "1.999830")
    assert (grid.point(point)["result"], grid.point(point)["verdict"][0]) == (None, "calculating")


@pytest.mark.parametrize(
    ("text", "unit", "value", "raw"),
    [
        ("1.9990", "V", "1.9990", "1.9990 V"),
        ("1999.0", "mV", "1.9990", "1999.0 mV"),
        ("1999,0 mV", "V", "1.9990", "1999,0 mV"),
        ("−0,0020", "V", "-0.0020", "−0,0020 V"),
        ("OL", "V", "None", "OL"),
    ],
)
def test_a_cell_keeps_its_digits_and_its_text(grid, point, text, unit, value, raw):
    grid.type(point, text, unit=unit)
    assert [(str(each.value), each.raw) for each in Reading.objects.all()] == [(value, raw)]


def test_an_ambiguous_comma_is_asked_about_and_the_answer_leaves_points_alone(grid, point):
    assert grid.refusal(point, "1,999")["offers"] == ["1.999", "1999"]
    grid.type(point, "1,999", "1.999", has_decimal_comma=True)
    assert [each.value for each in Reading.objects.all()] == [D("1.999")] * 2


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("two", "not a number"),
        ("", "not a number"),
        ("2 A", "not in V"),
        ("2 MV", "far beyond"),
        ("2\0", "not a known"),
    ],
)
def test_bad_cells_are_refused_with_the_cause(grid, point, text, why):
    assert why in grid.refusal(point, text)["why"]
    assert not Reading.objects.exists()


def test_a_lost_decimal_mark_is_refused_with_an_offer(grid, point):
    assert grid.refusal(point, "199983")["offers"] == ["1.99983\u00a0V"]


def test_a_resend_is_stored_once_even_after_submission(lab, grid, job, point):
    changes = [grid.change(point, text) for text in PUBLISHED]
    assert grid.send(*changes, changes[0])["refused"] == {}
    support.confirm(lab, job)
    support.work()
    workflow.submit(job.pk, by=lab.technician)
    late = grid.change(point, "1.999830")
    answer = grid.send(*changes, late)
    assert list(answer["refused"]) == [late["id"]]
    assert "in review" in answer["refused"][late["id"]]["why"]
    assert "in review" in answer["closed"]
    assert Reading.objects.count() == 10


def test_one_id_with_two_texts_is_not_taken_for_a_resend(grid, point):
    [first] = grid.type(point, "1.99")
    assert "stored this cell already" in grid.refusal(point, "1.9998", id=first)["why"]


def test_a_block_is_stored_whole_or_not_at_all(grid, point):
    block = [
        grid.change(point, text, block=str(uuid4()), is_pasted=True) for text in ("1.9998", "x", "1.9997")
    ]
    block = [each | {"block": block[0]["block"]} for each in block]
    refused = grid.send(*block, grid.change(point, "2.0001"))["refused"]
    assert [refused[each["id"]]["isHeld"] for each in block] == [True, False, True]
    assert [each.raw for each in Reading.objects.all()] == ["2.0001 V"]


def test_a_mistyped_reading_is_excluded_and_its_correction_keeps_place_and_time(grid, job, point):
    first, second = grid.type(point, "1.9989", "1.9997")
    assert "reason" in grid.refusal(point, "1.9998", replaces=first)["why"]
    [third] = grid.type(point, "1.9998", replaces=first, is_mistyped=True)
    row = grid.row(point)
    assert [each["id"] for each in row["readings"]] == [third, second]
    assert row["excluded"] == [{"value": "19989e-4", "reason": "Mistyped."}]
    assert Reading.objects.get(uid=third).taken_at == Reading.objects.get(uid=first).taken_at
    noted = audit.history(job).get(action="readings replaced")
    assert (noted.before["readings"], noted.after["readings"]) == ("1.9989\u00a0V", "1.9998\u00a0V")


def test_the_correction_of_a_simulated_reading_is_simulated(lab, grid, job, point):
    taken = entry.Taken(point, D("1.9989"), "1.9989", lab.today, is_simulated=True)
    entry.import_readings(job.pk, [taken], by=lab.technician)
    [new] = grid.type(point, "1.9998", replaces=str(Reading.objects.get().uid), is_mistyped=True)
    assert Reading.objects.get(uid=new).simulated


def test_a_reading_taken_anew_has_its_own_time_and_a_clearing_is_done_once(grid, point):
    [first] = grid.type(point, "1.9989")
    [second] = grid.type(point, "1.9998", replaces=first, reason="A lead was loose")
    assert Reading.objects.get(uid=second).taken_at > Reading.objects.get(uid=first).taken_at
    clearing = grid.change(point, "", replaces=second, reason="Wrong range")
    assert grid.send(clearing)["refused"] == grid.send(clearing)["refused"] == {}
    assert [each.reason for each in Exclusion.objects.order_by("pk")] == ["A lead was loose", "Wrong range"]


def test_two_people_never_overwrite_each_other(grid, colleague, point):
    [first] = grid.type(point, "1.9989")
    colleague.type(point, "1.9998", replaces=first, is_mistyped=True)
    for text in ("1.9997", ""):
        why = grid.refusal(point, text, replaces=first, is_mistyped=True)["why"]
        assert "Second Technician has meanwhile changed" in why
    assert [(each["value"], each["by"]) for each in grid.row(point)["readings"]] == [
        ("19998e-4", "Second Technician")
    ]


def test_cells_are_never_stored_under_another_name(lab, grid, colleague, point):
    sent = {"user": lab.technician.pk, "changes": [grid.change(point, "1.9998")]}
    assert colleague.client.post(grid.url, sent, content_type="application/json").status_code == 403
    assert Client().post(grid.url, sent, content_type="application/json").status_code in (302, 401, 403)
    (reviewer := Client()).force_login(lab.quality)
    own = sent | {"user": lab.quality.pk}
    assert reviewer.post(grid.url, own, content_type="application/json").status_code == 403
    assert not Reading.objects.exists()


def test_a_technician_without_authorisation_is_told_before_typing(grid, point, monkeypatch):
    monkeypatch.setattr(User, "is_authorised", lambda *_: False)
    assert "not authorised" in grid.send()["closed"]
    assert "not authorised" in grid.refusal(point, "2.0001")["why"]


def test_a_point_of_another_job_or_a_removed_one_takes_nothing(lab, grid, job, point):
    other = Job(device=lab.device, procedure=lab.procedure, received_on=lab.today, condition="Good")
    workflow.receive(other, {"calibrator": lab.standard}, by=lab.technician)
    assert "no point of" in Grid(other, lab.technician).refusal(point, "2.0001")["why"]
    assert "no such readings" in grid.refusal(point, "2.0001", series="zero")["why"]
    point_entry.remove_point(point.pk, "Not ordered", by=lab.technician)
    assert "removed" in grid.refusal(point, "2.0001")["why"]


def test_a_point_on_a_bench_takes_nothing(grid, point, run):
    assert "under way" in grid.refusal(point, "2.0001")["why"]
    assert "is measuring" in grid.row(point)["summary"]


@pytest.mark.parametrize(
    "body", ["", "[]", '{"user": 1, "changes": [{}]}', '{"user": 1, "finished": [1e30]}']
)
def test_a_malformed_exchange_is_a_bad_request(grid, body):
    assert grid.client.post(grid.url, body, content_type="application/json").status_code == 400


def test_readings_keep_the_time_at_which_they_were_typed_or_taken(lab, grid, point):
    zone, yesterday = Lab.current().zone, lab.today - timedelta(1)
    typed_at = datetime.combine(yesterday, time(16, 5), zone)
    ids = [
        *grid.type(point, "2.0001", typed_at=typed_at.isoformat()),
        *grid.type(point, "2.0002", typed_at=typed_at.isoformat(), is_pasted=True),
        *grid.type(point, "2.0003", day=str(yesterday)),
        *grid.type(point, "2.0004", day=str(yesterday), time_of_day="09:30"),
    ]
    stored = [Reading.objects.get(uid=each) for each in ids]
    assert {Lab.current().day_of(each.taken_at) for each in stored} == {yesterday}
    assert [(f"{each.taken_at.astimezone(zone):%H:%M}", each.has_time) for each in stored] == [
        ("16:05", True),
        ("16:05", False),
        ("12:00", False),
        ("09:30", True),
    ]
    for day in (lab.today + timedelta(1), lab.today - timedelta(6)):
        assert "between the receipt" in grid.refusal(point, "2.0001", day=str(day))["why"]


def test_after_an_adjustment_only_a_mistyped_reading_can_be_changed_as_found(lab, grid, job, point):
    before = timezone.now().isoformat()
    first, _ = grid.type(point, "1.9989", "1.9998")
    adjusting.record(job.pk, "Gain trimmed", ["ACV"], by=lab.technician)
    left = job.points.get(stage="left")
    assert "not as found" in grid.refusal(point, "1.9998")["why"]
    assert "not as found" in grid.refusal(point, "1.9998", replaces=first, reason="Read again")["why"]
    assert "not as left" in grid.refusal(left, "2.0000", typed_at=before)["why"]
    with pytest.raises(Refusal, match="not as found"):
        entry.add_readings(
            point.pk, [(D(2), "2")], measured_on=timezone.now(), entry=uuid4(), by=lab.technician
        )
    grid.type(point, "1.9998", replaces=first, is_mistyped=True)
    grid.type(left, "2.0000")
    answer = grid.send()
    assert [each["stage"] for each in answer["points"]] == ["found", "left"]
    assert "Gain trimmed" in answer["adjustments"][0]


def test_a_row_is_one_entry_in_the_trail_and_one_budget(grid, job, point, monkeypatch):
    woken, known = [], len(actions(job))
    for module in ("jobs.budgeting", "jobs.grid.views"):
        monkeypatch.setattr(f"{module}.wake", lambda _, pk: woken.append(pk))
    for text in PUBLISHED:
        grid.type(point, text)
    assert not woken
    grid.send(finished=[point.pk])
    assert woken == [point.pk]
    assert actions(job)[known:] == ["measuring begun", "typing of readings begun"]


def test_a_slip_counts_until_it_is_mended_and_can_be_kept(lab, grid, job, point):
    support.measure(lab, point, [*PUBLISHED, "-1.999830"])
    [slip] = grid.row(point)["slips"]
    assert list(slip["meant"].values()) == ["1999830e-6"]
    assert len(point.readings.filter(exclusion=None)) == 11
    assert not checking.slips_of(job.counted_points())[point.pk][0].kept_by
    stamp = grid.point(point)["stamp"]
    for _ in range(2):
        answer = grid.send(keep=slip["readings"], have={point.pk: stamp})
    assert answer["points"][0]["rows"][0]["slips"][0]["keptBy"] == "Test Technician"
    assert checking.slips_of(job.counted_points())[point.pk][0].kept_by == "Test Technician"
    assert actions(job).count("readings kept as shown") == 1


def test_only_what_has_changed_is_sent_again(lab, grid, job):
    point_entry.add_points(job.pk, [support.point(f"1.{n}") for n in range(6)], by=lab.technician)
    points, have = list(job.points.all()), {each["id"]: each["stamp"] for each in grid.send()["points"]}
    assert grid.send(have=have)["points"] == []
    answer = grid.send(grid.change(points[3], "1.2001"), have=have)
    assert [each["id"] for each in answer["points"]] == [each.pk for each in points[2:5]]


def test_a_long_series_is_summarised(lab, grid, point):
    readings = [(D(text), text) for text in ["1.9990", "2.0020"] * 750]
    entry.add_readings(point.pk, readings, measured_on=lab.today, entry=uuid4(), by=lab.technician)
    row = grid.row(point)
    assert (row["summary"], row["readings"], D(row["mean"])) == ("1500 readings", [], D("2.0005"))


def test_queries_do_not_grow_with_the_points(lab, grid, job, point):
    def queries():
        with CaptureQueriesContext(connection) as made:
            assert grid.client.get(reverse("jobs:grid", args=[job.pk])).status_code == 200
        return len(made)

    grid.type(point, "2.0001", "-2.0001")
    few = queries()
    point_entry.add_points(job.pk, [support.point(f"1.{n}") for n in range(8)], by=lab.technician)
    for each in job.points.all():
        grid.type(each, "1.5001", "-1.5001")
    assert queries() == few


def test_the_steps_lead_from_readings_to_submission_and_back_to_the_grid(lab, grid, job, point):
    here, steps = (reverse(name, args=[job.pk]) for name in ("jobs:grid", "jobs:grid-steps"))
    assert "1 point is still to be measured" in words(grid.client.get(steps))
    grid.type(point, *PUBLISHED)
    support.work()
    assert "Confirm the preparation" in words(grid.client.get(steps))
    support.confirm(lab, job)
    assert "Submit for review" in words(grid.client.get(steps))
    assert grid.client.get(reverse("jobs:preparation", args=[job.pk], query={"next": here})).url == here


def test_one_figure_does_for_conditions_that_did_not_change(grid, job):
    url = reverse("jobs:conditions", args=[job.pk])
    typed = {"temperature_low": "23,1", "humidity_low": "44", "humidity_high": "46", "setup": "Front"}
    assert grid.client.post(url, typed).status_code == 302
    job.refresh_from_db()
    assert (job.temperature_low, job.temperature_high, job.humidity_high) == (D("23.1"), D("23.1"), D(46))
