"""Giving out numbers, and changing their pattern or the standard wording."""

from datetime import date

from django.db import transaction

from certificates.models import Certificate, Series, Style, Wording
from certificates.style import patterns
from core import audit
from core.models import Lab, Role, User
from core.refusal import Refusal

KEEPERS = (Role.QUALITY_MANAGER, Role.ADMINISTRATOR)


def _locked() -> Style:
    """One lock for all series, since two patterns can spell the same number."""
    return Style.objects.select_for_update().get_or_create(pk=1)[0]


def _series(pattern: str, day: date) -> Series:
    key = patterns.series_of(pattern, day)
    return Series.objects.filter(key=key).first() or Series(key=key)


def _free(pattern: str, day: date, count: int) -> tuple[int, str]:
    """A number that another pattern gave out is passed over. That is no gap: it has its certificate."""
    while Certificate.objects.filter(number__iexact=patterns.filled(pattern, day, count)).exists():
        count += 1
    return count, patterns.filled(pattern, day, count)


def coming_number(pattern: str, first: int | None = None) -> str:
    """What the next approval would get. Nothing is used up."""
    today = Lab.current().today()
    series = _series(pattern, today)
    if first:
        _begin_at(series, first)
    return _free(pattern, today, series.coming)[1]


def take_number(day: date) -> str:
    """Gapless, because the lock and the count end with the transaction that stores the certificate."""
    pattern = _locked().number_pattern
    series = _series(pattern, day)
    series.last, number = _free(pattern, day, series.coming)
    series.save()
    return number


def _begin_at(series: Series, first: int) -> None:
    if series.last:
        raise Refusal(
            f"This series has given out numbers up to {series.last}, and goes on from there without a gap. "
            "Leave its first count empty, or choose a new pattern.",
            field="first",
        )
    series.first = first


@transaction.atomic
def save_style(style: Style, *, first: int | None = None, by: User) -> None:
    """`first` is where today's series begins, for a lab that comes with numbers of its own."""
    by.require(*KEEPERS)
    style.pk, style._state.adding = _locked().pk, False
    audit.save(style, by=by)
    if first:
        series = _series(style.number_pattern, Lab.current().today())
        before = {"series": series.key, "first count": series.first}
        _begin_at(series, first)
        series.save()
        audit.record(style, "first count set", by=by, before=before, after=before | {"first count": first})


@transaction.atomic
def save_wording(wording: Wording, *, by: User) -> None:
    by.require(*KEEPERS)
    style = _locked()
    stored, _ = Wording.objects.get_or_create(language=wording.language)
    wording.pk, wording._state.adding = stored.pk, False
    audit.save(wording, by=by, subject=style, action=f"wording in {wording.get_language_display()} changed")
