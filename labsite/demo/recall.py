"""The demo's recall: a reference comes back out of tolerance, and a verdict flips two steps below it."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from uuid import uuid4

from django.db import transaction

from certificates.recall import services as recalls
from certificates.recall.models import Cause, Recall
from core.models import Lab, User
from instruments import library, services, test_points
from instruments.models import (
    Basis,
    Calibration,
    CertificateValue,
    Contact,
    Customer,
    Instrument,
    InstrumentModel,
    Kind,
    SpecificationRow,
    Stage,
)
from jobs import deviations, entry, point_entry, workflow
from jobs.agreement import Rule
from jobs.models import Job
from labsite.demo import jobs
from labsite.demo import stage as staging
from labsite.demo.catalogue import INVENTED, number
from labsite.demo.lab import Demo

REFERENCE, SOURCE, FLIPS, STANDS = "STD-031", "STD-032", "M-0031", "M-0032"
# Kind, description, and the DC row: of value, floor, resolution.
MODELS = {
    # The method knows a multimeter by its name.
    "3458A-like": (Kind.METER, "Reference voltmeter", "20e-6 10e-6 1e-6"),
    "DS-10": (Kind.SOURCE, "DC voltage source", "80e-6 50e-6 1e-6"),
    "BM-5": (Kind.METER, "Bench voltmeter", "90e-6 100e-6 10e-6"),
}
VOLTS = (1, 5, 10)
FLICKER = (0, 1, 0, -1, 0, 0, 1, 0, -1, 0)  # of the last digit


def _model(name: str, demo: Demo) -> InstrumentModel:
    kind, description, figures = MODELS[name]
    row = SpecificationRow(function="DCV", range=Decimal(10), interval="1 year", source=INVENTED)
    row.of_value, row.floor, row.resolution = map(number, figures.split())
    row.of_range, row.full_scale, row.temperature_band = Decimal(0), Decimal(12), Decimal(5)
    row.stability, row.linearity_of_value = number("10e-6"), number("2e-6")
    row.tc_of_value = number("0.5e-6") if kind == Kind.SOURCE else None
    model = InstrumentModel(maker="Invented", name=name, description=description, kind=kind)
    model = library.install(model, [row], by=demo.technician)
    services.confirm_rows(model, list(model.rows.values_list("pk", flat=True)), by=demo.quality)
    return model


def _instrument(name: str, model: InstrumentModel, by: User, owner: Customer | None = None) -> Instrument:
    instrument = Instrument(number=name, model=model, serial=f"DEMO-{name}", owner=owner)
    instrument.is_standard, instrument.interval = not owner, "" if owner else "1 year"
    return services.save_instrument(instrument, by=by)


def calibrate(meter: Instrument, day: date, gains: dict[Stage, str], by: User) -> Calibration:
    calibration = Calibration(instrument=meter, number=f"INVENTED-{day:%y%m%d}", calibrated_on=day)
    calibration.issuer = "Invented Reference Lab"
    services.save_calibration(calibration, by=by)
    for stage, gain in gains.items():
        for volts in map(Decimal, VOLTS):
            value = CertificateValue(calibration=calibration, stage=stage, function="DCV", range=Decimal(10))
            value.reference, value.indicated = volts, volts * (1 + Decimal(gain))
            value.expanded, value.k = volts * Decimal("0.000004"), Decimal(2)
            services.add_figures(value, by=by)
    return calibration


@transaction.atomic
def measured_job(device: str, gain: str, day: date, by: User, values: Sequence[object] = VOLTS) -> Job:
    """By hand, since simulated readings never enter the register."""
    is_source = device == SOURCE
    wanted = {
        "method": "source-direct" if is_source else "meter-direct",
        "device": device,
        "standards": {"meter": REFERENCE} if is_source else {"calibrator": SOURCE},
        "setup": "Front terminals, shielded leads.",
        "points": [f"DCV 10 {volts}" for volts in values],
    }
    job, step = jobs.receive(wanted, by, day - timedelta(2)), number("1e-6" if is_source else "10e-6")
    for point in job.counted_points():
        digits = round(point.value * (1 + Decimal(gain)) / step)
        readings = [(value := (digits + each) * step, str(value)) for each in FLICKER]
        entry.add_readings(point.pk, readings, measured_on=day, entry=uuid4(), by=by)
        limit = test_points.tolerance(job.device.model, point.setting, "1 year").size
        point_entry.change_point(point.pk, {"tolerance": limit}, by=by)
    if not is_source:
        agreed = {"decision_rule": Rule.SIMPLE, "specification": "the invented 1-year specification"}
        workflow.change(job.pk, agreed, by=by)
    ids = [point.pk for point in job.counted_points()]
    deviations.confirm_preparation(job.pk, ids, newest=deviations.newest_reading(job.pk), by=by)
    return job


@transaction.atomic
def fill_register(demo: Demo, today: date) -> Instrument:
    by, models = demo.technician, {name: _model(name, demo) for name in MODELS}
    customer = Customer(name="Invented Test House Ltd", address="3 Specimen Lane\nExampleton")
    services.save_customer(customer, by=by)
    Contact.objects.create(customer=customer, name="Quality department", email="quality@example.org")
    for name in (FLIPS, STANDS):
        _instrument(name, models["BM-5"], by, customer)
    source = _instrument(SOURCE, models["DS-10"], by)
    services.choose_basis(
        source, "DCV", Basis.CORRECTED, by=demo.quality, reason="It is calibrated in-house."
    )
    reference = _instrument(REFERENCE, models["3458A-like"], by)
    calibrate(reference, today - timedelta(370), {Stage.BOTH: "0.000002"}, by)
    return reference


def lay_out(demo: Demo, stage: staging.Stage) -> None:
    """Unless an earlier try has begun it."""
    if Instrument.objects.filter(number=REFERENCE).exists():
        return
    today, by = Lab.current().today(), demo.technician
    reference = fill_register(demo, today)
    jobs.issued(jobs.approve(measured_job(SOURCE, "12e-6", today - timedelta(190), by), demo, stage), stage)
    meters = [
        measured_job(FLIPS, "57e-6", today - timedelta(100), by),
        measured_job(STANDS, "-8e-6", today - timedelta(60), by),
    ]
    for certificate in [jobs.approve(job, demo, stage) for job in meters]:
        jobs.issued(certificate, stage)
    back = calibrate(reference, today - timedelta(10), {Stage.FOUND: "0.000060", Stage.LEFT: "0.000001"}, by)
    reason = "It came back with three times the error that its specification allows (invented)."
    recall = recalls.start(Cause.FOUND, back, reason, by=demo.quality)
    stage.wait_for(str(recall), lambda: not Recall.objects.get(pk=recall.pk).is_owed)
