"""The smallest U that today's register allows, and whether that meets what the scope claims.

A whole scope takes thousands of budgets. So they are worked out a few at a time, and kept until the day,
the register or a procedure changes.
"""

import hashlib
import math
import time
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.apps import apps
from django.db.models import Count, Max, Q

from budgets.models import Procedure
from budgets.planner import Planner
from budgets.scope.cover import deciding
from budgets.scope.models import FUNCTIONS, Devices, ScopeLine, Survey
from budgets.scope.sampling import Landmarks
from budgets.sheet import ratio
from core.models import AuditEntry, Lab
from core.quantities import EXACT, display, plain
from core.records import source_of
from core.status import Status
from instruments.functions import Function, Setting
from instruments.models import Instrument, Kind

K = 2
KINDS = {Devices.METERS: (Kind.METER,), Devices.SOURCES: (Kind.SOURCE, Kind.FIXED)}
_REASONS_SHOWN = 2
_NOISE = 1e-9
_OF_NO_USE = 0.1  # as a relative U
_NOTICE = timedelta(60)

Field = tuple[Function, Devices]


def _key(setting: Setting) -> str:
    return " ".join(plain(each.normalize(EXACT)) for each in (setting.value, setting.frequency or Decimal(0)))


def _setting(function: Function, key: str) -> Setting:
    value, frequency = map(Decimal, key.split())
    return Setting(function, value, frequency or None)


def _finding(planner: Planner, setting: Setting, devices: Devices) -> dict[str, Any]:
    rankings = [planner.rank(setting, device_kind=kind) for kind in KINDS[devices]]
    if options := [option for ranking in rankings for option in ranking.options]:
        best = min(options, key=lambda option: option.u)
        return {
            "U": K * best.u,
            "method": source_of(best.procedure) | {"label": best.procedure.slug},
            "standards": [source_of(each) for each in dict.fromkeys(best.cast.values())],
        }
    refused = [each for ranking in rankings for each in ranking.refused]
    # What kept a standard from serving says more than that none did.
    reasons = list(dict.fromkeys(each.reason for each in sorted(refused, key=lambda each: not each.cast)))
    return {"why_not": " ".join(reasons[:_REASONS_SHOWN]) or "No approved method covers it."}


@dataclass(frozen=True)
class Sample:
    """`line` is the one whose CMC holds there. `method` and `standards` are as `source_of` has them."""

    setting: Setting
    devices: Devices
    line: ScopeLine | None
    U: float | None = None
    method: dict[str, Any] | None = None
    standards: list[dict[str, Any]] | None = None
    why_not: str = ""

    @property
    def unit(self) -> str:
        return self.setting.function.unit

    @property
    def share(self) -> float | None:
        return self.U / abs(float(self.setting.value)) if self.U and self.setting.value else None

    @property
    def shown_U(self) -> display.Figure | str:
        return "" if self.U is None else display.rounded(self.U, self.unit)

    @property
    def shown_share(self) -> display.Figure | str:
        return ratio(display.significant(self.share, 3), self.unit) if self.share else ""

    @cached_property
    def cmc(self) -> Decimal | None:
        return self.line.cmc.at(self.setting.value) if self.line else None

    @property
    def shown_cmc(self) -> display.Figure | str:
        return display.rounded(float(self.cmc), self.unit) if self.cmc else ""

    @property
    def used(self) -> float:
        """Of the CMC."""
        if not self.cmc:
            return 0
        return math.inf if self.U is None else self.U / float(self.cmc)

    @property
    def is_unmet(self) -> bool:
        return self.used > 1 + _NOISE

    @property
    def status(self) -> Status:
        if not self.line:
            return Status("not claimed", "quiet")
        if self.U is None:
            return Status("no method", "bad")
        return Status("not met", "bad") if self.is_unmet else Status("met", "good")


@dataclass(frozen=True)
class Claim:
    """A line, with the samples at which its CMC is the one that holds."""

    line: ScopeLine
    samples: list[Sample]
    is_complete: bool

    @cached_property
    def unmet(self) -> list[Sample]:
        """First where U is furthest above the CMC, then where no method serves."""
        unmet = (each for each in self.samples if each.is_unmet)
        return sorted(unmet, key=lambda each: (each.U is None, -each.used))

    @property
    def used(self) -> float:
        """The most that the best U takes of the CMC, where a method serves."""
        return max((each.used for each in self.samples if each.U is not None), default=0)

    @property
    def worst(self) -> Sample | None:
        return self.unmet[0] if self.unmet else max(self.samples, key=lambda each: each.used, default=None)

    @property
    def unmet_first(self) -> list[Sample]:
        return [*self.unmet, *(each for each in self.samples if not each.is_unmet)]

    @property
    def status(self) -> Status:
        if self.unmet:
            return Status("not met", "bad")
        if not self.is_complete:
            return Status("checking", "busy")
        return Status("met", "good") if self.samples else Status("overruled", "quiet")


def _fields_of(line: ScopeLine) -> list[Field]:
    return [(Function(line.function), devices) for devices in KINDS if line.serves(devices)]


class Capability:
    """It holds what was worked out earlier. `work` adds to that."""

    def __init__(self) -> None:
        self.lab, self.lines = Lab.current(), ScopeLine.on_record()
        self.day = self.lab.today()
        # Before the register is read, so that a change in between spoils what is stored.
        self.stamp = self._stamp()
        self.findings: dict[Field, dict[str, Any]] = defaultdict(dict)
        for survey in Survey.objects.filter(stamp=self.stamp):
            self.findings[Function(survey.function), Devices(survey.devices)] = survey.findings
        self.done = self.total = 0
        self._checked: set[ScopeLine] = set()

    def _stamp(self) -> str:
        """The audit trail has each change to the register, so its length tells whether there was one."""
        own = list(Instrument.objects.filter(owner=None).values_list("pk", flat=True))
        # Named one by one, so that the trail's index serves.
        kinds = {model._meta.label_lower for model in apps.get_app_config("instruments").get_models()}
        shared = Q(record__in=kinds - {"instruments.customer", "instruments.instrument"})
        entries = AuditEntry.objects.filter(shared | Q(record="instruments.instrument", record_id__in=own))
        approved = [each.pk for each in Procedure.current()]
        state = self.day, self.lab.mains_frequency, own, approved, entries.aggregate(Count("pk"), Max("pk"))
        return hashlib.sha256(repr(state).encode()).hexdigest()

    @property
    def lasting(self) -> list[ScopeLine]:
        """In force, or yet to come."""
        return [line for line in self.lines if self.day <= (line.valid_until or self.day)]

    @property
    def is_complete(self) -> bool:
        return self.done == self.total

    def work(
        self, seconds: float = math.inf, *, only: Field | None = None, lines: list[ScopeLine] | None = None
    ) -> "Capability":
        """For about so long, the lines first: on everything, or `only` on one field, or on some `lines`."""
        deadline, planner = time.monotonic() + seconds, Planner(self.day)
        landmarks = {function: Landmarks(planner, function) for function in FUNCTIONS}
        of_lines = {
            line: [(field, key) for key in keys for field in _fields_of(line)]
            for line in self.lasting
            for keys in [sorted(map(_key, landmarks[Function(line.function)].within(line)))]
        }
        overall = [
            ((function, devices), key)
            for function in FUNCTIONS
            for key in sorted(map(_key, landmarks[function].overall()))
            for devices in KINDS
        ]
        every = dict.fromkeys([*(each for places in of_lines.values() for each in places), *overall])
        for field, found in self.findings.items():
            self.findings[field] = {key: each for key, each in found.items() if (field, key) in every}
        if lines is not None:
            every = dict.fromkeys(each for line in lines for each in of_lines.get(line, []))
        wanted = [(field, key) for field, key in every if only in (None, field)]

        changed: set[Field] = set()
        for field, key in wanted:
            if key not in self.findings[field]:
                if changed and time.monotonic() > deadline:
                    break
                self.findings[field][key] = _finding(planner, _setting(field[0], key), field[1])
                changed.add(field)
        for function, devices in changed:
            stored = {"stamp": self.stamp, "findings": self.findings[function, devices]}
            Survey.objects.update_or_create(function=function, devices=devices, defaults=stored)
        self.total, self.done = len(wanted), sum(key in self.findings[field] for field, key in wanted)
        self._checked = {
            line
            for line, places in of_lines.items()
            if all(key in self.findings[field] for field, key in places)
        }
        return self

    def holding(self, field: Field, day: date | None = None) -> list[ScopeLine]:
        return [line for line in self.lines if field in _fields_of(line) and line.holds_on(day or self.day)]

    def _samples(self, field: Field, day: date, within: ScopeLine | None = None) -> list[Sample]:
        lines, found = self.holding(field, day), self.findings.get(field, {})
        places = [(_setting(field[0], key), finding) for key, finding in found.items()]
        places.sort(key=lambda place: (place[0].frequency or 0, abs(place[0].value), place[0].value < 0))
        return [
            Sample(setting, field[1], deciding(lines, setting), **finding)
            for setting, finding in places
            if not within or within.reaches(setting)
        ]

    def samples(self, field: Field) -> list[Sample]:
        """Where a method serves to some purpose, or a line in force says that one should."""
        samples = self._samples(field, self.day)
        return [each for each in samples if each.line or (each.U and (each.share or 0) <= _OF_NO_USE)]

    def fields(self) -> dict[Field, list[Sample]]:
        every = ((function, devices) for function in FUNCTIONS for devices in KINDS)
        return {field: samples for field in every if (samples := self.samples(field))}

    def claim(self, line: ScopeLine) -> Claim | None:
        """A line yet to come is held against today's register too."""
        if line not in self.lasting:
            return None
        day = max(self.day, line.valid_from)
        samples = [each for field in _fields_of(line) for each in self._samples(field, day, line)]
        own = [each for each in samples if each.line and each.cmc == line.cmc.at(each.setting.value)]
        return Claim(line, own, line in self._checked)

    @property
    def in_force(self) -> list[ScopeLine]:
        return [line for line in self.lines if line.holds_on(self.day)]

    def ending(self) -> list[tuple[date, int]]:
        """The days, soon, on which lines end with none to follow them, and how many do."""
        days = Counter(
            line.valid_until
            for line in self.in_force
            if line.valid_until and line.valid_until <= self.day + _NOTICE
            if not any(
                line.overlaps(other) and other.holds_on(line.valid_until + timedelta(1))
                for other in self.lines
            )
        )
        return sorted(days.items())

    def unmet(self) -> list[Claim]:
        """Of the lines in force."""
        return [claim for claim in map(self.claim, self.in_force) if claim and claim.unmet]
