"""The register's terms as tables spell them in English, German and Serbian."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cache, partial

from django.core.exceptions import ValidationError

from core.imports.figures import DASHES, Numbers, numbers_in
from core.imports.mapping import Field, folded
from core.imports.sheet import Sheet, vocabulary
from core.refusal import Refusal, quoted
from instruments import lookup
from instruments.functions import Function
from instruments.intervals import spelt_out, validate_interval
from instruments.models import InstrumentModel

FUNCTION = Field(
    "function",
    "Function",
    "func, mode, quantity, measurand, funktion, messgröße, messfunktion, größe, funkcija, veličina",
    is_text=True,
)
UNIT = Field("unit", "Unit", "units, einheit, jedinica", is_text=True, takes_several=True)
RANGE = Field("range", "Range", "measuring range, rng, bereich, messbereich, opseg, merni opseg, područje")
FREQUENCY = Field("frequency", "Frequency", "freq, f, frequenz, frekvencija, učestanost")
NOMINAL_HEADERS = (
    "nominal, nominal value, point, test point, calibration point, nennwert, sollwert, soll, messpunkt,"
    "prüfpunkt, nazivna vrednost, nominalna vrednost, nazivna, nominalna, merna tačka"
)
STAGE = Field("stage", "Stage", "state, as found/as left, zustand, stanje", is_text=True)
STAGES = vocabulary(
    {
        "both": "as found and as left, as found/as left, found/left, beides, oba",
        "found": "as found, as received, before, before adjustment, vorher, vor Justierung, vor Abgleich,"
        "zatečeno, pre podešavanja",
        "left": "as left, after, after adjustment, nachher, nach Justierung, nach Abgleich, ostavljeno,"
        "posle podešavanja",
    }
)
RESOLUTION = Field("resolution", "Resolution", "auflösung, rezolucija")
INTERVAL_HEADERS = (
    "interval, calibration interval, cal interval, period, intervall, kalibrierintervall, zeitraum,"
    "interval etaloniranja, period etaloniranja"
)
MODEL_HEADERS = "model, type, model number, model no, modell, typ, tip, gerätetyp"

_FUNCTIONS = vocabulary(
    {
        "DCV": "DC voltage, voltage DC, VDC, DC volts, volt DC, UDC, DCU, Gleichspannung, DC Spannung,"
        "jednosmerni napon, DC napon",
        "ACV": "AC voltage, voltage AC, VAC, AC volts, volt AC, UAC, ACU, ACV_SYNC, Wechselspannung,"
        "AC Spannung, naizmenični napon, AC napon",
        "DCI": "DC current, current DC, IDC, ADC, DCA, curr DC, Gleichstrom, Gleichstromstärke,"
        "jednosmerna struja, DC struja",
        "ACI": "AC current, current AC, IAC, AAC, ACA, curr AC, Wechselstrom, Wechselstromstärke,"
        "naizmenična struja, AC struja",
        "OHMF": "resistance four-wire, four-wire resistance, 4-wire resistance, resistance 4-wire, FRES,"
        "4W ohms, ohms 4W, OHM4W, Widerstand 4-Leiter, Vierleiterwiderstand, četvorožična otpornost",
        "OHM": "resistance two-wire, two-wire resistance, 2-wire resistance, resistance 2-wire, 2W ohms,"
        "ohms 2W, OHM2W, Widerstand 2-Leiter, Zweileiterwiderstand, dvožična otpornost",
        "SQV": "square wave peak to peak, square wave, Rechteck, Rechteckspannung, pravougaoni napon",
        "VOUT": "DC voltage of a meter's own source, voltage source, V-source, Spannungsquelle, izvor napona",
        "TEMP": "temperature, Temperatur, temperatura",
        "RH": "relative humidity, humidity, relative Feuchte, Feuchte, relativna vlažnost, vlažnost",
    }
)
_COUPLING = re.compile(r"(?:[VA][ _]?|\b)(?:(?P<dc>DC|dc)|AC|ac|RMS|rms|eff)\b")
_PERIODS = vocabulary(
    {
        "hours": "h, hour, hr, hrs, Stunde, Stunden, Std, sat, sata, sati, časa, časova",
        "days": "d, day, Tag, Tage, Tagen, dan, dana, dani",
        "months": "mo, mon, month, Monat, Monate, Monaten, mesec, meseca, meseci",
        "years": "y, yr, yrs, year, Jahr, Jahre, Jahren, godina, godine, godinu, god",
    }
)


def functions_in(sheet: Sheet, allowed: Sequence[Function] = tuple(Function)) -> list[str]:
    choices = [(function.value, function.label) for function in allowed]
    if "function" not in sheet:
        answer = sheet.answers.ask("function", "Function", "No column names it.", choices=choices)
        return [answer] * len(sheet)
    functions = sheet.words("function", _FUNCTIONS, Function.choices)
    sheet.need("function", sheet.texts("function"))
    for row in sheet.rows:
        if functions[row] and functions[row] not in allowed:
            sheet.fault(row, "function", f"The procedure does not cover {Function(functions[row]).label}.")
    return functions


def units_of(functions: Sequence[str]) -> list[str]:
    units = {function.value: function.unit for function in Function}
    return [units.get(function, "") for function in functions]


def check_coupling(sheet: Sheet, functions: Sequence[str], *names: str) -> None:
    """To the table reader, 10 V AC and 10 V DC are both 10 V."""
    for column in (column for name in names for column in sheet.mapping.get(name, [])):
        in_header = _COUPLING.search(column.header)
        for row in sheet.rows:
            cell = column.cells[row]
            said = in_header if cell[-1:].isdigit() else _COUPLING.search(cell) or in_header
            if said and functions[row] and bool(said["dc"]) == Function(functions[row]).is_ac:
                label = Function(functions[row]).label
                sheet.fault(row, column, f"{quoted(said.string)} does not go with {label}.")


def frequencies_in(sheet: Sheet, name: str = "frequency") -> Numbers:
    """DC has none, however the table writes that."""
    return [number or None for number in numbers_in(sheet, name, "Hz", blanks=(*DASHES, "dc"))]


def intervals_in(sheet: Sheet, texts: Sequence[str]) -> list[str]:
    """A bare number takes its period from the header, as in "Interval (months)", or from the user."""
    header = folded(sheet.column("interval").header) if "interval" in sheet else ""
    period = next((_PERIODS[word] for word in header.split() if word in _PERIODS), "")
    if not period and any(texts[row].isdecimal() for row in sheet.rows):
        choices = [(word, word) for word in ("days", "months", "years")]
        text = "The intervals name no unit."
        period = sheet.answers.ask("unit", "Unit of the interval", text, choices=choices, subject="interval")
    intervals = [""] * len(sheet)
    for row in sheet.rows:
        parts = re.fullmatch(r"([0-9]+)(?:[.,]0)?[\s-]*([^\W\d]*)\.?", texts[row])
        if not texts[row] or texts[row] in DASHES or (parts and not parts[2] and not period):
            continue
        word = parts and (_PERIODS.get(folded(parts[2])) if parts[2] else period)
        intervals[row] = spelt_out(f"{parts[1]} {word}") if parts and word else texts[row]
        try:
            validate_interval(intervals[row])
        except ValidationError as error:
            sheet.fault(row, "interval", f"{quoted(texts[row])} will not do. {error.messages[0]}")
    return intervals


class Ranges:
    """The range that a model's specification gives for a value, where the table names none."""

    def __init__(self, sheet: Sheet, model: InstrumentModel) -> None:
        self.sheet, self.look_up = sheet, cache(partial(lookup.range_for, model))

    def __call__(self, function: Function, value: Decimal) -> Decimal:
        try:
            found = self.look_up(function, value)
        except lookup.NotInRegister as refusal:
            raise Refusal(f"{refusal} Give its range in a column.") from refusal
        self.sheet.note("Where the table names no range, it is the one that the specification gives.")
        return found


def same(text: str) -> str:
    """Names that differ only in letter case or spacing are one name."""
    return " ".join(text.casefold().split())


def models_by_name(models: Iterable[InstrumentModel]) -> dict[str, list[InstrumentModel]]:
    """Each under its type, and under its maker and type."""
    named: dict[str, list[InstrumentModel]] = {}
    for model in models:
        for name in (model.name, str(model)):
            named.setdefault(same(name), []).append(model)
    return named
