"""What a technician said of a reading after it was stored."""

from django.db import models
from django.utils import timezone

from core.models import User
from core.records import FinalRecord


class Correction(FinalRecord):
    """`new` was typed over `old`, whose exclusion says why."""

    old = models.OneToOneField("jobs.Reading", models.PROTECT, related_name="correction")
    new = models.OneToOneField("jobs.Reading", models.PROTECT, related_name="corrects")

    def __str__(self) -> str:
        return f"{self.old} to {self.new}"


class KeptReading(FinalRecord):
    """It looked like a slip, but the instrument did show it."""

    reading = models.OneToOneField("jobs.Reading", models.PROTECT, related_name="kept")
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{self.reading}, kept by {self.by}"
