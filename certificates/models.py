import base64
import secrets
from pathlib import Path

from django.conf import settings
from django.db import models
from django.db.models.functions import Upper
from django.urls import reverse
from django.utils import timezone

from certificates.amending.models import Proposal as Proposal
from certificates.recall.models import Case as Case
from certificates.recall.models import Recall as Recall
from certificates.review.models import Sighting as Sighting
from certificates.style import patterns
from core.models import User
from core.records import FinalRecord
from core.status import Status
from jobs.agreement import Language
from jobs.models import Job


def new_token() -> str:
    """Names the public page: 160 bits, in letters that a change of case does not spoil."""
    return base64.b32encode(secrets.token_bytes(20)).decode().lower()


class Certificate(models.Model):
    """Numbered and frozen at approval. Its PDF is made once, by the task that issues it."""

    number = models.CharField(max_length=40, unique=True)
    job = models.ForeignKey(Job, models.PROTECT, related_name="certificates")
    approved_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    approved_at = models.DateTimeField(db_index=True)
    token = models.CharField(max_length=32, unique=True, default=new_token)
    problem = models.TextField(blank=True, help_text="Why the last attempt to issue it failed.")
    issued_at = models.DateTimeField(null=True, db_index=True)
    sha256 = models.CharField(max_length=64, blank=True)
    snapshot = models.JSONField()

    final_once = {
        "id": ("number", "job", "approved_by", "approved_at", "token", "snapshot"),
        "issued_at": ("sha256", "problem"),
    }

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(Upper("number"), name="certificates_in_any_case")]

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse("certificates:certificate", args=[self.pk])

    @property
    def path(self) -> Path:
        """No number holds a percent sign, so no two share a file."""
        return Path(settings.DATA_DIR) / "certificates" / f"{self.number.replace('/', '%2F')}.pdf"

    @property
    def file_stem(self) -> str:
        """Under which its files are handed out."""
        return self.number.replace("/", "-")

    @property
    def file_name(self) -> str:
        return f"{self.file_stem}.pdf"

    @property
    def end(self) -> "Ending | None":
        return getattr(self, "ending", None)

    @property
    def original(self) -> "Certificate | None":
        """The one that this amends."""
        return self.succeeds.certificate if hasattr(self, "succeeds") else None

    @property
    def status(self) -> Status:
        if self.end:
            return self.end.status
        if self.issued_at:
            return Status("issued", "good")
        return Status("not signed", "bad") if self.problem else Status("signing", "busy")


class Ending(FinalRecord):
    """A certificate is no longer valid. Without a successor it is withdrawn."""

    certificate = models.OneToOneField(Certificate, models.PROTECT, related_name="ending")
    successor = models.OneToOneField(Certificate, models.PROTECT, null=True, related_name="succeeds")
    reason = models.TextField()
    at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"superseded by {self.successor}" if self.successor else "withdrawn"

    @property
    def status(self) -> Status:
        return Status("superseded", "quiet") if self.successor_id else Status("withdrawn", "bad")


class Style(models.Model):
    """How the lab numbers its certificates, and what it adds to them. There is one."""

    number_pattern = models.CharField(
        max_length=30,
        default=patterns.DEFAULT,
        validators=[patterns.validate],
        help_text="{YYYY} or {YY} is the year, {MM} the month, and {NNNN} the count, a digit for each N.",
    )
    budget_annex = models.BooleanField(
        "add the uncertainty budgets as an annex", default=False, help_text="Unless a job says otherwise."
    )
    public_address = models.URLField(
        "address for QR codes",
        max_length=100,
        blank=True,
        validators=[patterns.validate_address],
        help_text="Where customers reach this server's /verify/ pages, such as https://lab.example.org. "
        "If empty: the address under which the approver uses Etalon.",
    )

    class Meta:
        verbose_name = "certificate settings"
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_style")]

    def __str__(self) -> str:
        return "Certificate settings"

    def get_absolute_url(self) -> str:
        return reverse("certificates:style")

    @classmethod
    def current(cls) -> "Style":
        return cls.objects.first() or cls(pk=1)


class Series(models.Model):
    """The count of the numbers that differ in nothing else."""

    key = models.CharField(max_length=100, primary_key=True)
    first = models.PositiveIntegerField(default=1)
    last = models.PositiveIntegerField(null=True)

    def __str__(self) -> str:
        return self.key

    @property
    def coming(self) -> int:
        return self.last + 1 if self.last else self.first


def _passage(length: int, where: str) -> "models.TextField[str, str]":
    return models.TextField(
        max_length=length, blank=True, validators=[patterns.validate_printable], help_text=where
    )


class Wording(models.Model):
    """The lab's own passages in one language. For an empty one, Etalon's is printed, if it has one."""

    language = models.CharField(max_length=5, choices=Language, unique=True, editable=False)
    introduction = _passage(600, "On the cover, under the title.")
    reproduction = _passage(600, "On the cover, under the signature block.")
    traceability = _passage(1000, "Above the table of the standards used.")
    remarks = _passage(2000, "After the results, under a heading of their own.")
    footer = _passage(120, "At the foot of every page.")

    def __str__(self) -> str:
        return f"Wording in {self.get_language_display()}"

    @classmethod
    def of(cls, language: str) -> "Wording":
        return cls.objects.filter(language=language).first() or cls(language=language)
