"""The page of a device's history, and the geometry of its plot."""

from datetime import timedelta
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from certificates.history import History, Result, Track
from core import axes
from instruments.chart import LIMITS_SHOWN_WITHIN, Frame, dates_along
from instruments.models import Instrument
from jobs.models import Stage

SIDE_BY_SIDE = 4
_APART = 10  # pixels


def _reach(results: list[Result]) -> tuple[float, float, bool]:
    """The lowest and highest error to show, and whether that takes in the tolerances."""
    ends = [float(each.error + sign * each.expanded) for each in results for sign in (-1, 1)]
    widest = float(max(each.point.tolerance or 0 for each in results))
    if has_limits := 0 < widest < LIMITS_SHOWN_WITHIN * (max(*ends, 0) - min(*ends, 0)):
        ends += [-widest, widest]
    return min(*ends, 0), max(*ends, 0), has_limits


def draw(track: Track) -> dict[str, Any]:
    results = track.results
    low, high, has_limits = _reach(results)
    first, last = min(each.day for each in results), max(each.day for each in results)
    margin, room = max(timedelta(60), (last - first) / 10), (high - low) / 12 or 1
    frame = Frame(first - margin, last + margin, low - room, high + room)
    marks: list[dict[str, Any]] = []
    for visit in track.visits:
        for result in visit.results:
            # Results of one day stand side by side.
            x = max(frame.x(result.day), marks[-1]["x"] + _APART if marks else 0)
            tolerance = result.point.tolerance if has_limits else None
            marks.append(
                {
                    "result": result,
                    "x": round(x, 1),
                    "y": frame.y(result.error),
                    "top": frame.y(result.error + result.expanded),
                    "bottom": frame.y(result.error - result.expanded),
                    "limits": [frame.y(sign * tolerance) for sign in (-1, 1)] if tolerance else [],
                    "is_before_adjustment": result.point.stage == Stage.FOUND and bool(visit.left),
                    "from": marks[-1] if result is visit.found and visit.change is not None else None,
                }
            )
    levels, unit = axes.labelled_ticks(frame.low, frame.high, track.point.unit)
    return {
        "unit": unit,
        "levels": [(frame.y(tick), label) for tick, label in levels],
        "zero": frame.y(0),
        "dates": dates_along(frame),
        "marks": marks,
        "has_limits": has_limits,
    }


@require_safe
def device_history(request: HttpRequest, pk: int) -> HttpResponse:
    device = get_object_or_404(Instrument, pk=pk)
    history = History(device)
    asked = (
        each
        for each in history.tracks
        if request.GET.get("point") in {str(result.point.pk) for result in each.results}
    )
    chosen = next(asked, None) or max(
        history.tracks, key=lambda each: (each.share_used, len(each.visits)), default=None
    )
    latest = list(history.results)[-SIDE_BY_SIDE:]
    context = {
        "standard": device,
        "history": history,
        "jobs": [(job, history.verdicts(job)) for job in history.jobs],
        "is_at_work": any(job.is_open for job in history.jobs),
        "track": chosen,
        "plot": chosen and draw(chosen),
        "columns": [(job, history.results[job][0].day) for job in latest],
        "rows": [
            (track, [next((visit for visit in track.visits if visit.job == job), None) for job in latest])
            for track in history.tracks
        ],
    }
    return render(request, "certificates/history.html", context)
