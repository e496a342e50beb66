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
from django.utils.html import format_html

from core import audit
from core.quantities import EXACT, display, plain, shift

register = template.Library()
HISTORY_SHOWN = 12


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


@register.inclusion_tag("core/_history.html")
def history(subject: models.Model) -> dict[str, object]:
    entries = list(audit.history(subject)[: HISTORY_SHOWN + 1])
    return {
        "entries": entries[:HISTORY_SHOWN],
        "has_more": len(entries) > HISTORY_SHOWN,
        "record": subject._meta.label_lower,
        "record_id": subject.pk,
    }


@register.simple_tag(takes_context=True)
def nav_link(context: RequestContext, url_name: str, label: str) -> str:
    url, here = reverse(url_name), context.request.path
    if here == url or (url != "/" and here.startswith(url)):
        return format_html('<a href="{}" aria-current="page">{}</a>', url, label)
    return format_html('<a href="{}">{}</a>', url, label)


@register.simple_tag(takes_context=True)
def tab_link(context: RequestContext, url_name: str, pk: int, label: str) -> str:
    url = reverse(url_name, args=[pk])
    current = "page" if context.request.path == url else "false"
    return format_html('<a href="{}" aria-current="{}">{}</a>', url, current, label)
