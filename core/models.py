from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime
from functools import cache
from operator import itemgetter
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from django.contrib.auth.models import AbstractUser
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.crypto import salted_hmac

from core.form_models import KeptForm as KeptForm
from core.form_models import SentForm as SentForm
from core.ledger.models import Examination as Examination
from core.ledger.models import Link as Link
from core.records import FinalRecord
from core.refusal import Refusal
from core.status import Status

ALL_METHODS = ""
_shown_lab: ContextVar["Lab | None"] = ContextVar("lab", default=None)


class Role(models.TextChoices):
    TECHNICIAN = "technician", "technician"
    QUALITY_MANAGER = "quality_manager", "quality manager"
    ADMINISTRATOR = "administrator", "administrator"


class Activity(models.TextChoices):
    """What a person is authorised for, method by method (ISO/IEC 17025, 6.2.6)."""

    MEASURE = "measure", "measure"
    APPROVE = "approve", "approve"

    @property
    def role(self) -> Role:
        return Role.TECHNICIAN if self == Activity.MEASURE else Role.QUALITY_MANAGER


class User(AbstractUser):
    """A person may hold several roles, as in most small labs. No role includes another."""

    first_name = last_name = None  # type: ignore[assignment]
    # Django's own, which mean nothing here. Not being editable keeps them out of the audit trail.
    is_staff = models.BooleanField(default=False, editable=False)
    is_superuser = models.BooleanField(default=False, editable=False)
    date_joined = models.DateTimeField(default=timezone.now, editable=False)
    name = models.CharField("full name", max_length=150, help_text="As printed on certificates.")
    is_technician = models.BooleanField("technician", default=False, help_text="Receives jobs and measures.")
    is_quality_manager = models.BooleanField(
        "quality manager", default=False, help_text="Confirms specifications, reviews and approves."
    )
    is_administrator = models.BooleanField(
        "administrator", default=False, help_text="Looks after people, benches and the lab's profile."
    )
    # Counts deactivations and password resets. Sessions and API tokens from before one stay dead.
    access_epoch = models.PositiveIntegerField(default=0, editable=False)
    # The open link to set a password, if there is one.
    link_digest = models.CharField(max_length=64, blank=True, editable=False)
    link_expires = models.DateTimeField(null=True, editable=False)
    # The second factor: its encrypted secret, the last time step that served, the recovery codes' digests.
    factor_secret = models.TextField(blank=True, editable=False)
    factor_step = models.BigIntegerField(default=0, editable=False)
    recovery_digests = models.JSONField(default=list, blank=True, editable=False)

    def __str__(self) -> str:
        return self.name or self.username

    def save(self, *args: Any, **kwargs: Any) -> None:
        is_new = self._state.adding
        super().save(*args, **kwargs)
        if is_new:
            Authorisation.objects.bulk_create(Authorisation(user=self, activity=each) for each in Activity)

    def get_absolute_url(self) -> str:
        return reverse("person", args=[self.pk])

    def get_session_auth_hash(self) -> str:
        secrets = f"{self.password} {self.access_epoch} {self.factor_secret}"
        return salted_hmac("core.User.session", secrets, algorithm="sha256").hexdigest()

    def get_full_name(self) -> str:
        return str(self)

    get_short_name = get_full_name

    @property
    def given_roles(self) -> list[Role]:
        return [role for role in Role if getattr(self, f"is_{role}")]

    @property
    def roles(self) -> list[Role]:
        return self.given_roles if self.is_active else []

    @property
    def keeps_register(self) -> bool:
        return self.is_technician or self.is_quality_manager

    def require(self, *roles: Role) -> None:
        if not set(roles) & set(self.roles):
            needed = " or ".join(str(role.label) for role in roles)
            raise PermissionDenied(f"This needs the role of {needed}.")

    def is_authorised(self, slug: str, activity: Activity) -> bool:
        granted = self.authorisations.filter(activity=activity, method__in=(slug, ALL_METHODS))
        return activity.role in self.roles and granted.exists()

    def require_method(self, slug: str, activity: Activity) -> None:
        self.require(activity.role)
        if not self.is_authorised(slug, activity):
            what = "measure" if activity == Activity.MEASURE else "approve work done"
            raise Refusal(
                f"You are not authorised to {what} by the method {slug}. "
                "An administrator or a quality manager can authorise you, under People."
            )

    @property
    def has_open_link(self) -> bool:
        return self.link_expires is not None and timezone.now() < self.link_expires

    @property
    def status(self) -> Status:
        if not self.is_active:
            return Status("deactivated", "quiet")
        if self.has_usable_password():
            return Status("active", "good")
        return Status("invited", "waiting") if self.has_open_link else Status("needs a link", "bad")


class Authorisation(models.Model):
    """In force while it exists; the audit trail keeps those that ended. It covers every version."""

    user = models.ForeignKey(User, models.CASCADE, related_name="authorisations")
    activity = models.CharField(max_length=10, choices=Activity)
    method = models.SlugField(blank=True, default=ALL_METHODS, help_text="A procedure's slug; empty for all.")
    granted_by = models.CharField(max_length=200, blank=True)
    granted_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["method", "activity"]
        constraints = [
            models.UniqueConstraint(fields=["user", "activity", "method"], name="one_authorisation")
        ]

    def __str__(self) -> str:
        return f"{self.activity}: {self.method or 'all methods'}"


@cache
def time_zones() -> list[str]:
    return sorted(available_timezones() - {"localtime", "Factory"})


def validate_time_zone(name: str) -> None:
    if name not in time_zones():
        raise ValidationError("Not a known time zone. Write it like Europe/Berlin.")


@cache
def countries() -> list[tuple[str, str]]:
    """Those that have a time zone, which leaves out unions and regions."""
    from babel import Locale
    from babel.core import get_global

    names, codes = Locale("en").territories, get_global("territory_zones")
    return sorted(
        ((code, names[code]) for code in codes if code.isalpha() and code != "ZZ"), key=itemgetter(1)
    )


class Lab(models.Model):
    """The lab's profile. There is one."""

    name = models.CharField(max_length=200)
    address = models.TextField(max_length=500)
    contact = models.CharField(max_length=200, blank=True, help_text="Telephone, e-mail or web site.")
    country = models.CharField(
        max_length=2,
        blank=True,
        choices=countries,
        help_text="A digital calibration certificate (DCC) names it.",
    )
    time_zone = models.CharField(
        max_length=64,
        default="UTC",
        validators=[validate_time_zone],
        help_text="Decides on which day a reading was taken, and so whether a standard was in date.",
    )
    mains_frequency = models.PositiveSmallIntegerField(
        choices=[(50, "50 Hz"), (60, "60 Hz")],
        default=50,
        help_text="Meters count their integration time in its cycles.",
    )
    logo = models.BinaryField(default=b"", blank=True, help_text="A PNG, or empty.")
    is_demo = models.BooleanField(default=False, editable=False)

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_lab")]

    def __str__(self) -> str:
        return self.name or "The lab"

    def get_absolute_url(self) -> str:
        return reverse("core:lab")

    @classmethod
    def current(cls) -> "Lab":
        return _shown_lab.get() or cls.objects.first() or cls(pk=1)

    @contextmanager
    def held(self) -> Iterator[None]:
        """`current` answers with this meanwhile. For a page that only reads, and may ask for each row."""
        before = _shown_lab.set(self)
        try:
            yield
        finally:
            _shown_lab.reset(before)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)

    def day_of(self, moment: datetime) -> date:
        return moment.astimezone(self.zone).date()

    def today(self) -> date:
        return self.day_of(timezone.now())


class AuditEntry(FinalRecord):
    at = models.DateTimeField(default=timezone.now)
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    actor = models.CharField(max_length=200)
    action = models.CharField(max_length=100)
    record = models.CharField(max_length=100)
    record_id = models.BigIntegerField()
    label = models.TextField()
    before = models.JSONField(default=dict, encoder=DjangoJSONEncoder)
    after = models.JSONField(default=dict, encoder=DjangoJSONEncoder)
    reason = models.TextField(blank=True)

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["record", "record_id"]), models.Index(fields=["at"])]

    def __str__(self) -> str:
        return f"{self.label}: {self.action}"

    @property
    def source(self) -> dict[str, object]:
        return {"record": self.record, "id": self.record_id, "label": self.label}

    @property
    def changes(self) -> list[tuple[str, object, object]]:
        return [(key, self.before.get(key), self.after.get(key)) for key in self.before | self.after]


class Counter(models.Model):
    series = models.CharField(max_length=50, primary_key=True)
    last = models.PositiveIntegerField(default=0)

    def __str__(self) -> str:
        return f"{self.series}-{self.last:04d}"

    @classmethod
    def next_number(cls, prefix: str) -> str:
        """Gapless, because the lock and the count end with the caller's transaction."""
        series = f"{prefix}-{Lab.current().today().year}"
        counter, _ = cls.objects.select_for_update().get_or_create(series=series)
        counter.last += 1
        counter.save()
        return str(counter)


class Attempt(models.Model):
    """A log-in that failed lately, or is being tried just now."""

    username = models.CharField(
        max_length=64, help_text="Its digest: people type passwords there by mistake."
    )
    address = models.CharField(max_length=64)
    at = models.DateTimeField(default=timezone.now, db_index=True)

    def __str__(self) -> str:
        return f"Log-in from {self.address}"


class Pulse(models.Model):
    """The last sweep. There is one."""

    at = models.DateTimeField()
    firsts = models.JSONField(
        default=dict, help_text="For each kind of owed work: its first id, and since when."
    )

    def __str__(self) -> str:
        return f"Sweep at {self.at}"
