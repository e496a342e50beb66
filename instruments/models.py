"""The register: owners, models with their specifications, instruments and their calibrations."""

from datetime import date, timedelta
from decimal import Decimal
from typing import ClassVar, NamedTuple, Self

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models.functions import Lower
from django.urls import reverse

from core.fields import ExactDecimalField
from core.models import Lab, User
from core.quantities import EXACT, display, plain, shift
from core.status import Status
from instruments.functions import Function, Setting
from instruments.intervals import validate_interval

DUE_SOON = timedelta(days=30)


class Customer(models.Model):
    name = models.CharField(max_length=200, unique=True)
    address = models.TextField(max_length=500)
    contact = models.CharField(max_length=200, blank=True, help_text="A person, telephone or e-mail.")

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("jobs:customer", args=[self.pk])


class Kind(models.TextChoices):
    METER = "meter", "meter"
    SOURCE = "source", "source or calibrator"


class Confidence(models.TextChoices):
    P95 = "95", "95 %"
    P99 = "99", "99 %"


class InstrumentModel(models.Model):
    maker = models.CharField(max_length=100)
    name = models.CharField("type", max_length=100, help_text="As the instrument reports it, such as 3458A.")
    description = models.CharField(max_length=200, help_text="As printed on a certificate.")
    kind = models.CharField(max_length=20, choices=Kind)
    confidence = models.CharField(
        "confidence level",
        max_length=2,
        choices=Confidence,
        default=Confidence.P99,
        help_text="Which rows budgets use, where the data sheet gives both.",
    )

    class Meta:
        verbose_name = "model"
        ordering = ["maker", "name"]
        constraints = [models.UniqueConstraint(fields=["maker", "name"], name="one_model_of_a_name")]

    def __str__(self) -> str:
        return f"{self.maker} {self.name}"

    def get_absolute_url(self) -> str:
        return reverse("instruments:model", args=[self.pk])


class Versioned(models.Model):
    """Figures that budgets cite. A correction is a new record, so a past budget's links stay true."""

    function = models.CharField(max_length=10, choices=Function)
    range = ExactDecimalField()
    retired_at = models.DateTimeField(null=True, editable=False)

    objects: ClassVar[models.Manager[Self]] = models.Manager()

    class Meta:
        abstract = True

    @property
    def unit(self) -> str:
        return Function(self.function).unit

    def _none_negative(self, *names: str) -> None:
        if negative := [name for name in names if (getattr(self, name) or 0) < 0]:
            raise ValidationError(dict.fromkeys(negative, "This cannot be negative."))


class Limit(NamedTuple):
    """A data sheet's a·|value| + b·range + floor."""

    of_value: Decimal
    of_range: Decimal
    floor: Decimal
    range: Decimal
    unit: str

    def at(self, value: Decimal) -> Decimal:
        scaled = EXACT.fma(self.of_value, value.copy_abs(), EXACT.multiply(self.of_range, self.range))
        return EXACT.add(scaled, self.floor).normalize(EXACT)

    def __str__(self) -> str:
        def relative(share: Decimal) -> str:
            return f"{plain(shift(share, 6).normalize(EXACT))}\u00a0µ{self.unit}/{self.unit}"

        parts = [
            self.of_value and relative(self.of_value),
            self.of_range and f"{relative(self.of_range)} of range",
            self.floor and str(display.trimmed(self.floor, self.unit)),
        ]
        return " + ".join(part for part in parts if isinstance(part, str)) or "0"


class SpecificationRow(Versioned):
    model = models.ForeignKey(InstrumentModel, models.PROTECT, related_name="rows")
    replaces = models.OneToOneField(
        "self", models.PROTECT, null=True, blank=True, editable=False, related_name="replaced_by"
    )
    full_scale = ExactDecimalField(null=True, blank=True)
    frequency_from = ExactDecimalField(null=True, blank=True)
    frequency_to = ExactDecimalField(null=True, blank=True)
    interval = models.CharField(max_length=20, validators=[validate_interval])
    confidence = models.CharField("confidence level", max_length=2, choices=Confidence, blank=True)
    of_value = ExactDecimalField()
    of_range = ExactDecimalField()
    floor = ExactDecimalField()
    tc_of_value = ExactDecimalField("per K, of value", null=True, blank=True)
    tc_of_range = ExactDecimalField("per K, of range", null=True, blank=True)
    tc_floor = ExactDecimalField("per K, floor", null=True, blank=True)
    temperature_band = ExactDecimalField(null=True, blank=True)
    resolution = ExactDecimalField(null=True, blank=True)
    source = models.CharField(max_length=300, help_text="The data sheet and page that the figures come from.")
    confirmed_by = models.ForeignKey(User, models.PROTECT, null=True, editable=False, related_name="+")
    confirmed_at = models.DateTimeField(null=True, editable=False)

    def __str__(self) -> str:
        parts = [f"{display.trimmed(self.range, self.unit)} range", self.band, self.interval]
        return f"{self.model.name} {self.get_function_display()}, " + ", ".join(filter(None, parts))

    def get_absolute_url(self) -> str:
        return reverse("instruments:row", args=[self.pk])

    def clean(self) -> None:
        if self.function not in Function.values or None in (
            self.range,
            self.of_value,
            self.of_range,
            self.floor,
        ):
            return
        self._none_negative("of_value", "of_range", "floor", "tc_of_value", "tc_of_range", "tc_floor")
        self._none_negative("frequency_from", "temperature_band")
        for name in ("range", "full_scale", "resolution"):
            if (figure := getattr(self, name)) is not None and figure <= 0:
                raise ValidationError({name: "This is greater than zero."})
        if self.full_scale is not None and not self.range / 2 <= self.full_scale <= 2 * self.range:
            raise ValidationError({"full_scale": "This is far from the range. Check both prefixes."})
        if not (self.of_value or self.of_range or self.floor):
            raise ValidationError({"of_value": "A limit of zero is no specification."})
        low, high = self.frequency_from, self.frequency_to
        if not Function(self.function).is_ac:
            if (low, high) != (None, None):
                raise ValidationError({"frequency_from": "A DC row has no frequency band."})
        elif low is None or high is None or low > high:
            raise ValidationError({"frequency_to": "An AC row needs a band, from low to high."})

    @property
    def band(self) -> str:
        if self.frequency_from is None or self.frequency_to is None:
            return ""
        return f"{display.trimmed(self.frequency_from, 'Hz')} to {display.trimmed(self.frequency_to, 'Hz')}"

    @property
    def limit(self) -> Limit:
        return Limit(self.of_value, self.of_range, self.floor, self.range, self.unit)

    @property
    def per_kelvin(self) -> Limit | None:
        parts = (self.tc_of_value, self.tc_of_range, self.tc_floor)
        if parts == (None, None, None):
            return None
        of_value, of_range, floor = (part or Decimal(0) for part in parts)
        return Limit(of_value, of_range, floor, self.range, self.unit)

    @property
    def status(self) -> Status:
        if self.retired_at:
            return Status("no longer used", "quiet")
        return Status("confirmed", "good") if self.confirmed_at else Status("to confirm", "waiting")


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
    location = models.CharField(max_length=100, blank=True)

    class Meta:
        ordering = ["number"]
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

    def calibration_on(self, day: date) -> "Calibration | None":
        """The calibration that was the latest on that day."""
        earlier = (each for each in self.calibrations.all() if each.calibrated_on <= day)
        return max(earlier, key=lambda each: (each.calibrated_on, each.pk), default=None)

    @property
    def due_on(self) -> date | None:
        latest = self.calibration_on(date.max)
        return latest.due_on if latest else None

    @property
    def status(self) -> Status | None:
        if not self.is_standard:
            return None
        if self.due_on is None:
            return Status("not calibrated", "bad")
        today = Lab.current().today()
        if self.due_on < today:
            return Status("overdue", "bad")
        return Status("due soon", "waiting") if self.due_on <= today + DUE_SOON else Status("in date", "good")


class Calibration(models.Model):
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="calibrations")
    issuer = models.CharField(max_length=200, help_text="The laboratory that calibrated it.")
    number = models.CharField("certificate number", max_length=100)
    calibrated_on = models.DateField("date of calibration")
    due_on = models.DateField("due date", blank=True, null=True)

    class Meta:
        ordering = ["-calibrated_on", "-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["instrument", "issuer", "number"],
                name="a_certificate_is_entered_once",
                violation_error_message="This certificate is in the register already.",
            )
        ]

    def __str__(self) -> str:
        return f"Certificate {self.number} of {self.instrument.number}"

    def get_absolute_url(self) -> str:
        return reverse("instruments:calibration", args=[self.pk])

    def clean(self) -> None:
        if self.calibrated_on and self.calibrated_on > Lab.current().today():
            raise ValidationError({"calibrated_on": "This date lies in the future."})


class CertificateValue(Versioned):
    """Both values are kept, because labs disagree on the sign of a deviation."""

    calibration = models.ForeignKey(Calibration, models.PROTECT, related_name="values")
    replaces = models.OneToOneField(
        "self", models.PROTECT, null=True, blank=True, editable=False, related_name="replaced_by"
    )
    frequency = ExactDecimalField(null=True, blank=True)
    indicated = ExactDecimalField("set or indicated value")
    reference = ExactDecimalField("reference value")
    expanded = ExactDecimalField("expanded uncertainty U")
    k = ExactDecimalField("coverage factor k")

    def __str__(self) -> str:
        return f"{self.calibration} at {self.setting}"

    def get_absolute_url(self) -> str:
        return reverse("instruments:value", args=[self.pk])

    def clean(self) -> None:
        figures = (self.range, self.indicated, self.reference, self.expanded, self.k)
        if self.function not in Function.values or None in figures:
            return
        self.setting.check("indicated")
        if self.expanded <= 0:
            raise ValidationError({"expanded": "An uncertainty is greater than zero."})
        if not 1 <= self.k <= 15:
            raise ValidationError({"k": "A coverage factor lies between 1 and 15; most certificates give 2."})

    @property
    def setting(self) -> Setting:
        return Setting(Function(self.function), self.indicated, self.frequency, self.range)

    @property
    def shown_reference(self) -> display.Figure:
        return display.like(self.reference, self.unit, self.indicated or self.range)

    @property
    def error(self) -> Decimal:
        return EXACT.subtract(self.indicated, self.reference)
