"""The checklist of a new lab, and what the start page says of setting up and of access."""

from datetime import timedelta
from typing import Any

from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from certificates.keys.state import key_state
from core import passwords, second_factor
from core.models import AuditEntry, User
from core.pages import person
from jobs.models import Job
from labsite import checklist, health

NOTICE_DAYS = 14


def is_new() -> bool:
    return not Job.objects.exists()


def to_set_up(user: User | None = None) -> list[tuple[str, str]]:
    """What stands between the lab and its next certificate, each with its page where `user` may open that."""
    looks = [step.look for step in checklist.STEPS[:-1] if step.is_needed] if is_new() else checklist.LASTING
    return [
        (f"{each.text} This is for {each.who}.", each.url if not user or each.is_for(user) else "")
        for each in (look() for look in looks)
        if not each.is_done
    ]


def steps_for(user: User) -> dict[str, Any]:
    rows: list[dict[str, Any]] = []
    for step in checklist.STEPS:
        standing = step.look()
        is_open = step.is_needed and not standing.is_done
        is_mine = standing.is_for(user)
        rows.append(
            {"step": step, "standing": standing, "status": step.status(standing)}
            | {"is_mine": is_mine, "is_open": is_open}
        )
    return {
        "steps": rows,
        "left": sum(row["is_open"] for row in rows),
        "next": next((row for row in rows if row["is_open"] and row["is_mine"]), None),
    }


def access_notices(user: User) -> list[AuditEntry]:
    """So that nobody passes unnoticed for another, or for a quality manager. They cannot be dismissed.

    Each person is told of links to their password, and of the removal of their second factor. Quality
    managers are also told of each other's, and of who was given their role.
    """
    taken_over = (passwords.SET_BY_LINK, second_factor.REMOVED_FOR)
    about = Q(record_id=user.pk, action__in=taken_over)
    if user.is_quality_manager:
        managers = User.objects.filter(is_quality_manager=True).values("pk")
        about |= Q(record_id__in=managers, action__in=taken_over)
        about |= (
            Q(**{"after__quality manager": "True"}, user__isnull=False)
            & ~Q(user=user)
            & ~Q(record_id=user.pk)
        )
    recent = AuditEntry.objects.filter(record="core.user", at__gt=timezone.now() - timedelta(NOTICE_DAYS))
    return list(recent.filter(about)[:10])


def for_start_page(user: User) -> dict[str, Any]:
    context: dict[str, Any] = steps_for(user) if is_new() else {"to_set_up": to_set_up(user)}
    context["is_stalled"] = health.sweep().state == "down"
    return context | {"user": user, "key_warning": key_state().warning, "notices": access_notices(user)}


@require_safe
def setup(request: HttpRequest) -> HttpResponse:
    return render(
        request, "labsite/setup.html", {"title": "Setting up the lab", **steps_for(person(request))}
    )
