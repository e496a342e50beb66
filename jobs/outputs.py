"""What a running bench's sources are doing, as far as its last heartbeat tells. In doubt they are live."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from core.quantities import display
from instruments.functions import Function
from instruments.models import Kind
from jobs import leases
from jobs.models import Run

SILENCE = timedelta(seconds=10)
# The bench confirms standby before each prompt at these steps.
_ASKED_IN_STANDBY = ("prompt", "autocalibrate", "configure")


@dataclass(frozen=True)
class Outputs:
    label: str
    tone: str
    detail: str


def unswitched(run: Run) -> list[str]:
    """Sources that no step switches, as a generator with no interface."""
    sources = (each.number for each in run.job.instruments.values() if each.model.kind == Kind.SOURCE)
    return sorted(set(sources) - run.sources) if run.claimed_at and run.steps else []


def _in_words(run: Run, step: dict[str, Any]) -> str:
    figures = [display.trimmed(Decimal(step["value"]), Function(step["function"]).unit)]
    if step.get("frequency"):
        figures.append(display.trimmed(Decimal(step["frequency"]), "Hz"))
    return f"{run.roles[step['role']]['register']}: {', '.join(map(str, figures))}"


def _switched_on(run: Run) -> list[dict[str, Any]]:
    on: dict[str, dict[str, Any]] = {}
    for step in run.steps[: run.step + 1] if run.is_prepared else []:
        if step["op"] == "source":
            on[step["role"]] = step
        elif step["op"] == "standby":
            on.pop(step["role"], None)
        elif step["op"] in ("prompt", "autocalibrate"):
            on.clear()
    return list(on.values())


def _is_held_in_standby(run: Run) -> bool:
    """It waits for a person, and switches every source itself."""
    prompt = run.open_prompt
    if not prompt or prompt["kind"] not in ("confirm", "hazard"):
        return False
    by_hand = {role["register"] for role in run.roles.values() if role.get("by_hand")}
    is_asked_so = prompt["kind"] == "hazard" or not run.is_prepared
    is_asked_so |= run.steps[prompt["step"]]["op"] in _ASKED_IN_STANDBY
    return is_asked_so and not (run.sources & by_hand or unswitched(run) or run.bench.maybe_live)


def of(run: Run, now: datetime) -> Outputs:
    if (silent := now - leases.last_heard(run)) > SILENCE:
        return Outputs("May be live", "bad", f"No word from the bench for {silent.total_seconds():.0f} s.")
    if _is_held_in_standby(run):
        return Outputs("In standby", "good", "Until this prompt is answered.")
    if on := _switched_on(run):
        return Outputs("Live", "bad", "; ".join(_in_words(run, step) for step in on))
    return Outputs("May be live", "waiting", "Touch a lead only when a prompt asks for it.")
