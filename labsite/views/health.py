"""The health check for programs, and the status page for people."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from core import audit, schema
from core.models import Examination, Lab
from core.pages import person
from labsite import examining, owed
from labsite.backup.writing import BACKED_UP
from labsite.health import Health

TITLES = {
    "database": "Database",
    "broker": "Broker",
    "worker": "Workers",
    "sweep": "Sweep for owed work",
    "files": "File store",
    "work": "Owed work",
}


@login_not_required
@never_cache
@require_safe
def health(request: HttpRequest) -> JsonResponse:
    found = Health()
    report = {
        "status": found.state,
        **{name: part.state for name, part in found.parts.items()},
        "owed": found.owed,
    }
    is_failure = found.state == "down" or ("strict" in request.GET and found.state != "ok")
    return JsonResponse(report, status=503 if is_failure else 200)


@require_safe
def status(request: HttpRequest) -> HttpResponse:
    person(request, *examining.EXAMINERS)
    context = {
        "title": "Status",
        "parts": [(TITLES[name], part) for name, part in Health().parts.items()],
        "unsigned": owed.unsigned().defer("snapshot").order_by("pk")[:20],
        "backup": audit.history(Lab.current()).filter(action=BACKED_UP).first(),
        "examination": Examination.objects.exclude(ended_at=None).first(),
        "release": schema.release(),
    }
    return render(request, "labsite/status.html", context)
