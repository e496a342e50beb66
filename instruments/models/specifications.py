"""Models of instruments, and the rows of their data sheets."""

from decimal import Decimal
from typing import ClassVar, NamedTuple, Self

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse

from core.fields import ExactDecimalField
from core.models import User
from core.quantities import EXACT, Quantity, QuantityError, display, plain, read_quantity, shift
from core.status import Status
from instruments.functions import Function
from instruments.intervals import validate_interval


class Kind(models.TextChoices):
    METER = "meter", "meter"
    SOURCE = "source", "source or calibrator"
    FIXED = "fixed", "fixed standard, such as a resistor"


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
    interpolation_dc = ExactDecimalField("interpolation limit, DC", null=True, blank=True)
    interpolation_ac = ExactDecimalField("interpolation limit, AC", null=True, blank=True)
    artefacts = models.CharField(
        max_length=100, blank=True, help_text="If it can be adjusted against artefacts, which: 10 V; 10 kΩ."
    )

    class Meta:
        verbose_name = "model"
        ordering = ["maker", "name"]
        constraints = [models.UniqueConstraint(fields=["maker", "name"], name="one_model_of_a_name")]

    def __str__(self) -> str:
        return f"{self.maker} {self.name}"

    def get_absolute_url(self) -> str:
        return reverse("instruments:model", args=[self.pk])

    def clean(self) -> None:
        for name in ("interpolation_dc", "interpolation_ac"):
            if (share := getattr(self, name)) is not None and share <= 0:
                raise ValidationError({name: "This is greater than zero."})
        try:
            needed = self.artefacts_needed
        except QuantityError as error:
            raise ValidationError({"artefacts": str(error)}) from error
        if any(each.number <= 0 or str(each.unit.unprefixed) not in ("V", "Ω") for each in needed):
            raise ValidationError(
                {"artefacts": "Artefacts are voltages and resistances, such as 10 V; 10 kΩ."}
            )

    @property
    def functions(self) -> list[Function]:
        """Those that it has rows for."""
        known = set(self.rows.filter(retired_at=None).values_list("function", flat=True))
        return [function for function in Function if function in known]

    @property
    def artefacts_needed(self) -> list[Quantity]:
        return [read_quantity(text) for text in self.artefacts.split(";") if text.strip()]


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
            if self.unit in ("°C", "%"):
                return f"{plain(shift(share, 2).normalize(EXACT))}\u00a0%"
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
    least_value = ExactDecimalField(null=True, blank=True)
    square_term = ExactDecimalField("added at 1 V or 1 A, growing with the square", null=True, blank=True)
    square_above = ExactDecimalField("square term applies above", null=True, blank=True)
    linearity_of_value = ExactDecimalField("linearity, of value", null=True, blank=True)
    linearity_of_range = ExactDecimalField("linearity, of range", null=True, blank=True)
    stability = ExactDecimalField("stability per year", null=True, blank=True)
    test_current = ExactDecimalField(null=True, blank=True)
    factory_adder = ExactDecimalField("factory traceability", null=True, blank=True)
    is_relative = models.BooleanField(
        "relative to the standards",
        default=False,
        help_text="Else it is absolute, and includes traceability.",
    )
    is_typical = models.BooleanField(
        "typical", default=False, help_text="The maker does not guarantee it. Budgets that use it say so."
    )
    conditions = models.TextField(
        max_length=2000, blank=True, help_text="Under which the data sheet's figures hold."
    )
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
        self._none_negative("least_value", "square_term", "square_above", "factory_adder")
        self._none_negative("linearity_of_value", "linearity_of_range")
        for name in ("range", "full_scale", "resolution", "stability", "test_current"):
            if (figure := getattr(self, name)) is not None and figure <= 0:
                raise ValidationError({name: "This is greater than zero."})
        if self.full_scale is not None and not self.range / 2 <= self.full_scale <= 2 * self.range:
            raise ValidationError({"full_scale": "This is far from the range. Check both prefixes."})
        if not (self.has_limit or self.stability):
            raise ValidationError(
                {"of_value": "A limit of zero is no specification. Give a limit or a stability."}
            )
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
    def has_limit(self) -> bool:
        return bool(self.of_value or self.of_range or self.floor)

    def added_at(self, value: Decimal) -> Decimal:
        """What data sheets add for self-heating, such as 12 µV/V × (V/1000 V)² above 100 V."""
        if not self.square_term or abs(value) <= (self.square_above or 0):
            return Decimal(0)
        return EXACT.multiply(self.square_term, EXACT.power(value.copy_abs(), 3))

    def limit_at(self, value: Decimal) -> Decimal:
        return EXACT.add(self.limit.at(value), self.added_at(value)).normalize(EXACT)

    @property
    def linearity(self) -> Limit | None:
        if not (self.linearity_of_value or self.linearity_of_range):
            return None
        zero = Decimal(0)
        return Limit(
            self.linearity_of_value or zero, self.linearity_of_range or zero, zero, self.range, self.unit
        )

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
