"""The lines of the lab's schedule of accreditation."""

from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse

from budgets.scope.cmc import Cmc
from core.fields import ExactDecimalField
from core.models import Lab
from core.pdf import check_printable
from core.quantities import display
from core.refusal import Refusal
from core.status import Status
from instruments.functions import Function, Setting
from instruments.models import Kind

FUNCTIONS = [function for function in Function if function.is_electrical]
FIGURES = ("value_from", "value_to", "frequency_from", "frequency_to", "of_value", "constant")
# No two lines on record share all of these.
PLACE = ("function", "devices", "value_from", "value_to", "frequency_from", "frequency_to", "valid_from")


class Devices(models.TextChoices):
    BOTH = "both", "meters, sources and fixed standards"
    METERS = "meters", "meters"
    SOURCES = "sources", "sources and fixed standards"

    @classmethod
    def of(cls, kind: str) -> "Devices":
        return cls.METERS if kind == Kind.METER else cls.SOURCES


class Addition(models.TextChoices):
    LINEAR = "linear", "linearly"
    QUADRATURE = "quadrature", "in quadrature"


def _span(low: Decimal, high: Decimal, unit: str) -> str:
    return " to ".join(dict.fromkeys(str(display.trimmed(end, unit)) for end in (low, high)))


class ScopeLine(models.Model):
    """It never changes. Even its end is a new record, so a certificate's link shows what held then."""

    function = models.CharField(max_length=10, choices=[(each.value, each.label) for each in FUNCTIONS])
    devices = models.CharField("for calibrating", max_length=10, choices=Devices, default=Devices.BOTH)
    value_from = ExactDecimalField("values from")
    value_to = ExactDecimalField("values to")
    frequency_from = ExactDecimalField(null=True, blank=True)
    frequency_to = ExactDecimalField(null=True, blank=True)
    of_value = ExactDecimalField("CMC, relative part")
    constant = ExactDecimalField("CMC, constant part")
    addition = models.CharField("the parts add", max_length=10, choices=Addition, default=Addition.LINEAR)
    valid_from = models.DateField()
    valid_until = models.DateField(null=True, blank=True, help_text="Its last day, if it has one.")
    accreditation = models.CharField(
        max_length=200,
        help_text="The accreditation body and the lab's number there. Printed on certificates.",
    )
    remarks = models.CharField(max_length=300, blank=True)
    replaces = models.ForeignKey("self", models.PROTECT, null=True, editable=False, related_name="successors")
    retired_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        only = "" if self.devices == Devices.BOTH else f"for {self.get_devices_display()}"
        return ", ".join(filter(None, [self.get_function_display(), self.span, self.band, only]))

    def get_absolute_url(self) -> str:
        return reverse("budgets:scope-line", args=[self.pk])

    def clean(self) -> None:
        needed = (self.value_from, self.value_to, self.of_value, self.constant)
        if self.function not in FUNCTIONS or None in needed:
            return
        for name in FIGURES:
            if (getattr(self, name) or 0) < 0:
                why = " Values count by their size, so a line serves both polarities." * ("value_" in name)
                raise ValidationError({name: f"This cannot be negative.{why}"})
        if self.value_to < self.value_from:
            raise ValidationError({"value_to": "This is below the lowest value. Check both prefixes."})
        self._check_band()
        self._check_cmc()
        if self.valid_from and self.valid_until and self.valid_until < self.valid_from:
            raise ValidationError({"valid_until": f"This is before its first day, {self.valid_from}."})
        try:
            check_printable(self.accreditation)
        except Refusal as refusal:
            raise ValidationError({"accreditation": str(refusal)}) from refusal

    def _check_band(self) -> None:
        low, high = self.frequency_from, self.frequency_to
        if not Function(self.function).is_ac:
            if (low, high) != (None, None):
                raise ValidationError({"frequency_from": f"{self.get_function_display()} has no frequency."})
        elif not (low and high and low <= high):
            raise ValidationError({"frequency_to": "An AC line needs a band above zero, from low to high."})
        elif not self.value_to:
            raise ValidationError({"value_to": "An AC value is greater than zero."})

    def _check_cmc(self) -> None:
        if not (self.of_value or self.constant):
            raise ValidationError({"of_value": "A CMC is greater than zero. Give one part or both."})
        if not self.cmc.at(self.value_from):
            raise ValidationError({"constant": "A line that begins at zero needs a constant part."})
        if self.of_value >= 1:
            raise ValidationError({"of_value": "This is as large as the value itself. Check its unit."})
        if 0 < self.value_to <= self.constant:
            raise ValidationError({"constant": "This is as large as the highest value. Check its prefix."})

    @property
    def unit(self) -> str:
        return Function(self.function).unit

    @property
    def cmc(self) -> Cmc:
        return Cmc(self.of_value, self.constant, self.addition == Addition.QUADRATURE, self.unit)

    @property
    def span(self) -> str:
        return _span(self.value_from, self.value_to, self.unit)

    @property
    def band(self) -> str:
        low, high = self.frequency_from, self.frequency_to
        return _span(low, high, "Hz") if low and high else ""

    @property
    def validity(self) -> str:
        return f"{self.valid_from} to {self.valid_until}" if self.valid_until else f"from {self.valid_from}"

    @property
    def place(self) -> tuple[object, ...]:
        return tuple(getattr(self, name) for name in PLACE)

    def reaches(self, setting: Setting) -> bool:
        """Its ends count as inside."""
        return (
            setting.function == self.function
            and self.value_from <= setting.value.copy_abs() <= self.value_to
            and (self.frequency_from or 0) <= (setting.frequency or 0) <= (self.frequency_to or 0)
        )

    def overlaps(self, other: "ScopeLine") -> bool:
        """In more than an edge, and whatever their dates."""

        def share(*ends: Decimal | None) -> bool:
            a, b, c, d = (end or 0 for end in ends)
            return max(a, c) < min(b, d) or c <= a == b <= d or a <= c == d <= b

        return (
            self.function == other.function
            and (self.devices == Devices.BOTH or other.serves(Devices(self.devices)))
            and share(self.value_from, self.value_to, other.value_from, other.value_to)
            and share(self.frequency_from, self.frequency_to, other.frequency_from, other.frequency_to)
        )

    def serves(self, devices: Devices) -> bool:
        return self.devices in (devices, Devices.BOTH)

    def holds_on(self, day: date) -> bool:
        return self.valid_from <= day <= (self.valid_until or date.max)

    def status_on(self, day: date) -> Status:
        if self.retired_at:
            return Status("replaced" if self.successors.exists() else "withdrawn", "quiet")
        if self.holds_on(day):
            return Status("in force", "good")
        return Status("not yet in force", "busy") if day < self.valid_from else Status("ended", "quiet")

    @property
    def status(self) -> Status:
        return self.status_on(Lab.current().today())

    @classmethod
    def on_record(cls) -> list["ScopeLine"]:
        """All but those that were replaced or withdrawn, in the order of a schedule."""
        return sorted(
            cls.objects.filter(retired_at=None),
            key=lambda line: (
                FUNCTIONS.index(Function(line.function)),
                line.devices,
                line.value_from,
                line.value_to,
                line.frequency_from or 0,
                line.valid_from,
            ),
        )


class Survey(models.Model):
    """The capability as far as it has been worked out. It can be thrown away at any time."""

    function = models.CharField(max_length=10)
    devices = models.CharField(max_length=10)
    stamp = models.CharField(max_length=64, help_text="Of the day and the records that it holds for.")
    findings = models.JSONField(default=dict)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["function", "devices"], name="one_survey")]

    def __str__(self) -> str:
        return f"Capability in {self.function}, for {self.devices}"
