from datetime import timedelta
from decimal import Decimal as D
from math import sqrt

import pytest
from django.utils import timezone

from budgets.procedures import services as procedures
from core.refusal import Refusal
from jobs import prompts, runs
from jobs.models import Job
from tests.jobs.agent import ask, reading, step_of
from tests.support import PUBLISHED, settled, words

SLOPE = 'seconds = 5, slope = { limit = "6 ppm", window_seconds = 60, longest_seconds = 1800 }'
LEFT = '{ name = "d_left", label = "Drift left", source = "formula", limit = "slope * [10 min] * value" },'


@pytest.fixture
def run(lab, job, point, agent):
    """With a term of ten minutes' drift."""
    text = lab.procedure.text.replace("seconds = 5", SLOPE).replace("inputs = [", f"inputs = [\n{LEFT}")
    procedure = procedures.load(text.replace("X + dX_res", "X + d_left + dX_res"), by="test")
    procedures.approve(procedure.pk, by=lab.quality)
    Job.objects.update(procedure=procedure)
    run = runs.start(job.pk, agent.bench, [point.pk], by=lab.technician)
    agent.claim()
    return settled(run)


def drift(run, agent, count):
    """Falling by 10 µV in 10 s."""
    step, start = step_of(run, "settle"), timezone.now() - timedelta(seconds=10 * count)
    trials = [
        reading(
            run, str(2 - n * D("10e-6")), step=step, taken_at=(start + timedelta(seconds=10 * n)).isoformat()
        )
        for n in range(count)
    ]
    agent.tell(run, "records", readings=trials)
    prompt = ask("Settling.", step=step, kind="accept")
    agent.tell(run, "heartbeat", step=step, prepared=True, prompt=prompt)
    return prompt["id"]


def finish(run, agent, point):
    agent.tell(run, "records", readings=[reading(run, text) for text in PUBLISHED])
    agent.tell(run, "finish", outcome="done", message="", standby_confirmed=True)
    return settled(point)


def drift_left(point):
    return next(each["u"] for each in point.budget.result["contributions"] if each["name"] == "d_left")


def test_the_trials_are_plotted_live_and_stay_with_the_point(run, agent, point, as_):
    drift(run, agent, 12)
    page = as_("quality").get(run.get_absolute_url())
    assert "It moves −60 µV a minute. The limit is 12 µV a minute." in words(page)
    drawn = sorted(tuple(map(float, pair.split(","))) for pair in page.context["settling"]["line"].split())
    heights = [y for _, y in drawn]  # from the top
    assert (len(drawn), heights) == (11, sorted(heights))  # the first lies above the frame
    assert heights[0] < heights[-1]
    measured = finish(run, agent, point)
    assert drift_left(measured) == pytest.approx(10 * 12e-6 / sqrt(3))
    assert "Trial reading minus the latest" in words(as_("quality").get(point.get_absolute_url()))


def test_a_slope_that_a_person_accepts_enters_the_budget_and_is_told(lab, run, agent, point):
    prompts.confirm(run, drift(run, agent, 12), by=lab.technician)
    measured = finish(run, agent, point)
    assert drift_left(measured) == pytest.approx(10 * 60e-6 / sqrt(3))
    assert "accepted the circuit as settled while it moved 0.003\u00a0% a minute" in " ".join(
        measured.budget.warnings
    )


def test_the_slope_goes_by_the_benchs_clock_and_is_stated_on_the_certificate(lab, run, agent, point):
    step = step_of(run, "settle")
    trials = [reading(run, str(2 - n * D("10e-6")), step=step, after_seconds=str(10 * n)) for n in range(12)]
    agent.tell(run, "records", readings=trials)
    prompts.confirm(run, drift(run, agent, 0), by=lab.technician)
    measured = finish(run, agent, point)
    assert drift_left(measured) == pytest.approx(10 * 60e-6 / sqrt(3))
    assert "accepted the circuit as settled" in measured.budget.basis["stated"][-1]


def test_nobody_accepts_a_slope_that_is_not_known_yet(lab, run, agent):
    with pytest.raises(Refusal, match="unknown until there are 5 trial readings"):
        prompts.confirm(run, drift(run, agent, 4), by=lab.technician)
