"""Typed units: SI symbols with prefixes, products, quotients and whole powers."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache

from core.quantities.numbers import EXACT, QuantityError, shift, tidy
from core.refusal import quoted

MAX_LENGTH = 60
PREFIXES = {
    "q": -30, "r": -27, "y": -24, "z": -21, "a": -18, "f": -15, "p": -12, "n": -9, "µ": -6, "m": -3,
    "c": -2, "d": -1, "da": 1, "h": 2, "k": 3, "M": 6, "G": 9, "T": 12, "P": 15, "E": 18, "Z": 21,
    "Y": 24, "R": 27, "Q": 30,
}  # fmt: skip

# Symbol: Pint's name of the coherent SI unit, and the symbol's size in it.
_PREFIXABLE = {
    "m": ("meter", "1"), "s": ("second", "1"), "A": ("ampere", "1"), "K": ("kelvin", "1"),
    "mol": ("mole", "1"), "cd": ("candela", "1"), "g": ("kilogram", "1e-3"), "Hz": ("hertz", "1"),
    "N": ("newton", "1"), "Pa": ("pascal", "1"), "J": ("joule", "1"), "W": ("watt", "1"),
    "C": ("coulomb", "1"), "V": ("volt", "1"), "F": ("farad", "1"), "Ω": ("ohm", "1"),
    "S": ("siemens", "1"), "Wb": ("weber", "1"), "T": ("tesla", "1"), "H": ("henry", "1"),
    "lm": ("lumen", "1"), "lx": ("lux", "1"), "Bq": ("becquerel", "1"), "Gy": ("gray", "1"),
    "Sv": ("sievert", "1"), "kat": ("katal", "1"), "rad": ("dimensionless", "1"),
    "sr": ("dimensionless", "1"), "L": ("meter**3", "1e-3"), "bar": ("pascal", "1e5"),
    "VA": ("watt", "1"), "Wh": ("joule", "3600"), "Ah": ("coulomb", "3600"),
    "eV": ("joule", "1.602176634e-19"),
}  # fmt: skip
_SYMBOLS = _PREFIXABLE | {
    "°C": ("kelvin", "1"), "%": ("dimensionless", "1e-2"), "ppm": ("dimensionless", "1e-6"),
    "ppb": ("dimensionless", "1e-9"), "min": ("second", "60"), "h": ("second", "3600"),
    "d": ("second", "86400"), "°": ("dimensionless", "0.01745329251994329576923690768489"),
}  # fmt: skip
_SPELLINGS = {
    "ohm": "Ω", "Ohm": "Ω", "OHM": "Ω", "ohms": "Ω", "Ohms": "Ω", "percent": "%", "PPM": "ppm",
    "degC": "°C", "deg": "°", "l": "L",
}  # fmt: skip
_SAME_SIGN = str.maketrans({"\u03bc": "µ", "\u2126": "Ω", "\u212a": "K", "º": "°", "℃": "°C"})
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_FACTOR = re.compile(r"([A-Za-zµΩ°%]+)(?:\^(-?[1-9])|\^\((-?[1-9])\))?")


@dataclass(frozen=True)
class Unit:
    factors: tuple[tuple[str, str, int], ...]  # prefix, symbol, power

    def __str__(self) -> str:
        above = [_spelt(prefix + symbol, power) for prefix, symbol, power in self.factors if power > 0]
        below = [_spelt(prefix + symbol, -power) for prefix, symbol, power in self.factors if power < 0]
        if not below:
            return "·".join(above)
        return f"{'·'.join(above) or 1}/" + (below[0] if len(below) == 1 else f"({'·'.join(below)})")

    @property
    def unprefixed(self) -> "Unit":
        return Unit(tuple(("", symbol, power) for _, symbol, power in self.factors))

    @property
    def prefix_exponent(self) -> int:
        """The power of ten that the prefixes stand for."""
        return sum(PREFIXES[prefix] * power for prefix, _, power in self.factors if prefix)

    @cached_property
    def scale(self) -> Decimal:
        """The size of one step of this unit in the coherent SI unit. A step of 1 °C is 1 K."""
        size = Decimal(1)
        for _, symbol, power in self.factors:
            size = EXACT.multiply(size, EXACT.power(Decimal(_SYMBOLS[symbol][1]), power))
        return shift(size, self.prefix_exponent).normalize(EXACT)

    @property
    def is_celsius(self) -> bool:
        """True for °C alone, the one unit whose zero is not the SI zero."""
        return self.factors == (("", "°C", 1),)

    @property
    def takes_prefix(self) -> bool:
        return len(self.factors) == 1 and self.factors[0][1] in _PREFIXABLE and self.factors[0][2] == 1

    @property
    def si_factors(self) -> tuple[tuple[str, int], ...]:
        """Names from our own table with their powers: all that Pint ever sees."""
        return tuple((_SYMBOLS[symbol][0], power) for _, symbol, power in self.factors)


def _spelt(symbol: str, power: int) -> str:
    return symbol if power == 1 else symbol + "⁰¹²³⁴⁵⁶⁷⁸⁹"[power]


def read_unit(text: str) -> Unit:
    if len(text) > MAX_LENGTH:
        raise QuantityError(f"{quoted(text)} is too long for a unit.")
    return _read_unit(text)


@lru_cache(maxsize=512)
def _read_unit(text: str) -> Unit:
    spelt = tidy(text).translate(_SAME_SIGN).replace("**", "^").replace("° C", "°C")
    spelt = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda raised: "^" + raised[0].translate(_RAISED), spelt)
    above, *below = (part.strip() for part in spelt.split("/"))
    factors = [] if above in ("", "1") else _product(above, text, 1)
    for part in below:
        bracketed = part.startswith("(") and part.endswith(")")
        divisors = _product(part[1:-1].strip() if bracketed else part, text, -1)
        if len(divisors) > 1 and not bracketed:
            raise QuantityError(f"The unit {quoted(text)} is ambiguous: put what follows the / in brackets.")
        factors += divisors
    return Unit(tuple(factors))


def _product(part: str, text: str, sign: int) -> list[tuple[str, str, int]]:
    factors = []
    for word in re.split(r" *[*·⋅] *| +", part):
        factor = _FACTOR.fullmatch(word)
        known = factor and _prefix_and_symbol(factor[1])
        if not (factor and known):
            raise QuantityError(
                f"{quoted(text)} is not a known unit. Use SI symbols such as mV, kΩ or µV/V; case matters."
            )
        factors.append((*known, sign * int(factor[2] or factor[3] or 1)))
    return factors


def _prefix_and_symbol(word: str) -> tuple[str, str] | None:
    if (symbol := _SPELLINGS.get(word, word)) in _SYMBOLS:
        return "", symbol
    for length in (1, 2):
        prefix = word[:length].replace("u", "µ")
        symbol = _SPELLINGS.get(word[length:], word[length:])
        if prefix in PREFIXES and symbol in _PREFIXABLE:
            return prefix, symbol
    return None
