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
_FACTOR = re.compile(r"(?<![^\W\d])[x×*] ?10|10 ?[\^⁻]|(?<!\w)1[eE][+-]?[0-9]")
_SPELT_OUT = re.compile(r"(?i)(nano|mi[ck]ro|mill?i|kilo?|mega?|)(volt|amp(?:ere?)?|ohm|hertz|watt)s?")
_WORDS = {
    "": "", "nano": "n", "micro": "µ", "mikro": "µ", "milli": "m", "mili": "m", "kilo": "k", "kil": "k",
    "mega": "M", "meg": "M", "volt": "V", "amp": "A", "amper": "A", "ampere": "A", "ohm": "Ω", "hertz": "Hz",
    "watt": "W",
    "н": "n", "мк": "µ", "м": "m", "к": "k", "М": "M", "Г": "G", "В": "V", "А": "A", "Ом": "Ω", "Гц": "Hz",
    "Вт": "W",
}  # fmt: skip
_CYRILLIC = re.compile("(н|мк|м|к|М|Г|)(В|А|Ом|Гц|Вт)")
_DEGREES = re.compile(r"(?:(?i:deg(?:rees?)?\.?|grad) ?|[°º] ?)([CFС])|(?i:celsius)")
_APART = re.compile(r"(?<![^\W_])([nµμumkM]) (V|A|Ω|[Oo]hms?|Hz)\b")
_AMOUNT = r"[+-]?[0-9][0-9.,]* ?[nµμumkMG]?(?:V|A|Ω|[Oo]hms?|Hz|°C)\b"
# What a column was measured at says nothing of the unit that it is written in.
CONDITION = re.compile(rf"(?:\b(?:at|bei|[Rr]ange:?) |@ ?){_AMOUNT}|(?<![0-9.,]){_AMOUNT} [Rr]ange\b")
# Wherever it stands, even as in "ReadingmV".
_PREFIXED = re.compile(
    r"(?:(?<![^\W\d_])|(?<=[a-z]{2})(?=[mµμ][VAΩ]))"
    r"(?:[pnµμumkMG](?:V|A|Ω|[Oo]hms?|Hz)(?:/[VAΩ])?|[mu]v|(?:н|мк|м|к|М)(?:В|А|Ом)"
    r"|(?i:(?:nano|mi[ck]ro|mill?i|kilo|mega)(?:volt|amp|ampere|ohm)s?))"
    r"(?: ?(?:DC|AC|dc|ac|rms))?(?![^\W\d_])"
)
_LOWER_CASE = {
    unit.lower(): unit
    for unit in (
        *(prefix + symbol for prefix in ("", "n", "u", "μ", "m", "k") for symbol in "VAW"),
        *("Hz", "kHz", "GHz", "Ω", "kΩ", "μΩ", "kohm", "uohm", "°C", "hPa", "kPa", "μV/V", "uV/V"),
        *("ppm", "ppb"),
    )
}
_MAX_HEADER = 300


class CellUnit(NamedTuple):
    name: str  # without prefix
    power: int


class Heading(NamedTuple):
    name: str
    unit: str | None = None  # with its prefix


def in_symbols(text: str) -> str:
    """Spells "millivolts", "мВ" and "mV DC" as the quantity reader knows them."""
    if degrees := _DEGREES.fullmatch(text):
        return "°F" if degrees[1] == "F" else "°C"
    if words := _CYRILLIC.fullmatch(text):
        return _WORDS[words[1]] + _WORDS[words[2]]
    if text.isascii() and (words := _SPELT_OUT.fullmatch(text)):
        return _WORDS[words[1].lower()] + _WORDS[words[2].lower()]
    coupled = _COUPLING.fullmatch(text)
    return coupled[1] if coupled else text


@lru_cache(maxsize=512)
def cell_unit(text: str) -> CellUnit | None:
    if _FOREIGN.fullmatch(symbols := in_symbols(text)):
        return CellUnit(symbols, 0)
    try:
        unit = read_unit(symbols)
    except QuantityError:
        return None
    return CellUnit(str(unit.unprefixed), unit.prefix_exponent) if unit.factors else None


def is_unmistakable(text: str) -> bool:
    return bool(_UNMISTAKABLE.fullmatch(text) and cell_unit(text))


def header_unit(text: str) -> str | None:
    """`text` as a known unit, its case mended where that leaves no doubt."""
    text = _APART.sub(r"\1\2", re.sub(r"^(?:in )?(?:(?:±|\+/-) ?)?", "", text.strip()))
    if text.endswith(("OHM", "OHMS")) and text[0] in "KU":
        text = text.lower()
    if cell_unit(text):
        return text
    return _LOWER_CASE.get(text.lower().replace("µ", "μ")) if text[:1] != "M" else None


@lru_cache(maxsize=256)
def read_heading(header: str) -> Heading:
    """Splits "Reading (mV)", "U / mV", "Temp, °F (serial 1)" and the like."""
    text = " ".join(header.split())
    if len(text) > _MAX_HEADER:
        return Heading(text)
    text = re.sub("[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    if _FACTOR.search(text):
        return Heading(text, text)  # "V (×10⁻³)" leaves open who multiplies, so it is an unknown unit
    brackets = [(found, (found[1] or found[2] or "").strip()) for found in _BRACKETS.finditer(text)]
    known = [(found, unit) for found, inner in brackets if (unit := header_unit(re.split("[,;]", inner)[0]))]
    if known:
        # Of "Channel (A) [mV]" and "Reading (mV) (A)", mV is meant.
        found, unit = max(reversed(known), key=lambda pair: is_unmistakable(pair[1]))
        name = _without(text, found)
        return Heading(name, f"°{unit}" if unit in ("C", "F") and "temp" in name.lower() else unit)
    return _unbracketed(text, brackets)


def _unbracketed(text: str, brackets: list[tuple[re.Match[str], str]]) -> Heading:
    bare = _APART.sub(r"\1\2", CONDITION.sub("", _BRACKETS.sub("", text))).strip()
    if amount := re.search(rf"(?<![\w.,]){_AMOUNT}$", bare):
        # In "Output 100 mV" the figures may be in mV or in V, so the unit is left unknown.
        unit = cell_unit(amount[0].lstrip("+-0123456789., "))
        if unit and (unit.name == "Hz" or unit.power or amount[0] == bare):
            return Heading(text, amount[0] if unit.power and unit.name != "Hz" else None)
    for found in _TRAILING.finditer(bare):
        word, name = found[3], bare[: found.start()].strip(" ,/")
        if is_unmistakable(word) or (found[1] and word in ("A", "s", "K", "W")):
            return Heading(name or text, word)
        mended = header_unit(word) if name and (found[1] or found[2] or len(word) > 1) else None
        if mended and (
            is_unmistakable(mended)
            or (found[2] and mended in ("A", "s", "K", "W"))
            or _SPELT_OUT.fullmatch(word)
            or _CYRILLIC.fullmatch(word)
        ):
            return Heading(name, mended)
    # "mV reading", "Reading_mV_1": a prefix must not get lost, wherever it stands.
    if prefixed := prefixed_unit(bare):
        return Heading(text, prefixed)
    for found, inner in reversed(brackets):
        if _may_be_unit(inner):
            return Heading(_without(text, found), inner)
    for word in re.split("[ _]", bare):
        word = word.lower() if word in ("PPM", "Ppm") else word
        if is_unmistakable(word) and not re.search("[0-9]", bare):
            return Heading(text, word)
    return Heading(text)


def prefixed_unit(text: str) -> str | None:
    """The first electrical unit with a prefix that belongs to no number, as in "all values in mV"."""
    for found in _PREFIXED.finditer(text[:_MAX_HEADER]):
        if not re.search(r"(?<![^\W_])[0-9][0-9.,]* ?$", text[: found.start()]):
            return header_unit(found[0])
    return None


def check_capitals(unit: str, headers: list[str]) -> None:
    """Where a whole header was put in capitals, milli has become mega."""
    text = " ".join(headers)
    # No lab measures megavolts or megaamperes.
    shouted = re.search("OHM|^M[VA]", unit) or (text.isupper() and re.search(r"[^\W\d]{5}", text))
    if shouted and re.fullmatch("[MP](?:[VAWFHSΩ]|OHMS?)(?: ?[AD]C)?", unit):
        raise Refusal(
            f"Written in capitals, {quoted(unit)} may also mean {unit[0].lower()}{unit[1:]}. "
            "Write the unit in its usual letter case."
        )


def _without(text: str, found: re.Match[str]) -> str:
    return " ".join(f"{text[: found.start()]} {text[found.end() :]}".split())


def _may_be_unit(text: str) -> bool:
    """Better an unknown unit, which its user refuses, than none, for which one may be assumed."""
    words = text.split()
    if prefixed_unit(text) or any(map(is_unmistakable, words)):
        return not re.fullmatch(r"(?:at |@ ?)?[0-9.,]+ \S+(?: range)?", text)
    return len(words) == 1 and bool(re.search(r"[^\W\d]", text)) and not re.search("[=:0-9]", text)
