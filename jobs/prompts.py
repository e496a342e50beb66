"""Answers to a bench: a confirmation, or the readings of an instrument that is worked by hand."""

from decimal import Decimal
from itertools import takewhile
from typing import Any
from uuid import UUID, uuid5

from django.db import transaction

from budgets.procedures.building import is_likely_slip
from budgets.procedures.scales import Scale
from core import audit
from core.forms import number_in
from core.models import User
from core.quantities import QuantityError, display, plain, read_unit, split_quantity
from core.refusal import Refusal, quoted
from instruments.functions import Function
from jobs import entry, runs, settling, workflow
from jobs.models import Run, RunState, TypedReading

HAZARDOUS_VOLTS = 33


class Slip(Refusal):
    """It may be right all the same."""


def scale_of(run: Run, index: int) -> Scale:
    return run.job.points.get(pk=run.step_points[index]).scale(run.step_series[index])


def hazard(run: Run) -> str:
    """The highest voltage of the wiring in hand, from its first output on, if that is hazardous."""
    is_asked = (run.open_prompt or {}).get("kind") in ("confirm", "hazard")
    if run.state != RunState.RUNNING or is_asked:
        return ""
    before = list(takewhile(_keeps_wiring, reversed(run.steps[: run.step + 1])))
    if not any(step["op"] == "source" for step in before):
        return ""
    wiring = [*before, *takewhile(_keeps_wiring, run.steps[run.step :])]
    outputs = (step for step in wiring if step["op"] == "source" and Function(step["function"]).unit == "V")
    highest = max((abs(Decimal(step["value"])) for step in outputs), default=Decimal(0))
    return f"{plain(highest)} V" if highest > HAZARDOUS_VOLTS else ""


def _keeps_wiring(step: dict[str, Any]) -> bool:
    return step["op"] not in ("prompt", "autocalibrate")


def _open_prompt(run: Run, prompt_id: str) -> tuple[Run, dict[str, Any]]:
    """The id makes sure that the answer is to the prompt that was read, not to the next one."""
    run = runs.locked(run)
    if not (prompt := run.open_prompt) or prompt["id"] != prompt_id:
        raise Refusal("That prompt is no longer open.")
    return run, prompt


@transaction.atomic
def confirm(run: Run, prompt_id: str, *, by: User) -> None:
    if str(Run.objects.get(pk=run.pk).confirmed_prompt) == prompt_id:
        return  # a double click
    workflow.take_in_hand(run.job_id, by)
    run, prompt = _open_prompt(run, prompt_id)
    if prompt["kind"] == "readings":
        raise Refusal("The bench is waiting for readings.")
    run.confirmed_prompt = UUID(prompt_id)
    if prompt["kind"] == "accept" and "slope" in run.steps[prompt["step"]]:
        if not settling.has_slope(run, prompt["step"]):
            raise Refusal(
                f"Its drift is unknown until there are {settling.FEWEST} trial readings. Wait for them."
            )
        run.accepted = [*run.accepted, prompt["step"]]
    run.save(update_fields=["confirmed_prompt", "accepted"])
    audit.record(run.job, "prompt confirmed", by=by, after={"run": run.pk, "prompt": prompt["text"]})


def typed_for(run: Run) -> list[TypedReading]:
    """For the prompt of the last heartbeat."""
    if not run.prompt or run.prompt["kind"] != "readings":
        return []
    return list(run.typed.filter(step=run.prompt["step"]))


def _read(text: str, unit: str, scale: Scale, *, is_sure: bool) -> tuple[Decimal | None, str]:
    if entry.is_overload(text):
        return None, text
    try:
        raw = text if split_quantity(text)[1] or not scale.unit else f"{text} {read_unit(unit)}"
        value = number_in(raw, scale.unit)
    except QuantityError as error:
        raise Refusal(str(error)) from error
    if beyond := scale.beyond(value):
        raise Refusal(f"{quoted(raw)} is {beyond}. Check the unit; for an overload type OL.")
    expected = scale.expected
    if not is_sure and expected is not None and is_likely_slip(value, expected, scale.range or Decimal(0)):
        raise Slip(
            f"{quoted(raw)} is more than 10 % from the applied {display.trimmed(expected, scale.unit)}. "
            "Check its sign and unit. If the meter does show this, enter it again."
        )
    return value, raw


@transaction.atomic
def type_reading(
    run: Run, prompt_id: str, number: int, text: str, *, unit: str, is_sure: bool = False, by: User
) -> None:
    """`number` counts from 1, so that a form sent twice stores one reading."""
    try:
        uid = uuid5(UUID(prompt_id), str(number))
    except ValueError:
        raise Refusal("That prompt is no longer open.") from None
    workflow.take_in_hand(run.job_id, by)
    if first := run.typed.filter(uid=uid).first():
        if _read(text, unit, scale_of(run, first.step), is_sure=True)[1] != first.raw:
            raise Refusal(f"Reading {number} has been typed already, as {first.raw}.")
        return
    run, prompt = _open_prompt(run, prompt_id)
    if prompt["kind"] != "readings" or number != len(typed_for(run)) + 1:
        raise Refusal("The bench is not waiting for that reading.")
    value, raw = _read(text, unit, scale_of(run, prompt["step"]), is_sure=is_sure)
    TypedReading.objects.create(uid=uid, run=run, step=prompt["step"], value=value, raw=raw, by=by)
    if number >= prompt["count"]:
        run.confirmed_prompt = UUID(prompt_id)
        run.save(update_fields=["confirmed_prompt"])
