from pathlib import Path

from django.conf import settings
from django.db import models
from django.urls import reverse

from core.models import User
from core.status import Status
from jobs.models import Job


class Certificate(models.Model):
    """Numbered and frozen at approval. Its PDF is made once, by the task that issues it."""

    number = models.CharField(max_length=40, unique=True)
    job = models.ForeignKey(Job, models.PROTECT, related_name="certificates")
    approved_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    approved_at = models.DateTimeField()
    snapshot = models.JSONField()
    problem = models.TextField(blank=True, help_text="Why the last attempt to issue it failed.")
    issued_at = models.DateTimeField(null=True, db_index=True)
    sha256 = models.CharField(max_length=64, blank=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse("certificates:certificate", args=[self.pk])

    @property
    def path(self) -> Path:
        return Path(settings.DATA_DIR) / "certificates" / f"{self.number}.pdf"

    @property
    def status(self) -> Status:
        if self.issued_at:
            return Status("issued", "good")
        return Status("not signed", "bad") if self.problem else Status("signing", "busy")
