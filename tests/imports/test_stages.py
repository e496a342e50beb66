"""Readings from a table, for a device that was adjusted."""

from datetime import timedelta

import pytest

from jobs import adjusting
from tests.support import measure


@pytest.fixture
def left(lab, job, point):
    measure(lab, point, day=lab.today - timedelta(1))
    adjusting.record(job.pk, "Gain trimmed", ["ACV"], by=lab.technician)
    return job.points.get(stage="left")


def table(day, stage=""):
    more = (",Stage", f",{stage}") if stage else ("", "")
    lines = (f"2 V,1 kHz,{value} V,{day}{more[1]}" for value in ("2.000011", "2.000012"))
    return "\n".join([f"Applied,Frequency,Reading,Date{more[0]}", *lines])


def test_the_stage_is_never_guessed(lab, imports, job, left):
    assert "Stage" in imports.refusal("readings", table(lab.today), job)
    assert imports.store("readings", table(lab.today), job, stage="left") == (2, 0, 0)
    assert left.readings.count() == 2


def test_a_column_names_it(lab, imports, job, left):
    imports.store("readings", table(lab.today, "nach Justierung"), job)
    assert left.readings.count() == 2


def test_a_date_must_agree_with_it(lab, imports, job, left):
    assert "not as left" in imports.refusal("readings", table(lab.today - timedelta(1), "as left"), job)


def test_exports_come_back_as_what_is_on_record(lab, imports, job, left, extension):
    measure(lab, left, ["2.000011", "2.000012"])
    assert imports.store("readings", imports.export("readings", extension, job), job) == (0, 12, 0)
    assert imports.store("points", imports.export("points", extension, job), job) == (0, 1, 0)
