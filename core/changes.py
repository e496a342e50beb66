"""An audit entry's before and after, as people read them. The entry itself keeps what was stored."""

import ast
import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from django.apps import apps
from django.db import models
from django.utils import timezone

from core.fields import ExactDecimalField, storable
from core.models import AuditEntry
from core.quantities import plain

_LONG_FIGURE = re.compile(r"(?=[-.]*(?:\d\.?){6})(-?)(0|[1-9]\d*)(?:\.(\d+))?", re.ASCII)


class Change(NamedTuple):
    name: str
    before: str
    after: str


@cache
def _fields() -> dict[str, list[models.Field]]:
    """By the name that entries give them. An entry does not say which record's field it was."""
    found = defaultdict(list)
    for model in apps.get_models():
        for field in model._meta.fields:
            found[str(field.verbose_name)].append(field)
    return dict(found)


def _spelt(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        parts = ((str(key).replace("_", " "), _spelt(each)) for key, each in value.items())
        return "; ".join(f"{key}: {text}" for key, text in parts if text)
    if isinstance(value, list | tuple):
        return ", ".join(map(_spelt, value))
    return "" if value is None else str(value)


def _as_field(field: models.Field, text: str) -> str | None:
    if field.choices:
        return next((str(label) for value, label in field.flatchoices if str(value) == text), None)
    if isinstance(field, models.BooleanField):
        return {"True": "yes", "False": "no"}.get(text)
    with suppress(ValueError, SyntaxError, TypeError, ArithmeticError, RecursionError):
        if isinstance(field, models.JSONField) and text.startswith(("{", "[")):
            return _spelt(ast.literal_eval(text))
        if isinstance(field, models.DateTimeField):
            return f"{timezone.localtime(datetime.fromisoformat(text)):%Y-%m-%d %H:%M:%S}"
        if isinstance(field, ExactDecimalField) and "E-" in text:
            return plain(storable(Decimal(text)))
    return None


def _readable(name: str, value: object) -> str:
    if not isinstance(value, str):
        return _spelt(value)
    readings = (_as_field(field, value) for field in _fields().get(name, []))
    return next((each for each in readings if each is not None), value)


def of(entry: AuditEntry) -> list[Change]:
    changes = (
        Change(name.replace("_", " "), _readable(name, before), _readable(name, after))
        for name, before, after in entry.changes
    )
    return [each for each in changes if each.before or each.after]


def _in_threes(text: str) -> str:
    if not (figure := _LONG_FIGURE.fullmatch(text)):
        return text
    sign, whole, fraction = figure.groups("")
    whole, fraction = (re.sub(r"(\d{3})(?=\d)", "\\1\u202f", each) for each in (whole[::-1], fraction))
    return f"{sign}{whole[::-1]}.{fraction}".rstrip(".")


def for_the_eye(entry: AuditEntry) -> list[Change]:
    """With long figures in groups of three, where an export leaves them as numbers."""
    return [
        Change(name, _in_threes(before), _in_threes(after))
        if any(isinstance(field, ExactDecimalField) for field in _fields().get(name, []))
        else Change(name, before, after)
        for name, before, after in of(entry)
    ]
