from datetime import date, datetime
from zoneinfo import ZoneInfo, available_timezones

from django.contrib.auth.models import AbstractUser
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.urls import reverse
from django.utils import timezone

from core.records import FinalRecord


class Role(models.TextChoices):
    TECHNICIAN = "technician", "technician"
    QUALITY_MANAGER = "quality_manager", "quality manager"
    ADMINISTRATOR = "administrator", "administrator"


class User(AbstractUser):
    """A person may hold several roles, as in most small labs. No role includes another."""

    first_name = last_name = None  # type: ignore[assignment]
    name = models.CharField("full name", max_length=150, help_text="As printed on certificates.")
    is_technician = models.BooleanField("technician", default=False, help_text="Receives jobs and measures.")
    is_quality_manager = models.BooleanField(
        "quality manager", default=False, help_text="Confirms specifications, reviews and approves."
    )
    is_administrator = models.BooleanField(
        "administrator", default=False, help_text="Looks after people, benches and the lab's profile."
    )

    def __str__(self) -> str:
        return self.name or self.username

    def get_absolute_url(self) -> str:
        return reverse("core:people")

    def get_full_name(self) -> str:
        return str(self)

    get_short_name = get_full_name

    @property
    def roles(self) -> list[Role]:
        return [role for role in Role if self.is_active and getattr(self, f"is_{role}")]

    @property
    def keeps_register(self) -> bool:
        return self.is_technician or self.is_quality_manager

    def require(self, *roles: Role) -> None:
        if not set(roles) & set(self.roles):
            needed = " or ".join(str(role.label) for role in roles)
            raise PermissionDenied(f"This needs the role of {needed}.")


def validate_time_zone(name: str) -> None:
    if name not in available_timezones():
        raise ValidationError("Not a known time zone. Write it like Europe/Berlin.")


class Lab(models.Model):
    """The lab's profile. There is one."""

    name = models.CharField(max_length=200)
    address = models.TextField(max_length=500)
    contact = models.CharField(max_length=200, blank=True, help_text="Telephone, e-mail or web site.")
    time_zone = models.CharField(
        max_length=64,
        default="UTC",
        validators=[validate_time_zone],
        help_text="Decides on which day a reading was taken, and so whether a standard was in date.",
    )
    is_demo = models.BooleanField(default=False, editable=False)

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_lab")]

    def __str__(self) -> str:
        return self.name or "The lab"

    def get_absolute_url(self) -> str:
        return reverse("core:lab")

    @classmethod
    def current(cls) -> "Lab":
        return cls.objects.first() or cls(pk=1)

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
        indexes = [models.Index(fields=["record", "record_id"])]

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
