"""A run, as the agent holds it: roles, and steps from a closed set."""

from dataclasses import dataclass, field
from decimal import Decimal

from bench_agent.measurement import Output, Sampling, Setup


class Refused(Exception):
    """The bench will not do this run."""


@dataclass(frozen=True)
class Role:
    register: str
    model: str
    serial: str
    by_hand: bool = False
    serial_confirmed: bool = False
    ratings: dict[str, Decimal] = field(default_factory=dict)  # by unit
    resistance: Decimal | None = None  # of a part that turns current into voltage, or back


@dataclass(frozen=True)
class Prompt:
    text: str
    circuit: frozenset[str] | None = None  # the roles that are connected afterwards; None for all


@dataclass(frozen=True)
class ForRole:
    role: str


@dataclass(frozen=True)
class Standby(ForRole):
    pass


@dataclass(frozen=True)
class WarmUp(ForRole):
    seconds: float
    powered_seconds: float  # when the run was claimed


@dataclass(frozen=True)
class Autocalibrate(ForRole):
    wait_seconds: float
    valid_seconds: float


@dataclass(frozen=True)
class Configure(ForRole):
    setup: Setup


@dataclass(frozen=True)
class Zero(ForRole):
    pass


@dataclass(frozen=True)
class SetSource(ForRole):
    output: Output


@dataclass(frozen=True)
class Slope:
    role: str
    limit: Decimal  # in the meter's unit, a minute
    window_seconds: float
    longest_seconds: float


@dataclass(frozen=True)
class Settle(ForRole):
    seconds: float
    slope: Slope | None = None


@dataclass(frozen=True)
class Read(ForRole):
    count: int


@dataclass(frozen=True)
class Report(ForRole):
    pass


@dataclass(frozen=True)
class Reference(ForRole):
    pass


@dataclass(frozen=True)
class Ratio(ForRole):
    count: int


@dataclass(frozen=True)
class Digitise(ForRole):
    count: int
    sampling: Sampling
    as_means: bool  # `count` bursts, each kept as its mean; else the samples of one


Step = Prompt | ForRole


@dataclass(frozen=True)
class Run:
    roles: dict[str, Role]
    steps: list[Step]

    @property
    def sources(self) -> set[str]:
        return {step.role for step in self.steps if isinstance(step, SetSource)}
