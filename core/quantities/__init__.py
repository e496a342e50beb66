"""The one strict reader of typed numbers and units, and their display. No Django in here."""

from core.quantities.numbers import EXACT, AmbiguousNumber, QuantityError, plain, read_number, shift
from core.quantities.quantity import Quantity, read_quantity, split_quantity
from core.quantities.units import Unit, read_unit

__all__ = [
    "EXACT",
    "AmbiguousNumber",
    "Quantity",
    "QuantityError",
    "Unit",
    "plain",
    "read_number",
    "read_quantity",
    "read_unit",
    "shift",
    "split_quantity",
]
