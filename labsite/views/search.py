"""The answer of the search box."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from core.lists import Pages
from core.refusal import Refusal
from labsite import labels, search

SHOWN = 8


def _groups(words: str, exact: list[tuple[search.Kind, Any]]) -> list[dict[str, Any]]:
    """Exact matches lead their group, and their groups the page."""
    groups: list[dict[str, Any]] = []
    for kind in search.kinds():
        first = [record for its, record in exact if its.key == kind.key]
        if records := list(dict.fromkeys([*first, *kind.holding(words)[: SHOWN + 1]])):
            groups.append(
                {"kind": kind, "records": records[:SHOWN], "is_cut": len(records) > SHOWN, "exact": first}
            )
    return sorted(groups, key=lambda group: not group["exact"])


@require_safe
def results(request: HttpRequest) -> HttpResponse:
    context: dict[str, Any] = {"sought": labels.read(request.GET.get("q", ""))}
    try:
        words, page = labels.follow(context["sought"], request.get_host())
    except Refusal as refusal:
        return render(request, "labsite/search.html", context | {"refusal": refusal})
    if page:
        return redirect(page)
    context["sought"] = words
    only = next((kind for kind in search.kinds() if kind.key == request.GET.get("in")), None)
    if words and only:
        found = Pages(records := only.holding(words), records, request.GET.get("page")).asked
        context |= {"page": found, "groups": [{"kind": only, "records": found}] if found else []}
    elif words:
        exact = search.exact(words)
        # A type is typed to find its instruments.
        if len(exact) == 1 and exact[0][0].key != "models":
            return redirect(exact[0][1])
        context["groups"] = _groups(words, exact)
    return render(request, "labsite/search.html", context)
