"""Customers' jobs with their points, readings and budgets."""

from collections.abc import Iterable
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse
from django.utils import timezone

from budgets.models import Procedure
from budgets.procedures import parameters
from budgets.procedures.definition import DEVICE, HYGROMETER
from budgets.procedures.scales import Scale, scale_of
from budgets.procedures.situation import Situation
from budgets.sheet import Sheet
from core.fields import ExactDecimalField
from core.models import Lab, User
from core.quantities import display
from core.records import FinalRecord
from core.status import Status, Tone
from core.tolerances import Tur
from instruments.models import Contact as Contact
from instruments.models import Customer, Instrument, Kind
from jobs.adjustment_models import Adjustment as Adjustment
from jobs.adjustment_models import Stage as Stage
from jobs.agreement import Agreement
from jobs.ambient_models import AmbientLog as AmbientLog
from jobs.ambient_models import AmbientSample as AmbientSample
from jobs.bench_models import ACTIVE as ACTIVE
from jobs.bench_models import Bench as Bench
from jobs.bench_models import Run as Run
from jobs.bench_models import RunNote as RunNote
from jobs.bench_models import RunState as RunState
from jobs.bench_models import TrialReading as TrialReading
from jobs.bench_models import TypedReading as TypedReading
from jobs.comment_models import Comment as Comment
from jobs.entry_models import Correction as Correction
from jobs.entry_models import KeptReading as KeptReading
from jobs.plan_models import Plan as Plan
from jobs.plan_models import PlanPoint as PlanPoint
from jobs.point_fields import PointFields
from jobs.precondition_models import Confirmation as Confirmation
from jobs.precondition_models import Deviation as Deviation
from jobs.rest.models import ApiToken as ApiToken
from jobs.rest.models import DoneRequest as DoneRequest


class State(models.TextChoices):
    RECEIVED = "received", "received"
    MEASURING = "measuring", "measuring"
    IN_REVIEW = "in_review", "in review"
    APPROVED = "approved", "approved"
    ISSUED = "issued", "issued"
    CANCELLED = "cancelled", "cancelled"
    WITHDRAWN = "withdrawn", "withdrawn"


AT_THE_BENCH = (State.RECEIVED, State.MEASURING)
OPEN = (*AT_THE_BENCH, State.IN_REVIEW)
UNFINISHED = (*OPEN, State.APPROVED)
VOID = (State.CANCELLED, State.WITHDRAWN)


VERDICTS = {
    "pass": Status("pass", "good"),
    "conditional-pass": Status("conditional pass", "waiting"),
    "conditional-fail": Status("conditional fail", "bad"),
    "fail": Status("fail", "bad"),
}


class Job(Agreement):
    number = models.CharField(max_length=30, unique=True, editable=False)
    state = models.CharField(
        max_length=20, choices=State, default=State.RECEIVED, editable=False, db_index=True
    )
    device = models.ForeignKey(Instrument, models.PROTECT, related_name="jobs")
    customer = models.ForeignKey(Customer, models.PROTECT, null=True, blank=True, related_name="jobs")
    contact = models.ForeignKey(Contact, models.PROTECT, null=True, blank=True, related_name="jobs")
    technician = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="jobs")
    procedure = models.ForeignKey(Procedure, models.PROTECT, related_name="jobs")
    received_on = models.DateField("date of receipt")
    promised_on = models.DateField("promised for", null=True, blank=True)
    in_lab_since = models.DateTimeField(
        "in the lab since",
        null=True,
        blank=True,
        help_text="For its acclimatisation. If empty: now, or the end of an earlier day of receipt.",
    )
    entered_at = models.DateTimeField(default=timezone.now, editable=False)
    order = models.CharField("customer's order", max_length=100, blank=True)
    condition = models.CharField(
        "condition on receipt", max_length=300, help_text="Printed on the certificate."
    )
    accessories = models.CharField(
        max_length=300, blank=True, help_text="What came with it, and must go back."
    )
    temperature_low = ExactDecimalField("lowest temperature", null=True, blank=True)
    temperature_high = ExactDecimalField("highest temperature", null=True, blank=True)
    humidity_low = ExactDecimalField("lowest humidity", null=True, blank=True)
    humidity_high = ExactDecimalField("highest humidity", null=True, blank=True)
    setup = models.TextField("connection and settings", max_length=1500, blank=True)
    submitted_by = models.ForeignKey(User, models.PROTECT, null=True, editable=False, related_name="+")
    returned_because = models.TextField(blank=True, editable=False)
    # All who entered, measured or submitted anything: none of them may approve.
    worked_on_by = models.ManyToManyField(User, editable=False, related_name="+")

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse("jobs:job", args=[self.pk])

    def clean(self) -> None:
        super().clean()
        lab, since = Lab.current(), self.in_lab_since
        if self.promised_on and self.received_on and self.promised_on < self.received_on:
            raise ValidationError({"promised_on": "This date lies before the receipt."})
        if self.contact and self.customer_id and self.contact.customer_id != self.customer_id:
            raise ValidationError({"contact": f"{self.contact} is a contact of another customer."})
        if self.received_on and self.received_on > lab.today():
            raise ValidationError({"received_on": "This date lies in the future."})
        if since and self.received_on and (lab.day_of(since) < self.received_on or since > timezone.now()):
            raise ValidationError({"in_lab_since": "This lies between the date of receipt and now."})
        for name in ("temperature", "humidity"):
            low, high = getattr(self, f"{name}_low"), getattr(self, f"{name}_high")
            if low is not None and high is not None and low > high:
                raise ValidationError({f"{name}_high": "The highest value is below the lowest."})

    @property
    def status(self) -> Status:
        if self.state == State.MEASURING and self.returned_because:
            return Status("returned", "bad")
        tones: dict[str, Tone] = {
            "measuring": "busy",
            "in_review": "waiting",
            "approved": "busy",
            "issued": "good",
            "withdrawn": "bad",
        }
        return Status(self.get_state_display(), tones.get(self.state, "quiet"))

    @property
    def is_at_the_bench(self) -> bool:
        return self.state in AT_THE_BENCH

    @property
    def is_open(self) -> bool:
        return self.state in OPEN

    @property
    def is_late(self) -> bool:
        return bool(
            self.promised_on and self.state in UNFINISHED and self.promised_on < Lab.current().today()
        )

    @property
    def arrived_at(self) -> datetime:
        """At the latest."""
        midnight = datetime.combine(self.received_on + timedelta(1), time(), Lab.current().zone)
        return self.in_lab_since or min(self.entered_at, midnight)

    @property
    def excursion(self) -> Decimal:
        """In kelvins, if the temperature strayed further than the procedure allows. Else zero."""
        allowed = self.procedure.definition.ambient
        ends = (end for end in (self.temperature_low, self.temperature_high) if end is not None)
        furthest = max((abs(end - allowed.middle) for end in ends), default=Decimal(0))
        return furthest if furthest > allowed.kelvins else Decimal(0)

    @property
    def instruments(self) -> dict[str, Instrument]:
        """The device, and the standards that serve all its points."""
        standards = self.standards.filter(point=None).exclude(role=HYGROMETER).order_by("role")
        return {DEVICE: self.device} | {
            each.role: each.instrument for each in standards.select_related("instrument__model")
        }

    @property
    def hygrometer(self) -> Instrument | None:
        return Instrument.objects.filter(uses__job=self, uses__role=HYGROMETER).first()

    def bare_situation(self, point: "Point") -> Situation:
        """Enough to read and write the parameters of a point, which need not be stored yet."""
        procedure, cast = self.procedure.definition, {DEVICE: self.device}
        return Situation(procedure=procedure, setting=point.setting, cast=cast, parameters=point.parameters)

    def situations(self, points: Iterable["Point"]) -> dict[int, Situation]:
        """By the id of each point."""
        procedure, shared, mains = self.procedure.definition, self.instruments, Lab.current().mains_frequency
        casts = {point.pk: (point, dict(shared)) for point in points}
        if procedure.point_roles:
            for each in self.standards.filter(point__in=filter(None, casts)).select_related(
                "instrument__model"
            ):
                casts[each.point_id or 0][1][each.role] = each.instrument
        return {
            pk: Situation(
                procedure=procedure,
                setting=point.setting,
                cast=cast,
                parameters=point.parameters,
                mains=mains,
            )
            for pk, (point, cast) in casts.items()
        }

    @property
    def active_run(self) -> "Run | None":
        return self.runs.filter(state__in=ACTIVE).first()

    def counted_points(self) -> "models.QuerySet[Point]":
        return self.points.filter(removed_because="").select_related("budget")

    def points_with_counts(self) -> list[Any]:
        """Each with the `reading_count` that its budget would use."""
        count = models.Count("readings", filter=models.Q(readings__exclusion=None))
        return list(self.counted_points().annotate(reading_count=count).order_by("pk"))

    @property
    def removed_points(self) -> "models.QuerySet[Point]":
        return self.points.exclude(removed_because="")

    @property
    def cast(self) -> list[tuple[str, Instrument]]:
        """The instruments, each under its role's label."""
        roles = self.procedure.definition.roles
        own = self.standards.filter(point__removed_because="").select_related("instrument__model")
        pairs = [*self.instruments.items(), *((each.role, each.instrument) for each in own.order_by("pk"))]
        return [(roles[role].label, instrument) for role, instrument in dict.fromkeys(pairs)]


class JobStandard(models.Model):
    """With a point, it serves that one alone."""

    job = models.ForeignKey(Job, models.PROTECT, related_name="standards")
    point = models.ForeignKey("Point", models.PROTECT, null=True, related_name="standards")
    role = models.CharField(max_length=50)
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="uses")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["job", "role"], condition=models.Q(point=None), name="one_standard_for_a_role"
            ),
            models.UniqueConstraint(fields=["point", "role"], name="one_standard_for_a_role_of_a_point"),
        ]

    def __str__(self) -> str:
        return f"{self.role}: {self.instrument}"


class Point(PointFields):
    job = models.ForeignKey(Job, models.PROTECT, related_name="points", editable=False)
    stage = models.CharField(max_length=5, choices=Stage, default=Stage.FOUND, editable=False)
    removed_because = models.TextField(blank=True, editable=False)
    budget = models.OneToOneField("Budget", models.PROTECT, null=True, editable=False, related_name="+")
    problem = models.TextField(blank=True, editable=False)
    predicted = models.FloatField(null=True, editable=False, help_text="U, while it has no readings.")
    # A budget is owed while these two differ.
    revision = models.PositiveIntegerField(default=1, editable=False)
    budgeted_revision = models.PositiveIntegerField(default=0, editable=False)

    class Meta:
        ordering = ["id"]
        indexes = [
            models.Index(
                fields=["job"],
                name="points_owed",
                condition=models.Q(revision__gt=models.F("budgeted_revision")),
            )
        ]

    def __str__(self) -> str:
        return super().__str__() + (", as left" if self.stage == Stage.LEFT else "")

    def get_absolute_url(self) -> str:
        return reverse("jobs:point", args=[self.pk])

    @property
    def situation(self) -> Situation:
        return self.job.situations([self])[self.pk]

    @property
    def has_range(self) -> bool:
        """A fixed standard has just its value."""
        return not (self.job_id and self.range == self.value and self.job.device.model.kind == Kind.FIXED)

    @property
    def details(self) -> str:
        return parameters.in_words(self.job.bare_situation(self)) if self.parameters and self.job_id else ""

    @cached_property
    def scales(self) -> dict[str, Scale]:
        """Of each series that it takes."""
        situation = self.situation
        return {name: scale_of(situation, series) for name, series in situation.series.items()}

    def scale(self, series: str) -> Scale:
        """Also of a series that it no longer takes."""
        return self.scales.get(series) or scale_of(
            self.situation, self.job.procedure.definition.all_series[series]
        )

    @property
    def tur(self) -> Tur | None:
        """By its budget, or before it is measured by the prediction."""
        expanded = self.predicted
        if self.budget:
            result = self.budget.result
            expanded = float(result["reported"]["U"]) if result["cmc_applied"] else result["U"]
        return (
            Tur(float(self.tolerance) / expanded)
            if self.tolerance and expanded and not self.is_owed
            else None
        )

    @property
    def verdict(self) -> Status | None:
        """By the agreed rule. Without one it only tells the lab, and no certificate prints it."""
        if not (self.budget and self.tolerance) or self.is_owed:
            return None
        if conformity := self.budget.result.get("conformity"):
            return VERDICTS[conformity["verdict"]]
        is_inside = abs(Decimal(self.budget.result["reported"]["value"])) <= self.tolerance
        return Status("in tolerance", "quiet") if is_inside else Status("out of tolerance", "bad")

    @property
    def is_owed(self) -> bool:
        return self.revision != self.budgeted_revision

    @property
    def status(self) -> Status:
        if self.removed_because:
            return Status("removed", "quiet")
        if self.is_owed:
            return Status("calculating", "busy")
        if self.problem:
            return Status("no budget", "bad")
        if not self.budget:
            return Status("to measure", "quiet")
        return Status("done", "good")


class Reading(FinalRecord):
    uid = models.UUIDField(unique=True)
    point = models.ForeignKey(Point, models.PROTECT, related_name="readings")
    series = models.CharField(max_length=50)
    value = ExactDecimalField(null=True, help_text="Null for an overload.")
    raw = models.TextField(help_text="The instrument's reply, or the pasted cell.")
    taken_at = models.DateTimeField()
    has_time = models.BooleanField(default=False, help_text="Without a run: its table gave the time of day.")
    stored_at = models.DateTimeField(default=timezone.now)
    taken_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    run = models.ForeignKey(Run, models.PROTECT, null=True, related_name="readings", db_index=False)
    step = models.PositiveIntegerField(null=True)
    simulated = models.BooleanField(default=False)

    class Meta:
        ordering = ["taken_at", "id"]
        indexes = [models.Index(fields=["run", "step"], name="readings_of_a_step")]

    def __str__(self) -> str:
        if self.value is None:
            return "overload"
        return str(self.scale.shown(self.value))

    @property
    def scale(self) -> Scale:
        return self.point.scale(self.series)

    @property
    def deviation(self) -> Decimal | None:
        expected = self.scale.expected
        return None if self.value is None or expected is None else self.value - expected


class Exclusion(FinalRecord):
    reading = models.OneToOneField(Reading, models.PROTECT, related_name="exclusion")
    reason = models.TextField()
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.reason


class Budget(FinalRecord):
    """One evaluation of a point. New readings or records make a new one; the point names the current."""

    point = models.ForeignKey(Point, models.PROTECT, related_name="budgets")
    basis = models.JSONField(help_text="The request, and where each of its lines came from.")
    result = models.JSONField()
    made_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Budget {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("jobs:budget", args=[self.pk])

    @property
    def request(self) -> dict[str, Any]:
        request: dict[str, Any] = self.basis["request"]
        return request

    @property
    def warnings(self) -> list[str]:
        return [*self.basis["warnings"], *self.result["warnings"]]

    @property
    def title(self) -> str:
        return f"{self.point.job}, {self.point}" + (" (simulated)" if self.basis["simulated"] else "")

    @property
    def sheet(self) -> Sheet:
        return Sheet(
            self.request, self.result, self.basis["origins"], self.basis["left_out"], self.point.value
        )

    @property
    def reported(self) -> tuple[display.Figure, display.Figure]:
        return display.reported(
            self.result["reported"]["value"], self.result["reported"]["U"], self.result["unit"]
        )
