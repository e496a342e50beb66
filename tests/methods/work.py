"""Jobs on the demo's register."""

from decimal import Decimal as D

import pytest

from budgets.procedures import services as procedures
from instruments.models import Calibration, Instrument
from labsite.demo import jobs
from tests import support

TERAOHM = ": source_resistance = 1 TΩ"


def receive(demo, method, *points, device=None, **standards):
    """With the instruments of the demo's job by that method, unless others are named."""
    usual = next(each for each in jobs.plan()["jobs"] if each["method"] == method)
    cast = {"device": device or usual["device"], "standards": usual["standards"] | standards}
    return jobs.receive(usual | cast | {"points": points}, demo.technician)


def point_of(demo, method, text, **cast):
    return support.settled(receive(demo, method, text, **cast).points.get())


def enter(demo, point, at=None, **series):
    """By hand. Each series is a text of readings."""
    for name, readings in series.items():
        point = support.measure(demo, point, readings.split(), day=at, series=name)
    return point


def amend(number, **fields):
    Instrument.objects.filter(number=number).update(
        **{name: text and D(text) for name, text in fields.items()}
    )


def revise(demo, method, old, new):
    """Approves a version of a built-in method with one change."""
    text = procedures.built_in()[method]
    assert text.count(old) == 1
    procedures.approve(procedures.load(text.replace(old, new), by=demo.technician).pk, by=demo.quality)


def assert_found(point, error):
    """The error is large enough for its sign to be beyond doubt."""
    assert point.budget, point.problem
    result = point.budget.result
    assert abs(error) > 3 * result["U"], f"{point}: this error is too small to test"
    assert result["value"] == pytest.approx(error, rel=0, abs=result["U"]), str(point)


def without_history(number):
    """So that its drift is the data sheet's."""
    earlier = Calibration.objects.filter(instrument__number=number).order_by("-calibrated_on")[1:]
    Calibration.objects.filter(pk__in=[each.pk for each in earlier]).update(void_because="For the test")
