"""The demo's models: those of the library, and invented ones for what it lacks."""

import tomllib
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
        if row.resolution is None and row.range != row.full_scale:
            row.resolution = Decimal(1).scaleb(row.range.adjusted() - 6)
            row.source += "; resolution invented for the demonstration"
        if row.temperature_band is None:
            row.temperature_band = Decimal(5)
            row.source += "; temperature band invented for the demonstration"
    return model, rows


def _invented_row(function: str, on_range: str, **figures: Decimal) -> SpecificationRow:
    limit = {"of_value": ZERO, "of_range": ZERO, "floor": ZERO}
    return SpecificationRow(
        function=function, range=number(on_range), interval="1 year", source=INVENTED, **limit | figures
    )


def _draft(name: str) -> tuple[InstrumentModel, list[SpecificationRow]]:
    if name in library.entries():
        return _from_library(name)
    if entry := plan()["fixed"].get(name):
        function, nominal, stability, coefficient = entry["row"].split()
        rows = [
            _invented_row(function, nominal, stability=number(stability), tc_of_value=number(coefficient))
        ]
    else:
        entry, band = plan()["others"][name], Decimal(5)
        rows = [
            _invented_row(
                function,
                on,
                of_value=number(share),
                floor=number(floor),
                resolution=number(digit),
                temperature_band=band,
            )
            for function, on, share, floor, digit in map(str.split, entry["rows"])
        ]
    kind = entry.get("kind", Kind.FIXED)
    return InstrumentModel(maker="Invented", name=name, description=entry["description"], kind=kind), rows


def model_named(name: str, technician: User, quality: User) -> InstrumentModel:
    if not (model := InstrumentModel.objects.filter(name=name).first()):
        model = library.install(*_draft(name), by=technician)
        services.confirm_rows(model, list(model.rows.values_list("pk", flat=True)), by=quality)
    return model
