"""The demo's models: those of the library, and invented ones for what it lacks."""

import tomllib
from collections.abc import Iterator
from copy import copy
from decimal import Decimal
from functools import cache
from importlib.resources import files
from typing import Any

from core.models import User
from core.quantities import plain
from instruments import library, services
from instruments.models import Confidence, InstrumentModel, Kind, SpecificationRow

INVENTED = "Invented for the demonstration"
ZERO = Decimal(0)


@cache
def plan() -> dict[str, Any]:
    return tomllib.loads((files("labsite.demo") / "standards.toml").read_text(encoding="utf-8"))


def number(text: str) -> Decimal:
    return Decimal(plain(Decimal(text)))


def _from_library(name: str) -> tuple[InstrumentModel, list[SpecificationRow]]:
    model, rows = library.draft(name)
    if name == "5730A":
        model.confidence, model.interpolation_dc = Confidence.P95, Decimal("1e-6")
    for row in rows:
        is_one_resistor = model.kind == Kind.SOURCE and row.range == row.full_scale
        if row.resolution is None and not is_one_resistor:
            row.resolution = Decimal(1).scaleb(row.range.adjusted() - 6)
            row.source += "; resolution invented for the demonstration"
        if row.temperature_band is None:
            row.temperature_band = Decimal(5)
            row.source += "; temperature band invented for the demonstration"
        # Their DC voltage is on a basis that needs one.
        if name in ("5730A", "5500A") and row.function == "DCV" and not row.per_kelvin:
            row.tc_of_value = number("0.1e-6")
            row.source += "; temperature coefficient invented for the demonstration"
    return model, rows


def _invented_row(function: str, on_range: str, **figures: Decimal) -> SpecificationRow:
    limit = {"of_value": ZERO, "of_range": ZERO, "floor": ZERO}
    return SpecificationRow(
        function=function, range=number(on_range), interval="1 year", source=INVENTED, **limit | figures
    )


def _invented_rows(name: str, rows: list[SpecificationRow]) -> Iterator[SpecificationRow]:
    for function, on_range, *texts in map(str.split, plan()["rows"].get(name, [])):
        keys = ("of_value", "floor", "resolution", "frequency_from", "frequency_to")
        figures = dict(zip(keys, map(number, texts), strict=False))
        yield _invented_row(function, on_range, temperature_band=Decimal(5), **figures)
    if floor := plan()["two_wire"].get(name):
        for row in (copy(row) for row in rows if row.function == "OHMF"):
            row.function, row.floor, row.source = "OHM", row.floor + number(floor), INVENTED
            yield row


def _draft(name: str) -> tuple[InstrumentModel, list[SpecificationRow]]:
    if name in library.entries():
        model, rows = _from_library(name)
    else:
        entry, rows = plan()["models"][name], []
        kind = entry.get("kind", Kind.FIXED)
        model = InstrumentModel(maker="Invented", name=name, description=entry["description"], kind=kind)
        if "row" in entry:
            function, nominal, *shares = entry["row"].split()
            stability, coefficient = map(number, shares)
            rows = [_invented_row(function, nominal, stability=stability, tc_of_value=coefficient)]
    return model, [*rows, *_invented_rows(name, rows)]


def model_named(name: str, technician: User, quality: User) -> InstrumentModel:
    if not (model := InstrumentModel.objects.filter(name=name).first()):
        model = library.install(*_draft(name), by=technician)
        services.confirm_rows(model, list(model.rows.values_list("pk", flat=True)), by=quality)
    return model
