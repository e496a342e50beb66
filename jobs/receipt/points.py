"""The points that are given as a job is received: for the planner first, and then for the job."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple
from urllib.parse import urlencode

from django import forms
from django.core.exceptions import ValidationError
from django.db import models

from budgets.models import Procedure
from budgets.planner import Planner, proposals
from budgets.planner.forms import PointsToPlan
from budgets.planner.prediction import Question
from budgets.planner.register import Register
from core.imports.running import MissingColumn, Preview
from core.models import User
from core.refusal import Refusal
from instruments.models import Instrument, Kind
from jobs import stages, test_plans
from jobs.models import Job, Point, State
from jobs.receipt import pasted
from jobs.receipt.arrival import DRAFT, Arrival
from jobs.receipt.typed import signature


class Origin(models.TextChoices):
    LAST = "last", "last job"
    PLAN = "plan", "test plan"
    PASTE = "paste", "paste"
    TYPED = "typed", "typed"


class RegisterWithDraft(Register):
    """Lets the planner predict for a device that is not stored yet."""

    def copies(self, instruments: Iterable[Instrument]) -> list[Instrument]:
        wanted = list(instruments)
        stored = iter(super().copies(each for each in wanted if each.pk != DRAFT))
        return [each if each.pk == DRAFT else next(stored) for each in wanted]


def _counted(points: Sequence[Point]) -> str:
    return f"{len(points)} point{'s' * (len(points) > 1)}"


def last_job(device: Instrument) -> Job | None:
    return device.jobs.exclude(state=State.CANCELLED).filter(points__removed_because="").first()


def points_of(job: Job | None) -> list[Point]:
    """Unsaved, and each once."""
    return [Point(**each.figures()) for each in stages.latest(job)] if job else []


class Sources:
    """Where the points may come from. Making one proposes the likeliest."""

    def __init__(self, arrival: Arrival) -> None:
        self.typed, self.device = arrival.typed, arrival.device
        self.last = last_job(arrival.known) if arrival.known else None
        self.offered = {
            Origin.LAST: points_of(self.last),
            Origin.PLAN: test_plans.points_for(self.device) if self.device else [],
        }
        available = [origin for origin, points in self.offered.items() if points]
        # The planner's page hands over the very points that are wanted.
        is_handed_over = self.typed.get("values") and "origin" not in self.typed
        usual = available[0] if available else Origin.TYPED
        self.typed.setdefault("origin", Origin.TYPED if is_handed_over else usual)
        self.typed.propose("origin", usual)
        if self.typed["origin"] not in dict(self.choices):
            self.typed["origin"] = self.typed.changed["origin"] = usual
        self.origin = Origin(self.typed["origin"])
        self.typed.propose("procedure", self._usual_procedure)
        self.paste: Preview | None = None

    @property
    def _usual_procedure(self) -> int | None:
        slug = self.last.procedure.slug if self.last else None
        return next((each.pk for each in Procedure.current() if each.slug == slug), None) if slug else None

    @property
    def choices(self) -> list[tuple[str, str]]:
        last, plan, choices = self.offered[Origin.LAST], self.offered[Origin.PLAN], []
        if self.last:
            label = f"The device's last job, {self.last} of {self.last.received_on} ({_counted(last)})"
            choices.append((Origin.LAST.value, label))
        if plan:
            choices.append((Origin.PLAN.value, f"The model's test plan ({_counted(plan)})"))
        return [
            *choices,
            (Origin.PASTE.value, "A paste from a spreadsheet"),
            (Origin.TYPED.value, "Typed here, or added later"),
        ]

    def read_paste(self, procedures: Sequence[Procedure], by: User) -> None:
        if (
            self.origin == Origin.PASTE
            and self.device
            and procedures
            and self.typed.get("pasted", "").strip()
        ):
            self.paste = pasted.read(self.typed, self.device, procedures, by)

    @property
    def table_key(self) -> str:
        return pasted.table_key(self.typed)

    @property
    def questions_key(self) -> str:
        asked = self.paste.answers.asked.values() if self.paste else []
        return signature(
            self.table_key, [(each.key, each.text, each.problem) for each in asked], self.columns_in_doubt
        )

    @property
    def columns_in_doubt(self) -> bool:
        if not (paste := self.paste):
            return False
        is_missing = any(isinstance(each, MissingColumn) for each in paste.faults)
        return is_missing or bool(paste.unused) or any(each.is_open for _, each in paste.columns)

    @property
    def may_leave_out(self) -> bool:
        """What was typed or pasted for this very job is never left out, but refused."""
        return self.origin in self.offered

    @property
    def points(self) -> list[Point]:
        if self.paste:
            return [each.record for each in self.paste.changes] if self.paste.is_ready else []
        return self.offered.get(self.origin, [])


class Line(NamedTuple):
    """Of the preview."""

    question: Question
    is_covered: bool
    is_left_out: bool


class ReceiptPoints(PointsToPlan):
    """Those of the chosen source, and those that are typed besides."""

    origin = forms.ChoiceField(label="Take the points from", widget=forms.RadioSelect)
    only_served = forms.BooleanField(
        label="Leave out those that would get no budget with the chosen standards", required=False
    )
    pasted = forms.CharField(
        label="The cells, with their headers",
        required=False,
        strip=False,
        max_length=500_000,
        widget=forms.Textarea(
            {
                "rows": "6",
                "class": "formula",
                "wrap": "off",
                "placeholder": pasted.EXAMPLE,
            }
        ),
        help_text="A line for each point: function and value, and at will range, frequency and tolerance.",
    )

    def __init__(
        self, *args: Any, planner: Planner, sources: Sources, procedure: Procedure | None, **kwargs: Any
    ) -> None:
        super().__init__(*args, procedures=planner.procedures, **kwargs)
        self.planner, self.sources, self.procedure, self.taken = planner, sources, procedure, list[Question]()
        self.device = device = sources.device
        self.kind = Kind(device.model.kind) if device else None
        self.fields["origin"].choices = sources.choices  # type: ignore[attr-defined]
        functions = [*self.typed_functions, *{point.setting.function for point in sources.points}]
        self.ask_for_details(functions if device else [], procedure)

    def clean(self) -> None:
        if not self.device:
            return
        super().clean()
        self.questions = [self.planner.completed(each) for each in self.questions]
        for setting in (each.setting for each in self.questions if each.setting.range is None):
            if self.kind == Kind.METER or not setting.value:
                said = f"No specification row of the {self.device.model} tells it for {setting}. Give it."
                raise ValidationError({"range": said})
        typed = {each.setting for each in self.questions}
        self.taken = [
            Question(
                setting=point.setting,
                device=self.device,
                tolerance=point.tolerance,
                resolution=point.resolution,
                parameters=point.parameters,
                typed=self.details,
            )
            for point in self.sources.points
            if point.setting not in typed
        ]
        self.check_details(self.taken)

    @cached_property
    def all_questions(self) -> list[Question]:
        return [*self.taken, *self.questions] if self.is_valid() else []

    @cached_property
    def lines(self) -> list[Line]:
        lines = []
        for index, question in enumerate(self.all_questions):
            is_covered = not self.procedure or question.is_covered_by(self.procedure.definition)
            may_go = self.sources.may_leave_out and index < len(self.taken)
            lines.append(Line(question, is_covered, may_go and not is_covered))
        return lines

    @property
    def left_out(self) -> list[Question]:
        return [each.question for each in self.lines if each.is_left_out]

    @property
    def without_tolerance(self) -> list[Question]:
        """Of which no conformity could be stated, if that is agreed."""
        lines = self.lines if self.typed("decision_rule") else []
        return [each.question for each in lines if not (each.is_left_out or each.question.tolerance)]

    @property
    def planner_query(self) -> str:
        """For the typed points on the planner's page."""
        if not (self.device and self.questions):
            return ""
        names = [field.name for field in (*self.point_fields, *self.detail_fields)]
        device = {"kind_of_device": self.kind} if self.device.pk == DRAFT else {"instrument": self.device.pk}
        return urlencode({name: self.typed(name) for name in names if self.typed(name)} | device)

    @property
    def faults(self) -> list[str]:
        return [
            f"{self[name].label}: {error}" if name in self.fields else str(error)
            for name, errors in self.errors.items()
            for error in errors
        ]

    def _point(self, question: Question, procedure: Procedure) -> Point:
        setting = question.setting
        situation = question.situation(procedure.definition, self.planner.mains)
        return Point(
            function=setting.function,
            range=setting.range or abs(setting.value),
            value=setting.value,
            frequency=setting.frequency,
            tolerance=question.tolerance,
            resolution=question.resolution,
            parameters=dict(situation.parameters),
        )

    def _kept(self, procedure: Procedure, standards: Mapping[str, Instrument | None]) -> list[Question]:
        if not self.sources.may_leave_out:
            return self.taken
        covered = [each for each in self.taken if each.is_covered_by(procedure.definition)]
        cast = {role: each for role, each in standards.items() if each}
        # Nothing is predicted of a device that is its own reference.
        if not self.cleaned_data.get("only_served") or cast != standards:
            return covered
        refused = [
            question for question, _ in proposals.assess(self.planner, procedure, cast, covered).refused
        ]
        return [each for each in covered if each not in refused]

    def points(
        self, procedure: Procedure, standards: Mapping[str, Instrument | None]
    ) -> tuple[list[Point], int]:
        """And how many of the source's are left out."""
        paste, origin = self.sources.paste, self.sources.origin
        if origin == Origin.PASTE and not paste:
            raise Refusal("Paste the points, or take them from elsewhere.")
        if not self.is_valid() or (paste and not paste.is_ready):
            raise Refusal("The points need mending first.")
        # Two may differ only in a detail that this procedure does not take.
        kept = [self._point(each, procedure) for each in self._kept(procedure, standards)]
        if self.sources.may_leave_out:
            kept = list({point.identity: point for point in kept}.values())
        if self.taken and not kept:
            raise Refusal(f"“{procedure.title}” would take no point of the {origin.label}.")
        return [*kept, *(self._point(each, procedure) for each in self.questions)], len(self.taken) - len(
            kept
        )
