"""One point of a certificate, recomputed."""

from decimal import Decimal
from typing import Any

from budgets import gum
from certificates import revising
from certificates.recall.knowledge import Answer, Kind, least_sure
from certificates.revising import Stored
from core.quantities import display, plain
from core.refusal import Refusal
from jobs.models import VERDICTS, Point


def _figures(result: Stored) -> Stored:
    verdict = result["conformity"]["verdict"] if "conformity" in result else None
    return {**result["reported"], "exact": result["value"], "k": result["k"], "verdict": verdict}


def _evaluate(request: Stored, before: Stored) -> Stored:
    """Without Monte Carlo, which only checks U. Where it gave k, that k is kept."""
    quick = {key: part for key, part in request.items() if key != "monte_carlo"}
    if "from" in quick["coverage"]:
        quick["coverage"] = {"k": before["k"]}
    return gum.evaluate(quick)


def _spread(basis: Stored, result: Stored, answers: dict[str, Answer]) -> float:
    slopes = {each["name"]: abs(each["sensitivity"]) for each in result["contributions"]}
    return float(
        sum(
            slopes[basis["found"][role]["input"]["name"]] * float(each.spread)
            for role, each in answers.items()
        )
    )


def unchanged(point: Point, kind: Kind, how: str) -> Stored:
    assert point.budget
    return {
        "point": point.pk,
        "name": str(point),
        "unit": point.unit,
        "kind": kind,
        "how": how,
        "before": _figures(point.budget.result),
        "after": None,
        "change": {},
    }


def recomputed(
    point: Point, basis: Stored, answers: dict[str, Answer], source: Stored, change: Stored, how: str
) -> Stored:
    """`basis` is the point's own, or one with the `change` that `how` tells of. `answers` are by role."""
    assert point.budget
    kind = least_sure(Kind.RECOMPUTED if change else Kind.CLEARED, *(each.kind for each in answers.values()))
    how = " ".join(filter(None, [how, *dict.fromkeys(each.how for each in answers.values())]))
    if kind in (Kind.CLEARED, Kind.UNKNOWN):
        return unchanged(point, kind, how)
    moving = {role: each for role, each in answers.items() if each.deviation is not None}
    found = {
        role: {
            "deviation": plain(each.deviation or Decimal(0)),
            "spread": plain(each.spread),
            "u": each.u,
            "how": each.how,
            "source": source,
        }
        for role, each in moving.items()
    }
    # The question is whether what was printed holds, so U is not widened here as an amendment's is.
    earlier = basis.get("found", {})
    trial = {
        role: each | {"spread": earlier.get(role, {}).get("spread", "0")} for role, each in found.items()
    }
    try:
        basis = revising.with_findings(basis, trial)
        result = _evaluate(basis["request"], point.budget.result)
    except Refusal as refusal:
        return unchanged(point, Kind.UNKNOWN, f"{how} {refusal}")
    outcome = unchanged(point, kind, how) | {
        "after": _figures(result),
        "spread": _spread(basis, result, moving),
    }
    return outcome | {"change": change | ({"found": found} if found else {})}


class Outcome:
    """A stored one, to be read."""

    def __init__(self, stored: Stored) -> None:
        self.stored, self.before, self.after = stored, stored["before"], stored["after"]
        self.number, self.name, self.how = stored["number"], stored["name"], stored["how"]
        self.kind = Kind(stored["kind"])

    @property
    def move(self) -> float:
        return float(self.after["exact"] - self.before["exact"]) if self.after else 0.0

    @property
    def times_U(self) -> float:
        return abs(self.move) / float(self.before["U"])

    @property
    def has_moved(self) -> bool:
        return self.times_U > 1

    @property
    def flips(self) -> bool:
        return bool(self.after and self.after["verdict"] != self.before["verdict"])

    @property
    def is_unsure(self) -> bool:
        return self.kind in (Kind.ESTIMATED, Kind.UNKNOWN)

    @property
    def is_understated(self) -> bool:
        return bool(self.after and Decimal(self.after["U"]) > Decimal(self.before["U"]))

    @property
    def shown_move(self) -> display.Figure:
        return display.rounded(self.move, self.stored["unit"], 2)

    @property
    def cells(self) -> list[object]:
        """For a spreadsheet."""
        cells: list[object] = [self.number, self.name, self.stored["unit"]]
        for each in (self.before, self.after):
            cells += [Decimal(each["value"]), Decimal(each["U"]), each["verdict"]] if each else [None] * 3
        return [*cells, round(self.times_U, 2) if self.after else None, self.kind.value, self.how]

    @property
    def sides(self) -> list[dict[str, Any] | None]:
        """Error, U and verdict: as certified, and as recomputed."""
        return [
            each
            and {
                "figures": display.reported(each["value"], each["U"], self.stored["unit"]),
                "verdict": VERDICTS.get(each["verdict"]),
            }
            for each in (self.before, self.after)
        ]
