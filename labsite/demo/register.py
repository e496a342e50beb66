"""The demo's register. Owners, serial numbers, certificates and five years of history are invented."""

import random
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from dateutil.relativedelta import relativedelta

from core.models import Lab, User
from core.quantities import display
from instruments import lookup, services
from instruments.functions import Function, Setting
from instruments.models import (
    Calibration,
    CertificateValue,
    Contact,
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
BENCH_METER = "M-0001"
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


def entries() -> list[dict[str, Any]]:
    return [*plan()["standards"], *plan()["devices"]]


def _points(entry: dict[str, Any]) -> list[_Point]:
    return [
        _Point(
            function, number(on), number(nominal), None if hertz == "-" else number(hertz), *map(number, rest)
        )
        for function, on, nominal, hertz, *rest in map(str.split, entry["points"])
    ]


def _grids(standard: Instrument, entry: dict[str, Any]) -> Iterator[_Point]:
    """Their errors are small beside U, as the simulated standards have none."""
    scatter = random.Random(standard.number)
    for function, values, frequencies, share, floor in map(str.split, entry.get("grids", [])):
        signed = re.sub(r"±([^,]+)", r"\1,-\1", values)
        for value in map(number, signed.split(",")):
            at_any_frequency = Setting(Function(function), value)
            on_range = lookup.rows_at(standard.model, at_any_frequency)[0].range
            expanded = display.significant(float(number(share) * abs(value) + number(floor)), 2)
            for hertz in frequencies.split(","):
                error = expanded * Decimal(f"{scatter.uniform(-0.4, 0.4):.2f}")
                frequency = None if hertz == "-" else number(hertz)
                yield _Point(function, on_range, value, frequency, error, Decimal(0), expanded)


def true_resistance(standard: Instrument, entry: dict[str, Any]) -> float | None:
    """Of a fixed standard today, by its invented history."""
    point, today = _points(entry)[0], Lab.current().today()
    if point.function != "OHMF" or not (latest := standard.calibration_on(today)):
        return None
    return float(point.nominal - point.error - point.rate * (today - latest.calibrated_on).days / 365)


def _values(calibration: Calibration, entry: dict[str, Any], years_ago: int) -> Iterator[CertificateValue]:
    """A steady drift with some scatter. An adjustment takes four years of it out."""
    standard, adjusted = calibration.instrument, entry.get("adjusted_years_ago", YEARS_OF_HISTORY + 1)
    scatter = random.Random(f"{standard.number} {years_ago}")
    for point in [*_points(entry), *([] if years_ago else _grids(standard, entry))]:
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


def _ratings(entry: dict[str, Any]) -> dict[str, Decimal]:
    keys = ("rated_current", "rated_voltage", "power_coefficient")
    return {key: number(entry[key]) for key in keys if key in entry}


def _add_standard(entry: dict[str, Any], technician: User, quality: User) -> None:
    years = entry.get("years", 1)
    standard = Instrument(
        number=entry["number"],
        model=model_named(entry["model"], technician, quality),
        serial=f"DEMO-{entry['number'][-3:]}",
        is_standard=True,
        interval=f"{years} years",
        location="Room 1",
        **_ratings(entry),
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

    customer = Customer(name="Invented Instruments Ltd", address="2 Sample Road\nExampleton")
    services.save_customer(customer, by=technician)
    Contact.objects.create(customer=customer, name="Purchasing", email="purchasing@example.org")
    for entry in plan()["devices"]:
        device = Instrument(
            number=entry["number"],
            model=model_named(entry["model"], technician, quality),
            serial=f"DEMO-{entry['number']}",
            owner=customer,
            **_ratings(entry),
        )
        services.save_instrument(device, by=technician)


def renew(by: User) -> None:
    """A demo that is opened again later finds its standards in date."""
    today = Lab.current().today()
    kept = [entry["number"] for entry in plan()["standards"] if not entry.get("stays_overdue")]
    for standard in Instrument.objects.filter(number__in=kept, is_standard=True):
        if not standard.due_on or standard.due_on < today:
            calibrate(standard, today, by)
