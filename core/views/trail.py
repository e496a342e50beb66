"""The audit trail's page: of the whole lab, or of one record."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.apps import apps
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import connection, models
from django.db.models import Func, QuerySet, TextField
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.text import capfirst
from django.views.decorators.http import require_safe

from core import changes
from core.lists import list_page
from core.models import AuditEntry, Role, User
from core.pages import person

NOBODY = "nobody"
# The kinds of record whose pages are closed to some.
_READERS = {
    "core.lab": {Role.ADMINISTRATOR},
    "certificates.style": {Role.ADMINISTRATOR, Role.QUALITY_MANAGER},
}
_KINDS = {
    "core.user": "person",
    "core.lab": "lab's profile",
    "instruments.calibration": "standard's certificate",
}
_DAYS = [MinValueValidator(date(1900, 1, 1)), MaxValueValidator(date(2999, 12, 31))]


def _model(kind: str) -> type[models.Model] | None:
    try:
        return apps.get_model(kind)
    except (LookupError, ValueError):
        return None


def _kind_in_words(kind: str) -> str:
    model = _model(kind)
    return str(capfirst(_KINDS.get(kind) or (model._meta.verbose_name if model else kind)))


def _addresses(entries: Iterable[AuditEntry], reader: User) -> dict[tuple[str, int], str]:
    """Of those records that still exist, and have a page that the reader may open."""
    ids = defaultdict(set)
    for entry in entries:
        if entry.record not in _READERS or _READERS[entry.record] & set(reader.roles):
            ids[entry.record].add(entry.record_id)
    return {
        (kind, record.pk): record.get_absolute_url()
        for kind, pks in ids.items()
        if (model := _model(kind)) and hasattr(model, "get_absolute_url")
        for record in model._default_manager.filter(pk__in=pks)
    }


class AuditTable(tables.Table):
    at = tables.DateTimeColumn("Y-m-d H:i:s", verbose_name="When")
    actor = tables.Column("Who")
    label = tables.Column("Record")
    action = tables.Column("What")
    changes = tables.TemplateColumn(
        template_name="core/_changes.html", verbose_name="Before → after", orderable=False
    )

    def before_render(self, request: HttpRequest) -> None:
        if request.GET.get("record") and request.GET.get("record_id"):
            self.columns.hide("label")

    @cached_property
    def addresses(self) -> dict[tuple[str, int], str]:
        return _addresses((row.record for row in self.paginated_rows), person(self.request))

    def render_label(self, record: AuditEntry) -> str:
        address = self.addresses.get((record.record, record.record_id))
        name = format_html('<a href="{}">{}</a>', address, record.label) if address else record.label
        return format_html('{}<div class="hint">{}</div>', name, _kind_in_words(record.record))


def _kinds_on_record() -> set[str]:
    """It skips through the index from kind to kind, where DISTINCT would read every entry."""
    with connection.cursor() as cursor:
        cursor.execute(
            "WITH RECURSIVE kinds(kind) AS (SELECT min(record) FROM core_auditentry UNION ALL "
            "SELECT (SELECT min(record) FROM core_auditentry WHERE record > kind) "
            "FROM kinds WHERE kind > '') SELECT kind FROM kinds WHERE kind > ''"
        )
        return {kind for (kind,) in cursor.fetchall()}


class AuditFilter(django_filters.FilterSet):
    person = django_filters.ChoiceFilter(label="Person", empty_label="Anybody", method="by")
    record = django_filters.ChoiceFilter(label="Kind of record", empty_label="Any record")
    record_id = django_filters.NumberFilter(
        label="Record", widget=forms.HiddenInput, min_value=0, max_value=10**18, decimal_places=0
    )
    since = django_filters.DateFilter(label="From", method="between", validators=_DAYS)
    until = django_filters.DateFilter(label="To", method="between", validators=_DAYS)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        people = [(each.pk, str(each)) for each in User.objects.order_by("name")]
        self.filters["person"].extra["choices"] = [*people, (NOBODY, "Etalon or a bench")]
        kinds = _kinds_on_record()
        # A record may lead here before anything has happened to one of its kind.
        kinds |= {asked} if _model(asked := self.data.get("record", "")) else set()
        choices = ((kind, _kind_in_words(kind)) for kind in kinds)
        self.filters["record"].extra["choices"] = sorted(choices, key=lambda choice: choice[1])
        if self.data.get("record_id"):
            self.filters["record"].extra["widget"] = forms.HiddenInput

    def by(self, entries: QuerySet[AuditEntry], name: str, value: str) -> QuerySet[AuditEntry]:
        return entries.filter(user=None if value == NOBODY else int(value))

    def between(self, entries: QuerySet[AuditEntry], name: str, day: date) -> QuerySet[AuditEntry]:
        """Both days count, as the lab's clock has them."""
        midnight = datetime.combine(day, time(), timezone.get_current_timezone())
        if name == "since":
            return entries.filter(at__gte=midnight)
        return entries.filter(at__lt=midnight + timedelta(1))


class _Values(Func):
    """The values of a JSON object as text. SQLite keeps all but ASCII in escapes, so it is taken apart."""

    template = "(SELECT string_agg(value, ' ') FROM jsonb_each_text(%(expressions)s))"
    output_field = TextField()

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        template = "(SELECT group_concat(value, ' ') FROM json_each(%(expressions)s))"
        return self.as_sql(compiler, connection, template=template, **context)


def _exported(entries: QuerySet[AuditEntry]) -> Iterator[Sequence[object]]:
    """A line for each thing changed, so that a spreadsheet can sort and filter them."""
    yield "When", "Who", "Kind of record", "Record", "What", "Field", "Before", "After", "Reason"
    for entry in entries.iterator():
        when = timezone.localtime(entry.at).isoformat(" ", "seconds")
        head = when, entry.actor, _kind_in_words(entry.record), entry.label, entry.action
        for change in changes.of(entry) or [changes.Change("", "", "")]:
            yield *head, *change, entry.reason


def _crumbs(request: HttpRequest) -> list[tuple[str, str]]:
    """On one record's trail: the ways to the lab's, and back to the record."""
    kind, pk = request.GET.get("record", ""), request.GET.get("record_id", "")
    if not pk:
        return []
    crumbs = [("The whole lab's trail", reverse("core:audit"))]
    model = _model(kind)
    is_known = model and hasattr(model, "get_absolute_url") and pk.isdecimal() and len(pk) < 19
    if model and is_known and (record := model._default_manager.filter(pk=pk).first()):
        addresses = _addresses([AuditEntry(record=kind.lower(), record_id=record.pk)], person(request))
        crumbs.append((str(record), next(iter(addresses.values()), "")))
    return crumbs


@require_safe
def audit_trail(request: HttpRequest) -> HttpResponse:
    crumbs = _crumbs(request)
    return list_page(
        request,
        AuditEntry.objects.alias(old=_Values("before"), new=_Values("after")),
        AuditTable,
        title="Audit trail",
        heading=f"Audit trail of {crumbs[1][0]}" if crumbs[1:] else "",
        crumbs=crumbs,
        search=("actor", "action", "label", "reason", "old", "new"),
        filters=AuditFilter,
        exported=_exported,
        empty="Nothing has happened yet.",
    )
