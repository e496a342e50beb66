"""Each method and set of in-date standards for a point, ranked by the U that it would give."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import product

from budgets.models import Procedure
from budgets.planner import candidates
from budgets.planner.candidates import with_cast
from budgets.planner.prediction import Option, Question, predict
from budgets.planner.register import Register
from budgets.procedures import casting
from budgets.procedures.definition import DEVICE, Parameter
from budgets.procedures.measurement import Measurement
from budgets.procedures.situation import Situation
from budgets.scope import cover
from budgets.scope.models import ScopeLine
from core.models import Lab
from core.refusal import Refusal
from instruments import lookup
from instruments.functions import Setting
from instruments.models import Instrument, Kind

Cast = dict[str, Instrument]


@dataclass(frozen=True, kw_only=True)
class Refused:
    """`cast` holds the standards that were tried. `needs` is a figure that the technician could give."""

    procedure: Procedure
    reason: str
    cast: Cast
    needs: Parameter | None = None


@dataclass(frozen=True)
class Ranking:
    question: Question
    options: list[Option]
    refused: list[Refused]

    @property
    def best(self) -> Option | None:
        return next(iter(self.options), None)


def _refused(procedure: Procedure, refusal: Refusal | str, cast: Cast | None = None) -> Refused:
    reason = str(refusal)
    asked = (each for each in procedure.definition.parameters if f"“{each.label}” at the point" in reason)
    return Refused(procedure=procedure, reason=reason, cast=cast or {}, needs=next(asked, None))


class Planner:
    """It reads the register once, so make a new one for each request."""

    def __init__(self, day: date) -> None:
        self.day, self.register = day, Register(day)

    @cached_property
    def procedures(self) -> list[Procedure]:
        return Procedure.current()

    @cached_property
    def scope(self) -> list[ScopeLine]:
        return ScopeLine.on_record()

    @cached_property
    def mains(self) -> int:
        return Lab.current().mains_frequency

    def rank(
        self,
        setting: Setting,
        *,
        device: Instrument | None = None,
        device_kind: Kind | None = None,
        tolerance: Decimal | None = None,
        parameters: Mapping[str, str] | None = None,
        resolution: Decimal | None = None,
        procedures: Iterable[Procedure] | None = None,
    ) -> Ranking:
        """With no device, its own terms are left out. `parameters` are as a point stores them."""
        question = Question(
            setting=setting,
            device=device,
            device_kind=device_kind,
            tolerance=tolerance,
            parameters=parameters or {},
            resolution=resolution,
        )
        return self.answer(question, procedures)

    def answer(self, question: Question, procedures: Iterable[Procedure] | None = None) -> Ranking:
        question = self.completed(question)
        options: list[Option] = []
        refused: dict[tuple[int, str], Refused] = {}
        for procedure in self.procedures if procedures is None else procedures:
            if question.is_covered_by(procedure.definition):
                for found in self._tries(procedure, question):
                    if isinstance(found, Option):
                        options.append(found)
                    else:
                        refused.setdefault((procedure.pk, found.reason), found)
        return Ranking(question, sorted(options, key=lambda option: option.U), list(refused.values()))

    def completed(self, question: Question) -> Question:
        """With the register's copy of the device, on the range that it would take if none is given."""
        if not question.device:
            return question
        (device,), setting = self.register.copies([question.device]), question.setting
        if setting.range is None:
            with suppress(Refusal):
                setting = replace(setting, range=lookup.rows_at(device.model, setting)[0].range)
        return replace(question, device=device, setting=setting)

    def _tries(self, procedure: Procedure, question: Question) -> Iterator[Option | Refused]:
        try:
            bare = question.situation(procedure.definition, self.mains)
            casts, refused = self.casts(procedure, [bare])
        except Refusal as refusal:
            yield _refused(procedure, refusal)
            return
        yield from refused
        for cast in casts:
            yield from self.outcomes(procedure, question, with_cast(bare, cast))

    def casts(self, procedure: Procedure, points: list[Situation]) -> tuple[list[Cast], list[Refused]]:
        """Each way to fill the roles that serve a whole job, and why a standard is in none of them."""
        roles, able, refused = procedure.definition.standard_roles, {}, list[Refused]()
        for role, given in roles.items():
            if given.auxiliary:
                able[role] = candidates.auxiliaries(points, role, self.register.own, self.day)
            else:
                able[role] = self._in_date(procedure, points, role, refused)
            if not able[role]:
                refused.append(_refused(procedure, _nobody(given.label)))
        counting = [role for role in roles if not roles[role].auxiliary]
        casts = []
        for chosen in product(*(able[role] for role in counting)):
            cast = dict(zip(counting, chosen, strict=True))
            # An auxiliary adds no term of the register's, so one of them stands for all.
            for role in (role for role in roles if role not in counting):
                if free := [each for each in able[role] if each not in cast.values()]:
                    cast[role] = free[0]
            if len(set(cast.values())) == len(roles):
                casts.append(cast)
        if not casts and all(able.values()):
            refused.append(_refused(procedure, "One instrument cannot fill two roles."))
        return casts, refused

    def _in_date(
        self, procedure: Procedure, points: Sequence[Situation], role: str, refused: list[Refused]
    ) -> list[Instrument]:
        able: dict[Instrument, None] = {}
        for function, point in {each.function_of(role): each for each in points}.items():
            for each in candidates.of_its_kind(point, role, self.register.own, self.day):
                try:
                    lookup.valid_calibration(each, self.day, function)
                    able[each] = None
                except Refusal as refusal:
                    refused.append(_refused(procedure, refusal, {role: each}))
        return list(able)

    def outcomes(
        self, procedure: Procedure, question: Question, situation: Situation
    ) -> Iterator[Option | Refused]:
        """A role of the point's own goes to what the procedure prefers. The first option is a job's."""
        cast = {role: each for role, each in situation.cast.items() if role != DEVICE}
        roles = situation.procedure.point_roles
        try:
            role = next((name for name in roles if name in situation.roles and name not in cast), None)
            if role is None:
                yield self.option(procedure, question, situation)
                return
        except Refusal as refusal:
            yield _refused(procedure, refusal, cast)
            return
        among = candidates.of_its_kind(situation, role, self.register.own, self.day)
        if not among:
            yield _refused(procedure, _nobody(roles[role].label))
        for equals in candidates.by_preference(situation, role, among):
            found: list[Option | Refused] = []
            for trial in equals:
                try:
                    casting.check_for_point(trial, role, self.day)
                except Refusal as refusal:
                    found.append(_refused(procedure, refusal, {role: trial.cast[role]}))
                else:
                    found += self.outcomes(procedure, question, trial)
            yield from found
            if any(isinstance(each, Option) for each in found):
                return

    def option(self, procedure: Procedure, question: Question, situation: Situation) -> Option:
        for role in situation.roles:
            if situation.procedure.roles[role].auxiliary and role in situation.cast:
                candidates.check_auxiliary(situation, role, self.day)
        measurement = Measurement(
            planned=situation,
            days=[self.day],
            device_resolution=question.resolution,
            procedure=procedure,
        )
        kind = question.kind_for(situation.procedure)
        covered = cover.cover_of(self.scope, situation.setting, kind, [self.day], self.day)
        found = predict(
            measurement, self.register.appraise, question.tolerance, covered.cmc if covered else None
        )
        return Option(procedure=procedure, **vars(found))


def _nobody(label: str) -> str:
    return f"None of the lab's instruments can serve as “{label}” here."
