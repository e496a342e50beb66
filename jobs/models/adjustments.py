"""A device's adjustment, which parts its results as found from those as left."""

from django.db import models
from django.utils import timezone

from core.models import Lab, User
from instruments.functions import Function


class Stage(models.TextChoices):
    FOUND = "found", "as found"
    LEFT = "left", "as left"


class Standing(models.Manager["Adjustment"]):
    def get_queryset(self) -> "models.QuerySet[Adjustment]":
        return super().get_queryset().filter(withdrawn_because="")


class Adjustment(models.Model):
    """One that was recorded by mistake is withdrawn, and then shows in the audit trail alone."""

    job = models.ForeignKey("jobs.Job", models.PROTECT, related_name="adjustments", editable=False)
    description = models.TextField("what was done", max_length=1000)
    functions = models.JSONField(help_text="Those that it may have changed.", editable=False)
    at = models.DateTimeField("done at")
    by = models.ForeignKey(User, models.PROTECT, related_name="+", editable=False)
    recorded_at = models.DateTimeField(default=timezone.now, editable=False)
    withdrawn_because = models.TextField(blank=True, editable=False)

    objects = Standing()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.description

    @property
    def when(self) -> str:
        return f"{self.at.astimezone(Lab.current().zone):%Y-%m-%d %H:%M}"

    @property
    def function_labels(self) -> str:
        return ", ".join(Function(each).label for each in self.functions)
