"""What technicians have said about the conditions of their measurements."""

from django.db import models
from django.utils import timezone

from core.models import User
from core.records import FinalRecord


class Confirmation(FinalRecord):
    """How a point's readings by hand were taken. It covers those that no earlier one does."""

    point = models.ForeignKey("jobs.Point", models.PROTECT, related_name="confirmations")
    newest = models.PositiveBigIntegerField(help_text="The id of the last reading that it covers.")
    met = models.JSONField()
    unmet = models.JSONField()
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"Confirmation {self.pk}"


class Deviation(FinalRecord):
    """It covers a breach in these very words, at no other points, so a worse one needs its own."""

    job = models.ForeignKey("jobs.Job", models.PROTECT, related_name="deviations")
    breach = models.TextField()
    points = models.JSONField(help_text="Their ids. None for the whole job.")
    statement = models.TextField(max_length=1000)
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.statement
