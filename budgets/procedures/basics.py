"""What the parts of a procedure file are made of: the types of their keys, and the `when` of an entry."""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import partial
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from core.forms import RELATIVE, number_in
from core.quantities import read_quantity
from instruments.functions import Function
from instruments.models import Kind


def _readable(unit: str, text: str) -> str:
    read_quantity(text).expressed_in(unit)
    return text


def _quantity(text: str) -> str:
    read_quantity(text)
    return text


def _relative(text: str) -> str:
    if number_in(text, RELATIVE) <= 0:
        raise ValueError("must be above zero")
    return text


def _duration(text: str) -> str:
    quantity = read_quantity(text)
    if quantity.unit.si_factors != (("second", 1),) or not 0 <= quantity.si < 10**8:
        raise ValueError("must be a time, such as 24 h")
    return text


def _as_text(given: Any) -> Any:
    return str(given) if type(given) in (int, float) else given


Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,39}$")]
Label = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00]*$")]
Text = Annotated[str, Field(max_length=500, pattern=r"^[^\x00]*$")]
Formula = Annotated[str, Field(min_length=1, max_length=500), BeforeValidator(_as_text)]
Cell = Annotated[str, BeforeValidator(_as_text)]
Quantity = Annotated[str, AfterValidator(_quantity), BeforeValidator(_as_text)]
Relative = Annotated[str, AfterValidator(_relative)]
Duration = Annotated[str, AfterValidator(_duration)]
Celsius = Annotated[str, AfterValidator(partial(_readable, "°C"))]
Kelvin = Annotated[str, AfterValidator(partial(_readable, "K"))]
Percent = Annotated[str, AfterValidator(partial(_readable, "%"))]
Hertz = Annotated[str, AfterValidator(partial(_readable, "Hz"))]
Seconds = Annotated[Decimal, Field(ge=0, le=7 * 24 * 3600)]
Count = Annotated[int, Field(ge=1, le=1000)]


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class When(Part):
    """All that is given must hold. `models` and `kinds` are those of the entry's role, or of the device."""

    models: list[str] | None = None
    kinds: list[Kind] | None = None
    functions: list[Function] | None = None
    up_to: Hertz | None = None
    chosen: dict[str, str] = {}
    test: Formula | None = None

    def admits(self, function: Function) -> bool:
        return self.functions is None or function in self.functions


class Entry(Part):
    when: When = When()


def is_among(model: str, parts: Iterable[str]) -> bool:
    """A part must not cut a number in two: a 2636 is no 263."""
    whole = r"(?!(?<=\d)\d)"
    return any(re.search(f"{whole}{re.escape(part)}{whole}", model) for part in parts)
