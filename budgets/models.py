import hashlib
from typing import Any

from django.db import models
from django.urls import reverse

from budgets.procedures.definition import Definition
from budgets.procedures.files import read_file
from budgets.scope.models import ScopeLine as ScopeLine
from core.models import User
from core.records import RecordIsFinal
from core.status import Status


class Procedure(models.Model):
    """One version of a procedure. A draft's text may be anything; once approved it is sound, and final."""

    slug = models.SlugField()
    version = models.PositiveIntegerField()
    title = models.CharField(max_length=200)
    text = models.TextField(help_text="The procedure file.")
    is_built_in = models.BooleanField(default=False, help_text="As it came with Etalon, and never edited.")
    based_on = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")
    approved_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    approved_at = models.DateTimeField(null=True)
    # A draft was discarded, or an approved version withdrawn: by Etalon itself if by nobody.
    ended_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    ended_at = models.DateTimeField(null=True)
    ended_because = models.TextField(blank=True)

    final_once = {"approved_at": ("slug", "version", "title", "text", "approved_by")}

    class Meta:
        ordering = ["slug", "-version"]
        constraints = [models.UniqueConstraint(fields=["slug", "version"], name="one_procedure_version")]

    def __str__(self) -> str:
        return f"{self.title} ({self.slug}, version {self.version})"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if Procedure.objects.filter(pk=self.pk, approved_at__isnull=False).exclude(text=self.text).exists():
            raise RecordIsFinal("The text of an approved procedure is never changed.")
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("budgets:procedure", args=[self.pk])

    @classmethod
    def live(cls) -> models.QuerySet["Procedure"]:
        """The versions in use, and the drafts that may still be approved."""
        later = cls.objects.filter(slug=models.OuterRef("slug"), version__gt=models.OuterRef("version"))
        return cls.objects.filter(~models.Exists(later.exclude(approved_at=None)), ended_at=None)

    @classmethod
    def current(cls) -> list["Procedure"]:
        """What new jobs take: each method's latest approved version. Withdrawing it brings none back."""
        return list(cls.live().exclude(approved_at=None))

    @property
    def definition(self) -> Definition:
        """Raises Unsound for a draft that has not the shape of a procedure."""
        return read_file(self.text)

    @property
    def digest(self) -> str:
        """Sent with a page, so that what is approved or saved over is what was seen."""
        return hashlib.sha256(self.text.encode()).hexdigest()

    @property
    def versions(self) -> models.QuerySet["Procedure"]:
        return Procedure.objects.filter(slug=self.slug)

    @property
    def last_approved(self) -> "Procedure | None":
        return self.versions.exclude(approved_at=None).first()

    @property
    def successor(self) -> "Procedure | None":
        """The later version that was approved."""
        latest = self.last_approved
        return latest if latest and latest.version > self.version else None

    @property
    def is_draft(self) -> bool:
        return not (self.approved_at or self.ended_at)

    @property
    def status(self) -> Status:
        if self.ended_at:
            return Status("withdrawn", "bad") if self.approved_at else Status("discarded", "quiet")
        if self.successor:
            return Status("replaced" if self.approved_at else "overtaken", "quiet")
        if self.approved_at:
            return Status("approved", "good")
        return Status("to approve" if self.is_built_in else "draft", "waiting")


class Calculation(models.Model):
    """A budget saved in the calculator. It is its author's worksheet, and serves no certificate."""

    title = models.CharField(max_length=200)
    draft = models.JSONField(help_text="A budget request, in which what is not yet filled in is empty.")
    owner = models.ForeignKey(User, models.PROTECT, related_name="+")
    saved_at = models.DateTimeField()

    class Meta:
        ordering = ["-saved_at"]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("budgets:calculation", args=[self.pk])
