"""What a procedure file may hold. docs/procedures.md explains each key; soundness.py checks their sense."""

from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from budgets.procedures.basics import (
    Cell,
    Celsius,
    Count,
    Duration,
    Entry,
    Formula,
    Hertz,
    Kelvin,
    Label,
    Name,
    Part,
    Percent,
    Quantity,
    Relative,
    Seconds,
    Text,
)
from core.quantities import read_quantity
from instruments.functions import Function, Setting
from instruments.models import Kind

DEVICE = "device"
# The thermo-hygrometer serves every job under this role, whatever the procedure.
HYGROMETER = "hygrometer"
READING_OPS = ("read", "ratio", "digitise", "report")
# As a parameter's or table's unit: that of the point.
LIKE_VALUE = "value"


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


def _as_item(given: Any) -> Any:
    return {"text": given} if isinstance(given, str) else given


class Ambient(Part):
    temperature: Celsius
    excursion: Kelvin
    humidity: tuple[Percent, Percent]

    @property
    def kelvins(self) -> Decimal:
        return read_quantity(self.excursion).expressed_in("K")

    @property
    def middle(self) -> Decimal:
        return read_quantity(self.temperature).number

    @property
    def temperature_limits(self) -> tuple[Decimal, Decimal]:
        return self.middle - self.kelvins, self.middle + self.kelvins

    @property
    def humidity_limits(self) -> tuple[Decimal, Decimal]:
        return read_quantity(self.humidity[0]).number, read_quantity(self.humidity[1]).number


class Item(Entry):
    """Something that only the technician can tell."""

    text: Text
    # A bench sees to it by itself, so it is asked only of readings taken without one.
    without_bench: bool = False
    # No deviation can make up for it.
    voids: bool = False


class Preparation(Part):
    acclimatisation: Duration | None = None
    checklist: list[Annotated[Item, BeforeValidator(_as_item)]] = []


class Span(Part):
    """Where the method serves. Values count by their size."""

    functions: list[Function] | None = None
    least: Quantity | None = None
    most: Quantity | None = None
    lowest_frequency: Hertz | None = None
    highest_frequency: Hertz | None = None

    def holds(self, setting: Setting) -> bool:
        def is_within(low: str | None, number: Decimal, high: str | None) -> bool:
            return (not low or read_quantity(low).si <= number) and (
                not high or number <= read_quantity(high).si
            )

        return is_within(self.least, abs(setting.value), self.most) and (
            not setting.frequency
            or is_within(self.lowest_frequency, setting.frequency, self.highest_frequency)
        )

    def __str__(self) -> str:
        def words(low: str | None, high: str | None) -> str:
            return (
                f"{low} to {high}" if low and high else f"from {low}" if low else f"to {high}" if high else ""
            )

        sides = words(self.least, self.most), words(self.lowest_frequency, self.highest_frequency)
        return ", ".join(filter(None, sides))


class RoleDefinition(Entry):
    label: Label
    kind: Annotated[list[Kind], BeforeValidator(_as_list), Field(min_length=1)]
    models: list[str] | None = None
    # Where it works, if not at the point itself.
    function: Function | None = None
    value: Formula | None = None
    frequency: Formula | None = None
    range: Formula | None = None
    headroom: Relative | None = None
    # Who fills it.
    same_as: str | None = None
    may_be_device: bool = False
    auxiliary: bool = False
    per_point: bool = False
    prefer: Formula | None = None
    # What a standard is worth in it.
    cancels: Text | None = None
    row_by_age: bool = False
    with_linearity: bool = False
    leave_uncorrected: Literal["rectangular", "u-shaped"] | None = None

    @property
    def kinds_in_words(self) -> str:
        return " or ".join(str(kind.label) for kind in self.kind)


class Parameter(Entry):
    """What a technician states for each point: a quantity in `unit`, or one of `choices`."""

    name: Name
    label: Label
    unit: str | None = None
    choices: dict[Name, Label] = {}
    default: Formula | None = None


class Derived(Entry):
    name: Name
    formula: Formula


class Table(Part):
    """A row has a cell for each formula in `by`, and then the figure. A cell is one value, or "a to b"."""

    label: Label
    by: Annotated[list[Formula], Field(min_length=1, max_length=4)]
    unit: str
    # With one key: between two rows, take the larger of them.
    between: bool = False
    rows: list[list[Cell]] = []


class Series(Entry):
    """The readings of one instrument that enter a budget as one mean."""

    name: Name
    label: Label
    role: str = DEVICE
    count: Count | None = None
    is_ratio: bool = False
    expected: Formula | None = None


class Input(Entry):
    """Of several entries with one name, the first whose `when` holds is taken."""

    name: Name
    label: Label | None = None
    source: Literal[
        "readings",
        "setting",
        "specification",
        "temperature",
        "resolution",
        "certificate",
        "drift",
        "interpolation",
        "certified",
        "formula",
        "none",
    ]
    role: str = DEVICE
    series: str | None = None
    value: Formula | None = None
    limit: Formula | None = None
    distribution: Literal["rectangular", "triangular", "u-shaped", "normal"] = "rectangular"
    k: Annotated[Decimal, Field(ge=1, le=15)] | None = None
    reason: Text | None = None

    @property
    def series_name(self) -> str:
        return self.series or self.role


class NotApplicable(Part):
    label: Label
    reason: Text


class OtherModel(Entry):
    model: str


class Rule(Entry):
    test: Formula
    says: Text
    role: str = DEVICE
    # It counts as met where the register lacks a figure that it uses.
    if_known: bool = False


class Statement(Entry):
    text: Text


class Wire(Entry):
    between: tuple[str, str]
    label: Label
    stage: Annotated[int, Field(ge=1, le=9)] | None = None


class Passes(Part):
    """Points that agree in `same` go through each stage together, `most` at a time."""

    same: list[Formula] = []
    most: Count = 20
    # The roles that must stay on and on one range from a point's first reading to its last.
    unbroken: list[str] = []


class Settings(Entry):
    role: str
    values: dict[str, str | int | bool] = {}
    formulas: dict[str, Formula] = {}


class Slope(Part):
    """Settled once a meter's readings move less than `limit` of its value in a minute."""

    role: str = DEVICE
    limit: Relative
    window_seconds: Annotated[Seconds, Field(gt=0)]
    longest_seconds: Annotated[Seconds, Field(gt=0)]


class Sampling(Part):
    samples: Count
    trigger: Literal["timer", "external", "level"]
    interval: Formula
    delay: Formula | None = None
    level_percent: Annotated[int, Field(ge=-120, le=120)] | None = None


class Step(Entry):
    op: Literal[
        "warm_up",
        "configure",
        "source",
        "settle",
        "read",
        "report",
        "reference",
        "ratio",
        "digitise",
        "zero",
        "autocalibrate",
        "prompt",
        "standby",
    ]
    role: str = DEVICE
    on: Literal["start", "wiring", "setup", "point", "end"] = "point"
    stage: Annotated[int, Field(ge=1, le=9)] = 1
    # The bench protocol takes 1000 characters, register numbers filled in.
    text: Text = ""
    seconds: Seconds = Decimal(0)
    # Of an autocalibration: how old the bench's last one may be.
    valid_seconds: Seconds = Decimal(0)
    # Of a warm-up: the maker may ask for less.
    or_as_maker_says: bool = False
    # Of a prompt: the roles that are connected afterwards, if not all.
    circuit: list[str] | None = None
    slope: Slope | None = None
    series: str | None = None
    sampling: Sampling | None = None
    # In place of the role's own.
    value: Formula | None = None
    frequency: Formula | None = None

    @property
    def series_name(self) -> str:
        return self.series or self.role


class Definition(Part):
    format: Literal[1]
    slug: Annotated[str, Field(pattern=r"^[a-z0-9-]{1,50}$")]
    title: Label
    summary: Annotated[str, Field(max_length=2000, pattern=r"^[^\x00]*$")]
    instructions: list[Text] = []
    model: str
    other_models: list[OtherModel] = []
    # The input that is the device's indication or setting, from which the model takes the reference value.
    indication: str | None = None
    functions: Annotated[list[Function], Field(min_length=1)]
    covers: list[Span] = []
    readings: Annotated[int, Field(ge=2, le=1000)]
    coverage_probability: Annotated[float, Field(gt=0.5, le=0.999)]
    coverage_from_monte_carlo: bool = False
    ambient: Ambient
    preparation: Preparation = Preparation()
    roles: dict[Name, RoleDefinition]
    parameters: list[Parameter] = []
    constants: dict[Name, Quantity] = {}
    derived: list[Derived] = []
    tables: dict[Name, Table] = {}
    series: list[Series] = []
    inputs: Annotated[list[Input], Field(max_length=200)]
    not_applicable: list[NotApplicable] = []
    rules: list[Rule] = []
    preconditions: list[Rule] = []
    statements: list[Statement] = []
    wires: list[Wire] = []
    passes: Passes = Passes()
    settings: list[Settings] = []
    steps: Annotated[list[Step], Field(max_length=200)] = []

    @cached_property
    def all_series(self) -> dict[str, Series]:
        """A role's readings are a series of that name unless the procedure says otherwise."""
        named = {each.name: each for each in self.series}
        implied = {
            each.role: Series(name=each.role, label=self.roles[each.role].label, role=each.role)
            for each in self.inputs
            if each.source == "readings" and each.series_name not in named and each.role in self.roles
            if each.series_name == each.role
        }
        return named | implied

    @cached_property
    def indication_name(self) -> str | None:
        own = (each for each in self.inputs if each.role == DEVICE and each.source in ("readings", "setting"))
        return self.indication or next((each.name for each in own), None)

    @property
    def checks(self) -> set[str]:
        """The series that enter no input, but only vouch for the others, as a closing ratio does."""
        return self.all_series.keys() - {
            each.series_name for each in self.inputs if each.source == "readings"
        }

    @property
    def is_staged(self) -> bool:
        return len(self.stages) > 1

    @property
    def is_whole(self) -> bool:
        """A point's series belong together, so one that was broken off begins anew."""
        several = sum(each.count != 1 for each in self.all_series.values()) > 1
        return several or self.is_staged or bool(self.passes.unbroken)

    @property
    def stages(self) -> list[int]:
        return sorted({step.stage for step in self.steps})

    @property
    def standard_roles(self) -> dict[str, RoleDefinition]:
        """Those that are filled once for a job."""
        roles = self.roles.items()
        return {name: role for name, role in roles if not (name == DEVICE or role.same_as or role.per_point)}

    @property
    def point_roles(self) -> dict[str, RoleDefinition]:
        return {name: role for name, role in self.roles.items() if role.per_point}

    def count_of(self, series: Series) -> int:
        return series.count or self.readings

    def label_of(self, given: Input) -> str:
        who = self.roles[given.role].label if given.role in self.roles else given.role
        what = {
            "certificate": "traceability",
            "certified": "certified value",
            "temperature": "temperature effect",
        }
        if given.source in ("formula", "none"):
            return given.label or given.name
        return given.label or f"{who}: {what.get(given.source, given.source)}"

    def spans_for(self, function: Function) -> list[Span]:
        return [span for span in self.covers if span.functions is None or function in span.functions]

    def reaches(self, setting: Setting) -> bool:
        spans = self.spans_for(setting.function)
        return setting.function in self.functions and (
            not spans or any(span.holds(setting) for span in spans)
        )
