"""The one list page: search, filters in the URL, sort, paging and export."""

from collections.abc import Callable, Sequence
from typing import Any

import django_tables2 as tables
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils.html import format_html
from django.utils.http import urlencode
from django_filters import FilterSet

from core import matching, spreadsheets
from core.imports.importer import KINDS
from core.models import Role
from core.pages import download, person

PAGE_SIZE, COUNTED = 50, 1000


class Pages(Paginator):
    """It counts only so far beyond the page that is asked for, as a million rows take long to count."""

    def __init__(self, rows: Any, records: QuerySet, number: str | None) -> None:
        super().__init__(rows, PAGE_SIZE)
        before = int(number) - 1 if number and number.isdecimal() and len(number) < 8 else 0
        most = max(before, 0) * PAGE_SIZE + COUNTED
        found = records.order_by().values("pk")[: most + 1].count()
        self.count, self.is_cut = min(found, most), found > most
        self.asked = self.get_page(number)

    @property
    def in_all(self) -> str:
        return f"more than {self.count}" if self.is_cut else str(self.count)


class StatusColumn(tables.Column):
    """Word and colour, from a value with `label` and `tone`."""

    def render(self, value: Any) -> str:
        return render_to_string("core/_status.html", {"status": value})

    def value(self, value: Any) -> str:
        return str(value.label)


class NameColumn(tables.Column):
    """Cut to three lines, as a long name would stretch each row that has it."""

    def render(self, value: Any) -> str:
        return format_html('<span class="clamped" title="{0}">{0}</span>', value)

    def value(self, value: Any) -> str:
        return str(value)


def spreadsheet(rows: spreadsheets.Rows, name: str, extension: str, title: str) -> HttpResponse:
    if extension == "csv":
        return download(spreadsheets.to_csv(rows), f"{name}.csv", spreadsheets.CSV_TYPE)
    return download(spreadsheets.to_xlsx(rows, title), f"{name}.xlsx", spreadsheets.XLSX_TYPE)


def list_page(
    request: HttpRequest,
    records: QuerySet,
    table_class: type[tables.Table],
    *,
    title: str,
    search: tuple[str, ...],
    empty: str,
    filters: type[FilterSet] | None = None,
    add: tuple[str, str, tuple[Role, ...]] | None = None,
    transfer: str = "",
    exported: Callable[[QuerySet], spreadsheets.Rows] | None = None,
    heading: str = "",
    crumbs: Sequence[tuple[str, str]] = (),
) -> HttpResponse:
    """`add` is the list's first action: its label, its URL name, and the roles that may take it.

    `transfer` is the kind of import that takes these records, in whose form they are then exported.
    Or `exported` gives the export's rows. `crumbs` are labels with their addresses.
    """
    is_empty = not records.exists()
    words = matching.tidy(request.GET.get("q", ""))
    records = matching.search(records, words, search)
    chosen = filters(request.GET, records) if filters else None
    if chosen:
        # Left out, a filter that cannot be read would pass a wider list off as the one asked for.
        records = records.none() if chosen.errors else chosen.qs
    table = table_class(records, empty_text="Nothing matches.")
    tables.RequestConfig(request, paginate=False).configure(table)
    table.paginator = Pages(table.rows, table.data.data, request.GET.get("page"))
    table.page = table.paginator.asked

    name = title.lower().replace(" ", "-")
    importer = KINDS[transfer]() if transfer else None
    if (extension := request.GET.get("export")) in ("csv", "xlsx") and not (chosen and chosen.errors):
        if exported:
            rows = exported(table.data.data)
        else:
            rows = importer.exported(row.record for row in table.rows) if importer else table.as_values()
        return spreadsheet(rows, name, str(extension), title)
    context = {"title": title, "table": table, "filters": chosen, "words": words}
    context |= {"heading": heading or title, "crumbs": crumbs}
    # A hidden filter says what the page is about, so clearing keeps it.
    kept = (
        {each.name: each.data for each in chosen.form.hidden_fields() if each.data and not each.errors}
        if chosen
        else {}
    )
    if any(request.GET.get(key) for key in ("q", *(chosen.filters if chosen else ())) if key not in kept):
        context["cleared"] = f"{request.path}?{urlencode(kept)}"
    if importer and set(importer.roles) & set(person(request).roles):
        context["transfer"] = transfer
    if add and set(add[2]) & set(person(request).roles):
        context["add"] = add
    return render(request, "core/list.html", context | {"empty": empty if is_empty else ""})
