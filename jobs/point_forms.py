"""The forms that add points, and that change one."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import product
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from budgets.procedures import casting, parameters
from budgets.procedures.definition import Definition, Parameter
from core.forms import QuantityField, number_in, text_of
from core.models import Lab
from core.quantities import QuantityError
from core.refusal import Refusal
from core.tolerances import tolerance_in
from instruments import lookup
from instruments.functions import Function
from instruments.models import Instrument, InstrumentModel, Kind
from jobs import measurements
from jobs.job_form import InstrumentChoice
from jobs.models import Job, Point, PointFields
from jobs.point_entry import MAX_POINTS


def _field_for(given: Parameter, procedure: Definition) -> forms.Field:
    """Its name is that of the parameter, after `of_`."""
    cases = [each for each in procedure.parameters if each.name == given.name]
    functions = [each.label for each in procedure.functions if any(case.when.admits(each) for case in cases)]
    hints = (
        [f"Only for: {'; '.join(map(str, functions))}."] if len(functions) < len(procedure.functions) else []
    )
    return parameters.field_for(given, procedure, *hints)


class FiguresForm(forms.Form):
    """What a point has besides its setting."""

    tolerance = QuantityField(
        "Tolerance",
        "30 ppm + 5 µV",
        required=False,
        help_text="The device's, to either side. It gives the TUR.",
    )
    resolution = QuantityField(
        "Resolution", "1 µV", required=False, help_text="Only if the model's specification does not give it."
    )

    def __init__(self, *args: Any, model: InstrumentModel, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.model = model
        if model.kind != Kind.METER:
            del self.fields["resolution"]

    def show(self, point: PointFields) -> None:
        figures = {"tolerance": point.tolerance, "resolution": point.resolution}
        self.initial = {name: text_of(figure, point.unit) for name, figure in figures.items() if figure}

    def _error(self, name: str, error: Exception) -> None:
        if name not in self.errors:
            self.add_error(name, str(error))

    def details_of(self, point: Point) -> dict[str, Any]:
        typed, details = self.cleaned_data, {}
        for name, read in {
            "tolerance": lambda text: tolerance_in(text, point.unit, point.value, point.range),
            "resolution": lambda text: number_in(text, point.unit),
        }.items():
            try:
                details[name] = read(typed[name]) if typed.get(name) else None
            except QuantityError as error:
                self._error(name, error)
        return details


class SettingsForm(FiguresForm):
    """Each value at each frequency."""

    function = forms.ChoiceField()
    range = QuantityField(
        "Range of the device", "10 V", required=False, help_text="If empty: the lowest that takes the value."
    )
    values = forms.CharField(
        max_length=5000,
        widget=forms.TextInput({"placeholder": "e.g. 2 V; 5 V; 10 V"}),
        help_text="One or more, separated by semicolons.",
    )
    frequencies = forms.CharField(
        max_length=5000,
        required=False,
        widget=forms.TextInput({"placeholder": "e.g. 55 Hz; 1 kHz"}),
        help_text="AC only. Each value is measured at each frequency.",
    )
    field_order = ["function", "range", "values", "frequencies"]

    def __init__(self, *args: Any, functions: Sequence[Function], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["function"].choices = [(each.value, each.label) for each in functions]  # type: ignore[attr-defined]
        if not any(function.is_ac for function in functions):
            del self.fields["frequencies"]

    def _range_for(self, function: Function, value: Decimal) -> Decimal:
        try:
            return lookup.range_for(self.model, function, value)
        except Refusal:
            if self.model.kind == Kind.METER or not value:
                raise ValidationError(
                    {"range": f"No specification row of the {self.model} tells it. Give it."}
                ) from None
            return abs(value)

    def _numbers(self, name: str, unit: str, *, several: bool = False) -> list[Any]:
        text = self.cleaned_data.get(name, "")
        parts = [part for part in (text.split(";") if several else [text]) if part.strip()]
        try:
            if not parts and name in self.cleaned_data and self.fields[name].required:
                raise QuantityError("Give at least one.")
            return [number_in(part, unit) for part in parts] or [None]
        except QuantityError as error:
            self.add_error(name, str(error))
            return []

    def clean(self) -> None:
        if not (function := self.cleaned_data.get("function")):
            return
        unit = Function(function).unit
        ranges, values = self._numbers("range", unit), self._numbers("values", unit, several=True)
        frequencies = self._numbers("frequencies", "Hz", several=True)
        if len(values) * len(frequencies) > MAX_POINTS:
            raise ValidationError(f"A job holds at most {MAX_POINTS} points.")
        self.points = [
            Point(
                function=function,
                range=self._range_for(Function(function), value) if on is None else on,
                value=value,
                frequency=frequency,
            )
            for on, frequency, value in ([] if self.errors else product(ranges, frequencies, values))
        ]
        for point in self.points:
            vars(point).update(self.details_of(point))


class _WithParameters(FiguresForm):
    """The job's procedure adds its own fields."""

    def __init__(self, *args: Any, job: Job, **kwargs: Any) -> None:
        super().__init__(*args, model=job.device.model, **kwargs)
        self.job, procedure = job, job.procedure.definition
        for given in procedure.parameters:
            self.fields.setdefault(f"of_{given.name}", _field_for(given, procedure))

    def details_of(self, point: Point) -> dict[str, Any]:
        details, typed = super().details_of(point), self.cleaned_data.items()
        texts = {name.removeprefix("of_"): text for name, text in typed if name.startswith("of_")}
        try:
            details["parameters"] = parameters.read(self.job.bare_situation(point), texts)
        except parameters.BadParameter as error:
            self._error(f"of_{error.name}", error)
        return details


class PointsForm(_WithParameters, SettingsForm):
    def __init__(self, *args: Any, job: Job, **kwargs: Any) -> None:
        super().__init__(*args, job=job, functions=job.procedure.definition.functions, **kwargs)


class PointForm(_WithParameters):
    """Also offers the standards that the point has for itself: only those that the rules allow."""

    def __init__(self, *args: Any, point: Point, **kwargs: Any) -> None:
        super().__init__(*args, job=point.job, **kwargs)
        self.point, situation = point, point.situation
        procedure = situation.procedure
        for name in {each.name for each in procedure.parameters}:
            if not any(
                each.name == name and each.when.admits(point.setting.function)
                for each in procedure.parameters
            ):
                del self.fields[f"of_{name}"]
        self.show(point)
        self.initial = {**self.initial} | {
            f"of_{name}": text for name, text in parameters.texts_of(situation).items()
        }
        is_measured = point.readings.filter(exclusion=None).exists()
        for role in (role for role in procedure.point_roles if role in situation.roles):
            able = casting.offered(situation, role, measurements.candidates(), Lab.current().today())
            present = situation.cast.get(role)
            self.fields[f"role_{role}"] = InstrumentChoice(
                Instrument.objects.filter(pk__in=[each.pk for each in [*able, present] if each]),
                label=procedure.roles[role].label,
                required=False,
                initial=present or next(iter(able), None),
                help_text="Only those that the procedure allows at this point are offered."
                + " The readings on record will count as taken with the one that you choose." * is_measured,
            )

    def clean(self) -> None:
        self.details = self.details_of(self.point)
        chosen = self.cleaned_data.items()
        self.standards = {
            name.removeprefix("role_"): each for name, each in chosen if name.startswith("role_") and each
        }
