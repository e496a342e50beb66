"""The register of the two published budgets at 1 A: a 3458A read directly, and across a 1 Ω resistor."""

from datetime import timedelta
from decimal import Decimal as D

from budgets.procedures import services as procedures
from instruments import services as register
from instruments.functions import Function, Setting
from instruments.models import Calibration, Instrument, InstrumentModel
from tests.support import add_row, add_value

DC = {"frequency_from": None, "frequency_to": None}
ONE_AMPERE = Setting(Function.DCI, D(1))
TWO_VOLTS = Setting(Function.ACV, D(2), D(1000))


def approve(lab, *slugs):
    for slug in slugs:
        procedure = procedures.load(procedures.built_in()[slug], by="test")
        procedures.approve(procedure.pk, by=lab.quality)
    return procedure


def add_standard(lab, model, number, *, age=10, interval="1 year", **more):
    standard = Instrument.objects.create(
        number=number, model=model, serial=number, is_standard=True, interval=interval, **more
    )
    day = lab.today - timedelta(age)
    calibration = Calibration(instrument=standard, issuer="Institute", number=number, calibrated_on=day)
    return standard, register.save_calibration(calibration, by=lab.technician)


def certify(lab, calibration, function, value, expanded):
    at = {"function": function, "range": D(value), "indicated": D(value), "frequency": None}
    add_value(lab, calibration=calibration, expanded=D(expanded), **at)


def add_resistor(lab, number, ohms, rating, share="25e-6", **more):
    model = InstrumentModel.objects.create(maker="Test", name=number, description="Resistor", kind="fixed")
    figures = {"of_value": D(0), "floor": D(0), "tc_floor": None, "resolution": None}
    figures |= {"stability": D("2e-6"), "tc_of_value": D("15e-6")}
    add_row(lab, model=model, function="OHMF", range=D(ohms), **DC, **figures)
    standard, calibration = add_standard(
        lab, model, number, interval="3 years", rated_current=D(rating), **more
    )
    certify(lab, calibration, "OHMF", ohms, D(share) * D(ohms))
    return standard


def add_multimeter(lab, number, **more):
    standard, calibration = add_standard(lab, lab.meter, number, **more)
    for point in (("DCI", "1", "65e-6"), ("DCV", "1", "0.5e-6"), ("DCV", "0.1", "0.2e-6")):
        certify(lab, calibration, *point)
    return standard


def equip(lab):
    """Adds the multimeter DMM, the resistors R-1 and R-10, the customer's source and both methods."""
    approve(lab, "source-direct", "current-shunt")
    meter = {"model": lab.meter, "floor": D(0), "tc_floor": None, **DC}
    amperes = {
        "of_value": D("110e-6"),
        "of_range": D("10e-6"),
        "tc_of_range": D("2e-6"),
        "resolution": D("1e-7"),
    }
    add_row(lab, function="DCI", range=D(1), full_scale=D("1.05"), **meter | amperes)
    volts = {"of_value": D("4e-6"), "of_range": D("0.3e-6"), "resolution": D("1e-8")}
    volts |= {"tc_of_value": D("0.15e-6"), "tc_of_range": D("0.1e-6")}
    volts |= {"linearity_of_value": D("0.3e-6"), "linearity_of_range": D("0.1e-6")}
    for on in (D("0.1"), D(1)):
        add_row(lab, function="DCV", range=on, full_scale=on * D("1.2"), **meter | volts)
    lab.multimeter = add_multimeter(lab, "DMM")
    lab.one_ohm = add_resistor(lab, "R-1", "1", "3")
    lab.ten_ohms = add_resistor(lab, "R-10", "10", "0.3")
    lab.item = Instrument.objects.create(number="S-1", model=lab.source, serial="C1", owner=lab.customer)
    return lab
