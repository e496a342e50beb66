"""Units as tables spell them, in cells and in headers."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from core.quantities import QuantityError, read_unit
from core.refusal import Refusal, quoted

# Unknown to the quantity reader. A closed list, or the "x" of a damaged "1.99x" would pass for a unit.
_FOREIGN = re.compile(r"°F|degF|% ?(?:RH|rh|rH|rF|r\.F\.)|dB(?:m|V|µV|uV|c)?|psi|inHg|mmHg|Torr|rpm|var")
_COUPLING = re.compile(r"(.?[VA])[ _]?(?:DC|AC|RMS|dc|ac|rms|eff)")
# Safe without brackets: "Channel A", "Temp min" and "Value as" name no unit.
_UNMISTAKABLE = re.compile(
    r"[pnµμumkMG]?(?:V|Ω|[Oo]hms?|Hz)(?: ?(?:DC|AC|dc|ac|rms))?|[pnµμumk][AWFH]|[nµμum]s|[hk]?Pa|mbar|mK"
    r"|[%°º℃].*|pp[mb](?:/.+)?|deg[CF]|dBm?|[nµμum](?P<base>[VAΩ])/(?P=base)"
)
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_TRAILING = re.compile(r"(?:^|(,) ?|( in | ?/ ?)|[ _])(?=([^ _,]+(?: (?:DC|AC|dc|ac|rms|RH))?)$)")
_FACTOR = re.compile(r"[x×*] ?10|10 ?[\^⁻]|1[eE][+-]?[0-9]")
_SPELT_OUT = re.compile(r"(?i)(?:nano|micro|mikro|milli|kilo|mega)(?:volt|amp|ohm|hertz|watt)[a-z]*")
_LOWER_CASE = {
    unit.lower(): unit
    for unit in (
        *(prefix + symbol for prefix in ("", "n", "u", "μ", "m", "k") for symbol in "VAW"),
        *("Hz", "kHz", "GHz", "Ω", "kΩ", "μΩ", "kohm", "uohm", "°C", "hPa", "kPa", "μV/V", "uV/V"),
    )
}
_MAX_HEADER = 300


class CellUnit(NamedTuple):
    name: str  # without prefix
    power: int


class Heading(NamedTuple):
    name: str
    unit: str | None = None  # with its prefix


@lru_cache(maxsize=512)
def cell_unit(text: str) -> CellUnit | None:
    if _FOREIGN.fullmatch(text):
        return CellUnit(text, 0)
    coupled = _COUPLING.fullmatch(text)
    try:
        unit = read_unit(coupled[1] if coupled else text)
    except QuantityError:
        return None
    return CellUnit(str(unit.unprefixed), unit.prefix_exponent) if unit.factors else None


def is_unmistakable(text: str) -> bool:
    return bool(_UNMISTAKABLE.fullmatch(text) and cell_unit(text))


def header_unit(text: str) -> str | None:
    """`text` as a known unit, its case mended where that leaves no doubt."""
    text = text.strip().removeprefix("in ")
    if text.endswith(("OHM", "OHMS")) and text[0] in "KU":
        text = text.lower()
    if cell_unit(text):
        return text
    return _LOWER_CASE.get(text.lower().replace("µ", "μ")) if text[:1] != "M" else None


def read_heading(header: str) -> Heading:
    """Splits "Reading (mV)", "U / mV", "Temp, °F (serial 1)" and the like."""
    text = " ".join(header.split())
    if len(text) > _MAX_HEADER:
        return Heading(text)
    text = re.sub("[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    brackets = [(found, (found[1] or found[2] or "").strip()) for found in _BRACKETS.finditer(text)]
    known = [(found, unit) for found, inner in brackets if (unit := header_unit(re.split("[,;]", inner)[0]))]
    if known:
        # Of "Channel (A) [mV]" and "Reading (mV) (A)", mV is meant.
        found, unit = max(reversed(known), key=lambda pair: is_unmistakable(pair[1]))
        name = _without(text, found)
        if _FACTOR.search(name):
            return Heading(name, text[_FACTOR.search(text).start() :])  # type: ignore[union-attr]
        return Heading(name, f"°{unit}" if unit in ("C", "F") and "temp" in name.lower() else unit)
    bare = _BRACKETS.sub("", text).strip()
    for found in _TRAILING.finditer(bare):
        word, name = found[3], bare[: found.start()].strip(" ,/")
        if is_unmistakable(word) or (found[1] and word in ("A", "s", "K", "W")) or _SPELT_OUT.fullmatch(word):
            return Heading(name, word)
        if name and (found[1] or found[2] or len(word) > 1) and (mended := header_unit(word)):
            if is_unmistakable(mended) or (found[2] and mended in ("A", "s", "K", "W")):
                return Heading(name, mended)
    for found, inner in reversed(brackets):
        if _may_be_unit(inner):
            return Heading(_without(text, found), inner)
    # "mV reading": a prefix must not get lost, wherever it stands.
    for word in re.split("[ _]", bare):
        if is_unmistakable(word) and not re.search("[0-9]", bare):
            return Heading(text, word)
    return Heading(text)


def check_capitals(unit: str, headers: list[str]) -> None:
    """Where a whole header was put in capitals, milli has become mega."""
    text = " ".join(headers)
    if re.fullmatch("[MP](?:[VAWFHSΩ]|OHMS?)", unit) and text.isupper() and re.search(r"[^\W\d]{5}", text):
        raise Refusal(
            f"The header is in capitals, so {quoted(unit)} may also mean {unit[0].lower()}{unit[1:]}. "
            "Write the header in its usual letter case."
        )


def _without(text: str, found: re.Match[str]) -> str:
    return " ".join(f"{text[: found.start()]} {text[found.end() :]}".split())


def _may_be_unit(text: str) -> bool:
    """Better an unknown unit, which its user refuses, than none, for which one may be assumed."""
    words = text.split()
    if _FACTOR.search(text) or any(map(is_unmistakable, words)):
        return not re.fullmatch(r"(?:at |@ ?)?[0-9.,]+ \S+(?: range)?", text)
    return len(words) == 1 and bool(re.search(r"[^\W\d]", text)) and not re.search("[=:0-9]", text)
