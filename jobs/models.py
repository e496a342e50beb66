"""Customers' jobs with their points, readings and budgets."""

from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse
from django.utils import timezone

from budgets.models import Procedure
from budgets.procedures.definition import DEVICE
from budgets.sheet import Sheet
from core.fields import ExactDecimalField
from core.models import Lab, User
from core.quantities import display
from core.records import FinalRecord
from core.status import Status, Tone
from instruments.functions import Function, Setting
from instruments.models import Customer, Instrument
from jobs.ambient_models import AmbientLog as AmbientLog
from jobs.ambient_models import AmbientSample as AmbientSample
from jobs.bench_models import ACTIVE as ACTIVE
from jobs.bench_models import Bench as Bench
from jobs.bench_models import Run as Run
from jobs.bench_models import RunNote as RunNote
from jobs.bench_models import RunState as RunState
from jobs.bench_models import TrialReading as TrialReading
from jobs.bench_models import TypedReading as TypedReading


class State(models.TextChoices):
    RECEIVED = "received", "received"
    MEASURING = "measuring", "measuring"
    IN_REVIEW = "in_review", "in review"
    APPROVED = "approved", "approved"
    ISSUED = "issued", "issued"
    CANCELLED = "cancelled", "cancelled"


AT_THE_BENCH = (State.RECEIVED, State.MEASURING)
OPEN = (*AT_THE_BENCH, State.IN_REVIEW)


class Job(models.Model):
    number = models.CharField(max_length=30, unique=True, editable=False)
    state = models.CharField(
        max_length=20, choices=State, default=State.RECEIVED, editable=False, db_index=True
    )
    device = models.ForeignKey(Instrument, models.PROTECT, related_name="jobs")
    customer = models.ForeignKey(Customer, models.PROTECT, null=True, blank=True, related_name="jobs")
    procedure = models.ForeignKey(Procedure, models.PROTECT, related_name="jobs")
    received_on = models.DateField("date of receipt")
    order = models.CharField("customer's order", max_length=100, blank=True)
    condition = models.CharField(
        "condition on receipt", max_length=300, help_text="Printed on the certificate."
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
        if self.received_on and self.received_on > Lab.current().today():
            raise ValidationError({"received_on": "This date lies in the future."})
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
        }
        return Status(self.get_state_display(), tones.get(self.state, "quiet"))

    @property
    def is_at_the_bench(self) -> bool:
        return self.state in AT_THE_BENCH

    @property
    def is_open(self) -> bool:
        return self.state in OPEN

    @property
    def instruments(self) -> dict[str, Instrument]:
        standards = self.standards.select_related("instrument__model").order_by("role")
        return {DEVICE: self.device} | {standard.role: standard.instrument for standard in standards}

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
        return [(roles[role].label, instrument) for role, instrument in self.instruments.items()]


class JobStandard(models.Model):
    job = models.ForeignKey(Job, models.PROTECT, related_name="standards")
    role = models.CharField(max_length=50)
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="uses")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["job", "role"], name="one_standard_for_a_role")]

    def __str__(self) -> str:
        return f"{self.role}: {self.instrument}"


class Point(models.Model):
    job = models.ForeignKey(Job, models.PROTECT, related_name="points", editable=False)
    function = models.CharField(max_length=10, choices=Function)
    range = ExactDecimalField()
    value = ExactDecimalField()
    frequency = ExactDecimalField(null=True, blank=True)
    resolution = ExactDecimalField(null=True, blank=True)
    removed_because = models.TextField(blank=True, editable=False)
    budget = models.OneToOneField("Budget", models.PROTECT, null=True, editable=False, related_name="+")
    problem = models.TextField(blank=True, editable=False)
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
        return f"{self.setting} on the {display.trimmed(self.range, self.unit)} range"

    def get_absolute_url(self) -> str:
        return reverse("jobs:point", args=[self.pk])

    def clean(self) -> None:
        self.setting.check()
        if self.resolution is not None and not 0 < self.resolution <= self.range / 10:
            raise ValidationError({"resolution": "A resolution lies between zero and a tenth of the range."})

    @property
    def setting(self) -> Setting:
        return Setting(Function(self.function), self.value, self.frequency, self.range)

    @property
    def unit(self) -> str:
        return Function(self.function).unit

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
        return Status("see notes", "waiting") if self.budget.warnings else Status("done", "good")


class Reading(FinalRecord):
    uid = models.UUIDField(unique=True)
    point = models.ForeignKey(Point, models.PROTECT, related_name="readings")
    role = models.CharField(max_length=50)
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
        return str(display.like(self.value, self.point.unit, self.point.value or self.point.range))

    @property
    def deviation(self) -> Decimal | None:
        return None if self.value is None else self.value - self.point.value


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
