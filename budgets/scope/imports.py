"""The import and export of a schedule of accreditation."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from budgets.scope import services
from budgets.scope.models import FIGURES, FUNCTIONS, Addition, Devices, ScopeLine
from budgets.scope.wording import PAIRS, QUADRATURE, Figures, unit_of
from core.forms import text_of
from core.imports import times
from core.imports.importer import Entry, Importer, Outcome, Source, compared, written_out
from core.imports.mapping import IGNORE, UNDECIDED, Field, Guesses
from core.imports.sheet import Sheet, validate, vocabulary
from core.models import Role, User
from core.quantities import shift
from core.refusal import quoted
from core.tables import Column
from core.tables.cells import counts_up
from instruments.imports import terms

# A bare “source” is asked about: it may be what the lab does, or what it calibrates.
_DEVICES = vocabulary(
    {
        Devices.BOTH: f"all, any, {Devices.BOTH.label.replace(',', '')}, meters and sources,"
        "generate and measure, measure and generate, beide, alle, oba, sve",
        Devices.METERS: "meter, generate, generation, generating, Messgeräte, Messgerät, merila, merilo",
        Devices.SOURCES: f"{Devices.SOURCES.label}, measure, measurement, measuring, Quellen, Quelle,"
        "izvori, izvor",
    }
)
_ADDITIONS = vocabulary(
    {
        Addition.LINEAR: "linearly, sum, linearno",
        Addition.QUADRATURE: "in quadrature, rss, root sum of squares, quadratisch, kvadratno",
    }
)


def _days(sheet: Sheet, name: str) -> list[date | None]:
    return times.days_in(sheet, name) if name in sheet else [None] * len(sheet)


def _check_excluded(sheet: Sheet, lines: dict[int, ScopeLine], row: int, name: str) -> None:
    """A line's ends are inside it. So one that the table leaves out must belong to a neighbour."""
    line, (axis, _, side) = lines[row], name.partition("_")
    opposite = f"{axis}_{'to' if side == 'from' else 'from'}"
    if not any(
        other is not line
        and other.function == line.function
        and other.serves(Devices(line.devices))
        and getattr(other, opposite) == getattr(line, name)
        for other in lines.values()
    ):
        at = name if name in sheet else "range" if axis == "value" else "frequency"
        sheet.fault(
            row, at, "This end is left out, and no other line has it. Write the nearest value inside."
        )
    sheet.note("An end written with < or > counts as inside. Where two lines meet, the larger CMC holds.")


class ScopeLines(Importer):
    kind, noun = "scope", "scope lines"
    lead = (
        "A line for each function, range of values and frequency band of the schedule of accreditation. "
        "They hold as soon as they are imported, so compare the preview with the schedule."
    )
    example = "Function\tRange\tFrequency\tCMC\nAC voltage\t220 mV to 2.2 V\t40 Hz to 20 kHz\t60 µV/V + 10 µV"
    roles = (Role.QUALITY_MANAGER,)
    list_url = "budgets:scope"
    max_rows = 1000
    options = {
        "function": "such as DCV, if no column names it",
        "devices": "meters, sources or both, if no column says what is calibrated",
        "addition": "linear or quadrature, if the table does not say how the two parts add",
        "date": "the first day of validity, if no column gives it",
        "accreditation": "the accreditation body and the lab's number there, if no column names them",
        **times.OPTIONS,
    }
    fields = (
        replace(terms.FUNCTION, headers=f"{terms.FUNCTION.headers}, measured quantity, parameter"),
        Field(
            "devices",
            "For calibrating",
            "devices, device, for, item, kalibriergegenstand, predmet",
            is_text=True,
        ),
        terms.UNIT,
        Field("value_from", "Values from", "value from, from, min, minimum, range from, von, od"),
        Field("value_to", "Values to", "value to, to, max, maximum, range to, bis, do"),
        Field("frequency_from", "Frequency from", "f min, min frequency, frequenz von, frekvencija od"),
        Field("frequency_to", "Frequency to", "f max, max frequency, frequenz bis, frekvencija do"),
        Field(
            "of_value",
            "CMC, relative part",
            "relative, relative part, of value, relativer anteil, relativni deo",
        ),
        Field(
            "constant", "CMC, constant part", "constant, constant part, floor, konstanter anteil, stalni deo"
        ),
        Field("addition", "The parts add", "addition, combination, sabiranje", is_text=True),
        Field("valid_from", "Valid from", "gültig ab, gültig von, važi od"),
        Field("valid_until", "Valid until", "valid to, expires, gültig bis, važi do"),
        Field("accreditation", "Accreditation", "schedule, akkreditierung, akreditacija", is_text=True),
        Field(
            "remarks",
            "Remarks",
            "remark, notes, note, comments, comment, bemerkungen, bemerkung, napomena",
            is_text=True,
        ),
        replace(terms.RANGE, headers=f"{terms.RANGE.headers}, values", is_text=True),
        replace(terms.FREQUENCY, headers=f"{terms.FREQUENCY.headers}, band, frequency range", is_text=True),
        Field(
            "cmc", "CMC", "expanded uncertainty, erweiterte messunsicherheit, merna nesigurnost", is_text=True
        ),
    )

    def refine(self, guesses: Guesses, columns: list[Column]) -> None:
        # A part or a limit that went unread would claim more than was accredited.
        for column in columns:
            if guesses[column.position] == IGNORE and any(column.cells) and not counts_up(column.cells):
                guesses[column.position] = UNDECIDED

    def _details(self, sheet: Sheet) -> tuple[dict[str, Sequence[Any]], list[tuple[int, str]]]:
        ask, functions = sheet.answers.ask, terms.functions_in(sheet)

        def filled(cells: Sequence[Any], answer: Any, rows: Iterable[int] = sheet.rows) -> Sequence[Any]:
            """What the table leaves empty is asked for."""
            said = None if all(cells[row] for row in rows) else answer()
            return [cell or said for cell in cells]

        silent = "For lines that do not say."
        devices = sheet.words("devices", _DEVICES, Devices.choices)
        additions = sheet.words("addition", _ADDITIONS, Addition.choices)
        sheet.settle()
        for row in (row for row in sheet.rows if functions[row] not in FUNCTIONS):
            sheet.fault(row, "function", "The scope holds electrical quantities only.")
        details = {
            "function": functions,
            "devices": filled(
                devices, lambda: ask("devices", "For calibrating", silent, choices=Devices.choices)
            ),
            "accreditation": filled(
                sheet.labels_in("accreditation"),
                lambda: ask("accreditation", "Accreditation", "The body, and the lab's number there."),
            ),
            "valid_from": filled(
                _days(sheet, "valid_from"), lambda: sheet.answers.ask_day("date", "Valid from", silent)
            ),
            "valid_until": _days(sheet, "valid_until"),
            "remarks": [" ".join(text.split()) for text in sheet.texts("remarks")],
        }
        if sheet.faults:
            sheet.settle()
        figures = Figures(sheet, functions)
        if sheet.faults:
            sheet.settle()
        numbers = figures.numbers
        for name in PAIRS["cmc"]:
            if name not in sheet and "cmc" not in sheet:
                numbers[name] = [Decimal(0)] * len(sheet)
        for row, cell in enumerate(sheet.texts("cmc")):
            if QUADRATURE.fullmatch(cell) and additions[row] == Addition.LINEAR:
                sheet.fault(row, "addition", f"{quoted(cell)} is in quadrature.")
            additions[row] = additions[row] or (
                cell and (Addition.QUADRATURE if cell[0] == "Q" else Addition.LINEAR)
            )
        with_both = [row for row in sheet.rows if numbers["of_value"][row] and numbers["constant"][row]]
        details["addition"] = filled(
            additions, lambda: ask("addition", "The parts add", silent, choices=Addition.choices), with_both
        )
        sheet.settle()
        for pair in ("range", "cmc"):
            for name in PAIRS[pair][: 1 if pair in sheet else 2]:
                sheet.need(pair if pair in sheet else name, numbers[name])
        sheet.settle()
        return details | numbers, figures.excluded

    def plan(self, sheet: Sheet, source: Source) -> list[Entry]:
        details, excluded = self._details(sheet)
        aliases = {name: pair for pair, names in PAIRS.items() if pair in sheet for name in names}
        on_record = {line.place: line for line in ScopeLine.on_record()}
        lines, entries = {}, []
        for row in sheet.rows:
            stated = {name: each[row] for name, each in details.items() if each[row] not in (None, "")}
            lines[row] = line = ScopeLine(**stated)
            with sheet.checking(row, **aliases):
                stored = on_record.get(line.place)
                # A correction keeps what the table has no column for.
                for name in ("valid_until", "remarks"):
                    if name in sheet:
                        stated[name] = getattr(line, name)
                    elif stored:
                        setattr(line, name, getattr(stored, name))
                validate(line)
                stored = line if sheet.is_repeated(row, line.place, stated, line) else stored

                def spelt(name: str, number: Decimal, unit: str = line.unit) -> str:
                    return text_of(number, unit_of(name, unit))

                entries.append(compared(sheet.line(row), line, stored, stated, sheet.labels, spelt))
        sheet.settle()
        for row, name in excluded:
            _check_excluded(sheet, lines, row, name)
        new = [entry.record for entry in entries if entry.outcome == Outcome.NEW]
        if any(
            old.valid_from < line.valid_from and old.holds_on(line.valid_from) and old.overlaps(line)
            for line in new
            for old in on_record.values()
        ):
            sheet.note(
                "Earlier lines for these values stay in force, and the larger CMC holds. "
                "If this is a new schedule, end them."
            )
        return entries

    def shown(self, record: ScopeLine) -> dict[str, object]:
        return {
            "Function": record.get_function_display(),
            "For calibrating": record.get_devices_display(),
            "Values": record.span,
            "Band": record.band,
            "CMC": record.cmc,
            "Valid": record.validity,
            "Accreditation": record.accreditation,
            "Remarks": record.remarks,
        }

    def store(self, entries: list[Entry], source: Source, *, by: User, reason: str) -> None:
        services.enter_lines([(entry.record, entry.stored) for entry in entries], by=by, reason=reason)

    def records(self) -> Iterable[ScopeLine]:
        return ScopeLine.on_record()

    def exported(self, records: Iterable[Any]) -> Iterator[Sequence[object]]:
        units = {"frequency_from": " (Hz)", "frequency_to": " (Hz)", "of_value": " (ppm)"}
        yield [each.label + units.get(each.name, "") for each in self.fields if each.name not in PAIRS]
        for line in records:
            numbers = ((getattr(line, name), 6 if name == "of_value" else 0) for name in FIGURES)
            yield (
                *(line.function, line.devices, line.unit),
                *(None if number is None else written_out(shift(number, power)) for number, power in numbers),
                *(line.addition, line.valid_from, line.valid_until, line.accreditation, line.remarks),
            )
