from django.db import models
from django.urls import reverse
from django.utils import timezone

from core.status import Status


class Link(models.Model):
    """The digest of final records that were stored together. It gets its place once they are committed."""

    at = models.DateTimeField(default=timezone.now)
    kind = models.CharField(max_length=100, help_text="The records' model.")
    # Named here, so that a column which a later release adds spoils no digest.
    columns = models.TextField()
    ids = models.TextField(help_text="Such as 1-10,14.")
    content = models.CharField(max_length=64, help_text="SHA-256 over the digests of the records.")
    marks = models.BinaryField(help_text="The first bytes of each of those, to tell which has changed.")
    position = models.BigIntegerField(null=True, unique=True)
    digest = models.CharField(max_length=64, blank=True, help_text="Of this link and the one before.")

    final_once = {
        "id": ("at", "kind", "columns", "ids", "content", "marks"),
        "position": ("digest",),
    }

    def __str__(self) -> str:
        return f"Link {self.position or 'without a place'}"


class Examination(models.Model):
    """One check of the ledger, and of all that it covers."""

    asked_by = models.CharField(max_length=200)
    asked_at = models.DateTimeField(default=timezone.now)
    progressed_at = models.DateTimeField(null=True)
    done = models.PositiveBigIntegerField(default=0)
    total = models.PositiveBigIntegerField(default=0)
    ended_at = models.DateTimeField(null=True)
    covered = models.JSONField(default=list, help_text="What was checked, in sentences.")
    findings = models.JSONField(default=list)

    class Meta:
        verbose_name = "check of the records"
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Check {self.pk} of the records"

    def get_absolute_url(self) -> str:
        return reverse("examination")

    @property
    def status(self) -> Status:
        if not self.ended_at:
            return Status("checking", "busy")
        return Status("faults found", "bad") if self.findings else Status("intact", "good")
