"""Exact decimals in the database."""

from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeVar

from django.core.exceptions import ValidationError
from django.db import models

from core.quantities import QuantityError, read_number

SMALLEST, LARGEST = Decimal("1e-18"), Decimal("1e15")

_Set = TypeVar("_Set", contravariant=True)
_Get = TypeVar("_Get", covariant=True)

if TYPE_CHECKING:

    class _Field(models.Field[_Set, _Get]):
        _pyi_private_set_type: Decimal
        _pyi_private_get_type: Decimal
else:
    from typing import Generic

    class _Field(models.Field, Generic[_Set, _Get]):
        pass


def storable(number: Decimal) -> Decimal:
    if not number.is_finite() or (number and not SMALLEST <= number.copy_abs() <= LARGEST):
        raise QuantityError(f"{number} lies outside what can be stored: zero, or 1e-18 to 1e15.")
    return number


class ExactDecimalField(_Field[_Set, _Get]):
    """A decimal kept as text, trailing zeros included. Compare and sort these in Python, not in SQL.

    Django's DecimalField passes through a float on SQLite, which drops digits.
    """

    empty_strings_allowed = False

    def get_internal_type(self) -> str:
        return "TextField"

    def from_db_value(self, value: str | None, *_: object) -> Decimal | None:
        return None if value is None else Decimal(value)

    def to_python(self, value: Any) -> Decimal | None:
        if value is None:
            return None
        if isinstance(value, float):
            raise TypeError(f"{self.name} takes exact decimals, and {value!r} is a float.")
        try:
            return storable(read_number(str(value)))
        except QuantityError as error:
            raise ValidationError(str(error)) from error

    def get_prep_value(self, value: Any) -> str | None:
        number = self.to_python(value)
        return None if number is None else str(number)
