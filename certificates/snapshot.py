"""All that a certificate says, as plain data. It travels inside the PDF as results.json."""

import base64
import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from functools import cache
from typing import Any

from budgets.procedures.definition import DEVICE
from budgets.procedures.standards import evidence
from certificates import conformity, printed
from certificates.languages import Language
from certificates.models import Style, Wording
from certificates.style import passages
from core.models import Lab, User
from core.pdf import check_printable
from core.quantities import plain
from core.refusal import Refusal
from instruments import lookup
from instruments.functions import Function
from instruments.models import Instrument, Kind
from jobs import preconditions
from jobs.models import Job, Point, Reading, Run, Stage

FORMAT = 1
SETTINGS = {
    "nplc": "NPLC $value",
    "digits": "$value digits",
    "ac_method": "$value AC sampling",
    "resolution_percent": "resolution $value %",
    "level_filter": "level filter $value",
    "autozero": "autozero $value",
    "offset_compensation": "offset compensation $value",
    "fixed_impedance": "fixed input impedance $value",
    "external_guard": "external guard $value",
    "filter": "filter $value",
    "input": "input $value",
}
_OF_THE_BASIS = ("indication", "origins", "left_out", "standards", "days", "simulated", "scope")


def _reading(reading: Reading) -> dict[str, Any]:
    exclusion = getattr(reading, "exclusion", None)
    return {
        "id": str(reading.uid),
        "series": reading.series,
        "value": None if reading.value is None else str(reading.value),
        "raw": reading.raw,
        "taken_at": reading.taken_at.isoformat(),
        "simulated": reading.simulated,
        "excluded": exclusion.reason if exclusion else None,
    }


def _bench_settings(run: Run, step: int, words: Language) -> str:
    """How the bench had set the device when it took the readings of this step."""
    if run.steps[step]["role"] != DEVICE:
        return ""
    earlier = [each for each in run.steps[:step] if each["op"] == "configure" and each["role"] == DEVICE]
    settings = earlier[-1]["settings"] if earlier else {}
    shown = {
        key: words.figure(words.word(("off", "on")[value] if isinstance(value, bool) else str(value)))
        for key, value in settings.items()
    }
    # In our own order, since PostgreSQL does not keep that of JSON keys.
    texts = [words.say(text, value=shown[key]) for key, text in SETTINGS.items() if key in shown]
    return (", " if words.mark == "." else "; ").join(texts)


def _points(job: Job, points: list[Point], words: Language) -> Iterator[dict[str, Any]]:
    readings, model, runs = defaultdict(list), job.device.model, job.runs.in_bulk()
    for each in Reading.objects.filter(point__job=job, point__removed_because="").select_related("exclusion"):
        readings[each.point_id].append(each)
    ranges = set(model.rows.values_list("function", "range")) if model.kind == Kind.SOURCE else set()
    found = {point.identity: number for number, point in enumerate(points, 1) if point.stage == Stage.FOUND}
    retell = cache(words.retell)
    for point in points:
        if not (budget := point.budget):
            raise Refusal(f"{point} has no budget.")
        counted = [each for each in readings[point.pk] if not hasattr(each, "exclusion")]
        steps = dict.fromkeys((each.run_id, each.step or 0) for each in counted if each.run_id)
        settings = (_bench_settings(runs[run], step, words) for run, step in steps)
        data = {
            "method": job.procedure.slug,
            "function": point.function,
            "quantity": words.word(point.get_function_display()),
            "stage": point.stage,
            "twin": found.get(point.identity) if point.stage == Stage.LEFT else None,
            "unit": point.unit,
            "range": plain(point.range),
            # Where none was given or known, the point's value stands in for it.
            "has_range": model.kind == Kind.METER
            or point.range != abs(point.value)
            or (point.function, point.range) in ranges,
            "applied": plain(point.value),
            "frequency": point.frequency and plain(point.frequency),
            # Also tells a budget from the next with the same figures and other warnings, for the fingerprint.
            "budget": budget.pk,
            "request": budget.request,
            "result": budget.result,
            "readings": [_reading(reading) for reading in readings[point.pk]],
            "settings": list(dict.fromkeys(filter(None, settings))),
            "stated": [retell(text) for text in budget.basis["stated"]],
            **{key: budget.basis[key] for key in _OF_THE_BASIS},
        }
        yield data | {"printed": printed.figures(data, words)}


def in_print_order(point: Point) -> tuple[Any, ...]:
    return (
        point.stage == Stage.LEFT,
        list(Function).index(point.setting.function),
        point.range,
        point.value,
        point.frequency or 0,
        point.pk,
    )


def _measured_by(job: Job) -> str:
    counted = Reading.objects.filter(point__job=job, point__removed_because="", exclusion=None)
    return ", ".join(sorted(map(str, User.objects.filter(pk__in=counted.values("taken_by")))))


def _shortfalls(job: Job, points: dict[Point, dict[str, Any]], words: Language) -> Iterator[str]:
    situations = job.situations(points)
    for number, (point, data) in enumerate(points.items(), 1):
        situation = situations[point.pk]
        used = Counter(reading["series"] for reading in data["readings"] if not reading["excluded"])
        for name, series in situation.series.items():
            if used[name] >= (wanted := situation.procedure.count_of(series)):
                continue
            counts = {"number": number, "count": used[name], "wanted": wanted}
            if len(situation.series) == 1:
                yield words.say("Point $number rests on $count readings in place of $wanted.", **counts)
            else:
                yield words.say(
                    "Point $number rests on $count readings of “$series” in place of $wanted.",
                    series=words.word(series.label),
                    **counts,
                )


def _deviations(job: Job, points: dict[Point, dict[str, Any]], words: Language) -> Iterator[str]:
    numbers = {point: number for number, point in enumerate(points, 1)}
    for breach in preconditions.breaches(job):
        at = sorted(numbers[point] for point in breach.points)
        where = f"{words.points(at)}: " if 0 < len(at) < len(points) else ""
        yield f"{where}{words.retell(breach.text)} {breach.deviation or ''}".strip()
    yield from _shortfalls(job, points, words)


def _hygrometers(job: Job, points: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Its calibrations that held on the days of measurement."""
    found = {}
    for day in sorted({day for point in points for day in point["days"]}):
        with suppress(Refusal):
            if hygrometer := job.hygrometer:
                calibration = lookup.valid_calibration(hygrometer, date.fromisoformat(day), Function.TEMP)
                found[calibration.pk] = evidence(calibration)
    return list(found.values())


def letterhead(lab: Lab) -> dict[str, str]:
    logo = base64.b64encode(lab.logo).decode()
    return {
        "name": lab.name,
        "address": lab.address,
        "country": lab.country,
        "contact": lab.contact,
        "logo": logo,
    }


def take(job: Job) -> dict[str, Any]:
    """The job as it stands, before it has a certificate number or an approver."""
    lab, device, customer, procedure = Lab.current(), job.device, job.customer, job.procedure
    serving = Instrument.objects.filter(uses__job=job).values_list("number", flat=True)
    words = Language(job.language, {device.number, *serving})
    in_order = sorted(job.counted_points(), key=in_print_order)
    points = list(_points(job, in_order, words))
    return {
        "format": FORMAT,
        "language": words.code,
        "demonstration": lab.is_demo,
        "simulated": any(point["simulated"] for point in points),
        "lab": letterhead(lab),
        "wording": passages.printed(Wording.of(words.code)),
        "customer": customer
        and {
            "name": customer.name,
            "address": customer.address,
            "contact": job.contact.in_full if job.contact else "",
        },
        "job": job.number,
        "order": job.order,
        "device": {
            "description": words.word(device.model.description),
            "kind": device.model.kind,
            "maker": device.model.maker,
            "type": device.model.name,
            "serial": device.serial,
            "number": device.number,
            "condition": job.condition,
            "accessories": job.accessories,
        },
        "received_on": str(job.received_on),
        "procedure": {
            "method": procedure.slug,
            "version": procedure.version,
            "title": words.word(procedure.title),
            "summary": words.word(procedure.definition.summary),
            "readings": procedure.definition.readings,
            "coverage_probability": procedure.definition.coverage_probability,
            "coverage_from_monte_carlo": procedure.definition.coverage_from_monte_carlo,
        },
        "deviations": list(_deviations(job, dict(zip(in_order, points, strict=True)), words)),
        "conditions": {
            "temperature": [str(job.temperature_low), str(job.temperature_high)],
            "humidity": [str(job.humidity_low), str(job.humidity_high)],
            "setup": job.setup,
            "hygrometers": _hygrometers(job, points),
        },
        "adjustments": [
            {
                "description": each.description,
                "functions": each.functions,
                "quantities": [words.word(str(Function(code).label)) for code in each.functions],
                "on": str(lab.day_of(each.at)),
            }
            for each in job.adjustments.all()
        ],
        "conformity": conformity.agreed(job),
        "due": conformity.due(job.due_interval, points, words) if points else None,
        "annex": Style.current().budget_annex if job.budget_annex is None else job.budget_annex,
        "measured_by": _measured_by(job),
        "points": points,
    }


def fingerprint(snapshot: dict[str, Any]) -> str:
    """Of what a reviewer was shown, so that an approval covers that and nothing else."""
    return hashlib.sha256(json.dumps(snapshot, sort_keys=True).encode()).hexdigest()


def _texts(part: object) -> Iterator[str]:
    if isinstance(part, str):
        yield part
    elif isinstance(part, dict | list):
        for inner in part.values() if isinstance(part, dict) else part:
            yield from _texts(inner)


def _shown_of(point: dict[str, Any], has_annex: bool) -> list[object]:
    shown = [point[key] for key in ("printed", "standards", "settings", "stated", "scope")]
    request = point["request"]
    return [*shown, request["model"], *(each["label"] for each in request["inputs"])] if has_annex else shown


def check_fit_to_print(snapshot: dict[str, Any]) -> None:
    """Asked before the snapshot is frozen, while what it lacks can still be mended."""
    if not (snapshot["lab"]["name"] and snapshot["lab"]["address"]):
        raise Refusal("The lab's name and address are missing. An administrator enters them under Profile.")
    shown = [_shown_of(point, snapshot["annex"]) for point in snapshot["points"]]
    for text in dict.fromkeys(_texts([snapshot | {"points": None}, shown])):
        check_printable(text)
    words = Language(snapshot["language"])
    for number, point in enumerate(snapshot["points"], 1):
        if fault := next(printed.differences(point, words), None):
            raise Refusal(f"Point {number} cannot be printed: {fault}")
    if fault := next(conformity.differences(snapshot), None):
        raise Refusal(f"The certificate cannot be printed. {fault}")
