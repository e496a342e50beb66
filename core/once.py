"""A form that is sent twice acts once, and both requests get the same answer.

Django masks the CSRF token anew for each page that it renders, so the token, the address and the content
together name one sending of one rendered form. No template need carry anything more.
"""

import base64
import hashlib
import hmac
import json
import time
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from cryptography.fernet import Fernet
from django.conf import settings
from django.contrib import messages
from django.db import IntegrityError, connection, transaction
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.middleware.csrf import CSRF_TOKEN_LENGTH
from django.shortcuts import render
from django.utils import timezone

from core import kept
from core.form_models import SentForm

REMEMBERED = timedelta(hours=12)
DOUBLE_CLICK = timedelta(seconds=5)
LONGEST_WAIT, LOOK_EVERY = 30, 0.05  # seconds
_WRITING = ("INSERT", "UPDATE", "DELETE")


def applies(request: HttpRequest) -> bool:
    # Not to the log-in, whose answer is a new session.
    is_keyed = kept.is_form(request) and len(request.POST[kept.CSRF]) == CSRF_TOKEN_LENGTH
    return is_keyed and request.user.is_authenticated and not kept.is_pressed_anew(request)


def _fingerprint(request: HttpRequest) -> bytes:
    sent = json.dumps([request.user.pk, request.get_full_path(), sorted(request.POST.lists())])
    digest = hmac.new(str(settings.SECRET_KEY).encode(), sent.encode(), hashlib.sha512)
    for _, files in sorted(request.FILES.lists()):
        for file in files:
            for chunk in file.chunks():
                digest.update(chunk)
            file.seek(0)
    return digest.digest()


def _claim(key: str) -> bool:
    try:
        with transaction.atomic():
            SentForm.objects.filter(at__lt=timezone.now() - REMEMBERED).delete()
            SentForm.objects.create(key=key)
    except IntegrityError:
        return False
    return True


class _Writes:
    """Sees whether anything is committed, which tells an action from a refusal, a preview or a download."""

    is_committed = False

    def __call__(self, execute: Callable[..., Any], sql: str, *rest: Any) -> Any:
        result = execute(sql, *rest)
        if str(sql).lstrip().upper().startswith(_WRITING):
            transaction.on_commit(self.note)
        return result

    def note(self) -> None:
        self.is_committed = True


def _outcome(request: HttpRequest, response: HttpResponse) -> bytes:
    queued = getattr(messages.get_messages(request), "_queued_messages", [])
    outcome = {
        "status": response.status_code,
        "headers": dict(response.headers),
        "content": base64.b64encode(response.content).decode(),
        "messages": [(each.level, str(each.message)) for each in queued],
    }
    return json.dumps(outcome).encode()


def _answer_again(request: HttpRequest, outcome: dict[str, Any], *, is_late: bool) -> HttpResponse:
    location = outcome.get("headers", {}).get("Location")
    if is_late or not outcome:
        # The record may have moved on since, so “Saved” could mislead; and a secret is shown only once.
        messages.warning(request, "That form had been sent before, so nothing was done this time.")
        return HttpResponseRedirect(location or kept.referring_page(request))
    # The first answer may have got as far as leaving its messages.
    waiting = [(each.level, str(each.message)) for each in messages.get_messages(request)]
    for level, text in dict.fromkeys([*waiting, *map(tuple, outcome["messages"])]):
        messages.add_message(request, level, text)
    if location:
        return HttpResponseRedirect(location)
    content = base64.b64decode(outcome["content"])
    return HttpResponse(content, status=outcome["status"], headers=outcome["headers"])


def serve_once(request: HttpRequest, serve: Callable[[], HttpResponse]) -> HttpResponse:
    fingerprint, arrived = _fingerprint(request), timezone.now()
    # An answer may show a secret once, so it is stored under a key that only the same request can give.
    key, cipher = fingerprint[:32].hex(), Fernet(base64.urlsafe_b64encode(fingerprint[32:]))
    claim, deadline = SentForm.objects.filter(key=key), time.monotonic() + LONGEST_WAIT
    while (first := claim.first()) or not _claim(key):
        if first and first.outcome:
            outcome = json.loads(cipher.decrypt(first.outcome))
            return _answer_again(request, outcome, is_late=arrived - first.at > DOUBLE_CLICK)
        if time.monotonic() > deadline:
            return render(request, "core/under_way.html", {"back": kept.referring_page(request)}, status=409)
        time.sleep(LOOK_EVERY)
    writes, answer = _Writes(), b"{}"
    try:
        with connection.execute_wrapper(writes):
            response = serve()
        if writes.is_committed and not response.streaming:
            answer = _outcome(request, response)
        return response
    finally:
        if writes.is_committed:
            claim.update(at=timezone.now(), outcome=cipher.encrypt(answer).decode())
        else:
            claim.delete()
