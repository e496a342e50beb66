from functools import cached_property

from django.db import models
from django.urls import reverse

from budgets.procedures.definition import Definition, parse
from core.models import User
from core.status import Status


class Procedure(models.Model):
    """One version of a procedure. Its data never changes; a change is the next version."""

    slug = models.SlugField()
    version = models.PositiveIntegerField()
    title = models.CharField(max_length=200)
    data = models.JSONField()
    approved_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    approved_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["slug", "-version"]
        constraints = [models.UniqueConstraint(fields=["slug", "version"], name="one_procedure_version")]

    def __str__(self) -> str:
        return f"{self.title} ({self.slug}, version {self.version})"

    def get_absolute_url(self) -> str:
        return reverse("budgets:procedure", args=[self.pk])

    @cached_property
    def definition(self) -> Definition:
        return parse(self.data)

    @property
    def status(self) -> Status:
        return Status("approved", "good") if self.approved_at else Status("to approve", "waiting")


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
