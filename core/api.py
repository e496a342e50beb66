"""What all REST routes share: a refusal is a 4xx whose `detail` is one readable sentence."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import islice
from typing import Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig
from rest_framework import serializers
from rest_framework.exceptions import ValidationError
from rest_framework.pagination import PageNumberPagination
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import exception_handler

from core.fields import storable
from core.json_parser import TOO_DEEP
from core.quantities import QuantityError, plain, read_number
from core.refusal import Refusal


def exact_decimal(text: object) -> Decimal:
    if not isinstance(text, str):  # a JSON number would have passed through a float on its way
        raise QuantityError("Send the number as a decimal string.")
    if set(text) - set("0123456789+-.eE"):
        raise QuantityError("This is not a plain decimal number.")
    return storable(read_number(text))


class DecimalText(serializers.CharField):
    def run_validation(self, data: Any = serializers.empty) -> Any:
        text = (
            super().run_validation(data)
            if data is serializers.empty or isinstance(data, str | None)
            else data
        )
        try:
            return None if text is None else exact_decimal(text)
        except QuantityError as error:
            raise serializers.ValidationError(str(error)) from error

    def to_representation(self, value: Any) -> str:
        return plain(value)


class Strict(serializers.Serializer):
    """A misspelt key would otherwise lose its figure unseen."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping) and (unknown := sorted(set(data) - set(self.fields))):
            raise serializers.ValidationError({str(key)[:60]: ["There is no such key."] for key in unknown})
        return super().to_internal_value(data)


class Id(serializers.PrimaryKeyRelatedField):
    """Django would take 1.5 for 1."""

    def to_internal_value(self, data: Any) -> Any:
        if type(data) is not int and not (isinstance(data, str) and data.isascii() and data.isdecimal()):
            raise serializers.ValidationError("Give an id, which is a whole number.")
        return super().to_internal_value(data)


class Pages(PageNumberPagination):
    page_size, page_size_query_param, max_page_size = 100, "page_size", 1000


def body_of(request: Request, message: type[serializers.Serializer]) -> Any:
    parsed = message(data=request.data)
    parsed.is_valid(raise_exception=True)
    return parsed.validated_data


def _faults(detail: Any, path: str = "") -> Iterator[str]:
    if isinstance(detail, dict):
        for key, inner in detail.items():
            yield from _faults(inner, path if key == "non_field_errors" else f"{path}.{key}".lstrip("."))
    elif isinstance(detail, list):
        for index, inner in enumerate(detail):
            yield from _faults(inner, f"{path}.{index}".lstrip(".") if isinstance(inner, dict) else path)
    else:
        yield f"{path}: {detail}" if path else str(detail)


def handle_exception(error: Exception, context: Any) -> Response | None:
    if isinstance(error, Refusal):
        return Response({"detail": str(error)}, status=400)
    if isinstance(error, ValidationError):
        return Response({"detail": " ".join(islice(_faults(error.detail), 5))}, status=400)
    if isinstance(error, RecursionError):
        return Response({"detail": TOO_DEEP}, status=400)
    if isinstance(error, RequestDataTooBig):
        megabytes = settings.DATA_UPLOAD_MAX_MEMORY_SIZE / 10**6
        return Response({"detail": f"The body is too large: the limit is {megabytes:g} MB."}, status=413)
    return exception_handler(error, context)


def describe_refusals(result: dict[str, Any], **_: Any) -> dict[str, Any]:
    """A hook for the schema: what any route may answer."""
    refusal = {"type": "object", "properties": {"detail": {"type": "string"}}, "required": ["detail"]}
    result["components"]["schemas"]["Refused"] = refusal
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/Refused"}}}
    meanings = {
        "400": "The request is refused, and `detail` says why.",
        "401": "The token is missing, or not valid here.",
        "403": "This needs another role, or a token that may make changes.",
        "404": "There is no such record or page.",
        "429": "Too many requests. Wait for the seconds in Retry-After.",
        "503": "The database does not answer. Try again.",
    }
    of_changes = {
        "409": "It conflicts with an earlier request, or a lease has ended.",
        "412": "The record has changed since the GET that If-Match names.",
        "413": "The body is too large.",
        "415": "The body is of a type that this route does not take.",
    }
    for path in result["paths"].values():
        for method, operation in path.items():
            for status, meaning in (meanings if method == "get" else meanings | of_changes).items():
                operation["responses"].setdefault(status, {"description": meaning, "content": content})
    return result
