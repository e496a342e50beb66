"""Filters and tags that every template has."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from django import template
from django.apps import apps
from django.db import models
from django.template import RequestContext
from django.urls import reverse
from django.utils.html import conditional_escape, format_html, strip_tags

from core import audit, changes
from core.models import AuditEntry
from core.quantities import EXACT, display, plain, shift

register = template.Library()
HISTORY_SHOWN = 12
_LONGEST_WHOLE = 12


@register.filter
def exact(number: Decimal | str | None, unit: str = "") -> display.Figure | str:
    return "" if number in (None, "") else display.exact(Decimal(str(number)), unit)


@register.filter
def trimmed(number: Decimal | str | None, unit: str = "") -> display.Figure | str:
    return "" if number in (None, "") else display.trimmed(Decimal(str(number)), unit)


@register.filter
def rounded(number: float | str | None, unit: str = "") -> display.Figure | str:
    return "" if number in (None, "") else display.rounded(float(str(number)), unit)


@register.filter
def relative(share: Decimal | None) -> str:
    return "" if share is None else f"{plain(shift(share, 6).normalize(EXACT))}\u00a0×\u00a010⁻⁶"


@register.filter
def percent(share: float, decimals: int = 1) -> str:
    return f"{100 * share:.{decimals}f}\u00a0%".replace("-", "−")


@register.filter
def aligned(figure: object) -> str:
    """Splits at the decimal mark; the column's style gives the tail a fixed width."""
    text = str(figure or "")
    whole = re.match(r"[−+±]?[0-9]*", text)
    cut = whole.end() if whole else 0
    return format_html('{}<span class="tail">{}</span>', text[:cut], text[cut:])


@register.filter
def fitted(cell: Any) -> str:
    """In a narrow table a date or a number stays whole, and a long name gives way."""
    text = strip_tags(conditional_escape(cell)).strip()
    if len(text) <= _LONGEST_WHOLE:
        return format_html('<div class="text-nowrap">{}</div>', cell)
    return format_html('<div class="gives">{}</div>', cell)


@register.filter
def link(record: models.Model | Mapping[str, Any] | None) -> str:
    """A link to a record, or to a source as `core.records.source_of` stores it."""
    if not record:
        return ""
    label = str(record)
    if isinstance(record, Mapping):
        label, record = record["label"], apps.get_model(record["record"])(pk=record["id"])
    return format_html('<a href="{}">{}</a>', record.get_absolute_url(), label)  # type: ignore[union-attr]


@register.inclusion_tag("core/_status.html")
def status(value: object) -> dict[str, object]:
    return {"status": value}


@register.filter
def changed(entry: AuditEntry) -> list[changes.Change]:
    return changes.for_the_eye(entry)


def _trail_of(subject: models.Model) -> str:
    return reverse("core:audit", query={"record": subject._meta.label_lower, "record_id": subject.pk})


@register.inclusion_tag("core/_history.html")
def history(subject: models.Model) -> dict[str, object]:
    entries = list(audit.history(subject)[: HISTORY_SHOWN + 1])
    return {
        "entries": entries[:HISTORY_SHOWN],
        "has_more": len(entries) > HISTORY_SHOWN,
        "address": _trail_of(subject),
    }


@register.simple_tag
def trail_link(subject: models.Model) -> str:
    """For a page that refreshes itself, or whose record's changes are entered under `subject`."""
    return format_html('<p><a href="{}">Audit trail of {}</a></p>', _trail_of(subject), subject)


@register.simple_tag(takes_context=True)
def nav_link(context: RequestContext, url_name: str, label: str, but: str = "") -> str:
    """`but` names a page under this one that has a link of its own."""
    url, here = reverse(url_name), context.request.path
    is_under = url != "/" and here.startswith(url) and not (but and here.startswith(reverse(but)))
    if here == url or is_under:
        return format_html('<a href="{}" aria-current="page">{}</a>', url, label)
    return format_html('<a href="{}">{}</a>', url, label)


@register.simple_tag(takes_context=True)
def tab_link(context: RequestContext, url_name: str, pk: int, label: str) -> str:
    url = reverse(url_name, args=[pk])
    current = "page" if context.request.path == url else "false"
    return format_html('<a href="{}" aria-current="{}">{}</a>', url, current, label)
