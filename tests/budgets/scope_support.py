from datetime import timedelta
from decimal import Decimal as D

from budgets.scope import services
from budgets.scope.models import FIGURES, ScopeLine


def line(lab, begins=-30, ends=None, **changes):
    """By default 1 V to 2 V, 40 Hz to 20 kHz, with 150 µV at 2 V. Days count from today."""
    fields = {
        "function": "ACV",
        "value_from": "1",
        "value_to": "2",
        "frequency_from": "40",
        "frequency_to": "20000",
        "of_value": "70e-6",
        "constant": "10e-6",
        "valid_from": lab.today + timedelta(begins),
        "valid_until": None if ends is None else lab.today + timedelta(ends),
        "accreditation": "Test Body, no. 7",
    } | changes
    return ScopeLine(**fields | {name: fields[name] and D(fields[name]) for name in FIGURES})


def add_line(lab, **changes):
    return services.add_line(line(lab, **changes), by=lab.quality)
