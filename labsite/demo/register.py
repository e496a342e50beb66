"""The demo's register. Owners, serial numbers, certificates and five years of history are invented."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from dateutil.relativedelta import relativedelta

from core.models import Lab, User
from instruments import services
from instruments.models import (
    Calibration,
    CertificateValue,
    Customer,
    Event,
    EventKind,
    Instrument,
    IntermediateCheck,
    Kind,
    Origin,
    Stage,
)
from labsite.demo.catalogue import model_named, number, plan

CALIBRATOR = "STD-001"
BENCH_METER, PUBLISHED_METER = "M-0001", "M-0002"
INSTITUTE = "Invented National Institute"
YEARS_OF_HISTORY = 5


@dataclass(frozen=True)
class _Point:
    function: str
    range: Decimal
    nominal: Decimal
    frequency: Decimal | None
    error: Decimal
    rate: Decimal
    expanded: Decimal

    def finding(self, standard: Instrument, error: Decimal) -> dict[str, Any]:
        error = error.quantize(Decimal(1).scaleb(self.expanded.adjusted() - 1))
        is_meter = standard.model.kind == Kind.METER
        return {
            "function": self.function,
            "range": self.range,
            "frequency": self.frequency,
            "nominal": self.nominal,
            "indicated": self.nominal + error if is_meter else self.nominal,
            "reference": self.nominal if is_meter else self.nominal - error,
        }


def _points(entry: dict[str, Any]) -> list[_Point]:
    return [
        _Point(
            function, number(on), number(nominal), None if hertz == "-" else number(hertz), *map(number, rest)
        )
        for function, on, nominal, hertz, *rest in map(str.split, entry["points"])
    ]


def _values(calibration: Calibration, entry: dict[str, Any], years_ago: int) -> Iterator[CertificateValue]:
    """A steady drift with some scatter. An adjustment takes four years of it out."""
    standard, adjusted = calibration.instrument, entry.get("adjusted_years_ago", YEARS_OF_HISTORY + 1)
    scatter = random.Random(f"{standard.number} {years_ago}")
    for point in _points(entry):
        error = point.error - point.rate * years_ago
        error += point.expanded * Decimal(f"{scatter.uniform(-0.2, 0.2):.2f}") if years_ago else 0
        errors = {Stage.BOTH: error + 4 * point.rate * (years_ago > adjusted)}
        if years_ago == adjusted:
            errors = {Stage.FOUND: error + 4 * point.rate, Stage.LEFT: error}
        for stage, each in errors.items():
            figures = point.finding(standard, each)
            yield CertificateValue(
                calibration=calibration, stage=stage, expanded=point.expanded, k=Decimal(2), **figures
            )


def calibrate(standard: Instrument, day: date, by: User, years_ago: int = 0) -> None:
    entry = next(each for each in plan()["standards"] if each["number"] == standard.number)
    calibration = Calibration(instrument=standard, number=f"INVENTED-{day:%y%m%d}", calibrated_on=day)
    if entry.get("is_primary"):
        calibration.origin, calibration.issuer = Origin.INSTITUTE, INSTITUTE
    else:
        calibration.issuer, calibration.traceable_to = "Invented Reference Lab", INSTITUTE
    services.save_calibration(calibration, by=by)
    CertificateValue.objects.bulk_create(_values(calibration, entry, years_ago))


def _check(standard: Instrument, entry: dict[str, Any], last: date, by: User) -> None:
    """Half-way between calibrations, and once since the last."""
    for point in (point for point in _points(entry) if point.function == "DCV" and point.nominal == 10):
        for days in (-548, -183, 90):
            figures = point.finding(standard, point.error + point.rate * days / 365)
            check = IntermediateCheck(
                instrument=standard,
                on=last + timedelta(days),
                expanded=point.expanded * Decimal("1.5"),
                against="an invented comparison",
                **figures,
            )
            services.add_figures(check, by=by)


def _add_standard(entry: dict[str, Any], technician: User, quality: User) -> None:
    years = entry.get("years", 1)
    standard = Instrument(
        number=entry["number"],
        model=model_named(entry["model"], technician, quality),
        serial=f"DEMO-{entry['number'][-3:]}",
        is_standard=True,
        interval=f"{years} years",
        location="Room 1",
        **{key: number(entry[key]) for key in ("rated_current", "rated_voltage") if key in entry},
    )
    services.save_instrument(standard, by=technician)
    last = Lab.current().today() - timedelta(entry["age"])
    for years_ago in reversed(range(0, YEARS_OF_HISTORY + 1, years)):
        calibrate(standard, last - relativedelta(years=years_ago), technician, years_ago)
    if entry.get("checked"):
        _check(standard, entry, last, technician)
    for function, basis in entry.get("bases", {}).items():
        services.choose_basis(
            standard, function, basis, by=quality, reason="To show this basis in the demonstration."
        )


def fill(technician: User, quality: User) -> None:
    today = Lab.current().today()
    for entry in plan()["standards"]:
        _add_standard(entry, technician, quality)
    for entry in (entry for entry in plan()["standards"] if "artefacts" in entry):
        artefacts = list(Instrument.objects.filter(number__in=entry["artefacts"]))
        standard = Instrument.objects.get(number=entry["number"])
        services.adjust_against_artefacts(standard, today - timedelta(30), artefacts, by=technician)
    cleaning = Event(
        instrument=Instrument.objects.get(number=CALIBRATOR),
        kind=EventKind.MAINTENANCE,
        on=today - timedelta(45),
        text="Air filter cleaned (invented).",
    )
    services.log_event(cleaning, by=technician)

    customer = Customer(
        name="Invented Instruments Ltd", address="2 Sample Road\nExampleton", contact="Purchasing"
    )
    services.save_customer(customer, by=technician)
    meter = model_named("3458A", technician, quality)
    for name, serial in ((BENCH_METER, "DEMO-3458-1"), (PUBLISHED_METER, "DEMO-3458-2")):
        services.save_instrument(
            Instrument(number=name, model=meter, serial=serial, owner=customer), by=technician
        )
