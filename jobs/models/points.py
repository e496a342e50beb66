"""A point, and the budgets that are calculated for it."""

from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse
from django.utils import timezone

from budgets.procedures import parameters
from budgets.procedures.scales import Scale, scale_of
from budgets.procedures.situation import Situation
from budgets.sheet import Sheet
from core.fields import ExactDecimalField
from core.quantities import display
from core.records import FinalRecord
from core.status import Status
from core.tolerances import Tur
from instruments.functions import Function, Setting
from instruments.models import Kind
from jobs.models.adjustments import Stage
from jobs.models.jobs import Job

VERDICTS = {
    "pass": Status("pass", "good"),
    "conditional-pass": Status("conditional pass", "waiting"),
    "conditional-fail": Status("conditional fail", "bad"),
    "fail": Status("fail", "bad"),
}


class PointFields(models.Model):
    """What a point is, whether of a job or of a test plan."""

    function = models.CharField(max_length=10, choices=Function)
    range = ExactDecimalField()
    value = ExactDecimalField()
    frequency = ExactDecimalField(null=True, blank=True)
    resolution = ExactDecimalField(null=True, blank=True)
    tolerance = ExactDecimalField(null=True, blank=True, help_text="The device's, to either side.")
    parameters = models.JSONField("details", default=dict, blank=True)

    if TYPE_CHECKING:
        details: Any

    class Meta:
        abstract = True

    def __str__(self) -> str:
        name = str(self.setting)
        if self.has_range:
            name += f" on the {display.trimmed(self.range, self.unit)} range"
        return f"{name} ({self.details})" if self.details else name

    def clean(self) -> None:
        self.setting.check()
        if self.resolution is not None and not 0 < self.resolution <= self.range / 10:
            raise ValidationError({"resolution": "A resolution lies between zero and a tenth of the range."})
        if self.tolerance is not None and not 0 < self.tolerance <= 2 * self.range:
            raise ValidationError({"tolerance": "A tolerance is above zero, and within the range."})

    @property
    def has_range(self) -> bool:
        return True

    @property
    def identity(self) -> tuple[object, ...]:
        """No two points of a job or plan share it."""
        return self.setting, *sorted(self.parameters.items())

    @property
    def setting(self) -> Setting:
        return Setting(Function(self.function), self.value, self.frequency, self.range)

    @property
    def unit(self) -> str:
        return Function(self.function).unit

    def figures(self) -> dict[str, Any]:
        """To make its like."""
        return {field.name: getattr(self, field.name) for field in PointFields._meta.fields}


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
