"""The calibration that each line of certificate values belongs to: one on record, or a new one."""

import hashlib
from datetime import date
from typing import NamedTuple

from core.imports.importer import Source
from core.imports.sheet import Sheet, validate, vocabulary
from core.imports.times import days_in
from core.refusal import Refusal, quoted
from instruments.imports.terms import same
from instruments.models import Calibration, Instrument, Origin

NEW = "new"
ORIGINS = [(origin.value, origin.label) for origin in Origin if origin != Origin.ARTEFACTS]
_SPELLINGS = vocabulary(dict(ORIGINS))


class Heading(NamedTuple):
    """What a line says of its certificate."""

    number: str
    issuer: str
    day: date | None
    origin: str
    traceable_to: str
    was_adjusted: bool | None


def _chosen(sheet: Sheet, known: list[Calibration]) -> Calibration | None:
    given = sheet.answers.given
    is_named = "number" in sheet or any(key.startswith("number") for key in given)
    if "calibration" not in given and (is_named or not known):
        return None
    by_key = {str(each.pk): each for each in known}
    choices = [(NEW, "A new calibration")]
    choices += [(key, f"{each.calibrated_on}: {each.number}, {each.issuer}") for key, each in by_key.items()]
    text = "That these values belong to."
    return by_key.get(sheet.answers.ask("calibration", "Calibration", text, choices=choices, default=NEW))


def _headings(sheet: Sheet, chosen: Calibration | None) -> list[Heading]:
    ask, count = sheet.answers.ask, len(sheet)
    days: list[date | None]
    if "calibrated_on" in sheet:
        sheet.need("calibrated_on", days := days_in(sheet, "calibrated_on"))
    else:
        text = "The table has no dates."
        days = [
            chosen.calibrated_on if chosen else sheet.answers.ask_day("date", "Date of calibration", text)
        ] * count
    if "issuer" in sheet:
        sheet.need("issuer", issuers := sheet.labels_in("issuer"))
    else:
        issuers = [
            chosen.issuer if chosen else ask("issuer", "Issuer", "The laboratory that calibrated it.")
        ] * count
    if "number" in sheet:
        sheet.need("number", numbers := sheet.labels_in("number"))
    elif chosen or len(set(days) - {None}) <= 1:
        numbers = [chosen.number if chosen else ask("number", "Certificate number")] * count
    else:
        text = "Each date is a calibration of its own."
        by_day = {
            day: ask("number_on", f"Certificate number of {day}", text, subject=day)
            for day in sorted(filter(None, set(days)))
        }
        numbers = [by_day[day] if day else "" for day in days]
    more = (
        sheet.words("origin", _SPELLINGS, ORIGINS),
        sheet.labels_in("traceable_to"),
        sheet.flags("was_adjusted"),
    )
    return [Heading(*parts) for parts in zip(numbers, issuers, days, *more, strict=True)]


def _check_agreement(sheet: Sheet, row: int, heading: Heading, calibration: Calibration) -> None:
    stated = {
        "calibrated_on": heading.day,
        "origin": heading.origin,
        "traceable_to": heading.traceable_to,
        "was_adjusted": heading.was_adjusted,
    }
    for name, value in stated.items():
        if value not in (None, "") and same(str(value)) != same(str(kept := getattr(calibration, name))):
            where = "the register" if calibration.pk else "an earlier line"
            raise sheet.error(
                row, name, f"Of the certificate {quoted(calibration.number)}, {where} says {quoted(kept)}."
            )


def _new(
    sheet: Sheet, instrument: Instrument, heading: Heading, known: list[Calibration], source: Source
) -> Calibration:
    if not heading.day:
        raise Refusal("The date of calibration is missing.")
    calibration = Calibration(
        instrument=instrument,
        origin=heading.origin or sheet.answers.ask("origin", "Calibrated by", choices=ORIGINS),
        issuer=heading.issuer,
        number=heading.number,
        calibrated_on=heading.day,
        traceable_to=heading.traceable_to,
        was_adjusted=bool(heading.was_adjusted),
    )
    sheet.settle()
    validate(calibration)
    digest = hashlib.sha256(source.content).hexdigest()
    for other in known:
        is_same_day = other.calibrated_on == heading.day
        if other.attachments.filter(sha256=digest).exists() and (is_same_day or "calibrated_on" not in sheet):
            raise Refusal(
                f"This file has been imported as “{other}”. Choose that calibration, or void it first."
            )
        if is_same_day:
            sheet.note(f"“{other}” is of the same day, {heading.day}.")
    sheet.note(f"A new calibration: {heading.number} of {heading.day} by {heading.issuer}.")
    return calibration


def calibrations_in(sheet: Sheet, instrument: Instrument, source: Source) -> list[Calibration]:
    known = list(instrument.calibrations.filter(void_because="").exclude(origin=Origin.ARTEFACTS))
    by_name = {(same(each.issuer), same(each.number)): each for each in known}
    chosen = _chosen(sheet, known)
    headings = _headings(sheet, chosen)
    names = [(same(heading.issuer), same(heading.number)) for heading in headings]
    if any(name not in by_name and not heading.origin for name, heading in zip(names, headings, strict=True)):
        sheet.answers.ask("origin", "Calibrated by", choices=ORIGINS)
    sheet.settle()
    for row in sheet.rows:
        with sheet.checking(row):
            if names[row] not in by_name:
                by_name[names[row]] = _new(sheet, instrument, headings[row], known, source)
            if chosen and by_name[names[row]] != chosen:
                raise Refusal(f"This line is not of “{chosen}”.")
            _check_agreement(sheet, row, headings[row], by_name[names[row]])
        sheet.settle()
    return [by_name[name] for name in names]
