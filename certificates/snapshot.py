"""All that a certificate says, as plain data. It travels inside the PDF as results.json."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

from budgets.procedures.definition import DEVICE
from certificates import printed
from core.models import Lab, User
from core.pdf import check_printable
from core.quantities import plain
from core.refusal import Refusal
from jobs.models import Job, Point, Reading

FORMAT = 1
_SETTINGS = {
    "nplc": "NPLC {}",
    "digits": "{} digits",
    "ac_method": "{} AC sampling",
    "resolution_percent": "resolution {} %",
    "level_filter": "level filter {}",
}


def _reading(reading: Reading) -> dict[str, Any]:
    exclusion = getattr(reading, "exclusion", None)
    return {
        "id": str(reading.uid),
        "role": reading.role,
        "value": None if reading.value is None else str(reading.value),
        "raw": reading.raw,
        "taken_at": reading.taken_at.isoformat(),
        "simulated": reading.simulated,
        "excluded": exclusion.reason if exclusion else None,
    }


def _bench_settings(readings: list[Reading]) -> list[str]:
    """How the bench had set the device when it took these readings."""
    found = []
    for run, step in dict.fromkeys((each.run, each.step) for each in readings if each.run):
        earlier = [each for each in run.steps[:step] if each["op"] == "configure" and each["role"] == DEVICE]
        settings = earlier[-1]["settings"] if earlier else {}
        shown = {
            key: ("off", "on")[value] if isinstance(value, bool) else value for key, value in settings.items()
        }
        # In our own order, since PostgreSQL does not keep that of JSON keys.
        found.append(", ".join(text.format(shown[key]) for key, text in _SETTINGS.items() if key in shown))
    return list(dict.fromkeys(filter(None, found)))


def _point(point: Point) -> dict[str, Any]:
    budget = point.budget
    if not budget:
        raise Refusal(f"{point} has no budget.")
    readings = list(point.readings.select_related("exclusion").prefetch_related("run"))
    data = {
        "method": point.job.procedure.slug,
        "function": point.function,
        "quantity": point.get_function_display(),
        "unit": point.unit,
        "range": plain(point.range),
        "applied": plain(point.value),
        "frequency": point.frequency and plain(point.frequency),
        # Also tells a budget from the next with the same figures and other warnings, for the fingerprint.
        "budget": budget.pk,
        "request": budget.request,
        "result": budget.result,
        "readings": [_reading(reading) for reading in readings],
        "settings": _bench_settings([each for each in readings if not hasattr(each, "exclusion")]),
        **{key: budget.basis[key] for key in ("origins", "left_out", "standards", "days", "simulated")},
    }
    return data | {"printed": printed.figures(data)}


def _in_print_order(point: Point) -> tuple[Any, ...]:
    return point.function, point.range, point.value, point.frequency or 0


def _measured_by(job: Job) -> str:
    counted = Reading.objects.filter(point__job=job, point__removed_because="", exclusion=None)
    return ", ".join(sorted(map(str, User.objects.filter(pk__in=counted.values("taken_by")))))


def take(job: Job) -> dict[str, Any]:
    """The job as it stands, before it has a certificate number or an approver."""
    lab, device, customer, procedure = Lab.current(), job.device, job.customer, job.procedure
    points = [_point(point) for point in sorted(job.counted_points(), key=_in_print_order)]
    wanted = procedure.definition.readings
    used = [sum(not reading["excluded"] for reading in point["readings"]) for point in points]
    return {
        "format": FORMAT,
        "demonstration": lab.is_demo,
        "simulated": any(point["simulated"] for point in points),
        "lab": {"name": lab.name, "address": lab.address, "contact": lab.contact},
        "customer": customer
        and {"name": customer.name, "address": customer.address, "contact": customer.contact},
        "job": job.number,
        "order": job.order,
        "device": {
            "description": device.model.description,
            "maker": device.model.maker,
            "type": device.model.name,
            "serial": device.serial,
            "number": device.number,
            "condition": job.condition,
        },
        "received_on": str(job.received_on),
        "procedure": {
            "method": procedure.slug,
            "version": procedure.version,
            "title": procedure.title,
            "summary": procedure.definition.summary,
            "readings": wanted,
            "coverage_probability": procedure.definition.coverage_probability,
        },
        "deviations": [
            f"Point {number} rests on {count} readings in place of {wanted}."
            for number, count in enumerate(used, 1)
            if count < wanted
        ],
        "conditions": {
            "temperature": [str(job.temperature_low), str(job.temperature_high)],
            "humidity": [str(job.humidity_low), str(job.humidity_high)],
            "setup": job.setup,
        },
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


def check_fit_to_print(snapshot: dict[str, Any]) -> None:
    """Asked before the snapshot is frozen, while what it lacks can still be mended."""
    if not (snapshot["lab"]["name"] and snapshot["lab"]["address"]):
        raise Refusal("The lab's name and address are missing. An administrator enters them under Profile.")
    shown = [(point["printed"], point["standards"], point["settings"]) for point in snapshot["points"]]
    for text in set(_texts([snapshot | {"points": None}, [list(parts) for parts in shown]])):
        check_printable(text)
    for number, point in enumerate(snapshot["points"], 1):
        if faults := list(printed.differences(point)):
            raise Refusal(f"Point {number} cannot be printed: {faults[0]}")
