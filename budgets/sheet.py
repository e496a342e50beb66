"""A budget laid out for reading. Nothing rounded here is ever stored or computed with."""

from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Context, Decimal
from functools import cached_property
from typing import Any

from budgets import histogram
from budgets.gum.reporting import report
from core.quantities import EXACT, Quantity, QuantityError, display, plain, read_quantity, read_unit, shift
from core.quantities.display import Figure
from core.status import Status

VERDICTS = {
    "pass": Status("pass", "good"),
    "conditional-pass": Status("conditional pass", "waiting"),
    "conditional-fail": Status("conditional fail", "waiting"),
    "fail": Status("fail", "bad"),
}
RULES = {
    "simple": "Simple acceptance",
    "guard-band": "Guard band of r·U",
    "rss": "Root sum of squares",
    "method-6": "ANSI Z540.3, method 6",
}


@dataclass(frozen=True, kw_only=True)
class Line:
    name: str
    label: str
    value: Figure
    origin: dict[str, Any] | None
    distribution: str = "exact"
    u: Figure | None = None
    sensitivity: str = ""
    contribution: Figure | None = None
    share: float | None = None

    @property
    def bar(self) -> str:
        return f"{100 * min(max(self.share or 0, 0), 1):.1f}"


def beside(value: float | Decimal, uncertainty: float, unit: str, like: float | None = None) -> Figure:
    """A value to the fourth digit of its uncertainty, under its own prefix or that of `like`."""
    number = Decimal(str(value))
    if not uncertainty:
        return display.trimmed(number, unit)
    size = display.significant(uncertainty, 4)
    number = number.quantize(shift(Decimal(1), size.adjusted() - 3), context=EXACT)
    power = display.natural_power(max(abs(number if like is None else Decimal(like)), size), unit)
    return display.at_prefix(number if number else abs(number), unit, power)


def ratio(share: Decimal, unit: str) -> Figure:
    """In µV/V and the like, since ILAC P14 rules out ppm; large shares in %."""
    base = read_unit(unit).unprefixed
    if share >= Decimal("1e-3"):
        return Figure(plain(shift(share, 2)), "%")
    if not base.takes_prefix or len(base.factors) > 1:
        return Figure(plain(shift(share, 6)), "× 10⁻⁶")
    return Figure(plain(shift(share, 6)), f"µ{base}/{base}")


def relative_uncertainty(request: dict[str, Any], result: dict[str, Any], of: Decimal) -> Decimal | None:
    """U as a share of a value in the result's unit, rounded once and by the request's own rule."""
    floor = Decimal(result["reported"]["U"]) if result["cmc_applied"] else None
    if request.get("cmc") and not floor:
        # Rounded by itself, the share could fall under a CMC that U just clears.
        with suppress(QuantityError):
            floor = _typed(request["cmc"]).expressed_in(result["unit"])
    expanded = Decimal(repr(result["U"]))
    return report(of, expanded, floor, request.get("rounding") or "nearest").relative_U


def _chance(probability: float) -> str:
    if probability < 1e-8:
        return "under 0.000001\u00a0%"
    return f"{plain(display.significant(100 * probability, 3))}\u00a0%"


def _typed(text: object) -> Quantity:
    return read_quantity(str(text))


@dataclass(frozen=True)
class Sheet:
    """`applied` is what a relative U refers to where the result is an error, and so near zero."""

    request: dict[str, Any]
    result: dict[str, Any]
    origins: dict[str, Any] = field(default_factory=dict)
    left_out: list[dict[str, Any]] = field(default_factory=list)
    applied: Decimal | None = None

    @property
    def unit(self) -> str:
        return str(self.result["unit"])

    @property
    def measurand(self) -> str:
        return str(self.result["measurand"])

    @property
    def reported(self) -> str:
        value, expanded = display.reported(
            self.result["reported"]["value"], self.result["reported"]["U"], self.unit
        )
        both = f"{value.number} ± {expanded.number}"
        return f"({both})\u00a0{value.unit}" if value.unit else both

    @property
    def value(self) -> Figure:
        return beside(self.result["value"], self.result["U"], self.unit)

    @property
    def u(self) -> Figure:
        return display.rounded(self.result["u"], self.unit)

    @property
    def U(self) -> Figure:
        return display.rounded(self.result["U"], self.unit)

    @property
    def k(self) -> str:
        return f"{self.result['k']:.2f}"

    @property
    def dof(self) -> str:
        if (dof := self.result["dof"]) is not None:
            # Cut, not rounded: k is taken at the whole number below.
            return f"{int(dof * 10 + 1e-9) / 10:.1f}" if dof < 1000 else "over 1000"
        return "∞" if self.result["dof_known"] else "not known"

    @property
    def reference(self) -> Figure | None:
        return None if self.applied is None else display.trimmed(self.applied, self.unit)

    @property
    def relative_U(self) -> Figure | None:
        if self.applied is not None:
            share = relative_uncertainty(self.request, self.result, self.applied)
        else:
            share = Decimal(self.result["reported_relative_U"] or 0)
        return ratio(share, self.unit) if share else None

    @cached_property
    def lines(self) -> list[Line]:
        terms = {term["name"]: term for term in self.result["contributions"]}
        left_out = {term.get("name") for term in self.left_out}
        # The result has each name trimmed.
        named = (given | {"name": given["name"].strip()} for given in self.request["inputs"])
        inputs = [given for given in named if given["name"] not in left_out]
        return [self._line(given, terms.get(given["name"])) for given in inputs]

    def _line(self, given: dict[str, Any], term: dict[str, Any] | None) -> Line:
        known = {
            "name": given["name"],
            "label": given.get("label") or "",
            "value": self._estimate(given, term),
            "origin": self.origins.get(given["name"]),
        }
        if not term:
            return Line(**known)
        shape = "Type A" if term["type"] == "A" else term["distribution"]
        return Line(
            **known,
            distribution=f"{shape}, ν = {term['dof']:g}" if term["dof"] else shape,
            u=display.rounded(term["u"], term["unit"]),
            sensitivity=self._sensitivity(term),
            contribution=self._contribution(term["contribution"]),
            share=term["share"],
        )

    def _estimate(self, given: dict[str, Any], term: dict[str, Any] | None) -> Figure:
        if term and given.get("readings"):
            first = _typed(given["readings"][0]).unit
            if not first.is_celsius:
                return beside(term["value"], term["u"], term["unit"])
            numbers = [reading.number for reading in map(_typed, given["readings"]) if reading.unit == first]
            if len(numbers) == len(given["readings"]):
                return beside(sum(numbers, Decimal(0)) / len(numbers), term["u"], str(first))
        if given.get("value") is None:
            assert term, "Only an uncertain input can go without a value."
            return beside(term["value"], term["u"], term["unit"])
        typed = _typed(given["value"])
        # The register gives its figures without a prefix, and nobody reads 0.0000000554 V.
        if self.origins and typed.number and typed.unit.takes_prefix:
            return display.exact(typed.number, str(typed.unit))
        number = plain(typed.number) if -10 < typed.number.adjusted() < 12 else f"{typed.number:e}"
        return Figure(number.replace("-", "−"), str(typed.unit))

    def _sensitivity(self, term: dict[str, Any]) -> str:
        number = f"{term['sensitivity']:.5g}".replace("e+", "e").replace("-", "−")
        above, below = str(read_unit(self.unit)), term["unit"]
        if above == below:
            return number
        below = f"({below})" if set(below) & set("/·*") else below
        return f"{number}\u00a0{above or '1'}/{below}" if below else f"{number}\u00a0{above}"

    def _contribution(self, size: float) -> Figure:
        """All under the prefix of u, so that they compare at a glance."""
        u = display.significant(self.result["u"], 4)
        if not u or not size or size < self.result["u"] * 1e-6 or "e" in self.u.number:
            return display.rounded(size, self.unit, 2 if size < self.result["u"] else 4)
        digits = Decimal(repr(size)).adjusted() - u.adjusted() + 4
        shown = Context(prec=max(digits, 2)).create_decimal(repr(size))
        shown = shown.quantize(shift(Decimal(1), min(u.adjusted() - 3, shown.adjusted() - 1)), context=EXACT)
        return display.at_prefix(shown, self.unit, display.natural_power(u, self.unit))

    @cached_property
    def histogram(self) -> histogram.Histogram | None:
        return histogram.draw(self.result) if self.result.get("monte_carlo") else None

    @cached_property
    def monte_carlo(self) -> list[tuple[str, object]]:
        if not (trials := self.result.get("monte_carlo")):
            return []
        low, high = trials["interval"]
        half = (high - low) / 2

        def span(ends: list[float]) -> str:
            return " to ".join(str(beside(end, half, self.unit, like=self.result["value"])) for end in ends)

        level = f"{100 * trials['probability']:g}\u00a0%"
        return [
            ("±U really covers", f"{100 * trials['coverage']:.2f}\u00a0% of the trials"),
            (f"Symmetric {level}", span(trials["interval"])),
            ("Its half-width", f"{display.rounded(half, self.unit)}, against U = {self.U}"),
            (f"Shortest {level}", span(trials["shortest"])),
            ("Mean", span([trials["mean"]])),
            ("u", display.rounded(trials["u"], self.unit) if trials["has_variance"] else "not defined"),
            ("Trials", f"{trials['trials']:,}".replace(",", "\u202f") + f", seed {trials['seed']}"),
        ]

    @property
    def verdict(self) -> Status | None:
        return VERDICTS[self.result["conformity"]["verdict"]] if self.result.get("conformity") else None

    @cached_property
    def conformity(self) -> list[tuple[str, object]]:
        if not (decision := self.result.get("conformity")):
            return []
        asked = self.request["tolerance"]
        limits = [f"{side} {asked[side]}" for side in ("lower", "upper") if asked.get(side) is not None]
        facts: list[tuple[str, object]] = [
            ("Tolerance limits", ", ".join(limits)),
            ("Decision rule", f"{RULES[decision['rule']]}, on the reported value and U"),
            ("Guard band", display.rounded(decision["guard_band"], self.unit)),
        ]
        if decision["tur"] is not None:
            facts.append(("Test uncertainty ratio", display.rounded(decision["tur"], digits=3)))
        facts.append(("Specific risk", f"{_chance(decision['specific_risk'])} that it is out of tolerance"))
        if decision["pfa"] is not None:
            prior = 100 * decision["in_tolerance_probability"]
            facts += [
                ("False accept (PFA)", _chance(decision["pfa"])),
                ("False reject (PFR)", _chance(decision["pfr"])),
                ("Both assume", f"a centred, normal population, {prior:g}\u00a0% of it in tolerance"),
            ]
        return facts
