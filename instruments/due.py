"""What falls due: the list, its calendar feed, and the reminders by e-mail."""

from datetime import date, timedelta
from itertools import dropwhile

from django.conf import settings
from django.core.mail import EmailMessage
from django.db import transaction
from django.db.models import Prefetch, Q, QuerySet, prefetch_related_objects
from django.utils import timezone
from django.utils.crypto import constant_time_compare, salted_hmac

from core import audit
from core.models import Lab, User
from instruments.held import hold
from instruments.models import Calibration, CertificateValue, Instrument, Reminder


def standards() -> QuerySet[Instrument]:
    return (
        Instrument.objects.filter(is_standard=True)
        .select_related("model")
        .prefetch_related("calibrations__values", "events")
    )


def _overlapping(standard: Instrument) -> list[Calibration]:
    counted = standard.calibrations_until(date.max)
    running = list(dropwhile(lambda each: (each.due_on or date.min) < counted[-1].calibrated_on, counted))
    return running if running[1:] else []


def by_due_date(today: date) -> list[Instrument]:
    """Those never calibrated first. A withdrawn standard falls due no more."""
    read = standards().prefetch_related(None).prefetch_related("calibrations", "events")
    for standard in read:
        hold(standard)
    in_use = [standard for standard in read if not standard.withdrawal_on(today)]
    # Values bear on a due date only by their functions, and only where calibrations overlap.
    overlapping = [each for standard in in_use for each in _overlapping(standard)]
    functions = CertificateValue.objects.only("calibration", "function", "stage", "retired_at").order_by()
    prefetch_related_objects(overlapping, Prefetch("values", functions))
    return sorted(in_use, key=lambda standard: standard.due_on or date.min)


def _falling_due(today: date) -> list[tuple[Instrument, date]]:
    return [(standard, due) for standard in by_due_date(today) for due in standard.due_dates]


def feed_key(user: User) -> str:
    """A calendar cannot log in. A new password, or the person's leaving, ends its address."""
    digest = salted_hmac(
        "calendar", f"{user.pk} {user.password} {user.access_epoch}", algorithm="sha256"
    ).hexdigest()
    return f"{user.pk}-{digest[:40]}"


def owner_of(key: str) -> User | None:
    number = key.partition("-")[0]
    user = (
        User.objects.filter(pk=number, is_active=True).first()
        if number.isdecimal() and len(number) < 10
        else None
    )
    return user if user and constant_time_compare(key, feed_key(user)) else None


def calendar(address: str) -> bytes:
    from icalendar import Alarm, Calendar, Event

    lab, feed = Lab.current(), Calendar()
    for name, text in {
        "prodid": "-//Etalon//Due dates//EN",
        "version": "2.0",
        "x-wr-calname": f"Due: {lab}",
    }.items():
        feed.add(name, text)
    for standard, due in _falling_due(lab.today()):
        event, alarm, summary = Event(), Alarm(), f"Calibration due: {standard}"
        # One id for a standard, so that its entry moves when the date does.
        name = str(standard.pk) if due == standard.due_dates[-1] else f"{standard.pk} {due}"
        event.add("uid", f"{salted_hmac('due', name, algorithm='sha256').hexdigest()[:32]}@etalon")
        event.add("dtstamp", timezone.now())
        event.add("dtstart", due)
        event.add("summary", summary)
        event.add("url", address + standard.get_absolute_url())
        alarm.add("action", "DISPLAY")
        alarm.add("description", summary)
        alarm.add("trigger", -timedelta(standard.reminder_days))
        event.add_component(alarm)
        feed.add_component(event)
    content: bytes = feed.to_ical()
    return content


def recipients() -> list[str]:
    keepers = User.objects.filter(Q(is_technician=True) | Q(is_quality_manager=True), is_active=True)
    return sorted(set(keepers.exclude(email="").values_list("email", flat=True)))


def _owed_reminders(today: date) -> list[Reminder]:
    sent = set(Reminder.objects.values_list("instrument", "due_on", "is_overdue"))
    owed = []
    for standard, due in _falling_due(today):
        # One that is away is mostly away to be calibrated.
        is_near = due <= today + timedelta(standard.reminder_days) and not standard.absence_on(today)
        if is_near and (standard.pk, due, due < today) not in sent:
            owed.append(Reminder(instrument=standard, due_on=due, is_overdue=due < today))
    return owed


def remind() -> None:
    """One message for all that has become due soon or overdue. It is noted only once it has gone out."""
    owed, to = _owed_reminders(Lab.current().today()), recipients()
    if not (owed and to and settings.SENDS_MAIL):
        return
    lines = []
    for reminder in owed:
        standard = reminder.instrument
        state = "is OVERDUE: it was due" if reminder.is_overdue else "is due"
        lines.append(f"{standard} {state} on {reminder.due_on}.")
        if settings.ADDRESS:
            lines.append(f"  {settings.ADDRESS}{standard.get_absolute_url()}")
    EmailMessage("Etalon: standards are due for calibration", "\n".join(lines) + "\n", to=to).send()
    with transaction.atomic():
        Reminder.objects.bulk_create(owed, ignore_conflicts=True)
        for reminder in owed:
            audit.record(reminder.instrument, "reminder sent", by=audit.SYSTEM, after={"to": ", ".join(to)})
