"""What a lab's other systems prove themselves with, and which of their requests have been done."""

from django.db import models
from django.urls import reverse
from django.utils import timezone

from core.models import Lab, User
from core.status import Status


class ApiToken(models.Model):
    """It acts as its user, with the roles which that user holds at the time."""

    user = models.ForeignKey(User, models.PROTECT, related_name="api_tokens", editable=False)
    name = models.CharField(max_length=100, help_text="The system that will use it, such as Order desk.")
    may_write = models.BooleanField(
        "may make changes", default=False, help_text="Without this it can only read."
    )
    last_day = models.DateField("valid through", null=True, blank=True, help_text="If empty: until revoked.")
    token_digest = models.CharField(max_length=64, unique=True, null=True, editable=False)  # noqa: DJ001
    # Its user's at the time, so that a deactivation or a password reset ends it for good.
    access_epoch = models.PositiveIntegerField(default=0, editable=False)
    made_at = models.DateTimeField(default=timezone.now, editable=False)
    last_used = models.DateTimeField(null=True, editable=False)

    class Meta:
        verbose_name = "API token"
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("rest:tokens")

    @property
    def status(self) -> Status:
        if not self.token_digest:
            return Status("revoked", "quiet")
        if not self.user.is_active or self.access_epoch != self.user.access_epoch:
            return Status("ended", "quiet")
        if self.last_day and self.last_day < Lab.current().today():
            return Status("expired", "quiet")
        return Status("active", "good")


class DoneRequest(models.Model):
    """Stored with the change that it made, so that a repeat gets the same answer and changes nothing."""

    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    key = models.CharField(max_length=200)
    digest = models.CharField(max_length=64, help_text="Of its address and body.")
    answer = models.JSONField(null=True)
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "key"], name="one_request_of_a_key")]

    def __str__(self) -> str:
        return self.key
