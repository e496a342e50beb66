"""The demo's register. Owners, serial numbers and certificate values are invented."""

import csv
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from importlib.resources import files

from core.models import Lab, User
from core.quantities import shift
from instruments import services
from instruments.models import (
    Calibration,
    CertificateValue,
    Confidence,
    Customer,
    Instrument,
    InstrumentModel,
    Kind,
    SpecificationRow,
)

CALIBRATOR, OVERDUE_CALIBRATOR = "STD-001", "STD-002"
BENCH_METER, PUBLISHED_METER = "M-0001", "M-0002"

# Function, range, setting, frequency, reference value, U at k = 2. The 68 µV are the published budget's.
CERTIFIED = [
    ("ACV", "0.22", "0.1", "1000", "0.1000009", "0.0000052"),
    ("ACV", "0.22", "0.2", "1000", "0.2000016", "0.0000085"),
    ("ACV", "2.2", "1", "55", "1.000008", "0.000038"),
    ("ACV", "2.2", "1", "1000", "1.000005", "0.000036"),
    ("ACV", "2.2", "2", "1000", "2.000012", "0.000068"),
    ("ACV", "2.2", "1", "20000", "1.000011", "0.000040"),
    ("ACV", "2.2", "1", "100000", "0.999978", "0.000075"),
    ("ACV", "22", "10", "55", "10.00006", "0.00036"),
    ("ACV", "22", "10", "1000", "10.00004", "0.00032"),
    ("ACV", "22", "20", "1000", "20.00010", "0.00066"),
    ("ACV", "22", "10", "20000", "10.00009", "0.00038"),
    ("ACV", "22", "10", "100000", "9.99981", "0.00070"),
    ("ACV", "220", "100", "1000", "100.0011", "0.0041"),
    ("DCV", "0.22", "0.1", None, "0.10000021", "0.00000045"),
    ("DCV", "2.2", "1", None, "1.0000009", "0.0000018"),
    ("DCV", "2.2", "-1", None, "-1.0000011", "0.0000018"),
    ("DCV", "11", "10", None, "10.000006", "0.000012"),
    ("DCV", "11", "-10", None, "-10.000005", "0.000012"),
    ("DCV", "220", "100", None, "100.00012", "0.00021"),
]


def _number(text: str | None, power: int = 0) -> Decimal | None:
    return shift(Decimal(text), power) if text else None


def _rows(model: InstrumentModel) -> Iterator[SpecificationRow]:
    is_meter = model.kind == Kind.METER
    for line in csv.DictReader((files("labsite.demo") / "specifications.csv").read_text().splitlines()):
        if line["model"] != model.name:
            continue
        nominal = Decimal(line["range"])
        top = Decimal(700 if line["function"] == "ACV" else 1050)
        yield SpecificationRow(
            model=model,
            function=line["function"],
            range=nominal,
            full_scale=min(nominal * Decimal("1.2"), top) if is_meter else None,
            frequency_from=_number(line["f_min_hz"]),
            frequency_to=_number(line["f_max_hz"]),
            interval=line["interval"],
            confidence="" if is_meter else Confidence.P95,
            of_value=shift(Decimal(line["ppm_reading"]), -6),
            of_range=shift(Decimal(line["ppm_range"]), -6),
            floor=Decimal(line["floor"]),
            tc_of_value=_number(line["tc_ppm_reading"], -6),
            tc_of_range=_number(line["tc_ppm_range"], -6),
            tc_floor=_number(line["tc_floor"]),
            temperature_band=None if is_meter else Decimal(5),
            resolution=_number(line["resolution"]),
            source="For demonstration: second-hand figures, not compared with the data sheet",
        )


def _model(model: InstrumentModel, technician: User, quality: User) -> InstrumentModel:
    services.save_model(model, by=technician)
    rows = [services.add_figures(row, by=technician) for row in _rows(model)]
    services.confirm_rows(model, [row.pk for row in rows], by=quality)
    return model


def calibrate(standard: Instrument, day: date, by: User) -> None:
    number = f"INVENTED-{day:%y%m%d}"
    calibration = Calibration(
        instrument=standard, issuer="An invented institute", number=number, calibrated_on=day
    )
    services.save_calibration(calibration, by=by)
    for function, on_range, setting, frequency, reference, expanded in CERTIFIED:
        value = CertificateValue(
            calibration=calibration,
            function=function,
            range=Decimal(on_range),
            frequency=_number(frequency),
            indicated=Decimal(setting),
            reference=Decimal(reference),
            expanded=Decimal(expanded),
            k=Decimal(2),
        )
        services.add_figures(value, by=by)


def fill(technician: User, quality: User) -> None:
    calibrator = InstrumentModel(
        maker="Fluke",
        name="5730A",
        description="Multifunction calibrator",
        kind=Kind.SOURCE,
        confidence=Confidence.P95,
    )
    meter = InstrumentModel(
        maker="Keysight", name="3458A", description="8½-digit multimeter", kind=Kind.METER
    )
    for model in (calibrator, meter):
        _model(model, technician, quality)

    today = Lab.current().today()
    for number, serial, age in ((CALIBRATOR, "DEMO-5730-1", 120), (OVERDUE_CALIBRATOR, "DEMO-5730-2", 400)):
        standard = Instrument(
            number=number,
            model=calibrator,
            serial=serial,
            is_standard=True,
            interval="1 year",
            location="Room 1",
        )
        calibrate(services.save_instrument(standard, by=technician), today - timedelta(days=age), technician)

    customer = Customer(
        name="Invented Instruments Ltd", address="2 Sample Road\nExampleton", contact="Purchasing"
    )
    services.save_customer(customer, by=technician)
    for number, serial in ((BENCH_METER, "DEMO-3458-1"), (PUBLISHED_METER, "DEMO-3458-2")):
        services.save_instrument(
            Instrument(number=number, model=meter, serial=serial, owner=customer), by=technician
        )
