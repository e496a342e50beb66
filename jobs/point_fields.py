"""What a point is, whether of a job or of a test plan."""

from typing import TYPE_CHECKING, Any

from django.core.exceptions import ValidationError
from django.db import models

from core.fields import ExactDecimalField
from core.quantities import display
from instruments.functions import Function, Setting


class PointFields(models.Model):
    function = models.CharField(max_length=10, choices=Function)
    range = ExactDecimalField()
    value = ExactDecimalField()
    frequency = ExactDecimalField(null=True, blank=True)
    resolution = ExactDecimalField(null=True, blank=True)
    tolerance = ExactDecimalField(null=True, blank=True, help_text="The device's, to either side.")
    parameters = models.JSONField("details", default=dict, blank=True)

    if TYPE_CHECKING:
        details: Any

    class Meta:
        abstract = True

    def __str__(self) -> str:
        name = str(self.setting)
        if self.has_range:
            name += f" on the {display.trimmed(self.range, self.unit)} range"
        return f"{name} ({self.details})" if self.details else name

    def clean(self) -> None:
        self.setting.check()
        if self.resolution is not None and not 0 < self.resolution <= self.range / 10:
            raise ValidationError({"resolution": "A resolution lies between zero and a tenth of the range."})
        if self.tolerance is not None and not 0 < self.tolerance <= 2 * self.range:
            raise ValidationError({"tolerance": "A tolerance is above zero, and within the range."})

    @property
    def has_range(self) -> bool:
        return True

    @property
    def identity(self) -> tuple[object, ...]:
        """No two points of a job or plan share it."""
        return self.setting, *sorted(self.parameters.items())

    @property
    def setting(self) -> Setting:
        return Setting(Function(self.function), self.value, self.frequency, self.range)

    @property
    def unit(self) -> str:
        return Function(self.function).unit

    def figures(self) -> dict[str, Any]:
        """To make its like."""
        return {field.name: getattr(self, field.name) for field in PointFields._meta.fields}
