from decimal import Decimal as D

import pytest

from core.forms import number_in
from core.quantities import QuantityError


@pytest.mark.parametrize(
    ("text", "unit", "number"), [("2 °C", "K", "2"), ("0.1 K", "°C", "0.1"), ("15 mK", "°C", "0.015")]
)
def test_a_degree_celsius_is_a_kelvin_in_a_difference_and_nowhere_else(text, unit, number):
    assert number_in(text, unit, is_difference=True) == D(number)
    with pytest.raises(QuantityError):
        number_in(text, unit)
