"""The page on which a run is watched. It asks for itself each second, so it shows a page of its points."""

from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import Count, Max
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.http import urlencode

from core.pages import person
from core.quantities import display, split_quantity
from jobs import outputs, pace, prompts, run_plot, runs, settling
from jobs.models import Point, Reading, Run, RunState

POINTS_SHOWN, NOTES_SHOWN = 20, 12
DOING = {
    "standby": "Switching to standby",
    "prompt": "Waiting for a person",
    "warm_up": "Warming up",
    "autocalibrate": "Autocalibrating, if due",
    "configure": "Setting up",
    "zero": "Zeroing",
    "source": "Applying",
    "settle": "Settling",
}


def _typing(record: Run, prompt: dict[str, Any]) -> dict[str, Any]:
    typed, scale = prompts.typed_for(record), prompts.scale_of(record, prompt["step"])
    units = [split_quantity(each.raw)[1] for each in typed if each.value is not None]
    unit = units[-1] if units and units[-1] in scale.units else scale.usual_unit
    return {"so_far": typed, "number": len(typed) + 1, "units": scale.units, "unit": unit}


def _latest(record: Run, reading: Reading | None) -> tuple[str, str]:
    if record.is_active and (trial := record.trials.filter(step=record.step).last()):
        unit = settling.unit_at(record, record.step)
        return "Trial reading", "overload" if trial.value is None else str(display.exact(trial.value, unit))
    return "Latest reading", str(reading or "None yet")


def _settling(record: Run) -> dict[str, Any] | None:
    """Of the point in hand, or of the one at which the run stopped."""
    latest = record.trials.last()
    is_wanted = latest and record.state != RunState.DONE
    if latest and is_wanted and record.step_points[latest.step] == record.step_points[record.step]:
        return settling.plot(record, latest.step)
    return None


def _is_in_standby(record: Run) -> bool:
    """Now, and not only when the run ended: someone may touch the leads on this word."""
    if not record.standby_confirmed or record.bench.maybe_live:
        return False
    return record.bench.last_claimed == record and not hasattr(record, "continued_by")


def _doing(record: Run) -> str:
    if not record.is_prepared:
        return "Checking the instruments"
    is_asked = (record.open_prompt or {}).get("kind") in ("confirm", "hazard")
    return DOING.get("prompt" if is_asked else record.steps[record.step]["op"], "Reading")


def _while_running(record: Run, points: dict[int, Point]) -> dict[str, Any]:
    now = timezone.now()
    return {
        "doing": _doing(record),
        "in_hand": points.get(record.step_points[record.step]),
        "outputs": outputs.of(record, now),
        "time_left": pace.time_left(record, now),
    }


def _page_of(ids: list[int], number: str | None, *wanted: int) -> Page:
    """Unless one is asked for, that which holds the first of the wanted points."""
    place = next((ids.index(pk) for pk in wanted if pk in ids), 0)
    return Paginator(ids, POINTS_SHOWN).get_page(number or place // POINTS_SHOWN + 1)


def page(request: HttpRequest, record: Run, **entered: str) -> HttpResponse:
    """`entered` is what was typed at the prompt and refused."""
    job, prompt, counted = record.job, record.open_prompt, runs.counted_readings(record)
    asked = {name: request.GET[name][:20] for name in ("point", "page", "notes") if name in request.GET}
    own = job.counted_points().filter(pk__in=record.points)
    points = {point.pk: point for point in own.select_related(None)}
    taken = dict(counted.order_by().values_list("point").annotate(Count("pk")))
    wanted = {pk: sum(runs.wanted(each).values()) for pk, each in job.situations(points.values()).items()}
    running = _while_running(record, points) if record.state == RunState.RUNNING else {}
    latest = Reading.objects.filter(pk=counted.aggregate(last=Max("pk"))["last"]).first()

    chosen = next((point for pk, point in points.items() if str(pk) == asked.get("point")), None)
    plotted = chosen or (points.get(latest.point_id) if latest else None)
    in_view = (each.pk for each in (chosen, running.get("in_hand"), plotted) if each)
    listed = _page_of(list(points), asked.get("page"), *in_view)
    rows = own.filter(pk__in=list(listed)).defer("budget__basis")
    notes = record.notes.reverse()

    may_work = person(request).is_technician and job.is_at_the_bench and job.runs.first() == record
    is_busy = record.is_active or (job.is_open and any(point.is_owed for point in points.values()))
    is_in_standby = _is_in_standby(record)
    context = running | {
        "run": record,
        "job": job,
        "address": f"{record.get_absolute_url()}?{urlencode(asked)}".rstrip("?"),
        "points": [(point, taken.get(point.pk, 0), wanted[point.pk]) for point in rows],
        "page": listed,
        "finished": sum(taken.get(pk, 0) >= count for pk, count in wanted.items()),
        "taken": sum(taken.get(pk, 0) for pk in points),
        "total": sum(wanted.values()),
        "latest": _latest(record, latest),
        "chosen": chosen,
        "plotted": plotted,
        "plots": list(run_plot.plots(plotted, counted)) if plotted else [],
        "settling": None if chosen else _settling(record),
        "notes": list(notes if "notes" in asked else notes[:NOTES_SHOWN]),
        "note_count": notes.count(),
        "unswitched": outputs.unswitched(record),
        "prompt": prompt,
        "hazard": prompts.hazard(record),
        "typing": _typing(record, prompt) | entered if prompt and prompt["kind"] == "readings" else None,
        "uncounted": [] if record.is_active else record.typed.exclude(uid__in=record.readings.values("uid")),
        "may_work": may_work,
        "may_resume": may_work and not record.is_active and runs.unfinished(record),
        "is_in_standby": is_in_standby,
        "refresh_seconds": 1 if is_busy else 5 if is_in_standby else None,
    }
    return render(request, "jobs/run.html", context)
