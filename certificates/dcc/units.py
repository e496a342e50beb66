"""D-SI units, as far as the register has a use for them."""

import re
from functools import lru_cache

from core.refusal import Refusal, quoted

RATIO = ""
SPELLINGS = {
    "V": r"\volt", "A": r"\ampere", "Ω": r"\ohm", "Hz": r"\hertz", "K": r"\kelvin", "°C": r"\degreecelsius",
    "%": r"\percent", RATIO: r"\one",
}  # fmt: skip
_PREFIXES = {
    "quecto": -30, "ronto": -27, "yocto": -24, "zepto": -21, "atto": -18, "femto": -15, "pico": -12,
    "nano": -9, "micro": -6, "milli": -3, "centi": -2, "deci": -1, "deca": 1, "hecto": 2, "kilo": 3,
    "mega": 6, "giga": 9, "tera": 12, "peta": 15, "exa": 18, "zetta": 21, "yotta": 24, "ronna": 27,
    "quetta": 30,
}  # fmt: skip
# The powers of kilogram, metre, second, ampere and kelvin, and last of ten.
_UNITS = {
    "kilogram": (1, 0, 0, 0, 0, 0), "gram": (1, 0, 0, 0, 0, -3), "metre": (0, 1, 0, 0, 0, 0),
    "second": (0, 0, 1, 0, 0, 0), "ampere": (0, 0, 0, 1, 0, 0), "kelvin": (0, 0, 0, 0, 1, 0),
    "hertz": (0, 0, -1, 0, 0, 0), "volt": (1, 2, -3, -1, 0, 0), "ohm": (1, 2, -3, -2, 0, 0),
    "watt": (1, 2, -3, 0, 0, 0), "coulomb": (0, 0, 1, 1, 0, 0),
    "one": (0, 0, 0, 0, 0, 0), "percent": (0, 0, 0, 0, 0, -2), "ppm": (0, 0, 0, 0, 0, -6),
}  # fmt: skip
_UNPREFIXED = ("kilogram", "one", "percent", "ppm")
_SYMBOLS: dict[tuple[int, ...], str] = {
    _UNITS[name[1:]][:-1]: symbol for symbol, name in SPELLINGS.items() if symbol not in ("°C", "%")
}
_FACTOR = re.compile(
    rf"(?:\\({'|'.join(_PREFIXES)}))?\\({'|'.join(_UNITS)})(?![a-z])(?:\\tothe\{{([+-]?[0-9]{{1,2}})\}})?"
)


def _powers(spelt: str) -> list[int] | None:
    total = [0] * 6
    parts = re.split(r"\\per(?=\\)", spelt)
    if len(parts) > 2:
        return None
    for sign, part in zip((1, -1), parts, strict=False):
        if not part or _FACTOR.sub("", part):
            return None
        for prefix, name, exponent in _FACTOR.findall(part):
            if prefix and name in _UNPREFIXED:
                return None
            *base, ten = _UNITS[name]
            powers = [*base, ten + _PREFIXES.get(prefix, 0)]
            total = [
                so_far + sign * int(exponent or 1) * each for so_far, each in zip(total, powers, strict=True)
            ]
    return total


@lru_cache(256)
def read(text: str) -> tuple[str, int]:
    r"""The unit's symbol and its power of ten: ("V", -3) for \milli\volt. Per cent is a RATIO."""
    # Units are whole words here, so that case cannot turn milli into mega.
    spelt = text.lower()
    if spelt == SPELLINGS["°C"]:
        return "°C", 0
    powers = _powers(spelt) if len(spelt) < 200 else None
    if powers is None or tuple(powers[:-1]) not in _SYMBOLS:
        raise Refusal(
            f"Its unit, {quoted(text)}, is no D-SI unit of voltage, current, resistance, frequency, "
            "temperature or a ratio."
        )
    return _SYMBOLS[tuple(powers[:-1])], powers[-1]
