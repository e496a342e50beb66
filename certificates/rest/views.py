from typing import Any

from django.db.models import Func, JSONField, Q, QuerySet
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema, extend_schema_view

from certificates.models import Certificate
from certificates.rest import records
from certificates.standing import Standing
from core.collection import Collection
from instruments.models import Customer, Instrument

_OF_STANDING: dict[str, Q] = {
    Standing.UNSIGNED: Q(ending=None, issued_at=None),
    Standing.VALID: Q(ending=None, issued_at__isnull=False),
    Standing.SUPERSEDED: Q(ending__successor__isnull=False),
    Standing.WITHDRAWN: Q(ending__isnull=False, ending__successor=None),
}


class _WithoutPoints(Func):
    """Django's own lookup of a key would turn the order "4711" into a number on SQLite."""

    template, output_field = "JSON_REMOVE(%(expressions)s, '$.points', '$.lab')", JSONField()

    def as_postgresql(self, compiler: Any, connection: Any, **context: Any) -> Any:
        return self.as_sql(compiler, connection, template="(%(expressions)s - 'points' - 'lab')", **context)


class CertificateFilter(filters.FilterSet):
    standing = filters.MultipleChoiceFilter(choices=Standing.choices, method="of_standing")
    job_number = filters.CharFilter("job__number")
    order = filters.CharFilter("job__order")
    device = filters.ModelChoiceFilter("job__device", queryset=Instrument.objects.all())
    device_number = filters.CharFilter("job__device__number", "iexact")
    device_serial = filters.CharFilter("job__device__serial", "iexact")
    customer = filters.ModelChoiceFilter("job__customer", queryset=Customer.objects.all())
    issued_since = filters.IsoDateTimeFilter("issued_at", "gte")
    issued_before = filters.IsoDateTimeFilter("issued_at", "lt")
    ended_since = filters.IsoDateTimeFilter("ending__at", "gte")

    class Meta:
        model = Certificate
        fields = ["number", "job", "sha256"]

    def of_standing(self, certificates: QuerySet, name: str, asked: list[str]) -> QuerySet:
        return certificates.filter(Q(*(_OF_STANDING[each] for each in asked), _connector=Q.OR))


@extend_schema_view(
    list=extend_schema(summary="List certificates"),
    retrieve=extend_schema(summary="A certificate, with its printed results"),
)
class Certificates(Collection):
    filterset_class = CertificateFilter
    search_fields = [
        "number",
        "job__number",
        "job__order",
        "job__device__number",
        "job__device__serial",
        "job__customer__name",
    ]

    def get_queryset(self) -> QuerySet[Certificate]:
        related = Certificate.objects.select_related("job", "ending__successor", "succeeds__certificate")
        # A snapshot holds every reading, and the lab's logo, which a list can do without.
        light = related.defer("snapshot", "ending__successor__snapshot", "succeeds__certificate__snapshot")
        return light.annotate(said=_WithoutPoints("snapshot")).order_by("pk")

    def get_serializer_class(self) -> Any:
        return records.ListedCertificate if self.action == "list" else records.WholeCertificate
