"""A CMC as a schedule of accreditation states it. Needs no database, as certificates are verified by it."""

from decimal import ROUND_CEILING, Context, Decimal
from typing import Any, NamedTuple, Self

from budgets.sheet import ratio
from core.quantities import EXACT, display, plain

# A root is cut upward, so that it is never below what was accredited.
_ROOT, _ROOT_AS_STATED = Context(prec=80), Context(prec=6, rounding=ROUND_CEILING)


class Cmc(NamedTuple):
    of_value: Decimal
    constant: Decimal
    in_quadrature: bool
    unit: str

    def at(self, value: Decimal) -> Decimal:
        scaled = EXACT.multiply(self.of_value, value.copy_abs())
        if not (self.in_quadrature and scaled and self.constant):
            return EXACT.add(scaled, self.constant).normalize(EXACT)
        squares = EXACT.fma(scaled, scaled, EXACT.multiply(self.constant, self.constant))
        return _ROOT_AS_STATED.normalize(_ROOT.sqrt(squares))

    def __str__(self) -> str:
        parts = [str(ratio(self.of_value.normalize(EXACT), self.unit))] if self.of_value else []
        parts += [str(display.trimmed(self.constant, self.unit))] if self.constant else []
        return f"Q[{', '.join(parts)}]" if self.in_quadrature and parts[1:] else " + ".join(parts)

    def stored(self) -> dict[str, Any]:
        return self._asdict() | {"of_value": plain(self.of_value), "constant": plain(self.constant)}

    @classmethod
    def from_stored(cls, data: dict[str, Any]) -> Self:
        return cls(Decimal(data["of_value"]), Decimal(data["constant"]), data["in_quadrature"], data["unit"])
