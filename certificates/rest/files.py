"""A certificate's files for another system, whose token opens no page."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_view
from rest_framework.negotiation import BaseContentNegotiation
from rest_framework.request import Request
from rest_framework.views import APIView

from certificates import attachments, downloads, services
from certificates.models import Certificate
from certificates.standing import standing_of
from core import spreadsheets
from core.pages import download

_STANDING = "Etalon-Standing"


class _WhateverIsAccepted(BaseContentNegotiation):
    """A client that accepts only PDF is still refused in JSON."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: str | None = None) -> Any:
        return renderers[0], renderers[0].media_type


class _File(APIView):
    content_negotiation_class = _WhateverIsAccepted
    kind: str

    def file_of(self, certificate: Certificate) -> downloads.File:
        return downloads.FILES[self.kind](certificate)

    def get(self, request: Request, pk: int) -> HttpResponse:
        certificate = get_object_or_404(Certificate, pk=pk)
        response = download(*self.file_of(certificate))
        # A signed file cannot say that it was withdrawn since.
        response[_STANDING] = standing_of(certificate).value
        return response


def _described(summary: str, media_type: str, shape: OpenApiTypes = OpenApiTypes.BINARY) -> Any:
    standing = OpenApiParameter(_STANDING, location=OpenApiParameter.HEADER, response=[200])
    return extend_schema_view(
        get=extend_schema(summary=summary, parameters=[standing], responses={(200, media_type): shape})
    )


@_described("The signed PDF", "application/pdf")
class Pdf(_File):
    kind = "pdf"


@_described("The results.json inside the signed PDF", "application/json", OpenApiTypes.OBJECT)
class Results(_File):
    def file_of(self, certificate: Certificate) -> downloads.File:
        # pyHanko is slow to import.
        from certificates.dcc import embedded

        reader = embedded.opened(services.stored_pdf(certificate))
        # Our own file, by its digest, so no limit on its size is needed.
        content = dict(embedded.streams(reader))[attachments.RESULTS].data
        return content, attachments.RESULTS, "application/json"


@_described("The Digital Calibration Certificate inside the signed PDF", "application/xml")
class Dcc(_File):
    kind = "dcc"


@_described("The printed results as CSV", "text/csv")
class Csv(_File):
    kind = "csv"


@_described("The printed results as XLSX", spreadsheets.XLSX_TYPE)
class Xlsx(_File):
    kind = "xlsx"
