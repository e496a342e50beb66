"""The engine over REST."""

from typing import IO, Any

from django.http import HttpResponse
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiExample, OpenApiParameter, OpenApiResponse, extend_schema
from rest_framework.exceptions import APIException
from rest_framework.parsers import BaseParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from budgets import exports, gum, request_json
from budgets.sheet import Sheet
from core.refusal import Refusal

EXAMPLE = {
    "model": "I = U / R",
    "unit": "A",
    "inputs": [
        {"name": "U", "readings": ["0.999998 V", "1.000001 V", "1.000002 V", "1.000000 V"]},
        {"name": "R", "value": "1 ohm", "distribution": "normal", "expanded": "25 uohm", "k": 2},
    ],
}


class TooLarge(APIException):
    status_code = 413


class RequestParser(BaseParser):
    """As `etalon budget` reads a file: every digit is kept, and a key given twice is refused."""

    media_type = "application/json"

    def parse(self, stream: IO[bytes], media_type: str | None = None, parser_context: Any = None) -> Any:
        content = stream.read(request_json.MAX_BYTES + 1)
        if len(content) > request_json.MAX_BYTES:
            raise TooLarge(f"The request is larger than the limit of {request_json.MAX_BYTES / 1e6:.0f} MB.")
        try:
            return request_json.parse(content.decode())
        except UnicodeDecodeError as error:
            raise Refusal("The request is not UTF-8.") from error


class Evaluate(APIView):
    parser_classes = [RequestParser]
    changes_nothing = True  # so a token that can only read may post here

    @extend_schema(
        summary="Evaluate an uncertainty budget",
        description="docs/budgets.md describes request and result.",
        request=OpenApiTypes.OBJECT,
        parameters=[OpenApiParameter("export", enum=exports.FORMATS, description="Answer with this file.")],
        examples=[OpenApiExample("A current across a shunt", EXAMPLE, request_only=True)],
        responses={
            (200, "application/json"): OpenApiTypes.OBJECT,
            (200, "*/*"): OpenApiResponse(OpenApiTypes.BINARY, "The result, or with `export` that file."),
            400: OpenApiResponse(OpenApiTypes.OBJECT, "`detail` says why; `input` and `field` say where."),
        },
    )
    def post(self, request: Request) -> HttpResponse:
        kind = request.query_params.get("export")
        if kind not in (None, *exports.FORMATS):
            raise Refusal(f"“export” is one of {', '.join(exports.FORMATS)}.")
        given: Any = request.data
        try:
            result = gum.evaluate(given)
        except gum.BudgetError as error:
            return Response({"detail": str(error), "input": error.input, "field": error.field}, status=400)
        return exports.export(Sheet(given, result), "Budget", kind) if kind else Response(result)


app_name = "budgets-api"
urlpatterns = [path("evaluate/", Evaluate.as_view(), name="evaluate")]
