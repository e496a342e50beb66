"""An issued point's budget with new knowledge. A recall shows what would follow; an amendment makes it so."""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

from budgets.procedures.building import build
from budgets.procedures.measurement import Measurement
from budgets.procedures.situation import Situation
from budgets.procedures.standards import appraise
from budgets.scope.cover import CMC_LABEL
from certificates.languages import ENGLISH, Language
from core.models import Lab
from core.quantities import EXACT, display, plain, read_quantity
from core.refusal import Refusal
from instruments import lookup
from instruments.functions import Setting
from instruments.models import Basis, Instrument
from instruments.worth import DIVISORS, Supposing, Worth
from jobs.budgeting import with_readings
from jobs.measurements import measurement_of
from jobs.models import Point, Reading

Stored = dict[str, Any]
CORRECTED = Language(ENGLISH).say("Corrected for an error that was later found in a standard.")
WIDENED = Language(ENGLISH).say("U includes the doubt about when that error arose.")


def _number(text: str) -> Decimal:
    return read_quantity(text, decimal_mark=".").si


def _standard_uncertainty(given: Stored) -> float:
    if "expanded" in given:
        return float(_number(given["expanded"])) / float(given["k"])
    return float(_number(given["half_width"])) / DIVISORS[given["distribution"]]


@dataclass(frozen=True)
class Use:
    """How a budget took the standard in one role, before any recall."""

    basis: Stored
    evidence: Stored

    @property
    def role(self) -> str:
        return str(self.evidence["role"])

    @cached_property
    def at(self) -> Setting:
        return Setting.from_stored(self.evidence["at"])

    def _input(self, *sources: str) -> Stored | None:
        origins = self.basis["origins"]
        for given in self.basis["request"]["inputs"]:
            if (origin := origins[given["name"]])["role"] == self.role and origin["source"] in sources:
                return dict(given)
        return None

    @cached_property
    def carrier(self) -> Stored | None:
        """The input that a correction goes into. None where the standard's error cancels."""
        earlier = self.basis.get("found", {}).get(self.role)
        return earlier["input"] if earlier else self._input("certificate", "certified")

    @property
    def origin(self) -> Stored:
        assert self.carrier
        earlier = self.basis.get("found", {}).get(self.role)
        return dict(earlier["origin"] if earlier else self.basis["origins"][self.carrier["name"]])

    @property
    def is_certified(self) -> bool:
        """Then the input is the standard's value, and not its deviation."""
        return bool(self.origin["source"] == "certified")

    @property
    def deviation(self) -> Decimal:
        assert self.carrier
        if self.is_certified:
            return EXACT.subtract(self.at.value, _number(self.carrier["value"]))
        return Decimal(self.evidence["deviation"])

    @property
    def u(self) -> float:
        assert self.carrier
        return _standard_uncertainty(self.carrier)

    @property
    def drift(self) -> Decimal:
        """The part of the deviation that was predicted."""
        assert self.carrier
        return Decimal(0) if self.is_certified else self.deviation - _number(self.carrier["value"])

    @property
    def limit(self) -> Decimal | None:
        """The specification that it was trusted to keep. None where its value was corrected instead."""
        if self.is_certified or self.evidence["basis"] == Basis.CORRECTED:
            return None
        given = self._input("specification")
        return _number(given["half_width"]) if given and "half_width" in given else None

    @property
    def shown(self) -> Decimal | None:
        """The value that a calibrator showed for its resistor, from which the deviation is then counted."""
        given = self._input("readings")
        is_shown = given and "value" in given and self.at.function.unit == "Ω"
        return _number(given["value"]) if given and is_shown else None


def uses(basis: Stored) -> list[Use]:
    return [Use(basis, each) for each in basis["standards"]]


def _corrected(use: Use, found: Stored) -> Stored:
    assert use.carrier
    given, unit = use.carrier, use.at.function.unit
    change = Decimal(found["deviation"]) - use.deviation
    value = _number(given["value"]) + (-change if use.is_certified else change)
    given = given | {"value": f"{plain(value)} {unit}"}
    before = use.u
    u = math.hypot(max(before, found["u"]), float(found["spread"]) / DIVISORS["rectangular"])
    if u <= before * (1 + 1e-9):
        return given
    kept = {key: given[key] for key in ("name", "label", "value")}
    return kept | {"distribution": "normal", "standard": f"{plain(display.significant(u, 6))} {unit}"}


def with_findings(basis: Stored, findings: dict[str, Stored]) -> Stored:
    """By role: the standard's true `deviation` on the day, the `u` and `spread` of that, `how` and `source`.

    A finding replaces an earlier one for its role, so no correction is ever made twice.
    """
    by_role = {use.role: use for use in uses(basis)}
    inputs = {given["name"]: given for given in basis["request"]["inputs"]}
    origins, stored = dict(basis["origins"]), dict(basis.get("found", {}))
    for role, found in findings.items():
        if not ((use := by_role.get(role)) and use.carrier):
            raise Refusal(f"The budget no longer has a term of the {role} that a recall has corrected.")
        name, origin = use.carrier["name"], use.origin
        inputs[name] = _corrected(use, found)
        how = f"{found['how']} Until then: {origin['how']}"
        origins[name] = origin | {"how": how, "sources": [found["source"], *origin["sources"]]}
        stored[role] = found | {"input": use.carrier, "origin": origin}
    if not stored:
        return basis
    stated = [text for text in basis["stated"] if text not in (CORRECTED, WIDENED)] + [CORRECTED]
    stated += [WIDENED] if any(float(each["spread"]) for each in stored.values()) else []
    request = basis["request"] | {"inputs": list(inputs.values())}
    return basis | {"request": request, "origins": origins, "found": stored, "stated": stated}


def with_tolerance(basis: Stored, point: Point) -> Stored:
    request = {key: part for key, part in basis["request"].items() if key != "tolerance"}
    if tolerance := point.job.tolerance_request(point.tolerance, point.unit):
        request["tolerance"] = tolerance
    return basis | {"request": request}


def rebuilt(
    point: Point, readings: list[Reading], situation: Situation | None = None, lab: Lab | None = None
) -> Stored:
    """From the register as it now tells of the days of measurement.

    What was chosen then stays: each standard's basis, the scope's line, and a recall's corrections.
    """
    assert point.budget
    old = point.budget.basis
    chosen = {each["source"]["id"]: each["basis"] for each in old["standards"] if "basis" in each}

    def as_chosen_then(standard: Instrument, setting: Setting, taken: Measurement, **options: Any) -> Worth:
        then = next((chosen[each.pk] for each in standard.calibrations.all() if each.pk in chosen), None)
        if then and then != lookup.basis_of(standard, setting.function):
            if then == Basis.OWN:
                raise Refusal(
                    f"{standard.number} served by an own specification, which the lab has given up."
                )
            options["supposing"] = Supposing(basis=Basis(then))
        return appraise(standard, setting, taken, **options)

    if not readings:
        raise Refusal("It would have no readings left. Strike it out instead.")
    measurement = measurement_of(point, readings, situation, lab)
    basis = with_readings(build(measurement, as_chosen_then), measurement, readings) | {"scope": old["scope"]}
    if "cmc" in old["request"]:
        basis["request"]["cmc"] = old["request"]["cmc"]
        basis["left_out"] += [each for each in old["left_out"] if each["label"] == CMC_LABEL]
    return with_tolerance(with_findings(basis, old.get("found", {})), point)
