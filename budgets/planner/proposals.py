"""Methods and standards for a whole job: one set of standards serves all its points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from budgets.models import Procedure
from budgets.planner.candidates import with_cast
from budgets.planner.prediction import Option, Question, key_of
from budgets.planner.ranking import Cast, Planner, Refused
from budgets.procedures import casting
from core.refusal import Refusal
from instruments.models import Instrument


@dataclass(frozen=True, kw_only=True, eq=False)
class Proposal:
    """Each point is among the options, the refused or the uncovered."""

    procedure: Procedure
    cast: Cast
    options: list[Option]
    refused: list[tuple[Question, Refused]]
    uncovered: list[Question]

    @property
    def key(self) -> str:
        return key_of(self.procedure, self.cast)

    @property
    def standards(self) -> list[Instrument]:
        """With those that its points take for themselves."""
        return list(dict.fromkeys(each for option in self.options for each in option.cast.values()))

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(each for option in self.options for each in option.built["warnings"]))

    @property
    def poor(self) -> list[Option]:
        return sorted((each for each in self.options if each.is_poor), key=_weakness)

    @property
    def weakest(self) -> Option | None:
        """The point with the lowest TUR, or without tolerances that with the largest relative U."""
        return min(self.options, key=_weakness, default=None)

    @property
    def merit(self) -> tuple[object, ...]:
        """Smaller is better. Where one point is as weak with either of two, the other points decide."""
        if not self.weakest:
            return (0,)
        tur, relative = _weakness(self.weakest)
        overall = sum(math.log(each.U) for each in self.options if each.U)
        return -len(self.options), -tur, -relative, overall


def _weakness(option: Option) -> tuple[float, float]:
    return option.tur or math.inf, -(option.relative or 0)


def _summed_up(refused: list[Refused]) -> Refused:
    """A standard that got as far as the budget says more than those that the rules ruled out."""
    roles = refused[0].procedure.definition
    for each in refused:
        if roles.standard_roles.keys() <= each.cast.keys() or not each.cast.keys() & roles.point_roles.keys():
            return each
    label = roles.roles[next(iter(refused[0].cast))].label
    reasons = [each.reason for each in refused][-casting.REASONS_SHOWN :]
    return replace(refused[0], reason=" ".join([f"No standard can serve as “{label}” here.", *reasons]))


def assess(planner: Planner, procedure: Procedure, cast: Cast, questions: Sequence[Question]) -> Proposal:
    """As a job with these standards would come out."""
    cast = dict(zip(cast, planner.register.copies(cast.values()), strict=True))
    proposal = Proposal(procedure=procedure, cast=cast, options=[], refused=[], uncovered=[])
    for question in map(planner.completed, questions):
        if not question.is_covered_by(procedure.definition):
            proposal.uncovered.append(question)
            continue
        try:
            situation = with_cast(question.situation(procedure.definition, planner.mains), cast)
            found = list(planner.outcomes(procedure, question, situation))
        except Refusal as refusal:
            found = [Refused(procedure=procedure, reason=str(refusal), cast=cast)]
        refused = [each for each in found if isinstance(each, Refused)]
        if option := next((each for each in found if isinstance(each, Option)), None):
            proposal.options.append(option)
        else:
            proposal.refused.append((question, _summed_up(refused)))
    return proposal


def propose(planner: Planner, questions: Sequence[Question]) -> tuple[list[Proposal], list[Refused]]:
    """Best first, each serving at least one point. And why a method serves none, or asks for a figure."""
    questions = [planner.completed(each) for each in questions]
    proposals: list[Proposal] = []
    hindered: list[Refused] = []
    for procedure in planner.procedures:
        if not (covered := [each for each in questions if each.is_covered_by(procedure.definition)]):
            continue
        situations, refused = [], []
        for question in covered:
            try:
                situations.append(question.situation(procedure.definition, planner.mains))
            except Refusal as refusal:
                refused.append(Refused(procedure=procedure, reason=str(refusal), cast={}))
        casts, unable = planner.casts(procedure, situations) if situations else ([], [])
        tried = [assess(planner, procedure, cast, questions) for cast in casts]
        if serving := [each for each in tried if each.options]:
            proposals += serving
            hindered += [why for each in serving for _, why in each.refused if why.needs][:1]
        else:
            reasons = [*(why for each in tried for _, why in each.refused), *unable, *refused]
            hindered.append(max(reasons, key=lambda each: bool(each.needs)))
    return sorted(proposals, key=lambda each: each.merit), hindered
