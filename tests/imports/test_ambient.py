from datetime import UTC, datetime, timedelta
from decimal import Decimal as D

import pytest

from core.models import Lab
from core.refusal import Refusal
from jobs import ambient_logs, entry, workflow
from jobs.models import AmbientSample, Job
from tests import support


@pytest.fixture
def days(lab):
    return [lab.today - timedelta(back) for back in (4, 3, 2)]


@pytest.fixture
def log(days):
    before, day, after = days
    return (
        f"Date,Time,Humidity %,Temperature °C\n{before},23:50,70,30.0\n{day},00:00,41.8,22.9\n"
        f"{day},23:59,44.0,23.4\n{after},00:00,20,21.5\n"
    )


def conditions(job):
    job = Job.objects.get(pk=job.pk)
    return job.temperature_low, job.temperature_high, job.humidity_low, job.humidity_high


def test_the_conditions_follow_the_days_of_measurement(imports, lab, job, point, days, log):
    assert imports.store("ambient", log, job) == (4, 0, 0)
    assert conditions(job) == (None,) * 4
    support.measure(lab, point, day=days[1])
    assert conditions(job) == (D("22.9"), D("23.4"), D("41.8"), 44)
    assert workflow.obstacles(Job.objects.get()) == []
    support.measure(lab, point, ["1.99983"], day=days[2])
    assert conditions(job) == (D("21.5"), D("23.4"), 20, 44)
    entry.exclude_readings(point.pk, [point.readings.last().pk], "Loose lead", by=lab.technician)
    assert conditions(job) == (D("22.9"), D("23.4"), D("41.8"), 44)
    assert imports.store("ambient", log, job) == (0, 4, 0)


def test_a_day_that_the_log_misses_keeps_the_job_from_review(imports, lab, job, point, days, log):
    support.measure(lab, point, day=days[1])
    support.measure(lab, point)
    imports.store("ambient", log, job)
    with pytest.raises(Refusal, match=f"no temperature for {lab.today}"):
        workflow.submit(job.pk, by=lab.technician)


def test_logged_figures_are_typed_only_after_the_log_is_withdrawn(imports, lab, job, point, days, log, as_):
    support.measure(lab, point, day=days[1])
    imports.store("ambient", log, job)
    with pytest.raises(Refusal, match="follows from the ambient log"):
        workflow.change(job.pk, support.CONDITIONS, by=lab.technician)
    as_("technician").post(f"/jobs/{job.pk}/conditions/", {"setup": "Rear terminals"})
    assert (Job.objects.get().setup, conditions(job)[0]) == ("Rear terminals", D("22.9"))
    ambient_logs.withdraw_log(job.ambient_logs.get().pk, "Other room", by=lab.technician)
    assert (conditions(job), AmbientSample.objects.count()) == ((None,) * 4, 4)
    workflow.change(job.pk, support.CONDITIONS, by=lab.technician)
    assert conditions(job)[0] == D("22.5")


def test_a_log_keeps_the_samples_that_it_shares_with_a_withdrawn_one(imports, lab, job, point, days):
    support.measure(lab, point, day=days[1])
    morning = f"Date,Time,Temperature °C\n{days[1]},08:00,21.0\n{days[1]},09:00,22.5\n"
    imports.store("ambient", morning, job)
    assert imports.store("ambient", f"{morning}{days[1]},15:00,23.0\n", job) == (1, 2, 0)
    exported = imports.export("ambient", "csv", job)
    ambient_logs.withdraw_log(job.ambient_logs.first().pk, "The second has it all", by=lab.technician)
    assert conditions(job)[:2] == (21, 23)
    assert imports.export("ambient", "csv", job) == exported


def test_fahrenheit_and_the_loggers_own_time_zone(imports, lab, job, point, days):
    Lab.objects.update(time_zone="Asia/Tokyo")
    support.measure(lab, point, day=days[1])
    # 07:00 at GMT-08:00 is midnight in Tokyo.
    table = (
        '"#","Date Time, GMT-08:00","Temp, °F (S/N: 1)","DewPt, °F (S/N: 1)","Stopped"\n'
        f"1,{days[0]} 06:59:00 AM,50.0,40.0,\n2,{days[0]} 07:00:00 AM,73.4,40.0,\n"
        f"3,{days[1]} 06:00:00 AM,72.0,40.0,\n4,{days[1]} 06:01:00 AM,,,Logged\n"
    )
    assert [line for line, _ in imports.preview("ambient", table, job).skipped] == [5]
    imports.store("ambient", table, job)
    assert conditions(job) == (D("22.22"), 23, 40, 50)


@pytest.mark.parametrize("clock", [["02:00", "02:30", "02:00", "02:30"], ["02:00", "02:00"]])
def test_the_hour_that_comes_twice_in_autumn(imports, job, clock):
    Lab.objects.update(time_zone="Europe/Berlin")
    Job.objects.update(received_on="2025-10-01")
    table = "Zeit;Temperatur [°C]\n" + "\n".join(f"26.10.2025 {at};23,0" for at in [*clock, "03:00"])
    imports.store("ambient", table, job)
    start, step = datetime(2025, 10, 26, tzinfo=UTC), timedelta(hours=2) / len(clock)
    assert [each.at for each in AmbientSample.objects.order_by("pk")] == [
        start + n * step for n in range(len(clock) + 1)
    ]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (("22.9", "-9999"), "Line 3, column 4 (“Temperature °C”): -9999 °C is no room's"),
        (("41.8", "ERR"), "Line 3, column 3 (“Humidity %”): “ERR” is not a number"),
        ((" °C", ""), "--unit 'temperature=°F'"),
        (("Time", "Time (EST)"), "The table mentions “EST”"),
        (("23:59", "24:61"), "Line 4, column 2 (“Time”): “24:61” is not a time of day"),
        (("Humidity %", "Temp 2 °C"), "Its header does not settle"),
    ],
)
def test_a_doubtful_log_is_refused(imports, job, log, change, said):
    assert said in imports.refusal("ambient", log.replace(*change), job)
    assert not AmbientSample.objects.exists()


def test_the_same_file_in_another_time_zone_is_not_a_second_log(imports, job, log):
    imports.store("ambient", log, job)
    assert "on record already" in imports.refusal("ambient", log, job, time_zone="UTC+01:00")


def test_an_export_imports_as_the_same_samples(imports, lab, job, log, extension):
    Lab.objects.update(time_zone="America/St_Johns")
    imports.store("ambient", log, job)
    exported, before = imports.export("ambient", extension, job), imports.export("ambient", "csv", job)
    assert imports.store("ambient", exported, job) == (0, 4, 0)
    ambient_logs.withdraw_log(job.ambient_logs.get().pk, "To try again", by=lab.technician)
    assert imports.store("ambient", exported, job) == (4, 0, 0)
    assert imports.export("ambient", "csv", job) == before
