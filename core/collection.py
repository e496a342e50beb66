"""What the REST routes of stored records share: strict filters, and changes that overwrite nothing unseen."""

import hashlib
import json
from typing import Any

from django.utils.http import parse_etags
from django_filters.rest_framework import DjangoFilterBackend
from drf_spectacular.utils import OpenApiParameter
from rest_framework import viewsets
from rest_framework.exceptions import APIException
from rest_framework.permissions import SAFE_METHODS, IsAuthenticated
from rest_framework.request import Request
from rest_framework.response import Response

from core.models import Role, User
from core.pages import person
from core.refusal import Refusal, quoted

IF_MATCH = OpenApiParameter(
    "If-Match",
    location=OpenApiParameter.HEADER,
    description="The ETag of your last GET. If the record has changed since, the answer is 412.",
)


def digest_of(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True, default=str).encode()).hexdigest()


class Overtaken(APIException):
    status_code = 412
    default_detail = "The record has changed since the GET that If-Match names. Get it again."


class Changes(IsAuthenticated):
    """A change needs one of the view's `changers`, before its body is even read. Its service checks again."""

    def has_permission(self, request: Request, view: Any) -> bool:
        is_known = super().has_permission(request, view)
        if is_known and view.action and request.method not in SAFE_METHODS:
            person(request).require(*view.changers)
        return is_known


class Collection(viewsets.ReadOnlyModelViewSet):
    # Nothing is ever deleted. A docstring here would describe every route in the schema.

    lookup_value_regex = "[0-9]{1,18}"
    permission_classes = [Changes]
    changers: tuple[Role, ...] = ()

    @property
    def user(self) -> User:
        return person(self.request)

    def list(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        # A misspelt filter would otherwise answer with every record.
        filters = DjangoFilterBackend().get_filterset_class(self, self.get_queryset())
        known = [*(filters.base_filters if filters else ()), "page", "page_size"]
        known += ["search"] * hasattr(self, "search_fields")
        if unknown := [name for name in request.query_params if name not in known]:
            raise Refusal(f"{quoted(unknown[0])} is not one of: {', '.join(known)}.")
        return super().list(request, *args, **kwargs)

    def retrieve(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        return self.shown()

    def version_of(self, record: Any) -> object:
        """What a change could overwrite."""
        return self.get_serializer(record).data

    def etag_of(self, record: Any) -> str:
        return f'"{digest_of(self.version_of(record))[:32]}"'

    def shown(self, record: Any = None, status: int = 200) -> Response:
        record = record or self.get_object()
        return Response(
            self.get_serializer(record).data, status=status, headers={"ETag": self.etag_of(record)}
        )

    def unchanged(self) -> Any:
        """The record, if it is as the client last saw it. Call this under its lock."""
        record, sent = self.get_object(), self.request.headers.get("If-Match")
        # A proxy that compresses the answer marks its ETag as weak.
        tags = {tag.removeprefix("W/") for tag in parse_etags(sent or "")}
        if sent is not None and not tags & {"*", self.etag_of(record)}:
            raise Overtaken
        return record
