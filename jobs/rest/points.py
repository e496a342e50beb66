"""The routes of points, their readings and their budgets."""

from collections.abc import Mapping
from typing import Any
from uuid import uuid4

from django.db import transaction
from django.db.models import F, Q, QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from budgets.procedures import parameters
from core.api import body_of
from core.collection import IF_MATCH, Collection
from core.models import Lab, Role
from core.quantities import plain
from core.refusal import Refusal, quoted
from instruments.api.records import Reason
from jobs import deviations, entry, point_entry, workflow
from jobs.models import VOID, Budget, Job, Point, Reading
from jobs.rest import records, requests
from jobs.rest.once import KEY, once


class _Holds(filters.BooleanFilter):
    def __init__(self, condition: Q, label: str) -> None:
        super().__init__(label=label)
        self.condition = condition

    def filter(self, qs: QuerySet, value: bool | None) -> QuerySet:
        if value is None:
            return qs
        return qs.filter(self.condition) if value else qs.exclude(self.condition)


class PointFilter(filters.FilterSet):
    removed = _Holds(~Q(removed_because=""), "Removed from its job")

    class Meta:
        model = Point
        fields = ["job", "function", "stage"]


def _check_size(point: Point, given: Mapping[str, Any]) -> None:
    """A value in the wrong unit is refused, as in a paste."""
    scales = point.scales
    if (series := given["series"] or (next(iter(scales)) if len(scales) == 1 else "")) not in scales:
        raise Refusal(f"series: This is one of: {', '.join(scales)}.")
    for index, value in enumerate(given["values"]):
        if why := scales[series].beyond(value):
            unit = scales[series].unit or "plain numbers"
            raise Refusal(f"values.{index}: {quoted(plain(value))} is {why}. Send readings in {unit}.")


@extend_schema_view(
    list=extend_schema(summary="List points"), retrieve=extend_schema(summary="A point and its result")
)
class Points(Collection):
    changers = (Role.TECHNICIAN,)
    # With its job in one query, so that a result and its standing are of one moment.
    queryset = (
        Point.objects.select_related("job__device__model", "budget")
        .prefetch_related("job__procedure")
        .order_by("pk")
    )
    serializer_class = records.Point
    filterset_class = PointFilter

    def paginate_queryset(self, queryset: Any) -> Any:
        return records.with_situations(super().paginate_queryset(queryset) or [])

    def get_object(self) -> Point:
        return records.with_situations([super().get_object()])[0]

    def version_of(self, record: Any) -> object:
        return records.PointTerms(record).data

    def in_hand(self) -> Point:
        workflow.locked(self.get_object().job_id)
        point: Point = self.unchanged()
        return point

    @extend_schema(
        summary="Change its tolerance, resolution or details",
        parameters=[IF_MATCH],
        request=requests.PointChange,
    )
    @transaction.atomic
    def partial_update(self, request: Request, pk: str) -> Response:
        point, given = self.in_hand(), dict(body_of(request, requests.PointChange))
        if "details" in given:
            given["parameters"] = parameters.read(point.job.bare_situation(point), given.pop("details"))
        point_entry.change_point(point.pk, given, by=self.user)
        return self.shown()

    @extend_schema(summary="Remove it from its job", parameters=[IF_MATCH], request=Reason)
    @action(["POST"], detail=True)
    @transaction.atomic
    def remove(self, request: Request, pk: str) -> Response:
        point_entry.remove_point(self.in_hand().pk, body_of(request, Reason)["reason"], by=self.user)
        return self.shown()

    def _add_readings(self) -> dict[str, list[int]]:
        point, given = self.in_hand(), body_of(self.request, requests.NewReadings)
        _check_size(point, given)
        sent: Any = self.request.data
        newest = deviations.newest_reading(point.job_id)
        entry.add_readings(
            point.pk,
            list(zip(given["values"], sent["values"], strict=True)),
            measured_on=given.get("measured_at") or given.get("measured_on") or Lab.current().today(),
            entry=uuid4(),
            series=given["series"],
            by=self.user,
        )
        return {
            "readings": list(point.readings.filter(pk__gt=newest).order_by("pk").values_list("pk", flat=True))
        }

    @extend_schema(
        summary="Add readings, all or none",
        parameters=[KEY],
        request=requests.NewReadings,
        responses={201: records.StoredReadings},
    )
    @action(["POST"], detail=True)
    def readings(self, request: Request, pk: str) -> Response:
        return once(request, self._add_readings)

    @extend_schema(summary="Exclude readings", request=requests.Exclusions)
    @action(["POST"], detail=True)
    @transaction.atomic
    def exclude(self, request: Request, pk: str) -> Response:
        point, given = self.in_hand(), body_of(request, requests.Exclusions)
        counted = point.readings.filter(exclusion=None).values_list("pk", flat=True)
        if stray := set(given["readings"]) - set(counted):
            raise Refusal(f"readings: {min(stray)} is excluded already, or no reading of this point.")
        entry.exclude_readings(point.pk, given["readings"], given["reason"], by=self.user)
        return self.shown()


class _OfAPoint(filters.FilterSet):
    job = filters.ModelChoiceFilter("point__job", queryset=Job.objects.all())
    point = filters.ModelChoiceFilter(queryset=Point.objects.all())


class ReadingFilter(_OfAPoint):
    series = filters.CharFilter()
    excluded = _Holds(Q(exclusion__isnull=False), "Excluded")


@extend_schema_view(list=extend_schema(summary="List readings"), retrieve=extend_schema(summary="A reading"))
class Readings(Collection):
    queryset = Reading.objects.select_related("taken_by", "exclusion").order_by("pk")
    serializer_class = records.Reading
    filterset_class = ReadingFilter


class BudgetFilter(_OfAPoint):
    current = _Holds(
        Q(point__budget=F("pk"), point__revision=F("point__budgeted_revision"), point__removed_because="")
        & ~Q(point__job__state__in=VOID),
        "Its point's result rests on it",
    )


@extend_schema_view(
    list=extend_schema(summary="List budgets, superseded ones too"),
    retrieve=extend_schema(summary="A budget with its request, result and sources"),
)
class Budgets(Collection):
    queryset = Budget.objects.select_related("point__job").order_by("pk")
    filterset_class = BudgetFilter

    def get_serializer_class(self) -> Any:
        return records.ListedBudget if self.action == "list" else records.Budget
