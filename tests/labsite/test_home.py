"""The start page of each role."""

import csv
import io
import re
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal as D

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from certificates.models import Certificate
from core.models import Lab, User
from instruments import services as register
from instruments.models import Calibration, IntermediateCheck
from jobs import benches, runs, workflow
from jobs.models import Bench, Job, Run
from labsite.today import turnaround
from tests import support
from tests.support import words


def headings(client):
    return re.findall("<h2>(.*?)</h2>", client.get("/").text)


def add_job(lab, **more):
    given = {"received_on": lab.today - timedelta(30), "technician": lab.technician, "customer": lab.customer}
    number = f"X-{Job.objects.count():02}"
    return Job.objects.create(number=number, device=lab.device, procedure=lab.procedure, **given | more)


def test_each_role_has_its_parts_and_several_roles_each_part_once(lab, as_):
    own = {"technician": "My jobs", "quality": "Turnaround", "admin": "Benches"}
    parts = {role: set(headings(as_(role))) for role in own}
    for role, found in parts.items():
        assert found & set(own.values()) == {own[role]}
    User.objects.update(is_technician=True, is_quality_manager=True, is_administrator=True)
    assert sorted(headings(as_("admin"))) == sorted(set().union(*parts.values()))


def test_my_jobs_go_by_promised_date_and_say_which_are_late(lab, as_):
    colleague = User.objects.create(username="other", is_technician=True)
    add_job(lab)
    add_job(lab, promised_on=lab.today)
    add_job(lab, promised_on=lab.today - timedelta(3), technician=colleague).worked_on_by.add(
        lab.technician, colleague
    )
    add_job(lab, technician=colleague)
    add_job(lab, state="cancelled")
    page = words(as_("technician").get("/"))
    assert re.findall(r"X-\d+", page) == ["X-02", "X-01", "X-00"]
    assert re.findall(r"\d+ days? late", page) == ["3 days late"]
    assert "1 more is with colleagues" in page


def test_a_list_cut_short_leads_to_the_whole_and_costs_no_more_queries(lab, as_):
    client, counts = as_("technician"), []
    for _ in range(2):
        for _ in range(6):
            add_job(lab, promised_on=lab.today - timedelta(1))
        with CaptureQueriesContext(connection) as queries:
            page = client.get("/")
        counts.append(len(queries))
    assert counts[1] <= counts[0]
    assert "The 10 most pressing of 12" in words(page)
    add_job(lab, technician=None)
    whole = re.search(r'href="([^"]*)">All my jobs', page.text)[1].replace("&amp;", "&")
    assert len(re.findall(r"X-\d+", words(client.get(whole)))) == 12


def test_a_job_shows_its_progress_and_next_action_up_to_its_return(lab, job, point, as_):
    client = as_("technician")
    assert "0 of 1 received Measure" in words(client.get("/"))
    support.measure(lab, point)
    assert "1 of 1 measuring Check and submit" in words(client.get("/"))
    workflow.submit(job.pk, by=lab.technician)
    assert "With the reviewer" in words(client.get("/"))
    workflow.send_back(job.pk, "Wrong terminals", by=lab.quality)
    support.work()
    page = words(client.get("/"))
    assert ("Wrong terminals Correct and submit" in page, page.count(job.number)) == (True, 1)


def test_a_run_waits_for_those_whose_job_it_is(lab, job, point, as_):
    bench = Bench(name="Bench 1")
    benches.add_bench(bench, by=lab.admin)
    runs.start(job.pk, bench, [point.pk], by=lab.technician)
    Run.objects.update(state="running", prompt={"id": "1", "kind": "confirm", "text": "Connect the leads."})
    lab.other = User.objects.create(username="other", is_technician=True)
    for address in ("/", "/today/runs/"):
        assert "waiting for you. Connect the leads." in words(as_("technician").get(address))
        assert "Bench 1" not in words(as_("other").get(address))
    Run.objects.update(state="lost")
    assert "contact lost" in words(as_("technician").get("/"))
    support.measure(lab, point)
    assert "contact lost" not in words(as_("technician").get("/"))


def test_a_review_that_i_may_not_approve_is_marked(lab, submitted, as_):
    client = as_("quality")
    assert "Test Technician Review" in words(client.get("/"))
    lab.quality.authorisations.all().delete()
    assert "not authorised to approve meter-direct. Read" in words(client.get("/"))
    submitted.worked_on_by.add(lab.quality)
    assert "You worked on it" in words(client.get("/"))


def test_unconfirmed_rows_overdue_standards_and_unsigned_certificates_show(lab, submitted, as_):
    support.issue(lab, submitted)  # with no key
    support.add_row(lab, confirm=False, range=D(22))
    Calibration.objects.filter(pk=lab.calibration.pk).update(due_on=lab.today - timedelta(1))
    page = words(as_("quality").get("/"))
    assert "Fluke 5730A 1 row to confirm" in page
    assert f"STD-1 (Fluke 5730A) due {lab.today - timedelta(1)} overdue" in page
    assert "is approved, but not signed" in page


# The limit at 2 V is 42 µV/V + 8 µV = 92 µV. The next calibration is a year after the last.
@pytest.mark.parametrize(
    ("microvolts", "told"),
    [
        ((0, 10, 20), ""),
        ((0, 35, 70), "drifting"),
        ((150, 120, 100), "drifting"),
        ((101,), "found at 110 % of its limit"),
    ],
)
def test_a_standard_drifts_if_it_will_not_hold_until_it_is_due(lab, as_, microvolts, told):
    Calibration.objects.update(void_because="Replaced")
    for years, error in enumerate(reversed(microvolts)):
        day = lab.today - timedelta(10 + 365 * years)
        calibration = Calibration.objects.create(
            instrument=lab.standard,
            issuer="Institute",
            number=f"D-{years}",
            calibrated_on=day,
            due_on=day + timedelta(365),
        )
        support.add_value(lab, calibration=calibration, reference=2 - error * D("1e-6"), expanded=D("4e-6"))
    page = words(as_("quality").get("/drifting/"))
    assert ("STD-1" in page, told in page) == (bool(told), True)


def test_a_failed_check_counts_until_a_later_one_passes(lab, as_):
    for age, reference, is_told in ((5, "1.999907", True), (2, "1.999908", False)):
        check = IntermediateCheck(
            instrument=lab.standard,
            on=lab.today - timedelta(age),
            function="ACV",
            range=D("2.2"),
            frequency=D(1000),
            indicated=D(2),
            reference=D(reference),
            against="A meter",
        )
        register.add_figures(check, by=lab.technician)
        assert ("failed its check" in words(as_("quality").get("/drifting/"))) == is_told


def test_turnaround_against_figures_worked_by_hand(lab, as_, monkeypatch):
    Lab.objects.update(time_zone="Europe/Belgrade")
    monkeypatch.setattr(Lab, "today", lambda _: date(2026, 2, 10))

    def issue(job, at):
        number = f"C-{Certificate.objects.count()}"
        Certificate.objects.create(
            number=number, job=job, approved_by=lab.quality, approved_at=at, issued_at=at, snapshot={}
        )

    # On 20 December, after 1, 2, 4, 7, 11 and 19 days. Of three promises, two are kept.
    for received, promised in ((19, 20), (18, 22), (16, 19), (13, None), (9, None), (1, None)):
        job = add_job(
            lab, received_on=date(2025, 12, received), promised_on=promised and date(2025, 12, promised)
        )
        issue(job, datetime(2025, 12, 20, 12, tzinfo=UTC))
    issue(job, datetime(2026, 1, 5, tzinfo=UTC))  # its second
    issue(add_job(lab, customer=None), datetime(2026, 1, 5, tzinfo=UTC))  # the lab's own
    issue(add_job(lab, received_on=date(2025, 8, 1)), datetime(2025, 8, 31, 12, tzinfo=UTC))  # too long ago
    # In Belgrade it is 1 February: 3 days, and one late.
    issue(
        add_job(lab, received_on=date(2026, 1, 29), promised_on=date(2026, 1, 31)),
        datetime(2026, 1, 31, 23, 30, tzinfo=UTC),
    )

    months, total = turnaround.by_month(Lab.current(), 6)
    assert [
        (each.month, len(each.days), each.median, each.quartiles, each.longest, each.percent_on_time)
        for each in (*months, total)
    ] == [
        (date(2026, 2, 1), 1, 3, None, 3, 0),
        (date(2026, 1, 1), 0, None, None, None, None),
        (date(2025, 12, 1), 6, 5.5, (2.5, 10), 19, 66),  # 2 + ¼ × (4 − 2), and 7 + ¾ × (11 − 7)
        (None, 7, 4, (2.5, 9), 19, 50),  # of 1, 2, 3, 4, 7, 11, 19
    ]
    client = as_("quality")
    assert "2025-12 6 5.5 2.5 to 10.0 19 66 % of 3" in words(client.get("/"))
    rows = list(csv.reader(io.StringIO(client.get("/turnaround/?export=csv").content.decode("utf-8-sig"))))
    assert rows[3] == ["2025-12", "6", "5.5", "2.5", "10.0", "19", "3", "2"]
