"""A procedure as data: what it may hold, and what makes it sound."""

import tomllib
from decimal import Decimal
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from budgets import gum
from core.forms import RELATIVE, number_in
from core.quantities import read_quantity
from core.refusal import Refusal
from instruments.functions import Function, Setting
from instruments.models import Kind
from instruments.worth import TERMS

DEVICE = "device"


def _readable(unit: str, text: str) -> str:
    read_quantity(text).expressed_in(unit)
    return text


def _relative(text: str) -> str:
    if number_in(text, RELATIVE) <= 0:
        raise ValueError("must be above zero")
    return text


Relative = Annotated[str, AfterValidator(_relative)]
Celsius = Annotated[str, AfterValidator(partial(_readable, "°C"))]
Kelvin = Annotated[str, AfterValidator(partial(_readable, "K"))]
Percent = Annotated[str, AfterValidator(partial(_readable, "%"))]
Hertz = Annotated[str, AfterValidator(partial(_readable, "Hz"))]


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Ambient(Part):
    temperature: Celsius
    excursion: Kelvin
    humidity: tuple[Percent, Percent]

    @property
    def kelvins(self) -> Decimal:
        return read_quantity(self.excursion).expressed_in("K")

    @property
    def temperature_limits(self) -> tuple[Decimal, Decimal]:
        middle = read_quantity(self.temperature).number
        return middle - self.kelvins, middle + self.kelvins

    @property
    def humidity_limits(self) -> tuple[Decimal, Decimal]:
        return read_quantity(self.humidity[0]).number, read_quantity(self.humidity[1]).number


class Preparation(Part):
    checklist: list[str] = []


class RoleDefinition(Part):
    label: str
    kind: Kind
    # Of a standard: take the shortest specification that covers its calibration's age.
    row_by_age: bool = False
    # Of a standard on corrected values: leave the deviation in, as a limit of this shape.
    leave_uncorrected: Literal["rectangular", "u-shaped"] | None = None


class Input(Part):
    name: str
    label: str
    source: Literal[
        "readings",
        "setting",
        "specification",
        "temperature",
        "resolution",
        "certificate",
        "drift",
        "interpolation",
    ]
    role: str


class NotApplicable(Part):
    label: str
    reason: str


class When(Part):
    """`models` are those of the entry's role, or of the device where it has none."""

    models: list[str] | None = None
    functions: list[Function] | None = None
    up_to: Hertz | None = None

    def holds(self, model: str, setting: Setting) -> bool:
        return (
            (self.models is None or any(name in model for name in self.models))
            and (self.functions is None or setting.function in self.functions)
            and (self.up_to is None or (setting.frequency or 0) <= read_quantity(self.up_to).si)
        )


class Settings(Part):
    role: str
    when: When = When()
    values: dict[str, str | int | bool]


class Slope(Part):
    """Settled once a meter's readings move less than `limit` of the point's value in a minute."""

    role: str = DEVICE
    limit: Relative
    window_seconds: Annotated[Decimal, Field(gt=0)]
    longest_seconds: Annotated[Decimal, Field(gt=0)]


class Step(Part):
    op: Literal[
        "warm_up", "configure", "source", "settle", "read", "zero", "autocalibrate", "prompt", "standby"
    ]
    role: str = DEVICE
    on: Literal["start", "wiring", "setup", "point"] = "point"
    when: When = When()
    # The bench protocol takes 1000 characters, register numbers filled in.
    text: Annotated[str, Field(max_length=500)] = ""
    seconds: Annotated[Decimal, Field(ge=0)] = Decimal(0)
    # Of an autocalibration: how old the bench's last one may be.
    valid_seconds: Annotated[Decimal, Field(ge=0)] = Decimal(0)
    # Of a warm-up: the maker may ask for less.
    or_as_maker_says: bool = False
    # Of a prompt: the roles that are connected afterwards, if not all.
    circuit: list[str] | None = None
    slope: Slope | None = None


class Definition(Part):
    format: Literal[1]
    slug: Annotated[str, Field(pattern=r"^[a-z0-9-]{1,50}$")]
    title: str
    summary: str
    model: str
    functions: list[Function]
    readings: Annotated[int, Field(ge=2, le=1000)]
    coverage_probability: Annotated[float, Field(gt=0.5, lt=1)]
    ambient: Ambient
    preparation: Preparation = Preparation()
    roles: dict[str, RoleDefinition]
    inputs: list[Input]
    not_applicable: list[NotApplicable] = []
    settings: list[Settings] = []
    steps: list[Step] = []

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        used = set(gum.model_names(self.model)[1])
        if unmatched := used ^ {each.name for each in self.inputs}:
            raise ValueError(f"model and inputs do not name the same things: {', '.join(sorted(unmatched))}")
        entries: list[Input | Settings | Step] = [*self.inputs, *self.settings, *self.steps]
        named = {DEVICE, *(entry.role for entry in entries)}
        for step in self.steps:
            named |= {*(step.circuit or []), *([step.slope.role] if step.slope else [])}
        if unknown := named - set(self.roles):
            raise ValueError(f"no such role: {', '.join(sorted(unknown))}")
        for each in self.inputs:
            if each.role == DEVICE and each.source not in ("readings", "setting", "resolution"):
                raise ValueError(f"{each.name}: only a standard has a {each.source} term")
        # Which of these apply depends on each standard's basis, so none may be missing.
        for role in self.standard_roles:
            if missing := set(TERMS) - {each.source for each in self.inputs if each.role == role}:
                raise ValueError(f"the {role} has no input for: {', '.join(sorted(missing))}")
        return self

    @property
    def read_roles(self) -> set[str]:
        return {step.role for step in self.steps if step.op == "read"}

    @property
    def standard_roles(self) -> dict[str, RoleDefinition]:
        return {name: role for name, role in self.roles.items() if name != DEVICE}


def parse(data: dict[str, Any]) -> Definition:
    try:
        return Definition.model_validate(data)
    except ValidationError as error:
        faults = (
            f"{'.'.join(map(str, fault['loc'])) or 'procedure'}: {fault['msg']}" for fault in error.errors()
        )
        raise Refusal(f"The procedure is not sound. {'; '.join(faults)}") from error


def read_file(text: str) -> Definition:
    try:
        return parse(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise Refusal(f"The procedure file is not TOML: {error}") from error
