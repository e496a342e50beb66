"""The log of a thermometer and hygrometer."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from core.imports import times
from core.imports.figures import Numbers, converted, power_of, stated
from core.imports.importer import Entry, Outcome, Source
from core.imports.mapping import IGNORE, UNDECIDED, Field, Guesses, is_named, spellings
from core.imports.sheet import Sheet
from core.models import User
from core.quantities import EXACT, display, shift
from core.refusal import Refusal
from core.tables import Column
from jobs import ambient, ambient_logs
from jobs.ambient import Sample
from jobs.imports.base import JobImporter

_PLAUSIBLE = {"temperature": (-60, 100), "humidity": (0, 100)}
_DEW_POINT = spellings("dew point, dew pt, dew, taupunkt, tačka rose")
_ZERO_CELSIUS = Decimal("273.15")


def _celsius(_: int, number: Decimal, unit: str) -> Decimal:
    if unit == "°F":
        # Ninths do not end. One more place than the logger's keeps its steps apart.
        step = shift(Decimal(1), min(int(number.as_tuple().exponent), 0) - 1)
        return EXACT.divide((number - 32) * 5, 9).quantize(step, context=EXACT)
    return number - _ZERO_CELSIUS if unit == "K" else shift(number, power_of(unit, "°C"))


def _percent(_: int, number: Decimal, unit: str) -> Decimal:
    return number if unit in ("RH", "rH", "rF") else shift(number, power_of(unit, "%"))


def _figures(sheet: Sheet, name: str) -> Numbers:
    is_temperature = name == "temperature"
    numbers, units = stated(sheet, name, ["°C", "°F", "K"] if is_temperature else ["%"], blanks=())
    figures = converted(sheet, name, numbers, units, _celsius if is_temperature else _percent)
    low, high = _PLAUSIBLE[name]
    for row, figure in enumerate(figures):
        if figure is not None and not low <= figure <= high:
            sheet.fault(
                row,
                name,
                f"{figure} {ambient.UNITS[name]} is no room's {name}: a logger's code, or the wrong unit.",
            )
    return figures


class AmbientLogs(JobImporter):
    kind, noun = "ambient", "ambient samples"
    lead = (
        "A logger's file with times, temperatures and humidities. It stays on record with the job, whose "
        "lowest and highest figures then follow from the days on which it is measured."
    )
    example = "Time\tTemperature (°C)\tHumidity (%)"
    max_rows = 200_000
    options = {
        "date": "such as 2026-03-14, if the table has only times of day",
        "time_zone": "of times that name none, such as UTC+01:00; else the lab's",
        **times.OPTIONS,
        "join": "all: add samples at times for which another log has other figures",
    }
    fields = (
        Field("time", "Date or time", times.HEADERS, is_needed=True, takes_several=True),
        Field(
            "temperature",
            "Temperature",
            "temp, air temperature, room temperature, ambient temperature, celsius, fahrenheit, temperatur,"
            "lufttemperatur, raumtemperatur, temperatura, temperatura vazduha",
        ),
        Field(
            "humidity",
            "Humidity",
            "rh, % rh, relative humidity, rel humidity, hum, feuchte, luftfeuchte, luftfeuchtigkeit,"
            "feuchtigkeit, relative feuchte, rel feuchte, rf, vlažnost, relativna vlažnost, vlaga",
        ),
    )

    def refine(self, guesses: Guesses, columns: list[Column]) -> None:
        times.refine(guesses, columns, "time")
        for column in columns:
            if guesses[column.position] == IGNORE and column.unit in ("°C", "°F"):
                # It may as well be a chamber's, or a second sensor's.
                name = "temperature" if column.name in ("T", "t") else UNDECIDED
                guesses[column.position] = IGNORE if is_named(column.header, _DEW_POINT) else name

    def _samples(self, sheet: Sheet) -> list[tuple[int, Sample]]:
        names = [name for name in ambient.UNITS if name in sheet]
        if not names:
            raise Refusal("No column is known to hold the temperature or the humidity. Say which ones do.")
        cells = [sheet.texts(name) for name in names]
        # Loggers note events, such as a change of battery, in lines of their own.
        sheet.leave_out({row for row in sheet.rows if not any(column[row] for column in cells)})
        if not sheet.rows:
            raise Refusal("No line has a temperature or a humidity.")
        moments = times.moments_in(sheet, "time")
        temperatures, humidities = _figures(sheet, "temperature"), _figures(sheet, "humidity")
        sheet.settle()
        samples = []
        for row in sheet.rows:
            if not isinstance(at := moments[row], datetime):
                raise sheet.error(row, "time", "A log needs the time of day.")
            samples.append(
                (
                    row,
                    Sample(
                        at, temperatures[row], humidities[row], "; ".join(column[row] for column in cells)
                    ),
                )
            )
        return samples

    def plan(self, sheet: Sheet, source: Source) -> list[Entry]:
        samples, kept = self._samples(sheet), [Sample(*each) for each in self.records()]
        known, times_known = {sample[:3] for sample in kept}, {sample.at for sample in kept}
        entries, new = [], []
        for row, sample in samples:
            is_new = sample[:3] not in known
            entries.append(Entry(sheet.line(row), Outcome.NEW if is_new else Outcome.PRESENT, sample))
            if is_new:
                known.add(sample[:3])
                new.append(entries[-1])
        if not new:
            return entries
        # Also those that another log has, since that one may be withdrawn.
        self.whole_log = list({sample[:3]: sample for _, sample in samples}.values())
        ambient_logs.check_log(self.target, source, self.whole_log)
        if rival := next((each for each in new if each.record.at in times_known), None):
            text = (
                f"A log on record has other figures for the time of line {rival.line}. "
                "If that log is wrong, withdraw it first."
            )
            sheet.answers.ask("join", "Logs on record", text, choices=[("all", "Another logger: count both")])
        for note in ambient.outlook(self.target, [*kept, *(each.record for each in new)]):
            sheet.note(note)
        return entries

    def shown(self, record: Sample) -> dict[str, object]:
        figures = {name.capitalize(): (getattr(record, name), unit) for name, unit in ambient.UNITS.items()}
        return {"Time": record.at.astimezone(self.zone).isoformat(" ")} | {
            name: "" if figure is None else display.exact(figure, unit)
            for name, (figure, unit) in figures.items()
        }

    def store(self, entries: list[Entry], source: Source, *, by: User, reason: str) -> None:
        ambient_logs.add_log(self.target.pk, source, self.whole_log, by=by)

    def records(self) -> Iterable[Any]:
        """Once each, where logs overlap."""
        kept = ambient.samples_of(self.target).order_by("at", "pk").values_list(*Sample._fields)
        return {sample[:3]: sample for sample in kept}.values()

    def exported(self, records: Iterable[Any]) -> Iterator[Sequence[object]]:
        yield "Time", "Temperature (°C)", "Humidity (%)"
        for at, temperature, humidity, _ in records:
            yield at.astimezone(self.zone).isoformat(), temperature, humidity
