"""A POST that is retried acts once."""

import json
from collections.abc import Callable
from typing import Any

from django.db import transaction
from drf_spectacular.utils import OpenApiParameter
from rest_framework.exceptions import APIException
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from core.collection import digest_of
from core.pages import person
from core.refusal import Refusal
from jobs.rest.models import DoneRequest

HEADER = "Idempotency-Key"
KEY = OpenApiParameter(
    HEADER,
    location=OpenApiParameter.HEADER,
    required=True,
    description="Your own name for this request, such as a UUID. A repeat only gets the first answer.",
)


class KeyTaken(APIException):
    status_code = 409
    default_detail = f"This {HEADER} has served another request. Each needs its own."


@transaction.atomic
def once(request: Request, act: Callable[[], Any]) -> Response:
    """A refused request is rolled back with its key, so it may be mended and sent again."""
    key = request.headers.get(HEADER, "").strip()
    if not (0 < len(key) <= 200 and key.isascii() and key.isprintable()):
        raise Refusal(f"Send the header {HEADER}, of up to 200 ASCII characters, so that a retry acts once.")
    digest = digest_of([request.path, request.data])
    # A second request with this key waits here, until the first is committed or rolled back.
    done, is_new = DoneRequest.objects.get_or_create(
        user=person(request), key=key, defaults={"digest": digest}
    )
    if is_new:
        answer = done.answer = json.loads(JSONRenderer().render(act()))
        done.save()
        return Response(answer, status=201)
    if done.digest != digest:
        raise KeyTaken
    return Response(done.answer, status=201, headers={"Idempotent-Replayed": "true"})
