"""Readings, and what is said of one after it was stored. None of these is ever changed."""

from decimal import Decimal

from django.db import models
from django.utils import timezone

from budgets.procedures.scales import Scale
from core.fields import ExactDecimalField
from core.models import User
from core.records import FinalRecord
from jobs.models.benches import Run
from jobs.models.jobs import Job
from jobs.models.points import Point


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

    @classmethod
    def counted_in(cls, job: Job) -> "models.QuerySet[Reading]":
        """Neither excluded, nor of a point that was removed."""
        return cls.objects.filter(point__job=job, point__removed_because="", exclusion=None)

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


class Correction(FinalRecord):
    """`new` was typed over `old`, whose exclusion says why."""

    old = models.OneToOneField(Reading, models.PROTECT, related_name="correction")
    new = models.OneToOneField(Reading, models.PROTECT, related_name="corrects")

    def __str__(self) -> str:
        return f"{self.old} to {self.new}"


class KeptReading(FinalRecord):
    """It looked like a slip, but the instrument did show it."""

    reading = models.OneToOneField(Reading, models.PROTECT, related_name="kept")
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{self.reading}, kept by {self.by}"
