"""Instruments, known by their register numbers, with the models that the register still lacks."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from decimal import Decimal
from typing import Any

from core.imports.figures import numbers_in
from core.imports.importer import Entry, Importer, Source, at_line, compared, written_out, yes_or_no
from core.imports.mapping import Field
from core.imports.sheet import Sheet, validate, vocabulary
from core.models import Lab, User
from core.quantities import display
from core.refusal import Refusal, quoted
from instruments import services
from instruments.imports.terms import INTERVAL_HEADERS, MODEL_HEADERS, intervals_in, models_by_name, same
from instruments.intervals import in_years
from instruments.models import Customer, Instrument, InstrumentModel, Kind

_KINDS = vocabulary(
    {
        "meter": "multimeter, DMM, Messgerät, merilo, multimetar",
        "source": "source or calibrator, calibrator, Quelle, Kalibrator, izvor",
        "fixed": "fixed standard, resistor, shunt, Normalwiderstand, otpornik, šant",
    }
)
_RATINGS = {"rated_current": "A", "rated_voltage": "V"}


def _spelt(name: str, rating: Decimal | None) -> object:
    return "" if rating is None else display.exact(rating, _RATINGS[name])


def _days(sheet: Sheet) -> list[int | None]:
    days: list[int | None] = [None] * len(sheet)
    for row, text in enumerate(sheet.texts("reminder_days")):
        if text.isdecimal() and len(text) < 9:
            days[row] = int(text)
        elif text:
            sheet.fault(row, "reminder_days", f"{quoted(text)} is not a whole number of days.")
    return days


class _Models:
    """Finds each line's model, or makes it."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.named = sheet, models_by_name(InstrumentModel.objects.all())
        self.makers, self.names = sheet.labels_in("maker"), sheet.labels_in("model")
        self.descriptions = sheet.labels_in("description")
        self.kinds = sheet.words("kind", _KINDS, Kind.choices)

    def of(self, row: int) -> InstrumentModel:
        sheet, maker, name = self.sheet, self.makers[row], self.names[row]
        if maker and same(name).startswith(f"{same(maker)} "):
            name = name[len(maker) :].strip()
        found = self.named.get(same(f"{maker} {name}"), [])
        if len(found) > 1:
            raise sheet.error(row, "model", f"This may be {' or '.join(map(str, found))}. Name the maker.")
        if not found and not (maker and name):
            reason = f"The register has no model {quoted(name)}. Name its maker in a column, or add it first."
            raise sheet.error(row, "model", reason if name else "This is missing.")
        model = found[0] if found else self._made(row, maker, name)
        if model.kind and self.kinds[row] not in ("", model.kind):
            raise sheet.error(row, "kind", f"The {model} is a {model.get_kind_display()}.")
        return model

    def _made(self, row: int, maker: str, name: str) -> InstrumentModel:
        model, ask = InstrumentModel(maker=maker, name=name), self.sheet.answers.ask
        self.named[same(str(model))] = [model]
        text = "This model is new to the register."
        model.kind = self.kinds[row] or ask(
            "kind", f"Kind of the {model}", text, choices=Kind.choices, subject=model
        )
        model.description = self.descriptions[row] or ask(
            "description", f"Description of the {model}", "As printed on a certificate.", subject=model
        )
        self.sheet.note(f"The model {model} is new to the register.")
        if model.kind and model.description:
            validate(model)
        return model


class Instruments(Importer):
    kind = noun = "instruments"
    lead = (
        "A line for each instrument. A model that the register lacks is added if its maker is named. "
        "Owners must be among the customers; without one, an instrument is the lab's own."
    )
    example = "Register number\tMaker\tModel\tSerial number\tOwner\tInterval"
    roles = services.KEEPERS
    list_url = "instruments:instruments"
    options = {
        "kind": "MODEL=meter, source or fixed, for a new model",
        "description": "MODEL=TEXT, for a new model",
    }
    fields = (
        Field(
            "number",
            "Register number",
            "number, register no, id, asset, asset number, asset no, asset id, asset tag, equipment id,"
            "inventory number, inventory no, instrument id, nummer, inventarnummer, inventar nr, inv nr,"
            "prüfmittelnummer, prüfmittel nr, gerätenummer, inventarski broj, evidencioni broj, oznaka",
            is_text=True,
            is_needed=True,
        ),
        Field("model", "Model", MODEL_HEADERS, is_text=True, is_needed=True),
        Field(
            "serial",
            "Serial number",
            "serial, serial no, s/n, seriennummer, serien nr, fabriknummer, serijski broj, fabrički broj",
            is_text=True,
            is_needed=True,
        ),
        Field(
            "owner", "Owner", "customer, client, eigentümer, kunde, vlasnik, kupac, korisnik", is_text=True
        ),
        Field(
            "is_standard",
            "Reference standard",
            "standard, is standard, normal, bezugsnormal, etalon, referentni etalon",
            is_text=True,
        ),
        Field("interval", "Calibration interval", INTERVAL_HEADERS, is_text=True),
        Field("reminder_days", "Lead time in days", "lead time, reminder days, vorlauf, vorlaufzeit"),
        Field("firmware", "Firmware", "firmware version, software, firmver", is_text=True),
        Field("location", "Location", "room, place, standort, raum, lokacija, prostorija", is_text=True),
        Field("rated_current", "Rated current", "nennstrom, nazivna struja"),
        Field("rated_voltage", "Rated voltage", "nennspannung, nazivni napon"),
        Field("maker", "Maker", "manufacturer, make, mfr, brand, hersteller, proizvođač", is_text=True),
        Field("description", "Description", "bezeichnung, beschreibung, opis, naziv", is_text=True),
        Field("kind", "Kind", "art, geräteart, vrsta", is_text=True),
    )

    def _owners(self, sheet: Sheet) -> list[Customer | None]:
        known = {same(each.name): each for each in Customer.objects.all()}
        names, own = sheet.labels_in("owner"), ("", "-", "the lab", same(Lab.current().name))
        for row in sheet.rows:
            if same(names[row]) not in known and same(names[row]) not in own:
                sheet.fault(
                    row, "owner", f"{quoted(names[row])} is not among the customers. Import those first."
                )
        return [known.get(same(name)) for name in names]

    def plan(self, sheet: Sheet, source: Source) -> list[Entry]:
        numbers, models = sheet.labels_in("number"), _Models(sheet)
        details: dict[str, Sequence[Any]] = {
            **{name: sheet.labels_in(name) for name in ("serial", "firmware", "location")},
            **{name: numbers_in(sheet, name, unit) for name, unit in _RATINGS.items()},
            "owner": self._owners(sheet),
            "is_standard": sheet.flags("is_standard"),
            "interval": intervals_in(sheet, sheet.texts("interval")),
            "reminder_days": _days(sheet),
        }
        sheet.settle()
        known = {same(each.number): each for each in self.records()}
        serials = {(str(each.model), same(each.serial)): each for each in known.values()}
        entries = []
        for row in sheet.rows:
            with sheet.checking(row, name="model"):
                model, stored = models.of(row), known.get(same(numbers[row]))
                if stored and stored.model != model:
                    raise sheet.error(
                        row, "model", f"{stored.number} is a {stored.model}, and keeps its model."
                    )
                instrument = copy(stored) if stored else Instrument(number=numbers[row], model=model)
                stated = {name: each[row] for name, each in details.items() if each[row] not in (None, "")}
                if instrument.interval and in_years(stated.get("interval", instrument.interval)) == in_years(
                    instrument.interval
                ):
                    stated.pop("interval", None)
                for name, value in stated.items():
                    setattr(instrument, name, value)
                validate(instrument)
                twin = serials.setdefault((str(model), same(instrument.serial)), instrument)
                if same(twin.number) != same(instrument.number):
                    raise Refusal(
                        f"The {model} no. {instrument.serial} has the register number {twin.number}."
                    )
                if sheet.is_repeated(row, same(instrument.number), (str(model), stated), instrument.number):
                    stored = instrument
                entries.append(compared(sheet.line(row), instrument, stored, stated, sheet.labels, _spelt))
        return entries

    def shown(self, record: Instrument) -> dict[str, object]:
        return {
            "Register number": record.number,
            "Model": record.model,
            "Serial number": record.serial,
            "Owner": record.owner or "The lab",
            "Standard": yes_or_no(record.is_standard),
            "Interval": record.interval,
            "Lead time": f"{record.reminder_days} days" if record.interval else "",
            "Firmware": record.firmware,
            "Location": record.location,
            "Rated current": _spelt("rated_current", record.rated_current),
            "Rated voltage": _spelt("rated_voltage", record.rated_voltage),
        }

    def store(self, entries: list[Entry], source: Source, *, by: User, reason: str) -> None:
        for entry in entries:
            with at_line(entry):
                instrument = entry.record
                if not instrument.model.pk:
                    services.save_model(instrument.model, by=by)
                instrument.model = instrument.model  # takes up the key of a model just saved
                services.save_instrument(instrument, by=by, reason=reason if entry.stored else "")

    def records(self) -> Iterable[Instrument]:
        return Instrument.objects.select_related("model", "owner")

    def exported(self, records: Iterable[Any]) -> Iterator[Sequence[object]]:
        yield [
            f"{each.label} ({_RATINGS[each.name]})" if each.name in _RATINGS else each.label
            for each in self.fields
        ]
        for each in records:
            yield (
                *(each.number, each.model, each.serial, each.owner, yes_or_no(each.is_standard)),
                *(each.interval, each.reminder_days, each.firmware, each.location),
                *(written_out(each.rated_current), written_out(each.rated_voltage)),
                *(each.model.maker, each.model.description, each.model.kind),
            )
