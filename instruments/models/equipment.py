"""Instruments, their owners, and what has happened to them."""

from datetime import date, timedelta
from typing import TYPE_CHECKING

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models
from django.db.models.functions import Lower
from django.urls import reverse
from django.utils import timezone

from core.fields import ExactDecimalField
from core.models import Lab, User
from core.status import Status
from instruments.functions import Function
from instruments.held import remembered
from instruments.intervals import check_happened, validate_interval
from instruments.models.specifications import InstrumentModel

if TYPE_CHECKING:
    from instruments.models.calibrations import Calibration


class Customer(models.Model):
    name = models.CharField(max_length=200, unique=True)
    address = models.TextField(max_length=500)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("jobs:customer", args=[self.pk])


class Contact(models.Model):
    """A person or a desk at a customer's. Jobs name it, so it is retired and never removed."""

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="contacts", editable=False)
    name = models.CharField(max_length=200, help_text="A person, or a desk such as Purchasing.")
    email = models.EmailField("e-mail", blank=True)
    telephone = models.CharField(max_length=100, blank=True)
    is_retired = models.BooleanField("retired", default=False, help_text="No longer offered for new jobs.")

    class Meta:
        ordering = ["is_retired", "name"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("jobs:customer", args=[self.customer_id])

    @property
    def in_full(self) -> str:
        return ", ".join(dict.fromkeys(filter(None, (self.name, self.telephone, self.email))))


class EventKind(models.TextChoices):
    MAINTENANCE = "maintenance", "maintenance"
    REPAIR = "repair", "repair or adjustment"
    AWAY = "away", "sent away"
    BACK = "back", "back in the lab"
    WITHDRAWN = "withdrawn", "withdrawn"
    REINSTATED = "reinstated", "back in service"


class Instrument(models.Model):
    number = models.CharField(
        "register number", max_length=40, help_text="As on its label and in bench.toml."
    )
    model = models.ForeignKey(InstrumentModel, models.PROTECT, related_name="instruments")
    serial = models.CharField("serial number", max_length=100)
    owner = models.ForeignKey(Customer, models.PROTECT, null=True, blank=True, related_name="instruments")
    is_standard = models.BooleanField("reference standard of this lab", default=False)
    interval = models.CharField(
        "calibration interval",
        max_length=20,
        blank=True,
        validators=[validate_interval],
        help_text="Such as 1 year or 90 days. A standard needs one.",
    )
    reminder_days = models.PositiveSmallIntegerField(
        "lead time in days",
        default=30,
        validators=[MaxValueValidator(365)],
        help_text="So long before its due date, it shows as due soon and a reminder goes out.",
    )
    firmware = models.CharField(max_length=100, blank=True)
    location = models.CharField(max_length=100, blank=True)
    rated_current = ExactDecimalField(null=True, blank=True)
    rated_voltage = ExactDecimalField(null=True, blank=True)
    power_coefficient = ExactDecimalField(null=True, blank=True)  # relative, for each watt

    class Meta:
        ordering = ["number"]
        indexes = [models.Index(fields=["number"])]
        constraints = [
            models.UniqueConstraint(
                Lower("number"),
                name="one_register_number",
                violation_error_message="This register number is taken.",
            ),
            models.UniqueConstraint(fields=["model", "serial"], name="one_serial_of_a_model"),
        ]

    def __str__(self) -> str:
        return f"{self.number} ({self.model})"

    def get_absolute_url(self) -> str:
        return reverse("instruments:instrument", args=[self.pk])

    def clean(self) -> None:
        if self.is_standard and self.owner_id:
            raise ValidationError({"owner": "A reference standard belongs to the lab itself."})
        if self.is_standard and not self.interval:
            raise ValidationError({"interval": "A standard needs a calibration interval."})
        for name in ("rated_current", "rated_voltage"):
            if (rating := getattr(self, name)) is not None and rating <= 0:
                raise ValidationError({name: "A rating is greater than zero."})
        if self.power_coefficient is not None and self.power_coefficient <= 0:
            raise ValidationError({"power_coefficient": "Give its size, without a sign."})

    @property
    def is_in_date(self) -> bool:
        return bool(self.status and self.status.tone in ("good", "waiting"))

    @remembered
    def calibrations_until(self, day: date) -> list["Calibration"]:
        """Those that count, oldest first."""
        counted = (
            each for each in self.calibrations.all() if each.calibrated_on <= day and not each.void_because
        )
        return sorted(counted, key=lambda each: (each.calibrated_on, each.pk))

    def calibration_on(self, day: date) -> "Calibration | None":
        """The calibration that was the latest on that day."""
        return next(reversed(self.calibrations_until(day)), None)

    @remembered
    def _events(self) -> list["Event"]:
        return list(self.events.all())

    def events_until(self, day: date, *kinds: EventKind) -> list["Event"]:
        """Those that count, oldest first."""
        return [
            each for each in self._events() if each.kind in kinds and each.on <= day and not each.void_because
        ]

    def withdrawal_on(self, day: date) -> "Event | None":
        events = self.events_until(day, EventKind.WITHDRAWN, EventKind.REINSTATED)
        return events[-1] if events and events[-1].kind == EventKind.WITHDRAWN else None

    def absence_on(self, day: date) -> "Event | None":
        events = self.events_until(day, EventKind.AWAY, EventKind.BACK)
        return events[-1] if events and events[-1].kind == EventKind.AWAY else None

    def repair_since(self, calibration: "Calibration", day: date) -> "Event | None":
        """A repair on the day of a calibration is taken to have come first."""
        repairs = self.events_until(day, EventKind.REPAIR)
        return repairs[-1] if repairs and repairs[-1].on > calibration.calibrated_on else None

    @remembered
    def due_earlier(self, day: date = date.max) -> dict[Function, date]:
        """Functions that the latest calibration left out, while an earlier one still held for them."""
        calibrations = self.calibrations_until(day)
        dates: dict[Function, date] = {}
        for index, each in enumerate(calibrations[:-1]):
            later, latest = calibrations[index + 1 :], calibrations[-1]
            if each.due_on and latest.calibrated_on <= each.due_on < (latest.due_on or date.min):
                dates |= {
                    function: each.due_on
                    for function in Function
                    if function in each.functions and not any(other.bears_on(function) for other in later)
                }
        return dates

    @property
    def due_dates(self) -> list[date]:
        """In order. The last is that of the latest calibration."""
        latest = self.calibration_on(date.max)
        return sorted({latest.due_on, *self.due_earlier().values()}) if latest and latest.due_on else []

    @property
    def due_on(self) -> date | None:
        return next(iter(self.due_dates), None)

    def status_on(self, day: date) -> Status | None:
        if self.withdrawal_on(day):
            return Status("withdrawn", "bad")
        if self.absence_on(day):
            return Status("away", "quiet")
        if not self.is_standard:
            return None
        latest = self.calibration_on(day)
        if not (latest and latest.due_on) or self.repair_since(latest, day):
            return Status("not calibrated", "bad")
        if latest.due_on < day:
            return Status("overdue", "bad")
        first = min([latest.due_on, *self.due_earlier(day).values()])
        if first < day:
            return Status("partly overdue", "waiting")
        if first <= day + timedelta(self.reminder_days):
            return Status("due soon", "waiting")
        return Status("in service", "good")

    @property
    def status(self) -> Status | None:
        return self.status_on(Lab.current().today())


class Event(models.Model):
    """An entry in an instrument's log. A wrong one is voided, never removed."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="events")
    kind = models.CharField(max_length=20, choices=EventKind)
    on = models.DateField("date")
    text = models.TextField("what and why", max_length=1000)
    by = models.ForeignKey(User, models.PROTECT, related_name="+", editable=False)
    void_because = models.TextField(blank=True, editable=False)

    class Meta:
        ordering = ["on", "id"]

    def __str__(self) -> str:
        return f"{self.instrument.number}, {self.on}: {self.get_kind_display()}"

    def get_absolute_url(self) -> str:
        return f"{self.instrument.get_absolute_url()}#log"

    def clean(self) -> None:
        check_happened("on", self.on)


class Reminder(models.Model):
    """That an e-mail went out, so that it goes out once."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="reminders")
    due_on = models.DateField()
    is_overdue = models.BooleanField()
    sent_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["instrument", "due_on", "is_overdue"], name="one_reminder")
        ]

    def __str__(self) -> str:
        return f"Reminder of {self.instrument.number}, due on {self.due_on}"
