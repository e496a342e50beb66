"""The one list page: search, filters in the URL, sort, paging and export."""

from typing import Any

import django_tables2 as tables
from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django_filters import FilterSet

from core import spreadsheets
from core.models import Role
from core.pages import download, person

PAGE_SIZE = 50


class StatusColumn(tables.Column):
    """Word and colour, from a value with `label` and `tone`."""

    def render(self, value: Any) -> str:
        return render_to_string("core/_status.html", {"status": value})

    def value(self, value: Any) -> str:
        return str(value.label)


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
) -> HttpResponse:
    """`add` is the list's first action: its label, its URL name, and the roles that may take it."""
    is_empty = not records.exists()
    words = request.GET.get("q", "").replace("\0", "")[:200]
    for word in words.split()[:10]:
        records = records.filter(Q(*((f"{field}__icontains", word) for field in search), _connector=Q.OR))
    chosen = filters(request.GET, records) if filters else None
    table = table_class(chosen.qs if chosen else records, empty_text="Nothing matches.")
    tables.RequestConfig(request, paginate=False).configure(table)
    table.paginator = Paginator(table.rows, PAGE_SIZE)
    table.page = table.paginator.get_page(request.GET.get("page"))

    name = title.lower().replace(" ", "-")
    if request.GET.get("export") == "csv":
        return download(spreadsheets.to_csv(table.as_values()), f"{name}.csv", spreadsheets.CSV_TYPE)
    if request.GET.get("export") == "xlsx":
        return download(
            spreadsheets.to_xlsx(table.as_values(), title), f"{name}.xlsx", spreadsheets.XLSX_TYPE
        )
    context = {"title": title, "table": table, "filters": chosen, "words": words}
    if add and set(add[2]) & set(person(request).roles):
        context["add"] = add
    return render(request, "core/list.html", context | {"empty": empty if is_empty else ""})
