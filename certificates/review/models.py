from django.db import models
from django.utils import timezone

from core.models import User
from jobs.models import Job


class Sighting(models.Model):
    """A job as the review page showed it to one person, kept until approval so that a change can be shown."""

    job = models.ForeignKey(Job, models.CASCADE, related_name="+")
    by = models.ForeignKey(User, models.CASCADE, related_name="+")
    at = models.DateTimeField(default=timezone.now)
    trail = models.BigIntegerField(help_text="The id of the newest audit entry then.")
    submission = models.BigIntegerField(help_text="The id of the audit entry of the job's submission.")
    comment = models.BigIntegerField(help_text="The id of the newest comment by anybody else.")
    fingerprint = models.CharField(max_length=64, blank=True, help_text="Empty if it could not be approved.")
    contents = models.JSONField()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.job} as {self.by} saw it"
