"""From a procedure, a point's readings and the register to a budget request."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any

from budgets import gum
from budgets.procedures import terms
from budgets.procedures.definition import DEVICE, Input
from budgets.procedures.measurement import Measurement
from budgets.procedures.situation import Situation, a_minute
from budgets.procedures.standards import Appraise, Standards, appraise
from core.quantities import display
from core.records import source_of
from core.refusal import Refusal

# One seed for all points lets the engine reuse its draws, and makes each budget reproducible.
MONTE_CARLO = {"trials": 1_000_000, "seed": 1}


def model_of(situation: Situation) -> str:
    other = next(situation.applying(situation.procedure.other_models), None)
    return other.model if other else situation.procedure.model


def _inputs(situation: Situation, model: str) -> Iterator[Input]:
    """In the procedure's order."""
    used = gum.model_names(model)[1]
    for name in dict.fromkeys(each.name for each in situation.procedure.inputs if each.name in used):
        if not (given := situation.first(situation.procedure.inputs, name)):
            raise Refusal(f"The procedure gives {name} no source at {situation.setting}.")
        yield given


def _check_complete(measurement: Measurement) -> None:
    wanted = measurement.planned.series
    if measurement.readings and (
        lacking := [wanted[name] for name in wanted if name not in measurement.readings]
    ):
        raise Refusal(f"Still to be measured: {'; '.join(each.label for each in lacking)}.")
    if unwanted := measurement.readings.keys() - wanted.keys():
        label = measurement.planned.procedure.all_series[min(unwanted)].label
        raise Refusal(f"As the point stands, it takes no readings of “{label}”. Exclude them.")


def build(measurement: Measurement, appraise: Appraise = appraise) -> dict[str, Any]:
    """The request, with where each of its lines came from. Refuses where a term has no record.

    The register is read as it stood on the days of measurement. With no readings yet, this is the
    budget that a perfect device would get.
    """
    _check_complete(measurement)
    situation, procedure = measurement.situation, measurement.planned.procedure
    situation.check()
    standards, model = Standards(measurement, appraise), model_of(situation)
    inputs, origins = [], {}
    left_out: list[dict[str, Any]] = [
        {"label": label, "how": reason, "sources": []} for label, reason in _not_in_the_model(situation)
    ]
    for given in _inputs(situation, model):
        term, label = terms.term_of(given, measurement, standards), procedure.label_of(given)
        origin = {"how": term.how, "sources": [source_of(record) for record in term.records if record]}
        origins[given.name] = origin | {"source": given.source, "role": given.role}
        if given.source == "readings":
            origins[given.name]["series"] = given.series_name
        elif given.source == "setting" and situation.setting_of(given.role).value != situation.setting.value:
            origins[given.name]["source"] = "own setting"
        if not term.applies:
            left_out.append(origin | {"label": label, "name": given.name})
        inputs.append({"name": given.name, "label": label, **term.fields})
    # These two say nothing of the uncertainty, so a plan does without them.
    statements, preconditions = (
        (procedure.statements, procedure.preconditions) if measurement.point else ([], [])
    )
    coverage = {"from": "monte_carlo"} if procedure.coverage_from_monte_carlo else {}
    return {
        "request": {
            "model": model,
            "unit": situation.setting.function.unit,
            "inputs": inputs,
            "coverage": {"probability": procedure.coverage_probability, **coverage},
            "monte_carlo": dict(MONTE_CARLO),
        },
        "indication": procedure.indication_name,
        "origins": origins,
        "left_out": left_out,
        "standards": standards.evidence,
        "simulated": any(each.simulated for each in standards.certified.values()),
        "stated": [
            *(situation.say(each.text) for each in situation.applying(statements)),
            *_acceptance(measurement),
        ],
        "breaches": list(situation.broken(preconditions)),
        "warnings": [
            *(note for each in standards.worths.values() for note in each.notes),
            *_doubts(measurement),
        ],
    }


def _not_in_the_model(situation: Situation) -> Iterator[tuple[str, str]]:
    procedure = situation.procedure
    yield from ((each.label, each.reason) for each in procedure.not_applicable)
    for role in (procedure.roles[name] for name in situation.roles):
        if role.cancels:
            yield f"{role.label}: its other terms", role.cancels


def is_likely_slip(reading: Decimal, applied: Decimal, on_range: Decimal) -> bool:
    return abs(reading - applied) > abs(applied) / 10 + on_range / 1000


def _acceptance(measurement: Measurement) -> Iterator[str]:
    if slope := measurement.timing.get("slope"):
        yield f"A person accepted the circuit as settled while it moved {a_minute(slope)}."


def _doubts(measurement: Measurement) -> Iterator[str]:
    """What a reviewer should know of readings that do make a budget."""
    situation, procedure = measurement.situation, measurement.planned.procedure
    for name, readings in measurement.readings.items():
        series = situation.series[name]
        of = f" of “{series.label}”" if len(situation.series) > 1 else ""
        if len(readings) < (wanted := procedure.count_of(series)):
            yield f"The procedure asks for {wanted} readings{of}; this point has {len(readings)}."
        value, unit = situation.expected(series), situation.unit_of(series)
        # What is expected to be zero is a slip only beside the value that it is taken from.
        scale = situation.scale_of(series) * (1 if value or not series.expected else 100)
        if far := [each for each in readings if is_likely_slip(each, value, scale)]:
            what = "applied" if series.role == DEVICE else "expected"
            yield (
                f"The reading {display.trimmed(far[0], unit)}{of} is more than 10 % from the {what} "
                f"{display.trimmed(value, unit)}. Check its prefix and sign, "
                "and that it belongs to this point."
            )
    for name in sorted(procedure.checks & measurement.readings.keys()):
        for end in (min(measurement.readings[name]), max(measurement.readings[name])):
            alone = replace(
                situation,
                observed={**situation.observed, name: situation.observed[name]._replace(number=end)},
            )
            if any(alone.broken(procedure.rules)):
                yield f"“{situation.series[name].label}” passes by its mean, but its reading {end} would not."
    yield from _acceptance(measurement)
    readings = terms.readings_of(measurement, DEVICE)
    resolutions = (each for each in procedure.inputs if each.source == "resolution" and each.role == DEVICE)
    # Among three or more readings, a finer digit that was shown would hardly be zero throughout.
    if len(readings) > 2 and any(situation.applying(resolutions)):
        digit, _ = terms.last_digit(measurement)
        if all(reading % (10 * digit) == 0 for reading in readings):
            shown = display.trimmed(digit, situation.setting.function.unit)
            yield (
                f"No reading uses the last digit of {shown}. "
                "If the meter showed fewer digits, state its resolution at the point."
            )
