"""The pages of certificates."""

import django_filters
import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from certificates import chain
from certificates.amending import services as amending
from certificates.models import Certificate
from core.lists import NameColumn, StatusColumn, list_page
from instruments.models import Instrument


class CertificateTable(tables.Table):
    number = tables.Column("Certificate", linkify=True)
    job = tables.Column(linkify=True, order_by="job_id")
    customer = NameColumn(accessor="job__customer", default="The lab", order_by="job__customer__name")
    device = tables.Column(accessor="job__device", order_by="job__device__number")
    issued_at = tables.DateTimeColumn("Y-m-d H:i", verbose_name="Issued")
    status = StatusColumn(orderable=False)


class CertificateFilter(django_filters.FilterSet):
    standard = django_filters.ModelChoiceFilter(
        label="Standard",
        empty_label="With any standard",
        method="served_by",
        queryset=Instrument.objects.filter(is_standard=True).select_related("model"),
    )

    def served_by(self, found: QuerySet[Certificate], _: str, standard: Instrument) -> QuerySet[Certificate]:
        return found.filter(job__in=standard.uses.values("job"))


@require_safe
def certificates(request: HttpRequest) -> HttpResponse:
    return list_page(
        request,
        Certificate.objects.select_related("job__customer", "job__device__model", "ending").defer("snapshot"),
        CertificateTable,
        title="Certificates",
        search=("number", "job__number", "job__customer__name", "job__device__number", "job__device__serial"),
        filters=CertificateFilter,
        empty="No certificates yet. One is issued when a quality manager approves a job.",
    )


@require_safe
def certificate(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Certificate, pk=pk)
    context = {
        "certificate": record,
        "job": record.job,
        "may_propose": not amending.why_not(record),
        "proposal": record.proposals.filter(closed_at=None).defer("draft").first(),
        "cases": record.cases.select_related("recall").defer("outcomes"),
    }
    return render(request, "certificates/certificate.html", context)


@require_safe
def traceability(request: HttpRequest, pk: int) -> HttpResponse:
    standard = get_object_or_404(Instrument, pk=pk)
    return render(
        request, "certificates/traceability.html", {"standard": standard, "plot": chain.draw(standard)}
    )
