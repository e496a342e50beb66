from django.db import models
from django.urls import reverse
from django.utils import timezone

from core.models import User
from core.status import Status
from instruments.models import Calibration, InstrumentModel, IntermediateCheck


class Cause(models.TextChoices):
    FOUND = "found", "as found at a calibration"
    CHECK = "check", "as found at an intermediate check"
    VALUES = "values", "a certificate was corrected or voided"
    ROWS = "rows", "specification rows were corrected"


class Assumption(models.TextChoices):
    WORST = "worst", "the error as found, in full (worst case)"
    LINEAR = "linear", "the error grew linearly since the last good result"


class Decision(models.TextChoices):
    STANDS = "stands", "stands"
    NOTIFY = "notify", "stands, with a notice to the customer"
    AMEND = "amend", "amend"
    WITHDRAW = "withdraw", "withdraw"


class Recall(models.Model):
    number = models.CharField(max_length=30, unique=True)
    cause = models.CharField(max_length=10, choices=Cause)
    # One of these three is its subject.
    calibration = models.ForeignKey(Calibration, models.PROTECT, null=True, related_name="+")
    finding = models.ForeignKey(IntermediateCheck, models.PROTECT, null=True, related_name="+")
    model = models.ForeignKey(InstrumentModel, models.PROTECT, null=True, related_name="+")
    figures = models.JSONField(
        default=list, help_text="The ids of the values, checks or rows that it is about."
    )
    title = models.CharField(max_length=400)
    assumption = models.CharField(max_length=10, choices=Assumption, blank=True)
    reason = models.TextField()
    started_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    started_at = models.DateTimeField(default=timezone.now)
    # A calculation is owed while these two differ.
    revision = models.PositiveIntegerField(default=1)
    calculated_revision = models.PositiveIntegerField(default=0)
    done = models.PositiveIntegerField(default=0, help_text="Certificates, while it is calculated.")
    total = models.PositiveIntegerField(default=0)
    progressed_at = models.DateTimeField(null=True)
    calculated_at = models.DateTimeField(null=True)
    since = models.DateField(null=True, help_text="The last good result.")
    findings = models.JSONField(default=list, help_text="What the calculation went by, in words.")
    problem = models.TextField(blank=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse("recall:recall", args=[self.pk])

    @property
    def subject(self) -> models.Model | None:
        return self.calibration or self.finding or self.model

    @property
    def is_owed(self) -> bool:
        return self.revision != self.calculated_revision

    @property
    def status(self) -> Status:
        if self.is_owed:
            return Status("calculating", "busy")
        if self.problem:
            return Status("not calculated", "bad")
        if self.cases.filter(decision="").exists():
            return Status("to decide", "waiting")
        if self.cases.filter(UNFINISHED).exists():
            return Status("to carry out", "waiting")
        return Status("finished", "good")


NEEDS_NOTICE = models.Q(certificate__job__customer__isnull=False) & ~models.Q(
    decision__in=("", Decision.STANDS)
)
UNFINISHED = (
    models.Q(decision="")
    | models.Q(proposal__isnull=False, proposal__closed_at=None)
    | NEEDS_NOTICE & models.Q(told_at=None)
)


class Case(models.Model):
    """One certificate in a recall."""

    recall = models.ForeignKey(Recall, models.PROTECT, related_name="cases")
    certificate = models.ForeignKey("certificates.Certificate", models.PROTECT, related_name="cases")
    through = models.CharField(max_length=400, blank=True, help_text="The in-house standards on the way.")
    note = models.TextField(blank=True)
    outcomes = models.JSONField(default=list, help_text="One for each point that relied on the subject.")
    # Counts of the outcomes.
    relied = models.PositiveIntegerField(default=0)
    moved = models.PositiveIntegerField(default=0, help_text="By more than U.")
    flipped = models.PositiveIntegerField(default=0)
    unsure = models.PositiveIntegerField(default=0, help_text="Estimated, or not recomputed.")
    decision = models.CharField(max_length=10, choices=Decision, blank=True)
    reason = models.TextField(blank=True)
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    decided_at = models.DateTimeField(null=True)
    proposal = models.OneToOneField("certificates.Proposal", models.PROTECT, null=True, related_name="case")
    told_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-flipped", "-moved", "-unsure", "certificate_id"]
        constraints = [models.UniqueConstraint(fields=["recall", "certificate"], name="one_case")]

    def __str__(self) -> str:
        return f"{self.certificate} in {self.recall}"

    def get_absolute_url(self) -> str:
        return reverse("recall:case", args=[self.recall_id, self.certificate_id])

    @property
    def status(self) -> Status:
        if self.flipped:
            return Status("verdict flips", "bad")
        if self.moved:
            return Status("moves by more than U", "bad")
        return Status("to be judged", "waiting") if self.unsure or self.note else Status("within U", "good")
