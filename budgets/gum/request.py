"""The shape of a budget request, and pydantic's complaints put in the lab's words."""

from collections.abc import Mapping
from decimal import Decimal
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    StrictStr,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from budgets.gum.errors import BudgetError
from budgets.gum.formula import is_name
from budgets.gum.limits import MAX_INPUTS, MAX_LABEL, MAX_READINGS, MAX_TRIALS
from core.quantities import read_number, shift
from core.refusal import quoted

DEFAULT_PROBABILITY = Decimal("0.9545")
_MOST_LIKELY = "0.999999999"
_MAX_KEYS = 100
_LONGEST_LIST = {
    "inputs": MAX_INPUTS,
    "correlations": MAX_INPUTS * (MAX_INPUTS - 1),
    "readings": MAX_READINGS,
}


def _typed(given: object) -> str:
    """Text for the strict reader. A JSON number is a quantity without a unit."""
    if isinstance(given, str):
        return given
    if isinstance(given, bool) or not isinstance(given, int | float | Decimal):
        raise ValueError("it must be a number, or text such as “1.5 mV”")
    if isinstance(given, int) and given.bit_length() > 400:
        raise ValueError("it is too large")
    return str(given)


def _plus_or_minus(given: object) -> str:
    """Data sheets write a limit or an uncertainty as ±5 µV."""
    return _typed(given).strip().removeprefix("±").removeprefix("+/-").lstrip()


def _trimmed(given: object) -> object:
    return given.strip() if isinstance(given, str) else given


def _keyword(given: object) -> object:
    return given.strip().lower() if isinstance(given, str) else given


def _outcomes(given: object) -> object:
    """A form sends text, and a JSON reader may give 4.0."""
    return {"2": 2, "4": 4}.get(_typed(given).strip().removesuffix(".0"), given)


def _number(low: str, high: str, hint: str = "", *, whole: bool = False) -> PlainValidator:
    def read(given: object) -> Decimal | int:
        text = _typed(given).strip()
        is_percent = text.endswith("%") and Decimal(high) <= 1
        number = shift(read_number(text[:-1]), -2) if is_percent else read_number(text)
        if not Decimal(low) <= number <= Decimal(high):
            raise ValueError(f"{number} is outside the limits of {low} to {high}{hint}")
        if whole and number != int(number):
            raise ValueError(f"{number} is not a whole number")
        return int(number) if whole else number

    return PlainValidator(read)


Typed = Annotated[str, PlainValidator(_typed)]
Width = Annotated[str, PlainValidator(_plus_or_minus)]
Name = Annotated[StrictStr, BeforeValidator(_trimmed)]
Keyword = BeforeValidator(_keyword)
CoverageFactor = Annotated[Decimal, _number("0.01", "1000", "; a coverage factor is positive, and mostly 2")]
Probability = Annotated[Decimal, _number("0.01", _MOST_LIKELY, "; write 95 % as 0.95")]
Distribution = Annotated[Literal["normal", "rectangular", "triangular", "u-shaped", "trapezoidal"], Keyword]


@cache
def _keys_of(part: type[BaseModel]) -> frozenset[str]:
    return frozenset(field.alias or name for name, field in part.model_fields.items())


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _screen(cls, given: Any) -> Any:
        """Null counts as left out. Sizes are checked before anything is read."""
        if not isinstance(given, Mapping):
            return given
        if len(given) > _MAX_KEYS:
            raise ValueError("it has far too many keys")
        known = _keys_of(cls)
        for key, entry in given.items():
            if key not in known:
                raise _Misfit(str(key)[:60], _unknown_key(str(key)[:60], sorted(known)))
            if key not in _LONGEST_LIST or entry is None:
                continue
            if not isinstance(entry, list | tuple):
                raise _Misfit(key, f"The {key} must be a list.")
            if len(entry) > _LONGEST_LIST[key]:
                raise _Misfit(key, f"{len(entry)} {key} are more than the limit of {_LONGEST_LIST[key]}.")
        if "inputs" in known:
            _count_readings(given.get("inputs") or ())
        return {key: entry for key, entry in given.items() if entry is not None}


class _Misfit(ValueError):
    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def _unknown_key(key: str, known: list[str]) -> str:
    close = get_close_matches(key.lower(), known, n=1)
    cure = f"Did you mean “{close[0]}”?" if close else f"The keys here are: {', '.join(known)}."
    return f"The key {quoted(key)} is unknown. {cure}"


def _count_readings(inputs: Any) -> None:
    total = 0
    for entry in inputs:
        readings = entry.get("readings") if isinstance(entry, Mapping) else None
        total += len(readings) if isinstance(readings, list | tuple) else 0
        if total > MAX_READINGS:
            message = f"The request has more readings than the limit of {MAX_READINGS}."
            raise BudgetError(message, input=_name_of(entry), field="readings")


class InputRequest(_Part):
    name: Name
    label: Annotated[StrictStr, Field(max_length=MAX_LABEL)] = ""
    value: Typed | None = None
    readings: Annotated[list[Typed], Field(fail_fast=True)] | None = None
    distribution: Distribution | None = None
    standard: Width | None = None
    expanded: Width | None = None
    k: CoverageFactor | None = None
    half_width: Width | None = None
    beta: Annotated[Decimal, _number("0", "1", "; it is the top's width over the base's")] | None = None
    dof: Annotated[Decimal, _number("1", "1e100", "; leave it out for infinity")] | None = None


class Coverage(_Part):
    k: CoverageFactor | None = None
    probability: Probability | None = None
    source: Annotated[Literal["monte_carlo"], Keyword] | None = Field(None, alias="from")


class MonteCarlo(_Part):
    trials: Annotated[int, _number("100", str(MAX_TRIALS), whole=True)] = 1_000_000
    seed: Annotated[int, _number("0", str(2**128 - 1), whole=True)] = 1


class Tolerance(_Part):
    lower: Typed | None = None
    upper: Typed | None = None
    rule: Annotated[Literal["simple", "guard-band", "rss", "method-6"], Keyword] | None = None
    r: Annotated[Decimal, _number("0", "100", "; a guard band cannot be negative")] | None = None
    outcomes: Annotated[Literal[2, 4], BeforeValidator(_outcomes)] = 2
    in_tolerance_probability: Probability | None = None


Correlation = tuple[Name, Name, Annotated[Decimal, _number("-1", "1")]]


class Request(_Part):
    model: StrictStr
    unit: StrictStr
    inputs: Annotated[list[InputRequest], Field(fail_fast=True)]
    correlations: Annotated[list[Correlation], Field(fail_fast=True)] = []
    coverage: Coverage | None = None
    monte_carlo: MonteCarlo | None = None
    cmc: Width | None = None
    rounding: Annotated[Literal["nearest", "up"], Keyword] = "nearest"
    tolerance: Tolerance | None = None


def read_request(given: object) -> Request:
    if not isinstance(given, Mapping):
        raise BudgetError("A budget request must be an object with a model, a unit and inputs.")
    try:
        return Request.model_validate(given)
    except ValidationError as error:
        raise _refusal(error.errors(include_url=False)[0], given) from None


def as_understood(given: object) -> dict[str, Any]:
    """The same request, with its names and keywords in the one spelling that the engine gives them."""
    return read_request(given).model_dump(by_alias=True, exclude_unset=True, serialize_as_any=True)


def _name_of(entry: object) -> str | None:
    name = entry.get("name") if isinstance(entry, Mapping) else None
    return name.strip() if isinstance(name, str) and is_name(name.strip()) else None


def _refusal(error: ErrorDetails, given: Mapping[str, Any]) -> BudgetError:
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, BudgetError):
        return cause
    path, name, lead = list(error["loc"]), None, ""
    if len(path) > 1 and path[0] == "inputs":
        name = _name_of(given["inputs"][path[1]])
        lead = "" if name else f"Input number {int(path[1]) + 1}: "
        path = path[2:]
    keys = [part for part in path if isinstance(part, str)]
    if isinstance(cause, _Misfit):
        inside = f"In {keys[0]}: " if keys else ""
        return BudgetError(f"{lead}{inside}{cause}", input=name, field=".".join([*keys, cause.key]))
    field = ".".join(keys) or ("inputs" if lead else None)
    subject = f"“{field}”" if keys else "This entry" if lead else "The request"
    if places := [part for part in path if isinstance(part, int)]:
        subject = f"Entry {places[0] + 1} of {subject}"
    if field == "correlations" and cause is None:
        complaint = 'must be two names and a coefficient, such as ["a", "b", 0.5]'
    else:
        complaint = _complaint(error)
    return BudgetError(f"{lead}{subject} {complaint}.", input=name, field=field)


def _complaint(error: ErrorDetails) -> str:
    context = error.get("ctx", {})
    match error["type"]:
        case "missing":
            return "is missing" + (' (write "" if it has none)' if error["loc"] == ("unit",) else "")
        case "value_error":
            return f"is refused: {str(context['error']).rstrip('.')}"
        case "literal_error":
            typed = f", not {quoted(error['input'])}" if isinstance(error["input"], str) else ""
            return f"must be {context['expected']}{typed}"
        case "string_too_long":
            return f"is longer than the limit of {context['max_length']} characters"
        case "string_type" | "string_unicode":
            return "must be text"
        case _:
            return "must be an object with keys and values"
