"""Rows of data sheets. They arrive unconfirmed."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import QuerySet

from core.forms import PER_KELVIN, RELATIVE, text_of
from core.imports.figures import DASHES, numbers_in
from core.imports.importer import Entry, Importer, Source, at_line, compared, written_out, yes_or_no
from core.imports.mapping import IGNORE, UNDECIDED, Field, Guesses
from core.imports.sheet import Sheet, validate, vocabulary
from core.models import User
from core.quantities import display, shift
from core.refusal import Refusal, quoted
from core.tables import Column
from core.tables.cells import counts_up
from instruments import services
from instruments.imports import terms
from instruments.intervals import in_years
from instruments.models import Confidence, InstrumentModel, SpecificationRow

OWN = "{}"  # the function's unit
_VALUE_WORDS = (
    "reading",
    "rdg",
    "value",
    "output",
    "setting",
    "messwert",
    "vom messwert",
    "očitavanja",
    "vrednosti",
)
_RANGE_WORDS = ("range", "rng", "bereich", "messbereich", "vom bereich", "vom messbereich", "opsega")


def _shares(words: Iterable[str], lead: str = "") -> str:
    forms = ("ppm {}", "ppm of {}", "% {}", "% of {}", "of {}")
    return ",".join(f"{lead} {form.format(word)}" for word in words for form in forms)


class Figure(NamedTuple):
    field: Field
    unit: str


_FIGURES = (
    Figure(Field("range", "Range", terms.RANGE.headers, is_needed=True), OWN),
    Figure(Field("full_scale", "Full scale", "endwert, messbereichsendwert, puna skala"), OWN),
    Figure(
        Field(
            "frequency_from", "Frequency from", "f min, freq min, min frequency, frequenz von, frekvencija od"
        ),
        "Hz",
    ),
    Figure(
        Field("frequency_to", "Frequency to", "f max, freq max, max frequency, frequenz bis, frekvencija do"),
        "Hz",
    ),
    Figure(Field("of_value", "Limit, of value", f"{_shares(_VALUE_WORDS)}, vom messwert"), RELATIVE),
    Figure(
        Field("of_range", "Limit, of range", f"{_shares(_RANGE_WORDS)}, vom bereich, vom messbereich"),
        RELATIVE,
    ),
    Figure(Field("floor", "Limit, floor", "floor, offset, sockel, konstanter anteil, stalni deo"), OWN),
    Figure(Field("tc_of_value", "Per kelvin, of value", _shares(_VALUE_WORDS, "tc")), RELATIVE + PER_KELVIN),
    Figure(Field("tc_of_range", "Per kelvin, of range", _shares(_RANGE_WORDS, "tc")), RELATIVE + PER_KELVIN),
    Figure(Field("tc_floor", "Per kelvin, floor", "tc floor"), OWN + PER_KELVIN),
    Figure(Field("temperature_band", "Temperature band", "temperaturband, temperaturni opseg"), "K"),
    Figure(terms.RESOLUTION, OWN),
    Figure(Field("least_value", "Least value", "kleinster wert, najmanja vrednost"), OWN),
    Figure(Field("square_term", "Square term"), RELATIVE),
    Figure(Field("square_above", "Square term above", "square above"), OWN),
    Figure(Field("linearity_of_value", "Linearity, of value"), RELATIVE),
    Figure(Field("linearity_of_range", "Linearity, of range"), RELATIVE),
    Figure(Field("stability", "Stability per year", "stabilität pro jahr, godišnja stabilnost"), RELATIVE),
    Figure(Field("test_current", "Test current", "messstrom, prüfstrom, merna struja"), "A"),
    Figure(Field("factory_adder", "Factory traceability", "factory adder"), RELATIVE),
)
_UNITS = {figure.field.name: figure.unit for figure in _FIGURES}
_LIMIT = ("of_value", "of_range", "floor")
_TYPICAL = "typical"
_CONFIDENCES = vocabulary({"95": "95 %, k=2", "99": "99 %, k=2.58", _TYPICAL: "typ, typisch, tipično"})
_WITH_BAND = re.compile(r"(?i)(.+)_tcal([0-9])")
_MAX_NAMED = 8


def _place(row: SpecificationRow) -> tuple[object, ...]:
    return row.model_id, row.function, row.range, row.frequency_from, row.frequency_to, in_years(row.interval)


def _variant(row: SpecificationRow) -> tuple[object, ...]:
    """What tells rows of one place apart."""
    return row.confidence, row.temperature_band, row.is_relative


class Specifications(Importer):
    kind, noun = "specifications", "specification rows"
    lead = (
        "A line for each function, range, frequency band and interval. "
        "A quality manager confirms the rows against the data sheet before a certificate uses them."
    )
    example = "Function\tRange\tInterval\tppm of reading\tppm of range\tFloor (µV)\tSource"
    roles = services.KEEPERS
    target_noun = "model"
    list_url = "instruments:models"
    options = {
        "function": "such as DCV, if no column names it",
        "interval": "such as '1 year', if no column names it",
        "source": "the data sheet and page, if no column names them",
    }
    fields = (
        Field("model", "Model", terms.MODEL_HEADERS, is_text=True),
        terms.FUNCTION,
        terms.UNIT,
        Field("interval", "Interval", terms.INTERVAL_HEADERS, is_text=True),
        *(figure.field for figure in _FIGURES),
        Field("confidence", "Confidence level", "confidence, vertrauensniveau, nivo poverenja", is_text=True),
        Field(
            "is_relative",
            "Relative to the standards",
            "relative, is relative, relativ, relativna",
            is_text=True,
        ),
        Field("is_typical", "Typical", "is typical, typisch, tipično", is_text=True),
        Field(
            "conditions",
            "Conditions",
            "notes, note, remarks, remark, comments, comment, bedingungen, bemerkung, uslovi, napomena",
            is_text=True,
        ),
        Field("source", "Source", "data sheet, quelle, datenblatt, izvor", is_text=True),
    )

    @classmethod
    def targets(cls) -> QuerySet[InstrumentModel]:
        return InstrumentModel.objects.all()

    @classmethod
    def names_of(cls, target: InstrumentModel) -> Iterable[str]:
        return target.name, str(target)

    def refine(self, guesses: Guesses, columns: list[Column]) -> None:
        # A part of the limit that went unread would make every budget too small.
        for column in columns:
            if guesses[column.position] == IGNORE and any(column.cells) and not counts_up(column.cells):
                guesses[column.position] = UNDECIDED

    def _models(self, sheet: Sheet) -> list[Any]:
        if "model" not in sheet:
            if not self.target:
                raise Refusal("No column names the model. Import for one model, or say which column does.")
            return [self.target] * len(sheet)
        names = sheet.labels_in("model")
        sheet.need("model", names)
        named = terms.models_by_name([self.target] if self.target else self.targets())
        found = [named.get(terms.same(name), []) for name in names]
        if self.target:
            others = {row for row in sheet.rows if names[row] and not found[row]}
            listed = ", ".join(map(quoted, sorted({names[row] for row in others})[:_MAX_NAMED]))
            if len(others) == len(sheet):
                raise Refusal(f"No line is of the {self.target}. The table names {listed}.")
            if others:
                sheet.note(f"{len(others)} lines are of other models, such as {listed}, and are left out.")
                sheet.leave_out(others)
        for name, row in {names[row]: row for row in reversed(sheet.rows) if len(found[row]) != 1}.items():
            reason = "Name its maker too." if found[row] else "Add it first."
            sheet.fault(row, "model", f"The register has no single model {quoted(name)}. {reason}")
        return [each[0] if each else None for each in found]

    def _details(self, sheet: Sheet) -> dict[str, Sequence[Any]]:
        ask, count = sheet.answers.ask, len(sheet)
        models, functions = self._models(sheet), terms.functions_in(sheet)
        spans, sources = sheet.texts("interval"), sheet.texts("source")
        if "interval" not in sheet:
            spans = [ask("interval", "Interval", "No column names it. Such as 90 days or 1 year.")] * count
        if not all(sources[row] for row in sheet.rows):
            answer = ask("source", "Source", "The data sheet and page, for lines that name none.")
            sources = [source or answer for source in sources]
        banded = [_WITH_BAND.fullmatch(span) for span in spans]
        intervals = terms.intervals_in(sheet, [_WITH_BAND.sub(r"\1", span) for span in spans])
        levels = sheet.words("confidence", _CONFIDENCES, [*Confidence.choices, (_TYPICAL, _TYPICAL)])
        typical, relative = sheet.flags("is_typical"), sheet.flags("is_relative")
        sheet.settle()
        units = terms.units_of(functions)
        figures = {}
        for name, unit in _UNITS.items():
            wanted = [unit.format(each) for each in units] if OWN in unit else unit
            blanks = (*DASHES, "dc") if unit == "Hz" else DASHES
            figures[name] = numbers_in(sheet, name, wanted, blanks=blanks, is_limit=True)
        terms.check_coupling(sheet, functions, "range")
        sheet.settle()
        for name in ("range", *_LIMIT):
            if name in sheet:
                sheet.need(name, figures[name])
        sheet.need("interval", intervals)
        sheet.settle()
        bands = zip(figures["temperature_band"], banded, strict=True)
        modes = (
            "Synchronous sub-sampled mode." if "SYNC" in text.upper() else ""
            for text in sheet.texts("function")
        )
        return figures | {
            "model": models,
            "function": functions,
            "interval": intervals,
            "temperature_band": [
                Decimal(named[2]) if named and band is None else band for band, named in bands
            ],
            "confidence": [level if level != _TYPICAL else "" for level in levels],
            "is_typical": [level == _TYPICAL or flag for level, flag in zip(levels, typical, strict=True)],
            "is_relative": relative,
            "conditions": sheet.texts("conditions"),
            "mode": list(modes),
            "source": sources,
        }

    def plan(self, sheet: Sheet, source: Source) -> list[Entry]:
        details = self._details(sheet)
        modes, lines = details.pop("mode"), []
        for row in sheet.rows:
            stated = {name: each[row] for name, each in details.items() if each[row] not in (None, "")}
            record = SpecificationRow(
                **{"conditions": modes[row]} | dict.fromkeys(_LIMIT, Decimal(0)) | stated
            )
            with sheet.checking(row):
                validate(record)
                lines.append(
                    (
                        row,
                        record,
                        stated,
                        sheet.is_repeated(row, (_place(record), _variant(record)), stated, record),
                    )
                )
        sheet.settle()
        on_record = defaultdict(list)
        for each in SpecificationRow.objects.filter(
            model__in={line[1].model for line in lines}, retired_at=None
        ):
            on_record[_place(each)].append(each)
        taken = {(_place(record), _variant(record)) for _, record, *_ in lines}
        entries = []
        for row, record, stated, is_repeat in lines:
            with sheet.checking(row):
                stored = (
                    record
                    if is_repeat
                    else self._twin(sheet, record, stated, on_record[_place(record)], taken)
                )
                entries.append(self._entry(sheet, row, record, stored, stated))
        return entries

    def _twin(
        self,
        sheet: Sheet,
        record: SpecificationRow,
        stated: dict[str, Any],
        rows: list[SpecificationRow],
        taken: set[Any],
    ) -> SpecificationRow | None:
        """A table without a column for the confidence level, say, means the row on record of any level."""
        if exact := [row for row in rows if _variant(row) == _variant(record)]:
            return exact[0]
        told = [
            name
            for name in ("confidence", "temperature_band", "is_relative")
            if name in sheet or name in stated
        ]
        rows = [row for row in rows if (_place(row), _variant(row)) not in taken]
        rows = [row for row in rows if all(getattr(row, name) == getattr(record, name) for name in told)]
        rows = [row for row in rows if row.limit == record.limit] or rows
        if len(rows) > 1:
            raise Refusal(
                f"The register has several rows “{record}”. "
                "Tell them apart by confidence level, temperature band, or whether they are relative."
            )
        if rows:
            taken.add((_place(rows[0]), _variant(rows[0])))
        return next(iter(rows), None)

    def _entry(
        self,
        sheet: Sheet,
        row: int,
        record: SpecificationRow,
        stored: SpecificationRow | None,
        stated: dict[str, Any],
    ) -> Entry:
        if stored:
            # A correction keeps what the table is silent on.
            for field in SpecificationRow._meta.fields:
                if field.editable and not field.primary_key and field.name not in stated:
                    setattr(record, field.name, getattr(stored, field.name))
            validate(record)
        names = [name for name in stated if name not in ("model", "interval", "source")]

        def spelt(name: str, number: Decimal) -> str:
            return text_of(number, _UNITS[name].format(record.unit))

        return compared(sheet.line(row), record, stored, names, sheet.labels, spelt)

    def shown(self, record: SpecificationRow) -> dict[str, object]:
        apart = ("range", "frequency_from", "frequency_to", *_LIMIT, "tc_of_value", "tc_of_range", "tc_floor")
        figures = (
            (each.field.label, getattr(record, each.field.name), each.unit)
            for each in _FIGURES
            if each.field.name not in apart
        )
        more = [
            *(
                f"{label}: {text_of(number, unit.format(record.unit))}"
                for label, number, unit in figures
                if number is not None
            ),
            *filter(
                None, [record.is_relative and "Relative", record.is_typical and "Typical", record.conditions]
            ),
        ]
        return {
            "Model": "" if self.target else record.model,
            "Function": record.get_function_display(),
            "Range": display.trimmed(record.range, record.unit),
            "Band": record.band,
            "Interval": record.interval,
            "Confidence": record.get_confidence_display(),
            "Limit": record.limit,
            "Per kelvin": record.per_kelvin or "",
            "Besides": "; ".join(map(str, more)),
            "Source": record.source,
        }

    def store(self, entries: list[Entry], source: Source, *, by: User, reason: str) -> None:
        for entry in entries:
            with at_line(entry):
                services.add_figures(
                    entry.record, by=by, replacing=entry.stored, reason=reason if entry.stored else ""
                )

    def records(self) -> Iterable[SpecificationRow]:
        rows = (
            SpecificationRow.objects.filter(retired_at=None).select_related("model").order_by("model", "pk")
        )
        return rows.filter(model=self.target) if self.target else rows

    def exported(self, records: Iterable[Any]) -> Iterator[Sequence[object]]:
        units = {
            name: "ppm" if unit.startswith(RELATIVE) else "" if OWN in unit else unit
            for name, unit in _UNITS.items()
        }
        yield [
            f"{each.label} ({units[each.name]})" if units.get(each.name) else each.label
            for each in self.fields
        ]
        for row in records:
            numbers = ((getattr(row, name), 6 if unit == "ppm" else 0) for name, unit in units.items())
            yield (
                *(row.model, row.function, row.unit, row.interval),
                *(
                    number if number is None else written_out(shift(number, power))
                    for number, power in numbers
                ),
                *(row.get_confidence_display(), yes_or_no(row.is_relative), yes_or_no(row.is_typical)),
                *("\n".join(row.conditions.splitlines()), row.source),
            )
