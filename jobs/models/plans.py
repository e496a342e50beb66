"""Test plans: the points at which each device of a model is calibrated."""

from functools import cached_property

from django.db import models
from django.urls import reverse

from instruments import test_points
from instruments.intervals import validate_interval
from instruments.lookup import NotInRegister
from instruments.models import InstrumentModel
from jobs.models.points import PointFields


class Plan(models.Model):
    model = models.OneToOneField(InstrumentModel, models.PROTECT, related_name="plan", editable=False)
    interval = models.CharField(
        max_length=20,
        default="1 year",
        validators=[validate_interval],
        help_text="Of the specification rows that give the tolerances.",
    )

    class Meta:
        verbose_name = "test plan"

    def __str__(self) -> str:
        return f"Test plan of the {self.model}"

    def get_absolute_url(self) -> str:
        return reverse("jobs:plan", args=[self.model_id])


class PlanPoint(PointFields):
    """With no tolerance of its own it follows the specification, also when a row is corrected."""

    plan = models.ForeignKey(Plan, models.PROTECT, related_name="points", editable=False)
    details = models.TextField(blank=True, editable=False, help_text="Its parameters, in words.")

    class Meta:
        verbose_name = "point"

    @cached_property
    def specified(self) -> test_points.Tolerance | NotInRegister:
        try:
            return test_points.tolerance(self.plan.model, self.setting, self.plan.interval)
        except NotInRegister as refusal:
            return refusal
