from datetime import date, timedelta
from decimal import Decimal as D

import pytest

from instruments import library, services
from instruments.functions import Function, Setting
from instruments.models import Calibration, CertificateValue, Event, Instrument, InstrumentModel
from instruments.worth import worth
from tests.support import add_row

# Days count from here. 1461 of them are exactly four years of 365.25.
START = date(2010, 1, 1)
MICRO = D("1e-6")


def day(number):
    return START + timedelta(number)


class Standard:
    """A standard whose history a test writes, in days and millionths of its unit."""

    def __init__(self, lab, model, number, interval="1 year"):
        self.lab = lab
        self.pk = Instrument.objects.create(
            number=number, model=model, serial=number, is_standard=True, interval=interval
        ).pk

    @property
    def record(self):
        return Instrument.objects.get(pk=self.pk)

    def calibrated(self, on, *points, **details):
        calibration = Calibration(
            instrument=self.record, issuer="Institute", number=f"K{on}", calibrated_on=day(on), **details
        )
        services.save_calibration(calibration, by=self.lab.technician)
        for point in points:
            services.add_figures(CertificateValue(calibration=calibration, **point), by=self.lab.technician)
        return calibration

    def logged(self, on, kind, by=None):
        event = Event(instrument=self.record, kind=kind, on=day(on), text="Test entry")
        return services.log_event(event, by=by or self.lab.technician)

    def on_basis(self, basis, function="DCV"):
        return services.choose_basis(self.record, function, basis, by=self.lab.quality, reason="Test")

    def worth(self, value, on, function="DCV", frequency=None, **options):
        return worth(
            self.record, Setting(Function(function), D(value), frequency and D(frequency)), day(on), **options
        )


def certified(nominal, error, expanded=4, *, on=11, function="DCV", frequency=None, stage="both"):
    return {
        "function": function,
        "range": D(str(on)),
        "frequency": frequency and D(frequency),
        "nominal": D(nominal),
        "indicated": D(nominal),
        "reference": D(nominal) - D(str(error)) * MICRO,
        "expanded": D(str(expanded)) * MICRO,
        "k": D(2),
        "stage": stage,
    }


@pytest.fixture
def source(lab):
    """On 11 V DC: 3.5 µV/V + 2.5 µV, 1 µV of resolution, 2 µV/V a year. And the 2.2 V AC row."""
    model = InstrumentModel.objects.create(
        maker="Test",
        name="Source",
        description="Source",
        kind="source",
        interpolation_dc=MICRO,
        interpolation_ac=20 * MICRO,
    )
    plain = {
        "model": model,
        "tc_of_value": D(0),
        "tc_floor": None,
        "temperature_band": D(5),
        "stability": 2 * MICRO,
    }
    dc = {
        "function": "DCV",
        "frequency_from": None,
        "frequency_to": None,
        "of_value": D("3.5e-6"),
        "floor": D("2.5e-6"),
    }
    for on in (11, 22):
        add_row(lab, range=D(on), **plain, **dc)
    add_row(lab, **plain)
    return Standard(lab, model, "SRC")


@pytest.fixture
def from_library(lab):
    def install(name):
        model = library.install(*library.draft(name), by=lab.technician)
        services.confirm_rows(model, [row.pk for row in model.rows.all()], by=lab.quality)
        return Standard(lab, model, name)

    InstrumentModel.objects.filter(pk=lab.source.pk).update(maker="Other")
    return install


@pytest.fixture
def fixed(lab):
    def make(function, nominal, stability="0.5e-6", coefficient="0", interval="1 year"):
        model = InstrumentModel.objects.create(
            maker="Test", name=f"{function} {nominal}", description="Fixed", kind="fixed"
        )
        nothing = dict.fromkeys(("frequency_from", "frequency_to", "tc_floor", "resolution"))
        figures = {"of_value": D(0), "floor": D(0), "stability": D(stability), "tc_of_value": D(coefficient)}
        add_row(lab, model=model, function=function, range=D(nominal), **figures, **nothing)
        return Standard(lab, model, model.name, interval)

    return make
