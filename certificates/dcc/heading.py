"""What a DCC says of itself: issuer, number, days and items."""

from dataclasses import dataclass
from datetime import date

from certificates.dcc import terms
from certificates.dcc.elements import Element
from certificates.dcc.parsing import day_at, every, text_at, tokens, words_at
from core.refusal import Refusal

_ADMINISTRATION = "dcc:administrativeData/dcc:"
_CORE = f"{_ADMINISTRATION}coreData/dcc:"


@dataclass(frozen=True)
class Item:
    key: str  # by which results name it
    name: str
    model: str
    serials: list[str]


@dataclass(frozen=True, kw_only=True)
class Heading:
    version: str
    number: str
    issuer: str
    first_day: date
    last_day: date
    items: list[Item]
    marks: set[str]  # keys of terms.MARKS
    is_adjusted: bool
    adjusted_on: date | None
    replaces: str
    is_substitute: bool


def _item(item: Element) -> Item:
    named = every(item, "dcc:identifications/dcc:identification")
    serials = [each for each in named if any(key.startswith("basic_serial") for key in tokens(each))]
    serials = serials or [each for each in named if text_at(each, "dcc:issuer") == "manufacturer"]
    name = " ".join(filter(None, (words_at(item, "dcc:manufacturer/dcc:name"), words_at(item, "dcc:name"))))
    return Item(
        item.get("id", ""), name, text_at(item, "dcc:model"), [text_at(each, "dcc:value") for each in serials]
    )


def _days(root: Element) -> tuple[date, date]:
    first, last = (day_at(root, f"{_CORE}{end}PerformanceDate") for end in ("begin", "end"))
    if not (first and last):
        raise Refusal("The DCC does not say when the calibration began and ended.")
    if last < first:
        raise Refusal(f"The DCC says that the calibration ended on {last}, before it began on {first}.")
    if (issued := day_at(root, f"{_CORE}issueDate")) and issued < last:
        raise Refusal(f"The DCC says that it was issued on {issued}, before the calibration ended on {last}.")
    return first, last


def read(root: Element) -> Heading:
    if not (number := text_at(root, f"{_CORE}uniqueIdentifier")):
        raise Refusal("The DCC has no certificate number (uniqueIdentifier).")
    if not (issuer := words_at(root, f"{_ADMINISTRATION}calibrationLaboratory/dcc:contact/dcc:name")):
        raise Refusal("The DCC does not name its laboratory.")
    if not (items := every(root, f"{_ADMINISTRATION}items//dcc:item")):
        raise Refusal("The DCC does not name the item that was calibrated.")
    first, last = _days(root)
    statements = every(root, f"{_ADMINISTRATION}statements/dcc:statement")
    stated = {key for each in statements for key in tokens(each)}
    adjustments = [each for each in statements if terms.ADJUSTMENT in tokens(each)]
    days = [day for each in adjustments if (day := day_at(each, "dcc:date"))]
    change = f"{_CORE}reportAmendedSubstituted/dcc:"
    return Heading(
        version=root.get("schemaVersion", ""),
        number=number,
        issuer=issuer,
        first_day=first,
        last_day=last,
        items=list(map(_item, items)),
        marks={key for key, ref_type in terms.MARKS.items() if ref_type in stated},
        is_adjusted=bool(days or every(root, "dcc:measurementResults//dcc:influenceCondition/dcc:status")),
        adjusted_on=max(days, default=None),
        replaces=text_at(root, f"{change}replacedUniqueIdentifier"),
        is_substitute=text_at(root, f"{change}typeOfChange") == "substituted",
    )
