"""A starting library of specifications. They are second-hand, so they enter the register unconfirmed."""

import csv
import tomllib
from decimal import Decimal
from functools import cache
from importlib.resources import files
from typing import Any

from django.db import transaction

from core import audit
from core.models import User
from core.quantities import plain, shift
from core.refusal import Refusal, quoted
from instruments.intervals import spelt_out
from instruments.models import InstrumentModel, SpecificationRow
from instruments.services import KEEPERS

_FUNCTIONS = {"ACV_SYNC": "ACV", "RES": "OHMF"}
_MATCHED_BY = ("functions", "intervals", "ranges")


def _read(name: str) -> str:
    return (files(__name__) / name).read_text(encoding="utf-8")


@cache
def entries() -> dict[str, dict[str, Any]]:
    listed = {entry["name"]: entry for entry in tomllib.loads(_read("models.toml"))["models"]}
    return {name: listed.get(entry.get("like"), {}) | entry for name, entry in listed.items()}


@cache
def lines_of(name: str) -> list[dict[str, str]]:
    lines = list(csv.DictReader(_read("specs.csv").splitlines()))
    own = [line for line in lines if line["model"] == name]
    functions, like = {line["function"] for line in own}, entries()[name].get("like")
    return own + [line for line in lines if line["model"] == like and line["function"] not in functions]


def _number(text: str | None, power: int = 0) -> Decimal | None:
    return Decimal(plain(shift(Decimal(text), power))) if text else None


def _notes_for(line: dict[str, str], notes: list[dict[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    said = []
    for note in notes:
        ranges = [Decimal(each) for each in note.get("ranges", [line["range"]])]
        if (
            line["function"] in note.get("functions", [line["function"]])
            and line["interval"] in note.get("intervals", [line["interval"]])
            and Decimal(line["range"]) in ranges
        ):
            said.append(note.get("says", ""))
            given = {key: each for key, each in note.items() if key not in (*_MATCHED_BY, "says")}
            fields |= {key: _number(each) if isinstance(each, str) else each for key, each in given.items()}
    if share := fields.pop("full_scale_share", None):
        fields.setdefault("full_scale", _number(str((share * Decimal(line["range"])).normalize())))
    if share := fields.pop("least_share", None):
        fields["least_value"] = _number(str((share * fields["full_scale"]).normalize()))
    return fields | {"conditions": " ".join(filter(None, said))}


def _row(line: dict[str, str], notes: list[dict[str, Any]]) -> SpecificationRow:
    is_unsourced = line["source"] == "unconfirmed"
    return SpecificationRow(
        function=_FUNCTIONS.get(line["function"], line["function"]),
        range=_number(line["range"]) or Decimal(0),
        frequency_from=_number(line["f_min_hz"]),
        frequency_to=_number(line["f_max_hz"]),
        interval=spelt_out(line["interval"].partition("_")[0]),
        confidence=line["confidence"].removesuffix("%") if "%" in line["confidence"] else "",
        is_typical=line["confidence"] == "typical",
        of_value=shift(Decimal(line["ppm_reading"]), -6),
        of_range=shift(Decimal(line["ppm_range"]), -6),
        floor=Decimal(line["floor"]),
        tc_of_value=_number(line["tc_ppm_reading"], -6),
        tc_of_range=_number(line["tc_ppm_range"], -6),
        tc_floor=_number(line["tc_floor"]),
        resolution=_number(line["resolution"]),
        source="Etalon's library, with no source"
        if is_unsourced
        else f"Etalon's library, from {line['source']}",
        **_notes_for(line, notes),
    )


def draft(name: str) -> tuple[InstrumentModel, list[SpecificationRow]]:
    """A model and its rows, not yet stored."""
    if not (entry := entries().get(name)):
        raise Refusal(f"The library has no model {quoted(name)}.")
    model = InstrumentModel(
        **{key: entry.get(key, "") for key in ("maker", "name", "description", "kind", "artefacts")},
        **{key: _number(entry.get(key)) for key in ("interpolation_dc", "interpolation_ac")},
    )
    return model, [_row(line, entry["notes"]) for line in lines_of(name)]


@transaction.atomic
def install(model: InstrumentModel, rows: list[SpecificationRow], *, by: User) -> InstrumentModel:
    by.require(*KEEPERS)
    if InstrumentModel.objects.filter(maker=model.maker, name=model.name).exists():
        raise Refusal(f"The {model} is in the register already.")
    audit.save(model, by=by)
    for row in rows:
        row.model = model
    SpecificationRow.objects.bulk_create(rows)
    audit.record(model, "rows added from the library", by=by, after={"rows": len(rows)})
    return model
