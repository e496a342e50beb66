"""What calibrations and checks have found, and on which basis the lab uses a standard."""

from decimal import Context, Decimal
from functools import cached_property
from pathlib import Path

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse
from django.utils import timezone

from core.fields import ExactDecimalField
from core.models import User
from core.quantities import EXACT, display
from core.records import FinalRecord
from instruments.functions import Function, Setting
from instruments.intervals import check_happened, end_of, in_years
from instruments.models.equipment import Instrument
from instruments.models.specifications import Kind, Versioned

# Function, range, nominal value and frequency: the same point from one year to the next.
Place = tuple[str, Decimal, Decimal, Decimal | None]


class Origin(models.TextChoices):
    LABORATORY = "laboratory", "another laboratory"
    INSTITUTE = "institute", "a national metrology institute"
    FACTORY = "factory", "the maker"
    OWN = "own", "this lab"
    ARTEFACTS = "artefacts", "artefact adjustment in this lab"


class Calibration(models.Model):
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="calibrations")
    origin = models.CharField("calibrated by", max_length=20, choices=Origin, default=Origin.LABORATORY)
    issuer = models.CharField(max_length=200, help_text="The laboratory that calibrated it.")
    number = models.CharField("certificate number", max_length=100)
    calibrated_on = models.DateField("date of calibration")
    due_on = models.DateField("due date", blank=True, null=True)
    traceable_to = models.CharField(
        max_length=200, blank=True, help_text="The national institute that the certificate names."
    )
    was_adjusted = models.BooleanField(
        "adjusted", default=False, help_text="The instrument was adjusted during this calibration."
    )
    # Of work in this lab: the calibrations of the standards that it rested on.
    rests_on = models.ManyToManyField("self", symmetrical=False, related_name="supports", editable=False)
    void_because = models.TextField(blank=True, editable=False)

    class Meta:
        ordering = ["-calibrated_on", "-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["instrument", "issuer", "number"],
                condition=models.Q(void_because=""),
                name="a_certificate_is_entered_once",
                violation_error_message="This certificate is in the register already.",
            )
        ]

    def __str__(self) -> str:
        if self.is_by_artefacts:
            return f"Artefact adjustment of {self.instrument.number} on {self.calibrated_on}"
        return f"Certificate {self.number} of {self.instrument.number}"

    def get_absolute_url(self) -> str:
        return reverse("instruments:calibration", args=[self.pk])

    def clean(self) -> None:
        check_happened("calibrated_on", self.calibrated_on)

    @property
    def is_by_artefacts(self) -> bool:
        return self.origin == Origin.ARTEFACTS

    @cached_property
    def current_values(self) -> list["CertificateValue"]:
        return sorted(
            (value for value in self.values.all() if not value.retired_at), key=lambda value: value.pk
        )

    def as_left(self, function: str) -> list["CertificateValue"]:
        return [
            each for each in self.current_values if each.function == function and each.stage != Stage.FOUND
        ]

    def last_known(self, function: str) -> list["CertificateValue"]:
        """As left, and as found where a point was not measured again."""
        left = self.as_left(function)
        places = {each.place for each in left}
        return left + [
            each for each in self.current_values if each.function == function and each.place not in places
        ]

    @property
    def involved_adjustment(self) -> bool:
        return self.was_adjusted or any(value.stage != Stage.BOTH for value in self.current_values)

    @property
    def is_as_left_only(self) -> bool:
        """An adjusted instrument whose certificate gives one set of values: those are as left."""
        return self.was_adjusted and all(value.stage == Stage.BOTH for value in self.current_values)

    @cached_property
    def functions(self) -> set[str]:
        """Those in which budgets can rest on it. Two origins serve without values."""
        if self.is_by_artefacts:
            return set(self.instrument.model.functions)
        if self.origin == Origin.FACTORY and not self.current_values:
            rows = self.instrument.model.rows.filter(retired_at=None)
            return {row.function for row in rows if row.factory_adder}
        return {value.function for value in self.current_values}

    def bears_on(self, function: str) -> bool:
        """Not so one that measured other functions alone, and adjusted nothing."""
        measured = {value.function for value in self.current_values}
        return not measured or function in measured or self.involved_adjustment

    @property
    def span(self) -> tuple[Decimal, str]:
        """How long it holds, in years and in words. The instrument's interval may have changed since."""
        interval = self.instrument.interval
        if self.due_on and not (interval and end_of(interval, self.calibrated_on) == self.due_on):
            days = (self.due_on - self.calibrated_on).days
            return days * in_years("1 day"), f"{days} days"
        return in_years(interval), interval


class Attachment(FinalRecord):
    """An original file, kept unchanged under its SHA-256."""

    calibration = models.ForeignKey(Calibration, models.PROTECT, related_name="attachments")
    name = models.CharField(max_length=200)
    sha256 = models.CharField("SHA-256", max_length=64)
    size = models.PositiveBigIntegerField()

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(fields=["calibration", "sha256"], name="a_file_is_attached_once")
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("instruments:attachment", args=[self.pk])

    @property
    def path(self) -> Path:
        return Path(settings.DATA_DIR) / "files" / self.sha256


def _digits(number: Decimal) -> int:
    return len(number.normalize(EXACT).as_tuple().digits)


class Finding(Versioned):
    """Both values are kept, because labs disagree on the sign of a deviation."""

    frequency = ExactDecimalField(null=True, blank=True)
    nominal = ExactDecimalField("nominal value", blank=True)
    indicated = ExactDecimalField("set or indicated value")
    reference = ExactDecimalField("reference value")

    class Meta:
        abstract = True

    def settle_nominal(self, kind: str) -> None:
        """Where it is not given: what a source was set to, or the round value that a meter was shown."""
        if self.nominal is not None or None in (self.indicated, self.reference):
            return
        if kind != Kind.METER:
            self.nominal = self.indicated
        elif _digits(self.reference) <= 4 or _digits(self.indicated) <= 3:
            self.nominal = self.reference if _digits(self.reference) <= 4 else self.indicated
        else:
            self.nominal = Context(prec=3).plus(self.reference)

    def _check_values(self) -> None:
        self.setting.check("indicated")
        # Far wider than any error of a standard, and far narrower than a slip of prefix.
        least = self.range / (100 if Function(self.function).is_electrical else 2)
        room = max(abs(self.nominal), least) / 5
        for name in ("indicated", "reference"):
            if abs(getattr(self, name) - self.nominal) > room:
                nominal = display.trimmed(self.nominal, self.unit)
                raise ValidationError(
                    {name: f"This is far from the nominal {nominal}. Check prefix and sign."}
                )
        # The error is taken to hold at the nominal value, which a correction easily leaves behind.
        nearest = min(abs(self.indicated - self.nominal), abs(self.reference - self.nominal))
        if Function(self.function).is_electrical and nearest > max(abs(self.nominal), least) / 100:
            raise ValidationError({"nominal": "Neither value is near it. Mend it, or leave it blank."})

    @property
    def setting(self) -> Setting:
        return Setting(Function(self.function), self.nominal, self.frequency, self.range)

    @property
    def place(self) -> Place:
        return self.function, self.range, self.nominal, self.frequency

    @property
    def shown_indicated(self) -> display.Figure:
        return display.like(self.indicated, self.unit, self.nominal or self.range)

    @property
    def shown_reference(self) -> display.Figure:
        return display.like(self.reference, self.unit, self.nominal or self.range)

    @property
    def error(self) -> Decimal:
        return EXACT.subtract(self.indicated, self.reference)


class Stage(models.TextChoices):
    BOTH = "both", "as found and as left"
    FOUND = "found", "as found"
    LEFT = "left", "as left"


class CertificateValue(Finding):
    calibration = models.ForeignKey(Calibration, models.PROTECT, related_name="values")
    replaces = models.OneToOneField(
        "self", models.PROTECT, null=True, blank=True, editable=False, related_name="replaced_by"
    )
    stage = models.CharField(
        max_length=10,
        choices=Stage,
        default=Stage.BOTH,
        help_text="Before or after an adjustment, if there was one.",
    )
    expanded = ExactDecimalField("expanded uncertainty U")
    k = ExactDecimalField("coverage factor k")

    def __str__(self) -> str:
        stage = "" if self.stage == Stage.BOTH else f", {self.get_stage_display()}"
        return f"{self.calibration} at {self.setting}{stage}"

    def get_absolute_url(self) -> str:
        return reverse("instruments:value", args=[self.pk])

    def clean(self) -> None:
        self.settle_nominal(self.calibration.instrument.model.kind)
        if self.function not in Function.values or None in (self.range, self.nominal, self.expanded, self.k):
            return
        self._check_values()
        if self.expanded <= 0:
            raise ValidationError({"expanded": "An uncertainty is greater than zero."})
        if not 1 <= self.k <= 15:
            raise ValidationError({"k": "A coverage factor lies between 1 and 15; most certificates give 2."})


class IntermediateCheck(Finding):
    """The lab's own look at a standard between calibrations. It is charted, and corrects nothing."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="checks")
    replaces = models.OneToOneField(
        "self", models.PROTECT, null=True, blank=True, editable=False, related_name="replaced_by"
    )
    on = models.DateField("date")
    expanded = ExactDecimalField("expanded uncertainty U", null=True, blank=True)
    against = models.CharField(max_length=200, help_text="What it was compared with.")

    class Meta:
        ordering = ["on", "id"]

    def __str__(self) -> str:
        return f"Check of {self.instrument.number} at {self.setting} on {self.on}"

    def get_absolute_url(self) -> str:
        return reverse("instruments:check", args=[self.pk])

    def clean(self) -> None:
        self.settle_nominal(self.instrument.model.kind)
        if self.function not in Function.values or None in (self.range, self.nominal):
            return
        self._check_values()
        self._none_negative("expanded")
        check_happened("on", self.on)


class Basis(models.TextChoices):
    MAKER = "maker", "manufacturer's specification"
    OWN = "own", "own specification"
    CORRECTED = "corrected", "corrected value"


class BasisChoice(FinalRecord):
    """A quality manager's decision for one function of a standard. The latest holds."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="bases")
    function = models.CharField(max_length=10, choices=Function)
    basis = models.CharField(max_length=20, choices=Basis)
    limits = models.JSONField(default=list, blank=True, help_text="An own specification, as it was approved.")
    reason = models.TextField()
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.instrument.number}, {self.get_function_display()}: {self.get_basis_display()}"

    def get_absolute_url(self) -> str:
        return reverse("instruments:basis", args=[self.pk])
