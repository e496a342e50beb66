"""What would make a predicted U smaller. Each figure comes from evaluating the budget again."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import ROUND_DOWN, Context, Decimal
from typing import Any

from django.db import models

from budgets import gum
from budgets.planner import candidates
from budgets.planner.prediction import Prediction, predict
from budgets.planner.register import Register
from budgets.procedures import casting
from budgets.procedures.measurement import Measurement
from core.quantities import display, plain, read_quantity
from core.refusal import Refusal
from core.tolerances import GOOD_TUR
from instruments import lookup
from instruments.functions import Setting
from instruments.intervals import covers, end_of, in_years
from instruments.models import Basis, Instrument, SpecificationRow
from instruments.worth import Supposing, Worth

# A smaller share of U would seldom show in its two reported digits.
LEAST_GAIN = 0.02
STEADY_ROOM = Decimal(1)  # K


@dataclass(frozen=True, kw_only=True)
class Advice:
    kind: str
    change: str
    conditions: str
    record: models.Model | None
    before: Prediction
    after: Prediction

    @property
    def gain(self) -> float:
        return self.before.U - self.after.U

    @property
    def shown_gain(self) -> display.Figure:
        return display.rounded(self.gain, self.before.request["unit"], 2)


def _supposing(option: Prediction, register: Register, of: Worth | None, **changes: Any) -> Prediction | None:
    """With other options for one standard at one function, or for all. None if it would be refused."""

    def appraise(standard: Instrument, setting: Setting, measurement: Measurement, **options: Any) -> Worth:
        is_meant = not of or (standard, setting.function) == (of.standard, of.setting.function)
        return register.appraise(standard, setting, measurement, **options | (changes if is_meant else {}))

    try:
        return predict(option.measurement, appraise, option.tolerance, option.cmc)
    except Refusal:
        return None


def _row_of(worth: Worth) -> SpecificationRow | None:
    records = worth.terms["specification"].records
    return next((each for each in records if isinstance(each, SpecificationRow)), None)


def _conditions_of(row: SpecificationRow, worth: Worth, option: Prediction) -> str:
    day, start = option.measurement.days[0], worth.calibration.calibrated_on
    event = "adjustment against artefacts" if worth.calibration.is_by_artefacts else "calibration"
    if covers(row.interval, start, day):
        said = [f"It holds until {end_of(row.interval, start)}, {row.interval} from the last {event}."]
    else:
        said = [f"It holds for {row.interval} from the last {event}, which is {(day - start).days} days old."]
    band = row.temperature_band
    if band is not None and band < option.situation.procedure.ambient.kelvins:
        said.append(f"The procedure must keep the room within ±{band} K of the temperature at that {event}.")
    said.append("The standard then needs that interval, or the procedure must go by the calibration's age.")
    return " ".join([*said, row.conditions]).strip()


def _shorter_specifications(option: Prediction, register: Register, worth: Worth) -> Iterator[Advice]:
    if not (present := _row_of(worth)):
        return
    shorter = {
        row.interval: row
        for row in lookup.rows_at(worth.standard.model, worth.setting)
        if in_years(row.interval) < in_years(present.interval)
        # A standard that is sent away is not back within a day.
        if worth.calibration.is_by_artefacts or in_years(row.interval) > in_years("1 day")
    }
    for interval, supposed in shorter.items():
        if not (after := _supposing(option, register, worth, supposing=Supposing(row=supposed))):
            continue
        row = _row_of(after.worths[option.worths.index(worth)])
        if row and row.interval == interval:
            span = interval.removesuffix("s").replace(" ", "-")
            yield Advice(
                kind="specification",
                change=f"The {span} specification of {worth.standard.number}",
                conditions=_conditions_of(row, worth, option),
                record=row,
                before=option,
                after=after,
            )


def _other_bases(option: Prediction, register: Register, worth: Worth) -> Iterator[Advice]:
    changes = {Basis.CORRECTED: "Corrected values of", Basis.MAKER: "The maker's specification of"}
    for basis, change in changes.items():
        if basis == worth.basis or worth.calibration.is_by_artefacts:
            continue
        if after := _supposing(option, register, worth, supposing=Supposing(basis=basis)):
            yield Advice(
                kind=basis.value,
                change=f"{change} {worth.standard.number}",
                conditions=f"A quality manager chooses this basis for {worth.setting.function.label}.",
                record=worth.standard,
                before=option,
                after=after,
            )


def _with_size(option: Prediction, name: str, size: str) -> Prediction:
    inputs = [
        each | {"expanded" if "expanded" in each else "half_width": size} if each["name"] == name else each
        for each in option.request["inputs"]
    ]
    request = option.request | {"inputs": inputs}
    return replace(option, request=request, result=gum.evaluate(request))


def _enough(option: Prediction, contribution: float) -> float | None:
    """The share of a term that may remain if the TUR is to be good. None if no share would do."""
    if not (option.is_poor and option.tolerance):
        return None
    if option.cmc and option.cmc > option.tolerance / GOOD_TUR:
        return None
    wanted = float(option.tolerance) / GOOD_TUR / option.k
    room = wanted**2 - option.u**2 + contribution**2
    return math.sqrt(room) / contribution if room > 0 else None


def _better_certificates(option: Prediction, register: Register) -> Iterator[Advice]:
    contributions = {each["name"]: each["contribution"] for each in option.result["contributions"]}
    for given in option.request["inputs"]:
        origin, part = option.built["origins"][given["name"]], contributions.get(given["name"], 0)
        if origin["source"] not in ("certificate", "certified") or not part:
            continue
        standard, role = option.situation.playing(origin["role"]), origin["role"]
        calibration = lookup.valid_calibration(standard, register.day, option.situation.function_of(role))
        present = read_quantity(given.get("expanded") or given["half_width"])
        unit, sizes = str(present.unit), {}
        if (part / option.u) ** 2 >= LEAST_GAIN:
            sizes[present.number / 2] = "half of"
        if share := _enough(option, part):
            size = Context(prec=2, rounding=ROUND_DOWN).plus(present.number * Decimal(share))
            sizes[size] = f"what a TUR of {GOOD_TUR} needs, in place of"
        for size, why in sizes.items():
            now, then = (
                display.trimmed(display.significant(float(each), 3), unit) for each in (present.number, size)
            )
            if calibration.is_by_artefacts:
                change = f"Better artefacts for {standard.number}, giving u = {then}"
            else:
                figure = f"U = {then}" if "expanded" in given else f"a limit of ±{then}"
                change = f"A better certificate for {standard.number}, with {figure}"
            yield Advice(
                kind="certificate",
                change=change,
                conditions=f"That is {why} the present {now} at {option.situation.setting_of(role)}.",
                record=calibration,
                before=option,
                after=_with_size(option, given["name"], f"{plain(size)} {unit}"),
            )


def _steadier_room(option: Prediction, register: Register) -> Iterator[Advice]:
    present, origins = option.situation.procedure.ambient.kelvins, option.built["origins"]
    terms = option.result["contributions"]
    share = sum(each["share"] for each in terms if origins[each["name"]]["source"] == "temperature")
    if present <= STEADY_ROOM or share < LEAST_GAIN:
        return
    if after := _supposing(option, register, None, kelvins=STEADY_ROOM):
        yield Advice(
            kind="temperature",
            change=f"A room held within ±{STEADY_ROOM} K",
            conditions=f"The procedure allows ±{present} K. A new version would state the closer limit.",
            record=option.measurement.procedure,
            before=option,
            after=after,
        )


def _other_standards(option: Prediction, register: Register) -> Iterator[Advice]:
    """The procedure's preference is a rule of thumb, and knows nothing of their certificates."""
    situation, day = option.situation, register.day
    for role in (role for role in situation.procedure.point_roles if role in situation.cast):
        among = candidates.of_its_kind(situation, role, register.own, day)
        for each in casting.offered(situation, role, set(among) - {situation.cast[role]}, day):
            planned = candidates.with_cast(situation, {role: each})
            with suppress(Refusal):
                yield Advice(
                    kind="standard",
                    change=f"{each} as “{situation.procedure.roles[role].label}”",
                    conditions="The procedure allows it too. Choose it in the point's details.",
                    record=each,
                    before=option,
                    after=predict(
                        replace(option.measurement, planned=planned),
                        register.appraise,
                        option.tolerance,
                        option.cmc,
                    ),
                )


def advice_for(option: Prediction, register: Register) -> list[Advice]:
    """The largest gain first. Each holds by itself: gains do not add up."""
    found = [
        *(each for worth in option.worths for each in _shorter_specifications(option, register, worth)),
        *(each for worth in option.worths for each in _other_bases(option, register, worth)),
        *_better_certificates(option, register),
        *_steadier_room(option, register),
        *_other_standards(option, register),
    ]
    helping = [each for each in found if each.gain >= LEAST_GAIN * option.U > 0 or _cures(each)]
    return sorted(helping, key=lambda each: -each.gain)


def _cures(advice: Advice) -> bool:
    return advice.before.is_poor and not advice.after.is_poor
