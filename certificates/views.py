"""The review of a job, and the certificates that come of it."""

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from certificates import chain, document, services, snapshot
from certificates.models import Certificate
from core.lists import StatusColumn, list_page
from core.models import Role
from core.pages import download, person
from core.refusal import Refusal
from instruments.models import Instrument
from jobs import workflow
from jobs.models import Job, State

PDF_TYPE = "application/pdf"


class CertificateTable(tables.Table):
    number = tables.Column("Certificate", linkify=True)
    job = tables.Column(linkify=True, order_by="job_id")
    customer = tables.Column(accessor="job__customer", default="The lab", order_by="job__customer__name")
    device = tables.Column(accessor="job__device", order_by="job__device__number")
    issued_at = tables.DateTimeColumn("Y-m-d H:i", verbose_name="Issued")
    status = StatusColumn(orderable=False)


class CertificateFilter(django_filters.FilterSet):
    standard = django_filters.ModelChoiceFilter(
        "job__standards__instrument",
        label="Standard",
        empty_label="With any standard",
        queryset=Instrument.objects.filter(is_standard=True),
    )


def certificates(request: HttpRequest) -> HttpResponse:
    return list_page(
        request,
        Certificate.objects.select_related("job__customer", "job__device__model").defer("snapshot"),
        CertificateTable,
        title="Certificates",
        search=("number", "job__number", "job__customer__name", "job__device__number", "job__device__serial"),
        filters=CertificateFilter,
        empty="No certificates yet. One is issued when a quality manager approves a job.",
    )


def certificate(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Certificate, pk=pk)
    context = {"certificate": record, "job": record.job, "points": record.job.points_with_counts()}
    return render(request, "certificates/certificate.html", context)


def pdf(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Certificate, pk=pk)
    try:
        return download(services.stored_pdf(record), f"{record.number}.pdf", PDF_TYPE)
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(record)


def review(request: HttpRequest, pk: int) -> HttpResponse:
    """A post approves."""
    user, job = person(request, Role.QUALITY_MANAGER), get_object_or_404(Job, pk=pk)
    if request.method == "POST":
        try:
            return redirect(services.approve(pk, request.POST.get("seen", ""), by=user))
        except Refusal as refusal:
            messages.error(request, str(refusal))
            return redirect("certificates:review", pk)
    if job.state != State.IN_REVIEW:
        return redirect(job)
    obstacles, seen = workflow.obstacles(job), ""
    # Taken before the points are read: a change in between then spoils the approval, as it should.
    if not obstacles:
        try:
            taken = snapshot.take(job)
            snapshot.check_fit_to_print(taken)
            seen = snapshot.fingerprint(taken)
        except Refusal as refusal:
            obstacles.append(str(refusal))
    if job.worked_on_by.filter(pk=user.pk).exists():
        obstacles.append("You worked on this job, so a second person must approve it.")
    points = job.points_with_counts()
    context = {
        "job": job,
        "points": points,
        "obstacles": obstacles,
        "seen": seen,
        "flagged": sum(bool(point.budget and point.budget.warnings) for point in points),
        "simulated": any(point.budget and point.budget.basis["simulated"] for point in points),
    }
    return render(request, "certificates/review.html", context)


def draft(request: HttpRequest, pk: int) -> HttpResponse:
    person(request, Role.QUALITY_MANAGER, Role.TECHNICIAN)
    job = get_object_or_404(Job, pk=pk)
    try:
        if not job.is_open:
            raise Refusal(f"{job} is {job.get_state_display()}, so it has no draft.")
        workflow.refuse_obstacles(job)
        return download(document.render_draft(snapshot.take(job)), f"{job}-draft.pdf", PDF_TYPE, inline=True)
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(job)


def traceability(request: HttpRequest, pk: int) -> HttpResponse:
    standard = get_object_or_404(Instrument, pk=pk)
    return render(
        request, "certificates/traceability.html", {"standard": standard, "plot": chain.draw(standard)}
    )
