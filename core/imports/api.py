"""Imports over REST: a route for each kind, which takes the command's options as form fields."""

from typing import Any, ClassVar

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiResponse, extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from core.api import body_of
from core.imports import report, running
from core.imports.importer import Importer, Source
from core.imports.options import PAIRS, answers_in, as_field, idle, options_of
from core.pages import person
from core.refusal import Refusal, quoted
from core.tables import MAX_BYTES

RECORDS_SHOWN = 1000
_BESIDE_THE_FILE = 1_000_000  # bytes
_OVERTAKEN = "The file, the answers or the records have changed since that preview."


@extend_schema_field(OpenApiTypes.BINARY)
class _File(serializers.FileField):
    pass


class ImportFault(serializers.Serializer):
    line = serializers.IntegerField(allow_null=True)
    column = serializers.IntegerField(allow_null=True)
    text = serializers.CharField()


class ImportQuestion(serializers.Serializer):
    option = serializers.CharField(help_text="The form field that answers it.")
    subject = serializers.CharField(allow_null=True, help_text="If given, answer with SUBJECT=VALUE.")
    question = serializers.CharField()
    choices = serializers.ListField(child=serializers.CharField(), help_text="None if the answer is free.")


class ImportOutcome(serializers.Serializer):
    kind = serializers.CharField()
    stored = serializers.BooleanField()
    seen = serializers.CharField(required=False, help_text="A preview's fingerprint.")
    counts = serializers.DictField(child=serializers.IntegerField(), help_text="new, present and conflict.")
    columns = serializers.ListField(child=serializers.DictField(), help_text="column, header and field.")
    questions = ImportQuestion(many=True)
    faults = ImportFault(many=True)
    notes = serializers.ListField(child=serializers.CharField())
    skipped = serializers.ListField(child=serializers.DictField(), help_text="line and text.")
    records = serializers.ListField(
        child=serializers.DictField(),
        help_text=f"line, outcome, differences and fields of the first {RECORDS_SHOWN}, as people read them.",
    )


def _form(kind: type[Importer]) -> type[serializers.Serializer]:
    fields: dict[str, Any] = {
        "file": _File(help_text="CSV, TSV, aligned text or XLSX."),
        "preview": serializers.BooleanField(default=False, help_text="Store nothing."),
        "seen": serializers.CharField(required=False, help_text="Store only what that preview showed."),
    }
    if kind.target_noun:
        fields["for"] = serializers.IntegerField(
            required=kind.needs_target,
            min_value=1,
            max_value=2**62,
            help_text=f"The {kind.target_noun}'s id.",
        )
    for option, text in options_of(kind).items():
        fields[option] = (
            serializers.ListField(
                child=serializers.CharField(max_length=1000), required=False, help_text=text
            )
            if option in PAIRS
            else serializers.CharField(max_length=1000, required=False, help_text=text)
        )
    return type(f"{kind.__name__}Import", (serializers.Serializer,), fields)


def _too_large() -> Response:
    return Response({"detail": f"The file is larger than the limit of {MAX_BYTES / 1e6:.0f} MB."}, status=413)


class _Import(APIView):
    parser_classes = [MultiPartParser]
    kind: ClassVar[type[Importer]]
    form: ClassVar[type[serializers.Serializer]]

    def _fields(self, request: Request) -> dict[str, Any]:
        sent: Any = request.data
        # A misspelt `preview`, or one in the address, must not store.
        if request.query_params:
            raise Refusal("Send the options as form fields beside the file, not in the address.")
        known = self.form().fields
        for name, values in sent.lists():
            if name not in known:
                raise Refusal(f"{quoted(name)} is not one of: {', '.join(known)}.")
            if len(values) > 1 and name not in PAIRS:
                raise Refusal(f"{name} is given twice.")
            if name in ("preview", "seen") and not values[0]:
                raise Refusal(f"{name} is empty.")
        return dict(body_of(request, self.form))

    def _importer(self, key: int | None) -> Importer:
        target = self.kind.targets().filter(pk=key).first() if key else None
        if key and not target:
            raise Refusal(f"There is no {self.kind.target_noun} with the id {key}.")
        return self.kind(target)

    def post(self, request: Request) -> Response:
        user = person(request, *self.kind.roles)
        length = request.headers.get("Content-Length", "")
        if length.isdecimal() and int(length) > MAX_BYTES + _BESIDE_THE_FILE:
            return _too_large()
        fields = self._fields(request)
        file, is_preview, seen = fields.pop("file"), fields.pop("preview"), fields.pop("seen", None)
        if file.size > MAX_BYTES:
            return _too_large()
        importer, source = self._importer(fields.pop("for", None)), Source(file.name, file.read())
        given = answers_in(fields, as_field)

        def approve(made: running.Preview) -> bool:
            return not idle(made, as_field) and (not seen or seen == made.fingerprint)

        if is_preview:
            made = running.preview(importer, source, given, by=user)
        else:
            made = running.store(importer, source, given, by=user, approve=approve)
        outcome = report.as_json(made, as_field, most=RECORDS_SHOWN)
        if obstacles := report.obstacles(made, as_field) or idle(made, as_field):
            return Response({"detail": "\n".join(obstacles)} | outcome, status=400)
        if is_preview:
            return Response(outcome | {"seen": made.fingerprint})
        if made.changes and not made.is_stored:
            return Response({"detail": _OVERTAKEN} | outcome, status=409)
        return Response(outcome, status=201 if made.is_stored else 200)


def view_of(importer: type[Importer]) -> Any:
    message = _form(importer)

    @extend_schema(
        summary=f"Import {importer.noun}",
        description=f"{importer.lead} Fields: {', '.join(field.name for field in importer.fields)}.",
        request=message,
        responses={
            200: OpenApiResponse(ImportOutcome, "A preview, or there was nothing new to store."),
            201: OpenApiResponse(ImportOutcome, "All of it is stored."),
            400: OpenApiResponse(
                OpenApiTypes.OBJECT, "`detail` says why; `questions` and `faults` say more."
            ),
            403: OpenApiResponse(OpenApiTypes.OBJECT, "This person may not import these."),
            409: OpenApiResponse(OpenApiTypes.OBJECT, _OVERTAKEN),
            413: OpenApiResponse(OpenApiTypes.OBJECT, "The file is too large."),
        },
    )
    class View(_Import):
        kind, form = importer, message

    return View.as_view()
