"""A standard's DCC into the register: the preview, and storing what it showed."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import partial

from django.core.exceptions import ValidationError
from django.db import transaction

from certificates.dcc import heading as headings
from certificates.dcc.heading import Heading, Item
from certificates.dcc.mapping import Mapper, Point
from certificates.dcc.roles import subject
from certificates.dcc.tables import LeftOut, Table, Tables
from certificates.models import Certificate
from core import audit
from core.imports import running
from core.imports.importer import Entry, Outcome, Source, compared
from core.imports.questions import Answers
from core.imports.sheet import validate
from core.models import Lab, User
from core.quantities import display
from core.refusal import Refusal, quoted
from instruments import services as register
from instruments.imports.calibrations import ORIGINS
from instruments.imports.certificates import CertificateValues, spelt
from instruments.imports.terms import same
from instruments.models import Calibration, CertificateValue, Instrument, Stage

MAX_QUESTIONS = 1_000
_FIGURES = {"indicated": "Set or indicated", "reference": "Reference", "expanded": "U", "k": "k"}
Mapped = tuple[Point, CertificateValue]


@dataclass
class Preview(running.Preview):
    assurance: str = ""
    heading: Heading | None = None
    item: Item | None = None
    has_serial: bool = False
    has_model: bool = False
    calibration: Calibration | None = None
    to_void: Calibration | None = None
    left_out: list[LeftOut] = field(default_factory=list)

    @property
    def standard(self) -> Instrument:
        standard: Instrument = self.importer.target
        return standard

    @property
    def fingerprint(self) -> str:
        about = repr((self.calibration and self.calibration.pk, self.to_void and self.to_void.pk))
        return hashlib.sha256((super().fingerprint + about).encode()).hexdigest()


def _bare(text: str) -> str:
    return re.sub(r"[\s-]", "", text.casefold())


def _identify(made: Preview, heading: Heading) -> Item:
    standard = made.standard
    matching = [each for each in heading.items if _bare(standard.serial) in map(_bare, each.serials)]
    if heading.items[1:] and len(matching) != 1:
        raise Refusal(
            f"The DCC covers {len(heading.items)} items, and {'several have' if matching else 'none has'} "
            f"the serial number of {standard.number}, {quoted(standard.serial)}."
        )
    made.item = item = (matching or heading.items)[0]
    # With its maker or without, but not as part of a longer type: a 5790B is no 5790.
    named = re.compile(rf"(?<![\w-]){re.escape(same(standard.model.name))}(?![\w-])")
    is_named = _bare(item.model) == _bare(standard.model.name) or named.search(same(item.model or item.name))
    made.has_serial, made.has_model = bool(matching), bool(is_named)
    if not (made.has_serial and made.has_model):
        what = "model" if made.has_serial else "serial number"
        text = f"The DCC's {what} is not that of {standard.number}. Your reason is kept in the audit trail."
        made.answers.ask("identity", "Why it is this instrument all the same", text)
    return item


def _of_item(made: Preview, heading: Heading, item: Item, tables: list[Table]) -> Iterator[Table]:
    others = {each.key for each in heading.items if each is not item}
    for table in tables:
        is_ours = item.key in table.refers_to
        if others and not is_ours and not others & table.refers_to:
            text = f"{table.shared_title}. The DCC covers several items, and does not say whose these are."
            choices = [("ours", f"Of {made.standard.number}"), ("other", "Of another item")]
            key = subject(table.section, table.shared_title)
            is_ours = made.answers.ask("item", "Results", text, choices=choices, subject=key) != "other"
        if is_ours or not others:
            yield table
        else:
            made.left_out.append(LeftOut(table.line, table.title, "It is of another item."))


def _day(heading: Heading) -> date:
    """The first, so that the interval is never counted long, but not before an adjustment."""
    if not heading.is_adjusted:
        return heading.first_day
    return max(heading.first_day, heading.adjusted_on or heading.last_day)


def _on_record(standard: Instrument, issuer: str, number: str) -> Calibration | None:
    counted = standard.calibrations.filter(void_because="")
    return next(
        (each for each in counted if (same(each.issuer), same(each.number)) == (same(issuer), same(number))),
        None,
    )


def _calibration(made: Preview, heading: Heading) -> Calibration:
    standard, day = made.standard, _day(heading)
    if known := _on_record(standard, heading.issuer, heading.number):
        if not heading.first_day <= known.calibrated_on <= max(day, heading.last_day):
            raise Refusal(
                f"“{known}” is on record with the date {known.calibrated_on}, and the DCC gives {day}. "
                "Correct the calibration first."
            )
        made.notes.append(f"“{known}” is on record. The values are compared with it, and added to it.")
        return known
    calibration = Calibration(
        instrument=standard,
        issuer=heading.issuer,
        number=heading.number,
        calibrated_on=day,
        was_adjusted=heading.is_adjusted,
    )
    try:
        validate(calibration)
    except ValidationError as error:
        (name, texts), *_ = error.message_dict.items()
        label = {"calibrated_on": f"date of calibration, {day},", "number": "certificate number"}.get(
            name, name
        )
        raise Refusal(f"The DCC's {label} will not do. {texts[0]}") from error
    calibration.origin = made.answers.ask("origin", "Calibrated by", choices=ORIGINS)
    digest = hashlib.sha256(made.source.content).hexdigest()
    for other in standard.calibrations.filter(void_because="", calibrated_on=day):
        if other.attachments.filter(sha256=digest).exists():
            raise Refusal(f"This file is in the register already, with “{other}”. Void that one first.")
        if same(other.number) != same(heading.replaces):
            made.notes.append(f"“{other}” is of the same day, {day}.")
    return calibration


def _replaced(made: Preview, heading: Heading, by: User) -> Calibration | None:
    old = _on_record(made.standard, heading.issuer, heading.replaces)
    if not old or old == made.calibration:
        return None
    if heading.is_substitute and not by.is_quality_manager:
        raise Refusal(
            f"This certificate replaces “{old}”, which only a quality manager may void. Ask one to import it."
        )
    choices = [("void", "Void it")] if by.is_quality_manager else []
    choices += [] if heading.is_substitute else [("keep", "Keep it beside this one")]
    text = f"This certificate {'replaces' if heading.is_substitute else 'amends'} “{old}”."
    return (
        old
        if made.answers.ask("replaced", "The earlier certificate", text, choices=choices) == "void"
        else None
    )


def _one_of(made: Preview, twins: list[Mapped]) -> Iterator[Mapped]:
    """The register holds one value at a point, or a budget could not tell the right one."""
    first, chosen = twins[0][1], "0"
    if len({tuple(getattr(value, name) for name in _FIGURES) for _, value in twins}) > 1:
        choices = [
            (
                str(index),
                f"Error {display.exact(value.error, value.unit)}, "
                f"U {display.exact(value.expanded, value.unit)}: "
                + f"{point.table.description or point.title}"[:200],
            )
            for index, (point, value) in enumerate(twins)
        ]
        text = f"The DCC has {len(twins)} results here, and the register holds one."
        key = subject(first.place, first.stage, choices)
        chosen = made.answers.ask("twin", f"The value at {first.setting}", text, choices=choices, subject=key)
    for index, (point, value) in enumerate(twins):
        if str(index) == chosen:
            yield point, value
        elif chosen:
            why = f"Another result at {value.setting} is entered, and the register holds one."
            made.left_out.append(LeftOut(point.table.line, point.title, why))


def _entries(made: Preview, calibration: Calibration, mapped: list[Mapped]) -> Iterator[Entry]:
    at = defaultdict(list)
    for point, value in mapped:
        at[value.place, value.stage].append((point, value))
    stored = {
        (each.place, each.stage): each for each in (calibration.current_values if calibration.pk else ())
    }
    for (place, stage), twins in at.items():
        stages = {each for each in Stage.values if (place, each) in at or (place, each) in stored}
        if Stage.BOTH in stages and len(stages) > 1:
            raise Refusal(f"{twins[0][1].setting} would be there both with and without an adjustment.")
        for point, value in _one_of(made, twins):
            yield compared(
                point.table.line, value, stored.get((place, stage)), _FIGURES, _FIGURES, partial(spelt, value)
            )


def _ask_about_conflicts(made: Preview) -> None:
    if count := sum(entry.outcome == Outcome.CONFLICT for entry in made.entries):
        choices = [("keep", "Keep what is on record"), ("correct", "Correct it from this DCC")]
        text = f"Values at odds with the record: {count}."
        if made.answers.ask("conflicts", "Where they differ", text, choices=choices) == "correct":
            made.answers.ask("reason", "Reason for the correction", "Kept in the audit trail.")


def _bars(heading: Heading) -> Iterator[Refusal]:
    if "simulated" in heading.marks:
        yield Refusal("Its readings were simulated, and such a certificate never enters the register.")
    elif "sample" in heading.marks or ("demonstration" in heading.marks and not Lab.current().is_demo):
        yield Refusal("It is a demonstration or a sample, and certifies nothing.")
    # A file cannot say that it has ended since, but of its own certificates the lab knows.
    own = Certificate.objects.filter(number=heading.number, ending__isnull=False).first()
    if own and same(own.snapshot["lab"]["name"]) == same(heading.issuer):
        yield Refusal(f"This lab's certificate {own} is {own.end}, so its values may not serve.")


def _plan(made: Preview, heading: Heading, tables: Tables, by: User) -> None:
    made.faults += _bars(heading)
    made.left_out += tables.left_out
    try:
        ours = list(_of_item(made, heading, _identify(made, heading), tables.found))
        made.calibration = calibration = _calibration(made, heading)
        made.to_void = _replaced(made, heading, by)
        asked_before = len(made.answers.open)
        mapper = Mapper(calibration, made.answers, is_adjusted=heading.is_adjusted)
        mapped = mapper.values(ours)
        made.notes += mapper.notes
        made.left_out = sorted({*made.left_out, *mapper.left_out})
        if len(made.answers.asked) > MAX_QUESTIONS:
            made.answers.asked.clear()
            raise Refusal(
                f"The DCC leaves more than {MAX_QUESTIONS:,} questions open. Import a table instead."
            )
        if not mapped and len(made.answers.open) == asked_before:
            raise Refusal(
                "None of its results can enter the register. The reasons stand below."
                if made.left_out
                else "The DCC holds no results."
            )
        made.entries = list(_entries(made, calibration, mapped))
        _ask_about_conflicts(made)
    except Refusal as refusal:
        made.faults.append(refusal)


def _opened(
    standard: Instrument, source: Source, given: Mapping[str, str], by: User
) -> tuple[Preview, Heading, Tables]:
    # pyHanko is slow to import.
    from certificates.dcc import carrier

    by.require(*register.KEEPERS)
    root, assurance = carrier.dcc_in(source.content)
    heading = headings.read(root)
    made = Preview(CertificateValues(standard), source, Answers(given), assurance=assurance, heading=heading)
    return made, heading, Tables(root)


def preview(standard: Instrument, source: Source, given: Mapping[str, str], *, by: User) -> Preview:
    """Changes nothing. Refuses a file that is no sound DCC."""
    made, heading, tables = _opened(standard, source, given, by)
    _plan(made, heading, tables, by)
    return made


def _account(made: Preview) -> dict[str, str]:
    answers = (
        f"{each.label}: {dict(each.choices).get(each.typed, each.typed)}"
        for each in made.answers.asked.values()
    )
    return {
        "file": made.source.name,
        "SHA-256": hashlib.sha256(made.source.content).hexdigest(),
        "assurance": made.assurance,
        "records": made.summary,
        "answers": "\n".join(answers),
        "not imported": "\n".join(f"{each.what}: {each.why}" for each in made.left_out) or "nothing",
    }


def store(standard: Instrument, source: Source, given: Mapping[str, str], *, seen: str, by: User) -> Preview:
    """Stores all that the preview with the fingerprint `seen` showed, or nothing."""
    made, heading, tables = _opened(standard, source, given, by)
    try:
        with transaction.atomic():
            # So that the second of two alike finds the first one's records.
            Instrument.objects.select_for_update().get(pk=standard.pk)
            _plan(made, heading, tables, by)
            if not (made.is_ready and made.changes and made.calibration and made.fingerprint == seen):
                return made
            if made.to_void:
                register.void(made.to_void, by=by, reason=f"Replaced by the certificate {heading.number}.")
            if not made.calibration.pk:
                register.save_calibration(made.calibration, by=by, counted_from=heading.first_day)
            reason = made.settled.get("reason", "")
            made.importer.store(made.changes, source, by=by, reason=reason)
            audit.record(standard, "DCC imported", by=by, after=_account(made), reason=reason)
        made.is_stored = True
    except Refusal as refusal:
        made.faults.append(refusal)
    return made
