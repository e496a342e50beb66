"""What other systems send. Figures are decimal strings in the unit without its prefix."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.core.exceptions import ValidationError
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from budgets.models import Procedure
from budgets.procedures import parameters
from core.api import Id, Strict
from core.imports.sheet import validate
from core.models import User
from core.refusal import Refusal, quoted
from instruments import lookup
from instruments.api.records import Figure
from instruments.functions import Function
from instruments.models import Contact, Customer, Instrument, Kind
from jobs import entry, point_entry
from jobs.agreement import AGREED
from jobs.job_form import DETAILS
from jobs.models import Job, Point
from jobs.receipt.points import Origin

CONDITIONS = ("temperature_low", "temperature_high", "humidity_low", "humidity_high", "setup")


@extend_schema_field(
    {"oneOf": [{"type": "integer", "title": "Id"}, {"type": "string", "title": "Register number"}]}
)
class NamedInstrument(serializers.Field):
    def to_internal_value(self, data: Any) -> Instrument:
        if type(data) is int:
            found = Instrument.objects.filter(pk=data)
        elif isinstance(data, str):
            found = Instrument.objects.filter(number__iexact=serializers.CharField().run_validation(data))
        else:
            raise serializers.ValidationError("Give its id as a number, or its register number as a string.")
        if not (instrument := found.first()):
            by = "id" if type(data) is int else "register number"
            raise serializers.ValidationError(f"No instrument has the {by} {quoted(data)}.")
        return instrument


class Names(serializers.DictField):
    """Its keys go into look-ups and messages, so they must be text too."""

    def to_internal_value(self, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            serializers.CharField(max_length=100).run_validation(key)
        return super().to_internal_value(data)


def _ids(help_text: str, most: int) -> serializers.ListField:
    child = serializers.IntegerField(min_value=1, max_value=2**62)
    return serializers.ListField(child=child, allow_empty=False, max_length=most, help_text=help_text)


class PointChange(Strict):
    tolerance = Figure(required=False, allow_null=True, help_text="The device's, to either side.")
    resolution = Figure(required=False, allow_null=True, help_text="If the model's rows do not give it.")
    details = Names(
        child=serializers.CharField(max_length=200),
        required=False,
        help_text='What the procedure asks for, with units: {"voltage": "500 V"}.',
    )


class NewPoint(PointChange):
    function = serializers.ChoiceField(Function.choices)
    value = Figure()
    range = Figure(
        required=False, allow_null=True, help_text="Else the lowest of the model that takes the value."
    )
    frequency = Figure(required=False, allow_null=True, help_text="In hertz. AC only.")


def _point(job: Job, given: Mapping[str, Any]) -> Point:
    point = Point(**{name: each for name, each in given.items() if name != "details"})
    if point.range is None:
        model = job.device.model
        is_fixed = model.kind == Kind.FIXED
        point.range = (
            point.value if is_fixed else lookup.range_for(model, Function(point.function), point.value)
        )
    validate(point)
    point_entry.check_covered(job, point)
    point.parameters = parameters.read(job.bare_situation(point), given.get("details", {}))
    return point


def points_for(job: Job, given: Sequence[Mapping[str, Any]]) -> list[Point]:
    """A refusal names the point by its place in the list."""
    points = []
    for index, each in enumerate(given):
        try:
            points.append(_point(job, each))
        except ValidationError as error:
            raise serializers.ValidationError({f"points.{index}": error.message_dict}) from error
        except Refusal as refusal:
            raise Refusal(f"points.{index}: {refusal}") from refusal
    return points


def _points(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=NewPoint(), max_length=point_entry.MAX_POINTS, **options)


class NewPoints(Strict):
    points = _points(allow_empty=False)


class _Terms(Strict, serializers.ModelSerializer):
    contact = Id(queryset=Contact.objects.all(), required=False, allow_null=True)
    technician = serializers.CharField(
        required=False, help_text="The log-in. On receipt by default the token's user."
    )
    budget_annex = serializers.BooleanField(
        required=False, allow_null=True, help_text="Null: as the lab usually does."
    )
    guard_factor = Figure(required=False, allow_null=True)
    standards = Names(
        child=NamedInstrument(), required=False, help_text="By role, as procedures/ names them."
    )

    def validate_technician(self, login: str) -> User:
        if not (user := User.objects.filter(username=login).first()):
            raise serializers.ValidationError(f"Nobody has the log-in {quoted(login)}.")
        return user


class NewJob(_Terms):
    device = NamedInstrument()
    customer = Id(
        queryset=Customer.objects.all(),
        required=False,
        allow_null=True,
        help_text="If given, the job is refused unless the register has this owner for the device.",
    )
    procedure = serializers.SlugField(help_text="Its slug. The job takes the latest approved version.")
    received_on = serializers.DateField(required=False, help_text="By default today.")
    points = _points(required=False)
    points_from = serializers.ChoiceField(
        [Origin.PLAN.value, Origin.LAST.value],
        required=False,
        help_text="Also those of the model's test plan or the device's last job that the procedure covers.",
    )

    class Meta:
        model = Job
        fields = [
            "device",
            "customer",
            "contact",
            "procedure",
            "standards",
            *DETAILS,
            *AGREED,
            "points",
            "points_from",
        ]

    def validate_procedure(self, slug: str) -> Procedure:
        current = {each.slug: each for each in Procedure.current()}
        if slug not in current:
            raise serializers.ValidationError(f"The approved procedures are: {', '.join(current) or 'none'}.")
        return current[slug]


class JobChange(_Terms):
    temperature_low = Figure(required=False, allow_null=True, help_text="In °C.")
    temperature_high = Figure(required=False, allow_null=True, help_text="In °C.")
    humidity_low = Figure(required=False, allow_null=True, help_text="In %.")
    humidity_high = Figure(required=False, allow_null=True, help_text="In %.")
    hygrometer = NamedInstrument(required=False)

    class Meta:
        model = Job
        fields = ["contact", "standards", *DETAILS, *AGREED, *CONDITIONS, "hygrometer"]
        extra_kwargs = {name: {"required": False} for name in ("condition", "received_on")}


class NewReadings(Strict):
    values = serializers.ListField(
        child=Figure(),
        allow_empty=False,
        max_length=entry.MAX_READINGS,
        help_text="With every digit that the instrument showed, in the series' unit.",
    )
    series = serializers.CharField(max_length=50, default="", help_text="Needed where the point has several.")
    measured_on = serializers.DateField(required=False, help_text="By default today.")
    measured_at = serializers.DateTimeField(
        required=False, help_text="Instead. Without an offset, the lab's time."
    )

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        if {"measured_on", "measured_at"} <= given.keys():
            raise serializers.ValidationError("Give measured_on or measured_at, not both.")
        return given


class Exclusions(Strict):
    readings = _ids("Of this point.", entry.MAX_READINGS)
    reason = serializers.CharField(max_length=1000)


class Prepared(Strict):
    points = _ids("Those at which all that is asked was so, but for `unmet`.", point_entry.MAX_POINTS)
    unmet = serializers.ListField(
        child=serializers.CharField(max_length=2000), default=list, max_length=200, help_text="Word for word."
    )
    newest = serializers.IntegerField(min_value=0, max_value=2**62, help_text="As the GET gave it.")


class NewDeviation(Strict):
    key = serializers.CharField(max_length=100, help_text="Of the breach.")
    statement = serializers.CharField(
        max_length=1000, help_text="What it means for the results. It is printed."
    )


class NewAdjustment(Strict):
    description = serializers.CharField(max_length=1000)
    functions = serializers.ListField(
        child=serializers.CharField(max_length=10),
        max_length=20,
        help_text="Those that it may have changed.",
    )
    at = serializers.DateTimeField(required=False, help_text="By default now.")
    without_found = serializers.BooleanField(
        default=False, help_text="Report the points that have no readings as left only."
    )
