"""The start page, and the health check."""

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import views as auth_views
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import PasswordChangeForm
from django.db import DatabaseError
from django.db.models import Max, Q
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.urls import reverse, reverse_lazy
from django.views.decorators.cache import never_cache
from kombu.exceptions import OperationalError

from budgets.models import Procedure
from certificates import services as certificates
from certificates.models import Certificate
from core import audit
from core.models import Lab
from core.pages import person
from core.refusal import Refusal
from instruments import due
from instruments.models import Instrument, InstrumentModel
from jobs.models import ACTIVE, AT_THE_BENCH, Job, Run, RunState, State
from labsite import embedded
from labsite.celery import app

PAUSED = (RunState.PAUSED, RunState.INTERRUPTED)


def _to_set_up() -> list[tuple[str, str]]:
    """What stands between the lab and its next certificate, each with the page where it is mended."""
    from certificates.signing import load_key

    found = []
    if not Lab.current().name:
        found.append(("An administrator enters the lab's name and address.", reverse("core:lab")))
    if not Procedure.objects.exclude(approved_at=None).exists():
        found.append(("A quality manager approves a procedure.", reverse("budgets:procedures")))
    if not Instrument.objects.filter(is_standard=True).exists():
        found.append(
            (
                "Enter a standard: its model, perhaps from the library, then the instrument.",
                reverse("instruments:library"),
            )
        )
    unconfirmed = InstrumentModel.objects.filter(
        rows__isnull=False, rows__confirmed_at=None, rows__retired_at=None
    )
    for model in unconfirmed.distinct():
        found.append((f"A quality manager confirms the rows of the {model}.", model.get_absolute_url()))
    try:
        load_key()
    except Refusal as refusal:
        found.append((str(refusal), ""))
    return found


def home(request: HttpRequest) -> HttpResponse:
    jobs = Job.objects.select_related("device__model", "customer")
    today = Lab.current().today()
    statuses = [(standard, standard.status_on(today)) for standard in due.by_due_date(today)]
    stopped = jobs.filter(state__in=AT_THE_BENCH).annotate(last=Max("runs")).values("last")
    context = {
        "to_set_up": _to_set_up(),
        "runs": Run.objects.filter(Q(state__in=ACTIVE) | Q(pk__in=stopped, state__in=PAUSED)).select_related(
            "bench", "job"
        ),
        "stuck": certificates.owed().exclude(problem="").defer("snapshot"),
        "at_the_bench": jobs.filter(state__in=AT_THE_BENCH)[:20],
        "in_review": jobs.filter(state=State.IN_REVIEW)[:20],
        "due": [(standard, status) for standard, status in statuses if status and status.tone != "good"],
        "issued": Certificate.objects.exclude(issued_at=None)
        .select_related("job__device__model")
        .defer("snapshot")[:5],
    }
    return render(request, "labsite/home.html", context)


class ChangePassword(auth_views.PasswordChangeView):
    template_name = "core/form.html"
    success_url = reverse_lazy("home")
    extra_context = {"submit": "Change", "back": success_url, "columns": 1}

    def form_valid(self, form: PasswordChangeForm) -> HttpResponse:
        response, user = super().form_valid(form), person(self.request)
        audit.record(user, "password set", by=user)
        messages.success(self.request, "Your password is changed.")
        return response


def _database_answers() -> bool:
    try:
        Lab.objects.exists()
    except DatabaseError:
        return False
    return True


def _broker_answers() -> bool:
    try:
        with app.connection_for_write() as connection:
            connection.ensure_connection(max_retries=0)
    except OperationalError:
        return False
    return True


@login_not_required
@never_cache
def health(request: HttpRequest) -> JsonResponse:
    checks = {"database": _database_answers()}
    if settings.EMBEDDED_WORKER:
        checks["worker"] = embedded.is_working()
    else:
        checks["broker"] = _broker_answers()
    report = {
        name: "ok" if holds else "down" for name, holds in {"status": all(checks.values()), **checks}.items()
    }
    return JsonResponse(report, status=200 if all(checks.values()) else 503)
