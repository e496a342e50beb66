"""The register over REST. Every change goes through the same services as the pages."""

from collections.abc import Callable
from dataclasses import asdict
from datetime import date
from typing import Any

import django_filters
from django.core.exceptions import ValidationError
from django.db import transaction
from django.forms import DateField
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import mixins, viewsets
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import BaseSerializer

from core.api import body_of
from core.collection import IF_MATCH, Changes, Collection
from core.models import Lab, Role
from core.pages import person
from core.refusal import Refusal
from instruments import contacts, due, forms, library, models, own_specification, services
from instruments.api import answers, records
from instruments.functions import Function
from instruments.suggestion import suggest
from instruments.trend import trends
from instruments.views.equipment import InstrumentFilter

ANSWER = OpenApiTypes.OBJECT
DAY = OpenApiParameter("day", OpenApiTypes.DATE, description="By default today.")


QUALITY = (Role.QUALITY_MANAGER,)


class Records(mixins.CreateModelMixin, Collection):
    changers: tuple[Role, ...] = services.KEEPERS

    def store(self, record: Any, reason: str) -> Any:
        raise NotImplementedError

    def filled(self, record: Any, serializer: BaseSerializer) -> tuple[Any, str]:
        for name, value in serializer.validated_data.items():
            setattr(record, name, value)
        return record, serializer.validated_data.get("reason", "")

    def perform_create(self, serializer: BaseSerializer) -> None:
        serializer.instance = self.store(*self.filled(self.get_queryset().model(), serializer))

    def with_reason(self, service: Callable[..., None]) -> Response:
        service(self.get_object(), by=self.user, reason=body_of(self.request, records.Reason)["reason"])
        return self.shown()


class Editable(Records):
    @extend_schema(parameters=[IF_MATCH])
    @transaction.atomic
    def partial_update(self, request: Request, pk: str) -> Response:
        self.lock(self.get_object())
        serializer = self.get_serializer(self.unchanged(), data=request.data, partial=True)
        serializer.is_valid(raise_exception=True)
        self.store(*self.filled(serializer.instance, serializer))
        return self.shown()

    def lock(self, record: Any) -> None:
        """The row that its service locks first."""
        type(record).objects.select_for_update(no_key=True).get(pk=record.pk)


class Voidable(Records):
    @extend_schema(summary="Void what was entered by mistake", request=records.Reason)
    @action(["POST"], detail=True, changers=QUALITY)
    def void(self, request: Request, pk: str) -> Response:
        return self.with_reason(services.void)


class Current(django_filters.FilterSet):
    current = django_filters.BooleanFilter("retired_at", "isnull", label="Neither corrected nor retired")
    function = django_filters.ChoiceFilter(choices=Function.choices)


class Figures(Records):
    """Never edited: a correction is a new record."""

    home: str

    def store(self, record: Any, reason: str) -> Any:
        return services.add_figures(record, by=self.user, reason=reason)

    @extend_schema(summary="Replace by a correction. Give what changes, and a reason.")
    @action(["POST"], detail=True)
    def correct(self, request: Request, pk: str) -> Response:
        old, serializer = self.get_object(), self.get_serializer(data=request.data, partial=True)
        serializer.is_valid(raise_exception=True)
        kept = {
            field.name: getattr(old, field.name)
            for field in old._meta.fields
            if field.editable and field.name != "id"
        }
        new, reason = self.filled(type(old)(**kept), serializer)
        if getattr(new, self.home) != getattr(old, self.home):
            raise Refusal(f"A correction stays with its {self.home}.")
        services.add_figures(new, by=self.user, replacing=old, reason=reason)
        return Response(self.get_serializer(new).data, status=201)

    @extend_schema(summary="Retire", request=records.Reason)
    @action(["POST"], detail=True)
    def retire(self, request: Request, pk: str) -> Response:
        return self.with_reason(services.retire_figures)


class Customers(Editable):
    queryset = models.Customer.objects.prefetch_related("contacts").order_by("pk")
    serializer_class = records.Customer
    filterset_fields = ["name"]
    search_fields = ["name", "address", "contacts__name", "contacts__email"]

    def store(self, record: Any, reason: str) -> Any:
        return services.save_customer(record, by=self.user, reason=reason)


class Contacts(Editable):
    queryset = models.Contact.objects.order_by("pk")
    serializer_class = records.Contact
    filterset_fields = ["customer", "is_retired"]
    search_fields = ["name", "email"]

    def store(self, record: Any, reason: str) -> Any:
        return contacts.save_contact(record, by=self.user, reason=reason)


class Models(Editable):
    queryset = models.InstrumentModel.objects.order_by("pk")
    serializer_class = records.InstrumentModel
    filterset_fields = ["maker", "name", "kind"]
    search_fields = ["maker", "name", "description"]

    def store(self, record: Any, reason: str) -> Any:
        return services.save_model(record, by=self.user, reason=reason)

    @extend_schema(summary="Confirm rows against the data sheet", request=records.Confirmation)
    @action(["POST"], detail=True, changers=QUALITY)
    def confirm(self, request: Request, pk: str) -> Response:
        services.confirm_rows(self.get_object(), body_of(request, records.Confirmation)["rows"], by=self.user)
        return self.shown()


class Library(viewsets.ViewSet):
    permission_classes, changers = [Changes], services.KEEPERS

    @extend_schema(summary="The models of the library", responses=records.LibraryEntry(many=True))
    def list(self, request: Request) -> Response:
        return Response([records.LibraryEntry(entry).data for entry in library.entries().values()])

    @extend_schema(
        summary="Take a model into the register",
        request=records.LibraryEntry,
        responses={201: records.InstrumentModel},
    )
    def create(self, request: Request) -> Response:
        model = library.install(
            *library.draft(body_of(request, records.LibraryEntry)["name"]), by=person(request)
        )
        return Response(records.InstrumentModel(model).data, status=201)


class RowFilter(Current):
    unconfirmed = django_filters.BooleanFilter("confirmed_at", "isnull")

    class Meta:
        model = models.SpecificationRow
        fields = ["model", "interval", "confidence"]


class Rows(Figures):
    queryset = models.SpecificationRow.objects.order_by("pk")
    serializer_class = records.SpecificationRow
    filterset_class = RowFilter
    home = "model"


class StandardFilter(InstrumentFilter):
    is_standard = django_filters.rest_framework.BooleanFilter()

    class Meta:
        model = models.Instrument
        fields = ["number", "serial", "model", "owner"]


def _day(request: Request) -> date:
    try:
        day: date | None = DateField(required=False).clean(request.query_params.get("day"))
    except ValidationError as error:
        raise Refusal("day: Write a date like 2026-03-14.") from error
    return day or Lab.current().today()


class Instruments(Editable):
    queryset = models.Instrument.objects.prefetch_related("calibrations__values", "events").order_by("pk")
    serializer_class = records.Instrument
    filterset_class = StandardFilter
    search_fields = ["number", "serial", "model__maker", "model__name", "owner__name"]

    def store(self, record: Any, reason: str) -> Any:
        return services.save_instrument(record, by=self.user, reason=reason)

    @extend_schema(
        summary="The standards by due date", responses=records.Instrument(many=True), filters=False
    )
    @action(["GET"], detail=False)
    def due(self, request: Request) -> Response:
        page = self.paginate_queryset(due.by_due_date(Lab.current().today()))
        return self.get_paginated_response(self.get_serializer(page, many=True).data)

    @extend_schema(
        summary="What it was worth at a point on a day",
        parameters=[
            OpenApiParameter("function", enum=Function.values, required=True),
            OpenApiParameter("value", required=True, description="With its unit, such as 10 V."),
            *(
                OpenApiParameter(name, description="With its unit.")
                for name in ("frequency", "range", "excursion")
            ),
            OpenApiParameter("by_age", bool),
            OpenApiParameter("uncorrected", enum=["rectangular", "u-shaped"]),
            DAY,
        ],
        responses=ANSWER,
    )
    @action(["GET"], detail=True, filter_backends=[])
    def worth(self, request: Request, pk: str) -> Response:
        standard, form = (
            self.get_object(),
            forms.WorthForm({**request.query_params.dict(), "day": _day(request)}),
        )
        if not form.is_valid():
            raise Refusal(" ".join(f"{name}: {faults[0]}" for name, faults in form.errors.items()))
        return Response(answers.worth(form.answer(standard)))

    @extend_schema(summary="History, fit and prediction of each point", parameters=[DAY], responses=ANSWER)
    @action(["GET"], detail=True)
    def drift(self, request: Request, pk: str) -> Response:
        return Response(
            {"points": [answers.drift(trend, _day(request)) for trend in trends(self.get_object())]}
        )

    @extend_schema(summary="The suggested interval. To accept it, change the instrument.", responses=ANSWER)
    @action(["GET"], detail=True)
    def interval(self, request: Request, pk: str) -> Response:
        return Response(asdict(suggest(self.get_object())))

    @extend_schema(summary="The own specification that its history would give", responses=ANSWER)
    @action(["GET"], detail=True, url_path="own-specification")
    def own_limits(self, request: Request, pk: str) -> Response:
        standard = self.get_object()
        limits = [
            limit for function in Function.values for limit in own_specification.propose(standard, function)
        ]
        return Response({"limits": list(map(answers.own_limit, limits))})

    @extend_schema(
        summary="Enter an artefact adjustment",
        request=records.Adjustment,
        responses={201: records.Calibration},
    )
    @action(["POST"], detail=True)
    def adjust(self, request: Request, pk: str) -> Response:
        body = body_of(request, records.Adjustment)
        done = services.adjust_against_artefacts(
            self.get_object(), body["on"], body["artefacts"], by=self.user
        )
        return Response(records.Calibration(done).data, status=201)


class Events(Voidable):
    queryset = models.Event.objects.order_by("pk")
    serializer_class = records.Event
    filterset_fields = {"instrument": ["exact"], "kind": ["exact"], "on": ["gte", "lte"]}

    def store(self, record: Any, reason: str) -> Any:
        return services.log_event(record, by=self.user, reason=reason)


class Calibrations(Editable, Voidable):
    queryset = models.Calibration.objects.prefetch_related("attachments", "rests_on").order_by("pk")
    serializer_class = records.Calibration
    filterset_fields = {
        **{name: ["exact"] for name in ("instrument", "origin", "number")},
        **{name: ["gte", "lte"] for name in ("calibrated_on", "due_on")},
    }
    search_fields = ["issuer", "number"]

    def lock(self, record: Any) -> None:
        super().lock(record.instrument)

    def store(self, record: Any, reason: str) -> Any:
        return services.save_calibration(record, by=self.user, reason=reason)

    @extend_schema(
        summary="Attach the original file", request=records.Upload, responses={201: records.Attachment}
    )
    @action(["POST"], detail=True, parser_classes=[MultiPartParser])
    def attach(self, request: Request, pk: str) -> Response:
        file = body_of(request, records.Upload)["file"]
        stored = services.attach(self.get_object(), file.name, file.read(services.MAX_FILE + 1), by=self.user)
        return Response(records.Attachment(stored).data, status=201)


class ValueFilter(Current):
    instrument = django_filters.ModelChoiceFilter(
        "calibration__instrument", queryset=models.Instrument.objects.all()
    )

    class Meta:
        model = models.CertificateValue
        fields = ["calibration", "stage"]


class Values(Figures):
    queryset = models.CertificateValue.objects.order_by("pk")
    serializer_class = records.CertificateValue
    filterset_class = ValueFilter
    home = "calibration"


class CheckFilter(Current):
    class Meta:
        model = models.IntermediateCheck
        fields = {"instrument": ["exact"], "on": ["gte", "lte"]}


class Checks(Figures):
    queryset = models.IntermediateCheck.objects.order_by("pk")
    serializer_class = records.IntermediateCheck
    filterset_class = CheckFilter
    home = "instrument"


class Bases(Records):
    changers = QUALITY
    queryset = models.BasisChoice.objects.order_by("pk")
    serializer_class = records.BasisChoice
    filterset_fields = ["instrument", "function", "basis"]

    def store(self, record: Any, reason: str) -> Any:
        return services.choose_basis(
            record.instrument, record.function, record.basis, by=self.user, reason=reason
        )
