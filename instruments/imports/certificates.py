"""The values of a standard's certificates."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from typing import Any

from django.db.models import QuerySet

from core.imports import times
from core.imports.figures import numbers_in
from core.imports.importer import Entry, Importer, Source, at_line, compared, written_out, yes_or_no
from core.imports.mapping import IGNORE, UNDECIDED, Field, Guesses, is_named, spellings
from core.imports.sheet import Sheet, validate
from core.models import User
from core.quantities import display
from core.refusal import Refusal, quoted
from core.tables import Column
from instruments import services
from instruments.functions import Function
from instruments.imports import terms
from instruments.imports.calibrations import calibrations_in
from instruments.imports.findings import coverage_factors, findings_in, sign_of_deviations
from instruments.models import CertificateValue, Instrument, Kind, Stage

HINTS_AT_STAGE = re.compile(
    r"(?i)found|\bleft|adjust|before|after|justier|abgleich|vorher|nachher|zatečen|podeš|подеш|затечен"
)
_NOT_EXPANDED = re.compile(r"^u(?![^\W\d_])|(?i:standard|\bstd|σ|sigma)")
# What was measured is a meter's indication, but a source's reference value.
_MEASURED = spellings(
    "measured, measured value, reading, actual, actual value, as found, as left, messwert, istwert, ist,"
    "gemessen, gemessener wert, izmereno, izmerena vrednost"
)
# What was applied is a meter's reference value; of a source it may be either.
_APPLIED = spellings("applied, applied value, input, angelegt, angelegter wert, primenjena vrednost")


def _stages(sheet: Sheet) -> list[str]:
    if "stage" in sheet:
        return sheet.words("stage", terms.STAGES, Stage.choices)
    around = [*(column.header for column in sheet.table.columns), *(text for _, text in sheet.skipped)]
    default = "" if any(map(HINTS_AT_STAGE.search, around)) else Stage.BOTH.value
    text = "Before or after an adjustment, if there was one."
    return [sheet.answers.ask("stage", "Stage", text, choices=Stage.choices, default=default)] * len(sheet)


def _is_doubtful(column: Column, guesses: Guesses) -> bool:
    guess = guesses[column.position]
    if guess == IGNORE:
        return column.kind == "date" and "calibrated_on" not in guesses.values()
    if guess == "expanded":
        return bool(_NOT_EXPANDED.search(column.header))
    return guess == "nominal" and not column.unit and column.cells[:3] == ["1", "2", "3"]


def _check_instrument(sheet: Sheet, instrument: Instrument) -> None:
    """A lab's history sheet may hold the values of all its standards."""
    own = {terms.same(instrument.number), terms.same(instrument.serial), terms.same(str(instrument))}
    names = sheet.labels_in("instrument")
    for name, row in {names[row]: row for row in reversed(sheet.rows)}.items():
        if name and terms.same(name) not in own:
            reason = (
                f"{quoted(name)} is not the number of {instrument}. "
                "Remove the lines of other instruments, or leave this column out."
            )
            sheet.fault(row, "instrument", reason)


def is_too_uncertain(value: CertificateValue) -> bool:
    """As after a slip of prefix."""
    is_large = value.expanded > max(abs(value.nominal), value.range / 100) / 2
    return is_large and Function(value.function).is_electrical


def _check_size(value: CertificateValue, sheet: Sheet, row: int) -> None:
    if is_too_uncertain(value):
        raise sheet.error(row, "expanded", "This is far too large for an uncertainty here. Check its unit.")


class CertificateValues(Importer):
    kind, noun = "certificate-values", "certificate values"
    lead = (
        "A line for each point: the indicated and the reference value, or a nominal value and a deviation, "
        "with the uncertainty. The file is kept with the calibration."
    )
    example = "Function\tNominal\tDeviation (µV)\tUncertainty (µV)"
    roles = services.KEEPERS
    target_noun, needs_target = "instrument", True
    list_url = "instruments:instruments"
    options = {
        "function": "such as DCV, if no column names it",
        "sign": "of deviations: indicated-minus-reference or reference-minus-indicated",
        "relative_to": "value or magnitude: what relative deviations of negative values were divided by",
        "k": "the coverage factor, if no column gives it",
        "stage": "both, found or left, if no column names it",
        "calibration": "the id of a calibration on record; else it is found or made by issuer and number",
        "issuer": "the laboratory that calibrated it",
        "number": "of the certificate",
        "number_on": "DATE=NUMBER, where the table has several dates",
        "origin": "laboratory, institute, factory or own",
        "date": "of the calibration, such as 2026-03-14, if no column gives it",
        **times.OPTIONS,
    }
    fields = (
        Field(
            "number",
            "Certificate number",
            "certificate, certificate no, cert no, kalibrierschein, kalibrierschein nr, "
            "kalibrierscheinnummer,"
            "zertifikat, uverenje, broj uverenja",
            is_text=True,
        ),
        Field(
            "issuer",
            "Issuer",
            "laboratory, lab, aussteller, labor, kalibrierlabor, laboratorija",
            is_text=True,
        ),
        Field(
            "instrument",
            "Register or serial number",
            "register number, asset, asset number, asset no, asset id, inventory number, serial,"
            "serial number, serial no, s/n, inventarnummer, seriennummer, inventarski broj, serijski broj",
            is_text=True,
        ),
        Field("origin", "Origin", is_text=True),
        Field(
            "calibrated_on",
            "Date of calibration",
            "date, calibration date, cal date, calibrated, calibrated on, datum, kalibrierdatum,"
            "datum etaloniranja",
        ),
        Field("traceable_to", "Traceable to", "rückführung, sledivost", is_text=True),
        Field("was_adjusted", "Adjusted", "justiert, podešeno", is_text=True),
        terms.STAGE,
        terms.FUNCTION,
        terms.UNIT,
        terms.RANGE,
        terms.FREQUENCY,
        Field("nominal", "Nominal value", terms.NOMINAL_HEADERS),
        Field(
            "indicated",
            "Set or indicated value",
            "indicated, indicated value, indication, displayed, set, set value, setting, uut, dut, "
            "uut reading,"
            "dut reading, anzeige, anzeigewert, angezeigter wert, einstellwert, eingestellter wert, "
            "pokazivanje,"
            "zadata vrednost, postavljena vrednost",
        ),
        Field(
            "reference",
            "Reference value",
            "reference, ref, true value, standard value, referenz, referenzwert, richtiger wert, bezugswert,"
            "referentna vrednost, tačna vrednost, stvarna vrednost",
        ),
        Field(
            "deviation",
            "Deviation",
            "error, dev, difference, correction, relative deviation, relative error, abweichung, "
            "messabweichung,"
            "relative abweichung, fehler, korrektion, odstupanje, greška, korekcija",
        ),
        Field(
            "expanded",
            "Expanded uncertainty U",
            "u, uncertainty, unc, expanded, expanded uncertainty, measurement uncertainty, "
            "relative uncertainty,"
            "messunsicherheit, erweiterte messunsicherheit, unsicherheit, mu, nesigurnost, merna nesigurnost,"
            "proširena merna nesigurnost",
            is_needed=True,
        ),
        Field("k", "Coverage factor k", "k, coverage factor, k factor, erweiterungsfaktor, faktor obuhvata"),
    )

    @classmethod
    def targets(cls) -> QuerySet[Instrument]:
        # The page offers only the first thousand.
        return Instrument.objects.select_related("model").order_by("-is_standard", "number")

    def refine(self, guesses: Guesses, columns: list[Column]) -> None:
        is_meter = self.target.model.kind == Kind.METER
        for column in columns:
            if guesses[column.position] == IGNORE and is_named(column.header, _APPLIED):
                guesses[column.position] = "reference" if is_meter else UNDECIDED
            elif guesses[column.position] == IGNORE and is_named(column.header, _MEASURED):
                guesses[column.position] = "indicated" if is_meter else "reference"
            elif _is_doubtful(column, guesses):
                guesses[column.position] = UNDECIDED

    def _values(self, sheet: Sheet, source: Source) -> Iterator[tuple[int, CertificateValue]]:
        model = self.target.model
        _check_instrument(sheet, self.target)
        functions, sign = terms.functions_in(sheet), sign_of_deviations(sheet, model.kind)
        factors, stages = coverage_factors(sheet), _stages(sheet)
        calibrations = calibrations_in(sheet, self.target, source)
        units, range_for = terms.units_of(functions), terms.Ranges(sheet, model)
        ranges, frequencies = numbers_in(sheet, "range", units), terms.frequencies_in(sheet)
        terms.check_coupling(sheet, functions, "range", "nominal", "indicated", "reference")
        found = findings_in(sheet, model.kind, units, sign)
        specified = set(model.rows.filter(retired_at=None).values_list("function", "range"))
        behind = "nominal" if "nominal" in sheet else "deviation"
        aliases = {
            name: "deviation" if sign else behind for name in ("indicated", "reference") if name not in sheet
        }
        for row in sheet.rows:
            figures = {name: numbers[row] for name, numbers in found._asdict().items()}
            figures |= {"range": ranges[row], "frequency": frequencies[row], "k": factors[row]}
            value = CertificateValue(
                calibration=calibrations[row],
                function=functions[row],
                stage=stages[row] or Stage.BOTH,
                **figures,
            )
            value.settle_nominal(model.kind)
            with sheet.checking(row, "range", **aliases):
                if ranges[row] is None:
                    value.range = range_for(Function(value.function), value.nominal)
                elif (value.function, value.range) not in specified and value.function in dict(specified):
                    shown = display.trimmed(value.range, value.unit)
                    sheet.note(
                        f"The specification of the {model} has no {shown} range, "
                        "so no budget will find values on it."
                    )
                validate(value)
                _check_size(value, sheet, row)
                yield row, value

    def plan(self, sheet: Sheet, source: Source) -> list[Entry]:
        on_record = defaultdict(list)
        for each in self.records():
            on_record[each.calibration_id, each.place].append(each)
        stages_seen: dict[object, set[str]] = defaultdict(set)
        names, entries = ("indicated", "reference", "expanded", "k"), []
        for row, value in list(self._values(sheet, source)):
            with sheet.checking(row):
                place = (value.calibration.issuer, value.calibration.number, value.place)
                twins = [
                    each
                    for each in on_record[value.calibration.pk, value.place]
                    if {each.stage, value.stage} != {Stage.FOUND, Stage.LEFT}
                ]
                stages_seen[place].add(value.stage)
                stages = stages_seen[place] | {each.stage for each in twins}
                if Stage.BOTH in stages and len(stages) > 1:
                    raise Refusal(f"{value.setting} would be there both with and without an adjustment.")
                is_repeat = sheet.is_repeated(
                    row, (place, value.stage), [getattr(value, name) for name in names], value.setting
                )
                stored = value if is_repeat else next(iter(twins), None)
                entries.append(
                    compared(sheet.line(row), value, stored, names, sheet.labels, partial(spelt, value))
                )
        return entries

    def shown(self, record: CertificateValue) -> dict[str, object]:
        return {
            "Date": record.calibration.calibrated_on,
            "Function": record.get_function_display(),
            "Range": display.trimmed(record.range, record.unit),
            "Nominal": display.trimmed(record.nominal, record.unit),
            "Frequency": display.trimmed(record.frequency, "Hz") if record.frequency else "",
            "Stage": "" if record.stage == Stage.BOTH else record.get_stage_display(),
            "Set or indicated": record.shown_indicated,
            "Reference": record.shown_reference,
            "Indicated − reference": display.exact(record.error, record.unit),
            "U": display.exact(record.expanded, record.unit),
            "k": display.exact(record.k),
        }

    def store(self, entries: list[Entry], source: Source, *, by: User, reason: str) -> None:
        calibrations = {}
        for entry in entries:
            with at_line(entry):
                calibration = entry.record.calibration
                if not calibration.pk:
                    services.save_calibration(calibration, by=by)
                entry.record.calibration = calibrations[calibration.pk] = calibration
                services.add_figures(
                    entry.record, by=by, replacing=entry.stored, reason=reason if entry.stored else ""
                )
        for calibration in calibrations.values():
            services.attach(calibration, source.name, source.content, by=by)

    def records(self) -> Iterable[CertificateValue]:
        values = CertificateValue.objects.filter(
            calibration__instrument=self.target, calibration__void_because="", retired_at=None
        )
        return values.select_related("calibration").order_by(
            "calibration__calibrated_on", "calibration", "pk"
        )

    def exported(self, records: Iterable[Any]) -> Iterator[Sequence[object]]:
        labels = [each.label for each in self.fields if each.name not in ("deviation", "instrument")]
        labels[labels.index("Frequency")] += " (Hz)"
        yield *labels[:-1], "Unit of U", labels[-1]
        for value in records:
            of = value.calibration
            yield (
                *(
                    of.number,
                    of.issuer,
                    of.origin,
                    of.calibrated_on,
                    of.traceable_to,
                    yes_or_no(of.was_adjusted),
                ),
                *(value.get_stage_display(), value.function, value.unit),
                *map(written_out, (value.range, value.frequency, value.nominal)),
                *(value.indicated, value.reference, value.expanded, value.unit, value.k),
            )


def spelt(value: CertificateValue, name: str, number: Decimal) -> display.Figure:
    return display.exact(number, "" if name == "k" else value.unit)
