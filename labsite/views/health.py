"""The health check."""

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.db import DatabaseError
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from kombu.exceptions import OperationalError

from core.models import Lab
from labsite import embedded
from labsite.celery import app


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
