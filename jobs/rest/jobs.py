"""A job's routes. Every change goes through the same services as the pages."""

from collections.abc import Mapping
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from budgets.models import Procedure
from budgets.procedures.definition import DEVICE
from core.api import Strict, body_of
from core.collection import IF_MATCH, Collection
from core.models import Lab, Role
from core.refusal import Refusal, quoted
from instruments.api.records import Reason
from instruments.models import Instrument
from jobs import adjusting, deviations, point_entry, preconditions, test_plans, workflow
from jobs.certified import issued_certificates
from jobs.models import Job, Point, State
from jobs.receipt import services
from jobs.receipt.points import Origin, last_job, points_of
from jobs.rest import records, requests
from jobs.rest.once import KEY, once


class JobFilter(filters.FilterSet):
    state = filters.MultipleChoiceFilter(choices=State.choices, distinct=False)
    device_number = filters.CharFilter("device__number", "iexact")
    device_serial = filters.CharFilter("device__serial", "iexact")
    technician = filters.CharFilter("technician__username")
    issued_since = filters.IsoDateTimeFilter("certificates__issued_at", "gte", distinct=True)

    class Meta:
        model = Job
        fields = {
            **{name: ["exact"] for name in ("number", "order", "device", "customer")},
            **{name: ["gte", "lte"] for name in ("received_on", "promised_on")},
        }


def _checked_roles(procedure: Procedure, standards: Mapping[str, Instrument]) -> Mapping[str, Instrument]:
    roles = procedure.definition.standard_roles
    if odd := standards.keys() ^ roles.keys():
        said = "is missing" if min(odd) in roles else "is no role of this procedure"
        raise Refusal(f"standards: {quoted(min(odd))} {said}. Its roles are: {', '.join(roles)}.")
    return standards


def _taken(job: Job, origin: str, given: list[Point]) -> tuple[list[Point], list[str]]:
    """The source's points that the procedure covers, and the names of the others."""
    offered = test_plans.points_for(job.device) if origin == Origin.PLAN else points_of(last_job(job.device))
    covered = [each for each in offered if job.procedure.definition.reaches(each.setting)]
    if not covered:
        raise Refusal(
            f"points_from: There is no {Origin(origin).label} with a point that this procedure covers."
        )
    for point in covered:
        point_entry.fit_parameters(job, point)
    settings, kept = {each.setting for each in given}, {each.setting for each in covered}
    taken = {each.identity: each for each in covered if each.setting not in settings}
    return list(taken.values()), [str(each) for each in offered if each.setting not in kept]


@extend_schema_view(
    list=extend_schema(summary="List jobs"),
    retrieve=extend_schema(summary="A job, and what hinders its submission"),
)
class Jobs(Collection):
    changers = (Role.TECHNICIAN,)
    filterset_class = JobFilter
    search_fields = ["number", "order", "device__number", "device__serial", "customer__name"]

    def get_queryset(self) -> QuerySet[Job]:
        jobs = Job.objects.select_related("device__model", "technician").order_by("pk")
        return jobs.prefetch_related("procedure", "standards", issued_certificates())

    def get_serializer_class(self) -> Any:
        return records.ListedJob if self.action == "list" else records.Job

    def version_of(self, record: Any) -> object:
        return records.JobTerms(record).data

    def in_hand(self) -> Job:
        workflow.locked(self.get_object().pk)
        job: Job = self.unchanged()
        return job

    def _receive(self) -> Any:
        given = dict(body_of(self.request, requests.NewJob))
        points, origin = given.pop("points", []), given.pop("points_from", None)
        standards = _checked_roles(given["procedure"], given.pop("standards", {}))
        job = Job(**{"received_on": Lab.current().today(), "customer": given["device"].owner, **given})
        wanted = requests.points_for(job, points)
        taken, left_out = _taken(job, origin, wanted) if origin else ([], [])
        parties = services.Parties(device=job.device, customer=job.customer, contact=job.contact)
        job = services.receive(job, parties, standards, [*taken, *wanted], by=self.user)
        received: Any = self.get_queryset().get(pk=job.pk)
        received.left_out = left_out
        return records.ReceivedJob(received, context=self.get_serializer_context()).data

    @extend_schema(
        summary="Receive a job",
        parameters=[KEY],
        request=requests.NewJob,
        responses={201: records.ReceivedJob},
    )
    def create(self, request: Request) -> Response:
        return once(request, self._receive)

    @extend_schema(
        summary="Change its details, agreement, standards or conditions",
        parameters=[IF_MATCH],
        request=requests.JobChange,
    )
    @transaction.atomic
    def partial_update(self, request: Request, pk: str) -> Response:
        job, given = self.in_hand(), dict(body_of(request, requests.JobChange))
        standards = None
        if "standards" in given:
            present = {role: each for role, each in job.instruments.items() if role != DEVICE}
            standards = _checked_roles(job.procedure, present | given.pop("standards"))
        parties = services.Parties(
            device=job.device, customer=job.customer, contact=given.pop("contact", job.contact)
        )
        services.amend(job.pk, parties, given, standards, by=self.user)
        return self.shown()

    @extend_schema(summary="Each point's result and budget, and the certificate", responses=records.Results)
    @action(["GET"], detail=True)
    def results(self, request: Request, pk: str) -> Response:
        # The job is read first: if it says approved, the points that are read after it are final.
        job = self.get_object()
        job.read_points = records.with_situations(job.counted_points())
        return Response(records.Results(job, context=self.get_serializer_context()).data)

    @extend_schema(
        summary="Add points, all or none",
        request=requests.NewPoints,
        responses={201: records.Point(many=True)},
        filters=False,
    )
    @action(["POST"], detail=True, pagination_class=None)
    @transaction.atomic
    def points(self, request: Request, pk: str) -> Response:
        job = self.in_hand()
        points = requests.points_for(job, body_of(request, requests.NewPoints)["points"])
        point_entry.add_points(job.pk, points, by=self.user)
        added = records.with_situations(job.counted_points().filter(pk__in=[each.pk for each in points]))
        return Response(
            records.Point(added, many=True, context=self.get_serializer_context()).data, status=201
        )

    @extend_schema(
        summary="What must be confirmed of the readings that no bench took", responses=records.Preparation
    )
    @action(["GET"], detail=True)
    def preparation(self, request: Request, pk: str) -> Response:
        job = self.get_object()
        newest = deviations.newest_reading(job.pk)
        asked = [
            {"point": point.pk, "questions": [each.text for each in questions]}
            for point, questions in preconditions.unconfirmed(job).items()
        ]
        return Response({"newest": newest, "asked": asked})

    @extend_schema(summary="Confirm the preparation", request=requests.Prepared)
    @preparation.mapping.post
    def confirm_preparation(self, request: Request, pk: str) -> Response:
        job, given = self.get_object(), body_of(request, requests.Prepared)
        if stray := set(given["points"]) - set(job.counted_points().values_list("pk", flat=True)):
            raise Refusal(f"points: {min(stray)} is no point of {job}.")
        deviations.confirm_preparation(
            job.pk, given["points"], unmet=given["unmet"], newest=given["newest"], by=self.user
        )
        return self.shown()

    @extend_schema(
        summary="The breaches of its preconditions", responses=records.Breach(many=True), filters=False
    )
    @action(["GET"], detail=True, pagination_class=None, url_path="deviations")
    def breaches(self, request: Request, pk: str) -> Response:
        return Response(records.Breach(preconditions.breaches(self.get_object()), many=True).data)

    @extend_schema(summary="Record a deviation for a breach", request=requests.NewDeviation)
    @breaches.mapping.post
    def record_deviation(self, request: Request, pk: str) -> Response:
        deviations.record(self.get_object().pk, **body_of(request, requests.NewDeviation), by=self.user)
        return self.shown()

    @extend_schema(summary="The device's adjustments", responses=records.Adjustment(many=True), filters=False)
    @action(["GET"], detail=True, pagination_class=None)
    def adjustments(self, request: Request, pk: str) -> Response:
        return Response(records.Adjustment(self.get_object().adjustments.all(), many=True).data)

    @extend_schema(
        summary="Record an adjustment, which adds the points as left",
        parameters=[KEY],
        request=requests.NewAdjustment,
        responses={201: records.Adjustment},
    )
    @adjustments.mapping.post
    def record_adjustment(self, request: Request, pk: str) -> Response:
        def act() -> Any:
            given = body_of(request, requests.NewAdjustment)
            return records.Adjustment(adjusting.record(self.get_object().pk, **given, by=self.user)).data

        return once(request, act)

    @extend_schema(summary="Submit for review", parameters=[IF_MATCH], request=None)
    @action(["POST"], detail=True)
    @transaction.atomic
    def submit(self, request: Request, pk: str) -> Response:
        body_of(request, Strict)
        workflow.submit(self.in_hand().pk, by=self.user)
        return self.shown()

    @extend_schema(summary="Cancel", parameters=[IF_MATCH], request=Reason)
    @action(["POST"], detail=True, changers=(Role.TECHNICIAN, Role.QUALITY_MANAGER))
    @transaction.atomic
    def cancel(self, request: Request, pk: str) -> Response:
        workflow.cancel(self.in_hand().pk, body_of(request, Reason)["reason"], by=self.user)
        return self.shown()


class Procedures(viewsets.ViewSet):
    @extend_schema(summary="The procedures that a new job may take", responses=records.Procedure(many=True))
    def list(self, request: Request) -> Response:
        return Response(records.Procedure(Procedure.current(), many=True).data)
