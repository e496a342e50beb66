"""The logs of temperature and humidity that are kept with a job."""

from django.db import models

from core.fields import ExactDecimalField
from core.records import FinalRecord


class AmbientLog(models.Model):
    job = models.ForeignKey("jobs.Job", models.PROTECT, related_name="ambient_logs", editable=False)
    name = models.CharField("file", max_length=200)
    sha256 = models.CharField("SHA-256", max_length=64)
    first_at = models.DateTimeField("from")
    last_at = models.DateTimeField("to")
    count = models.PositiveIntegerField("samples")
    withdrawn_because = models.TextField(blank=True, editable=False)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name


class AmbientSample(FinalRecord):
    log = models.ForeignKey(AmbientLog, models.PROTECT, related_name="samples")
    at = models.DateTimeField()
    temperature = ExactDecimalField(null=True, help_text="In °C.")
    humidity = ExactDecimalField(null=True, help_text="In %.")
    raw = models.TextField(help_text="The cells, in the logger's own units.")

    class Meta:
        indexes = [models.Index(fields=["log", "at"])]

    def __str__(self) -> str:
        return f"{self.at}: {self.raw}"
