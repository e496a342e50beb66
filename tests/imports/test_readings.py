from datetime import UTC, datetime, time, timedelta
from decimal import Decimal as D

import pytest

from core.models import Lab
from jobs import entry, point_entry, workflow
from jobs.models import Job, Reading
from tests import support
from tests.support import PUBLISHED, words

POINTS = (
    "Funkcija;Opseg;Zadata vrednost;Frekvencija\nACV;10 V;2 V;1 kHz\nACV;10 V;2 V;55 Hz\nDCI;10 mA;-1 mA;DC"
)


@pytest.fixture
def day(lab):
    return lab.today - timedelta(2)


@pytest.fixture
def second_job(lab, job):
    other = Job(device=lab.device, procedure=lab.procedure, received_on=job.received_on, condition="Good")
    return workflow.receive(other, {"calibrator": lab.standard}, by=lab.technician)


def values(point):
    return [str(reading.value) for reading in point.readings.order_by("pk")]


def test_points_are_added_once(imports, job):
    assert imports.store("points", POINTS, job) == (2, 1, 0)
    assert imports.store("points", POINTS, job) == (0, 3, 0)
    assert list(job.points.values_list("function", "range", "value", "frequency"))[1:] == [
        ("ACV", 10, 2, 55),
        ("DCI", D("0.01"), D("-0.001"), None),
    ]


def test_a_point_outside_the_procedure_is_refused(imports, job, as_):
    said = imports.refusal("points", POINTS + "\nVOUT;10 V;10 V;", job)
    assert "Line 5, column 1 (“Funkcija”): The procedure does not cover DC voltage of a meter's own" in said
    assert "own source" not in words(as_("technician").get(f"/jobs/{job.pk}/points/add/"))


def test_the_published_readings_give_the_published_mean(imports, job, point, day):
    table = "No,Reference (V),Reading (V)\n" + "\n".join(
        f"{n},2.000000,{text}" for n, text in enumerate(PUBLISHED, 1)
    )
    assert "--date YYYY-MM-DD" in imports.refusal("readings", table, job)
    assert imports.store("readings", table, job, date=str(day)) == (10, 0, 0)
    assert imports.store("readings", table, job, date=str(day + timedelta(1))) == (0, 10, 0)
    assert support.settled(point).budget.result["value"] == pytest.approx(1.9998303 - 2, abs=1e-12)


def test_the_count_of_readings_is_not_taken_for_them(imports, job, point, day):
    table = "Reading #;Voltage;Unit\n1;1.9998;V\n2;1.9997;V\n3;1.9999;V"
    assert imports.store("readings", table, job, date=str(day)) == (3, 0, 0)
    assert values(point) == ["1.9998", "1.9997", "1.9999"]


def test_lines_find_their_points_with_readings_side_by_side(imports, job, day):
    imports.store("points", POINTS, job)
    table = "Nominal,Frequency,Reading 1,Reading 2\n2 V,55 Hz,1999.80 mV,1999.90 mV\n-1 mA,,-0.99990 mA,"
    assert imports.store("readings", table, job, date=str(day)) == (3, 0, 0)
    assert [values(point) for point in job.points.all()] == [[], ["1.99980", "1.99990"], ["-0.00099990"]]


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (
            "Nominal (V),Reading (V)\n2,1.9998",
            "Line 2, column 1 (“Nominal (V)”): 2 points fit 2 V. Give the frequency",
        ),
        ("Nominal (V),Reading (V)\n3,2.9998", "Line 2, column 1 (“Nominal (V)”): The job has no point 3 V"),
        ("Reading (V)\n1.9998", "--point"),
        ("Nominal,Reading\n-1 mA,-0.9998\n-1 mA,-0.9997", "--unit reading=mA"),
        ("Nominal,Reading (A)\n-1 mA,-0.9998", "Line 2, column 2 (“Reading (A)”): “-0.9998” is far beyond"),
        (
            "Nominal,Reading (mV)\n-1 mA,-0.9998",
            "Line 2, column 2 (“Reading (mV)”): This is in V, but must be in A",
        ),
        ("Nominal,Reading (mA)\n-1 mA,-0.9998\n-1 mA,OVLD", "Line 3, column 2 (“Reading (mA)”): “OVLD”"),
        (
            "Nominal,Reading (mA)\n-1 mA,-0.9998\n-1 mA,",
            "Line 3, column 2 (“Reading (mA)”): The reading is missing",
        ),
        ("Nominal,Measured (mA),Indicated (mA)\n-1 mA,-0.9998,-0.9997", "Its header does not settle"),
        (
            "Date,Nominal,Reading (mA)\n2020-01-01,-1 mA,-0.9998",
            "Line 2, column 1 (“Date”): The date of measurement",
        ),
        ("Date,Nominal,Reading (mA)\n03/04/2026,-1 mA,-0.9998", "--date-order dmy"),
        (
            "Time,Nominal,Reading (mA)\n23:59,-1 mA,-0.9998\n00:01,-1 mA,-0.9998",
            "Line 3, column 1 (“Time”): The time runs",
        ),
    ],
)
def test_doubtful_readings_are_refused(imports, job, day, table, said):
    imports.store("points", POINTS, job)
    assert said in imports.refusal("readings", table, job, date=str(day))
    assert not Reading.objects.exists()


def test_times_are_the_labs_and_a_log_that_has_grown_adds_only_its_end(imports, job, point, day):
    Lab.objects.update(time_zone="Asia/Tokyo")
    lines = [f"{day:%d.%m.%Y};08:00:0{second};1999,8{second // 2}" for second in (0, 0, 1, 2)]
    assert imports.store("readings", "\n".join(["Datum;Zeit;Messwert [mV]", *lines[:3]]), job) == (3, 0, 0)
    assert imports.store("readings", "\n".join(["Datum;Zeit;Messwert [mV]", *lines]), job) == (1, 3, 0)
    assert point.readings.first().taken_at == datetime.combine(day - timedelta(1), time(23), UTC)
    assert values(point) == ["1.99980", "1.99980", "1.99980", "1.99981"]


def test_without_times_an_overlap_is_asked_about(imports, lab, job, point, day):
    def table(*digits):
        return "Reading (V)\n" + "\n".join(f"1.999{digit}" for digit in digits)

    imports.store("readings", table(1, 2, 3), job, date=str(day))
    assert "first 3 readings" in imports.refusal("readings", table(1, 2, 3, 4), job, date=str(day))
    assert imports.store("readings", table(1, 2, 3, 4), job, date=str(day), join="rest") == (1, 3, 0)
    assert imports.store("readings", table(1, 2, 3, 4), job, date=str(day), join="rest") == (0, 4, 0)
    assert "has 4 readings that are not in" in imports.refusal(
        "readings", table(5, 2, 3, 4), job, date=str(day)
    )
    entry.exclude_readings(
        point.pk, [each.pk for each in point.readings.all()], "Wrong date", by=lab.technician
    )
    assert imports.store("readings", table(1, 2, 3, 4), job, date=str(day)) == (0, 4, 0)
    assert imports.store("readings", table(1, 2, 3, 4), job, date=str(lab.today)) == (4, 0, 0)


def test_a_job_in_review_takes_nothing(imports, lab, submitted):
    assert "is in review" in imports.refusal("readings", "Reading (V)\n1.9", submitted, date=str(lab.today))


def test_exports_give_another_job_the_same_points_and_readings(
    imports, lab, job, measured, second_job, extension
):
    more = [
        support.point("0.1", None, "0.1", "DCV", resolution=D("1e-8")),
        support.point("-1", None, "1", "DCI"),
    ]
    point_entry.add_points(job.pk, more, by=lab.technician)
    support.measure(lab, more[1], ["-1.000", "-0.999999999999999999990", "0.000"])
    entry.exclude_readings(measured.pk, [measured.readings.first().pk], "=loose lead", by=lab.technician)
    for kind, count in (("points", 3), ("readings", 13)):
        exported = imports.export(kind, extension, job)
        assert imports.store(kind, exported, job) == (0, count, 0)
        assert imports.store(kind, exported, second_job) == (count, 0, 0)
        assert imports.export(kind, "csv", second_job) == imports.export(kind, "csv", job)
    assert values(second_job.points.last()) == ["-1.000", "-0.999999999999999999990", "0.000"]
    assert second_job.points.first().readings.first().exclusion.reason == "=loose lead"


def test_a_long_series_is_paged_and_excluded_whole(imports, lab, job, point, day, as_):
    imports.store(
        "readings", "Reading (V)\n" + "\n".join(f"1.99{n:03}" for n in range(450)), job, date=str(day)
    )
    client = as_("technician")
    last = client.get(f"{point.get_absolute_url()}?page=3")
    assert "401 to 450 of 450" in words(last)
    assert "401 Device 1.99400 V" in words(last)
    support.measure(lab, point, ["1.5"])
    client.post(point.get_absolute_url(), {"all": "yes", "reason": "Drift", "newest": last.context["newest"]})
    assert [reading.value for reading in point.readings.filter(exclusion=None)] == [D("1.5")]
