from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone

from core.models import User
from core.status import Status
from jobs.models import Job


class Kind(models.TextChoices):
    AMENDMENT = "amendment"
    WITHDRAWAL = "withdrawal"


class Proposal(models.Model):
    """Neither the job nor its certificate changes until a second person has agreed."""

    certificate = models.ForeignKey("certificates.Certificate", models.PROTECT, related_name="proposals")
    kind = models.CharField(max_length=10, choices=Kind)
    reason = models.TextField()
    proposed_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    proposed_at = models.DateTimeField(default=timezone.now)
    seconded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    job_changes = models.JSONField(default=dict, help_text="New values of the job's fields, as text.")
    point_changes = models.JSONField(default=dict, help_text="By the point's id.")
    # A draft is owed while these two differ.
    revision = models.PositiveIntegerField(default=1)
    drafted_revision = models.PositiveIntegerField(default=0)
    draft = models.JSONField(null=True, help_text="The snapshot that approval would freeze.")
    problem = models.TextField(blank=True, help_text="Why there is no draft.")
    closed_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    closed_at = models.DateTimeField(null=True)
    dropped_because = models.TextField(blank=True)

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["certificate"], condition=models.Q(closed_at=None), name="one_open_proposal"
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} of {self.certificate}"

    def get_absolute_url(self) -> str:
        return reverse("amending:proposal", args=[self.pk])

    def put_into(self, job: Job) -> None:
        """Its new facts. Nothing is saved."""
        for name, text in self.job_changes.items():
            field: Any = Job._meta.get_field(name)
            setattr(job, field.attname, field.to_python(text))

    @property
    def is_amendment(self) -> bool:
        return self.kind == Kind.AMENDMENT

    @property
    def is_owed(self) -> bool:
        return self.is_amendment and not self.closed_at and self.revision != self.drafted_revision

    @property
    def status(self) -> Status:
        if self.closed_at:
            return Status("dropped", "quiet") if self.dropped_because else Status("approved", "good")
        if self.is_owed:
            return Status("drafting", "busy")
        return Status("incomplete", "bad") if self.problem else Status("to approve", "waiting")
