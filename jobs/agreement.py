"""What the customer agreed that the certificate says (ISO/IEC 17025, 7.8.4.3 and 7.8.6)."""

from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from core.fields import ExactDecimalField
from core.quantities import plain
from instruments.intervals import spelt_out, validate_interval

MAX_GUARD_FACTOR = 10


class Rule(models.TextChoices):
    SIMPLE = "simple", "simple acceptance"
    GUARD_BAND = "guard-band", "guard band, pass or fail"
    CONDITIONAL = "conditional", "guard band, with conditional pass and fail"
    RSS = "rss", "root-sum-square guard band"
    METHOD_6 = "method-6", "method 6 of ANSI Z540.3"


WITH_FACTOR = (Rule.GUARD_BAND, Rule.CONDITIONAL)
AGREED = ("decision_rule", "guard_factor", "specification", "due_interval", "language", "budget_annex")
EXPLAINED = {
    "": "The certificate gives errors and uncertainties, and says neither pass nor fail.",
    Rule.SIMPLE: "Pass if the error is within the tolerance. At the limit, half of the passes are false.",
    Rule.GUARD_BAND: "Pass if the error is within the tolerance less the guard band, the factor times U.",
    Rule.CONDITIONAL: "The same, but within one guard band of the limit the pass or fail is conditional.",
    Rule.RSS: "Pass if the error is within √(tolerance² − U²): a narrow guard band where the TUR is good.",
    Rule.METHOD_6: "A guard band that follows the TUR, and keeps the risk of a false accept within 2 %.",
}


class Language(models.TextChoices):
    ENGLISH = "en", "English"
    GERMAN = "de", "German"
    SERBIAN = "sr", "Serbian (Cyrillic)"


class Agreement(models.Model):
    decision_rule = models.CharField(
        max_length=20,
        choices=Rule,
        blank=True,
        help_text="Without one, the certificate states no conformity.",
    )
    guard_factor = ExactDecimalField(
        "guard band factor", null=True, blank=True, help_text="The guard band is this times U. If empty: 1."
    )
    specification = models.CharField(
        max_length=200,
        blank=True,
        help_text="Where the tolerances come from, such as the maker's 1-year specification. It is printed.",
    )
    due_interval = models.CharField(
        "next calibration after",
        max_length=20,
        blank=True,
        validators=[validate_interval],
        help_text="Such as 1 year. Only if the customer asks for a due date on the certificate.",
    )
    language = models.CharField(
        "language of the certificate", max_length=5, choices=Language, default=Language.ENGLISH
    )

    budget_annex = models.BooleanField(
        "uncertainty budgets as an annex",
        null=True,
        blank=True,
        choices=[(None, "as the lab usually does"), (True, "yes"), (False, "no")],
    )

    class Meta:
        abstract = True

    def clean(self) -> None:
        self.due_interval = spelt_out(self.due_interval)
        if self.decision_rule and not self.specification:
            raise ValidationError({"specification": "A statement of conformity names its specification."})
        if self.guard_factor is not None:
            if self.decision_rule not in WITH_FACTOR:
                raise ValidationError({"guard_factor": "Only the two rules named guard band take a factor."})
            if not 0 < self.guard_factor <= MAX_GUARD_FACTOR:
                raise ValidationError(
                    {"guard_factor": f"It lies above 0, and is at most {MAX_GUARD_FACTOR}."}
                )

    @property
    def rule_in_words(self) -> str:
        words = self.get_decision_rule_display()
        return f"{words} (w = {self.guard_factor or 1} × U)" if self.decision_rule in WITH_FACTOR else words

    def tolerance_request(self, tolerance: Decimal | None, unit: str) -> dict[str, Any] | None:
        """For a point's budget request, whose result is the device's error."""
        if not (self.decision_rule and tolerance):
            return None
        limits = {"lower": f"-{plain(tolerance)} {unit}", "upper": f"{plain(tolerance)} {unit}"}
        if self.decision_rule not in WITH_FACTOR:
            return limits | {"rule": str(self.decision_rule)}
        outcomes = 4 if self.decision_rule == Rule.CONDITIONAL else 2
        return limits | {"rule": "guard-band", "r": float(self.guard_factor or 1), "outcomes": outcomes}
