"""Each method can be measured in the grid, from what the grid itself shows."""

from decimal import Decimal as D

import pytest

from jobs import budgeting
from labsite.demo import jobs
from tests.jobs.grid import Grid

WANTED = {each["method"]: each for each in jobs.plan()["jobs"]}


def begun(demo, method):
    job = jobs.receive(WANTED[method] | {"points": WANTED[method]["points"][-1:]}, demo.technician)
    return Grid(job, demo.technician), job.points.get()


@pytest.mark.parametrize("method", WANTED)
def test_what_a_perfect_device_shows_gives_a_budget_and_no_slip(demo, method):
    grid, point = begun(demo, method)
    rows = grid.point(point)["rows"]
    assert [row["series"] for row in rows] == list(point.scales)
    for row in rows:
        unit, power = row["units"][0]
        texts = [f"{D(row['expected']).scaleb(-power):.9f}"] * row["wanted"]
        grid.type(point, *texts, series=row["series"], unit=unit)
    budgeting.budget_point(point.pk)
    shown = grid.point(point)
    assert (shown["problem"], [row["slips"] for row in shown["rows"]]) == ("", [[]] * len(rows))
    error, expanded = (D(figure.split()[0].replace("−", "-")) for figure in shown["result"])
    assert expanded > 0
    assert abs(error) < 20 * expanded


def test_a_timed_method_takes_no_reading_whose_time_is_unknown(demo):
    grid, point = begun(demo, "meter-transfer")
    for unknown in ({"is_pasted": True}, {"day": str(demo.today)}):
        assert "time of day" in grid.refusal(point, "1.000000", unit="MΩ", **unknown)["why"]
