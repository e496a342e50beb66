"""Form basics: our look, and fields that read quantities."""

from decimal import Decimal
from typing import Any

from django import forms
from django.forms.renderers import TemplatesSetting
from django.utils.safestring import SafeString

from core.fields import storable
from core.quantities import EXACT, Quantity, QuantityError, Unit, display, read_quantity, shift
from core.refusal import Refusal, quoted

RELATIVE = "relative"
PER_KELVIN = "/K"
# Fields that hold a difference, for which a degree Celsius is a kelvin.
DIFFERENCES = {"expanded", "floor", "resolution", "temperature_band"}


def use_iso_format(widget: forms.Widget) -> None:
    """As the browser's own pickers want it."""
    if isinstance(widget, forms.DateInput):
        widget.input_type, widget.format = "date", "%Y-%m-%d"
    elif isinstance(widget, forms.DateTimeInput):
        widget.input_type, widget.format = "datetime-local", "%Y-%m-%dT%H:%M"
    elif isinstance(widget, forms.TimeInput):
        widget.input_type, widget.format = "time", "%H:%M"


def add_refusal(form: forms.BaseForm, refusal: Refusal) -> None:
    """Beside the field that it names, by `field` or by beginning with its label. Else above the form."""
    shown = {field.name: field for field in form.visible_fields()}
    for name, beside, alone in refusal.by_field:
        labelled = (each for each in shown.values() if alone.startswith(f"{each.label}: "))
        if name in shown:
            form.add_error(name, beside)
        elif field := next(labelled, None):
            form.add_error(field.name, alone.removeprefix(f"{field.label}: "))
        else:
            form.add_error(None, alone)


class StyledField(forms.BoundField):
    @property
    def is_needed(self) -> bool:
        """It must be filled in, and does not fill itself as a list without an empty choice does."""
        widget = self.field.widget
        is_asked = self.field.required and not (self.field.disabled or self.is_checkbox)
        return is_asked and (not isinstance(widget, forms.Select) or widget.use_required_attribute(None))

    @property
    def is_checkbox(self) -> bool:
        return isinstance(self.field.widget, forms.CheckboxInput)

    @property
    def is_wide(self) -> bool:
        is_long = 300 <= (getattr(self.field, "max_length", None) or 0) < 1000
        return is_long or isinstance(self.field.widget, forms.Textarea) or self.is_checkbox

    def as_widget(self, widget: Any = None, attrs: Any = None, only_initial: bool = False) -> SafeString:
        kind = self.field.widget
        look = "form-select" if isinstance(kind, forms.Select) else "form-control"
        look = "form-check-input" if self.is_checkbox else look
        extra = {
            "class": f"{look} {kind.attrs.get('class', '')} {'is-invalid' if self.errors else ''}".strip()
        }
        if isinstance(kind, forms.Textarea) and kind.attrs.get("rows") == "10":
            extra["rows"] = "3"
        use_iso_format(kind)
        return super().as_widget(widget, {**extra, **(attrs or {})}, only_initial)


class Renderer(TemplatesSetting):
    form_template_name = "core/forms/form.html"
    field_template_name = "core/forms/field.html"
    bound_field_class = StyledField


class ReasonForm(forms.Form):
    reason = forms.CharField(max_length=1000, widget=forms.Textarea, help_text="Kept in the audit trail.")


def number_in(text: str, unit: str, *, is_difference: bool = False) -> Decimal:
    """A typed quantity as a storable number in `unit`. Only zero may come without its unit.

    `unit` may be RELATIVE (%, ppm, µV/V), and may end in PER_KELVIN, which the text is free to leave out.
    """
    quantity = read_quantity(text)
    factors = quantity.unit.factors
    if unit.endswith(PER_KELVIN):
        unit = unit.removesuffix(PER_KELVIN)
        factors = tuple(factor for factor in factors if factor not in (("", "K", -1), ("", "°C", -1)))
        quantity = Quantity(quantity.number, Unit(factors))
    if not factors:
        if quantity.number and unit:
            example = "ppm, µV/V or %" if unit == RELATIVE else unit
            raise QuantityError(f"{quoted(text)} needs its unit, such as {example}.")
        return storable(quantity.number)
    if is_difference and unit in ("K", "°C"):
        kelvins = tuple(
            (prefix, "K" if symbol == "°C" else symbol, power) for prefix, symbol, power in factors
        )
        return storable(Quantity(quantity.number, Unit(kelvins)).expressed_in("K"))
    if unit != RELATIVE:
        return storable(quantity.expressed_in(unit))
    symbols = {symbol for _, symbol, _ in factors}
    is_ratio = len(symbols) == 1 and sum(power for *_, power in factors) == 0
    if not (is_ratio or str(quantity.unit) in ("%", "ppm", "ppb")):
        raise QuantityError(f"{quoted(text)} is not relative. Use ppm, µV/V or %.")
    return storable(quantity.si)


def text_of(number: Decimal, unit: str) -> str:
    """The inverse of number_in."""
    unit = unit.removesuffix(PER_KELVIN)
    if unit == RELATIVE:
        return f"{shift(number, 6).normalize(EXACT):f} ppm"
    # 20000 Hz has no measured zeros to keep.
    show = display.trimmed if number.as_tuple().exponent == 0 else display.exact
    return " ".join(show(number, unit)).strip()


class QuantityField(forms.CharField):
    """Text such as "8 µV". The form says which unit it must have."""

    def __init__(self, label: str, example: str, **kwargs: Any) -> None:
        widget = forms.TextInput({"placeholder": f"e.g. {example}", "autocomplete": "off"})
        super().__init__(label=label, max_length=200, widget=widget, **kwargs)


class QuantityForm(forms.ModelForm):
    """Turns the text of each QuantityField into an exact decimal, and back."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, value in self.initial.items():
            if isinstance(value, Decimal) and (unit := self.unit_of(name, self.initial)) is not None:
                self.initial[name] = text_of(value, unit)

    def unit_of(self, name: str, values: Any) -> str | None:
        """The field's unit given the other values, or None while those do not settle it."""
        raise NotImplementedError

    def clean(self) -> dict[str, Any]:
        super().clean()
        values = self.cleaned_data
        for name, field in self.fields.items():
            if not isinstance(field, QuantityField) or name not in values:
                continue
            unit = self.unit_of(name, values)
            try:
                if values[name] and unit is not None:
                    values[name] = number_in(values[name], unit, is_difference=name in DIFFERENCES)
                else:
                    values[name] = None
            except QuantityError as error:
                self.add_error(name, str(error))
        return values

    def _post_clean(self) -> None:
        # A record's own rules presume that all its fields were read.
        if not self.errors:
            super()._post_clean()  # type: ignore[misc]
