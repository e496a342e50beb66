import socketserver
import threading
from datetime import timedelta

import pytest
from django.test import Client
from icalendar import Calendar

from core.models import User
from instruments import services, tasks
from instruments.models import Calibration, Event, Instrument, Reminder
from tests.installation import free_port, wait_for
from tests.support import words


@pytest.fixture
def remind(lab, settings, mailoutbox):
    settings.SENDS_MAIL, settings.ADDRESS = True, "https://lab.example.org"
    for login in ("quality", "admin"):
        User.objects.filter(username=login).update(email=f"{login}@example.org")

    def with_days_left(days):
        Calibration.objects.update(due_on=lab.today + timedelta(days))
        mailoutbox.clear()
        tasks.remind()
        return mailoutbox

    return with_days_left


def test_a_reminder_goes_out_once_at_the_instruments_own_lead_time(lab, remind):
    Instrument.objects.update(reminder_days=10)
    assert not remind(11)
    (message,) = remind(10)
    assert message.to == ["quality@example.org"]
    assert f"STD-1 (Fluke 5730A) is due on {lab.today + timedelta(10)}" in message.body
    assert f"https://lab.example.org/instruments/{lab.standard.pk}/" in message.body
    assert not remind(10)
    assert "OVERDUE" not in remind(0)[0].body
    assert "OVERDUE" in remind(-1)[0].body


@pytest.mark.parametrize("kind", ["away", "withdrawn"])
def test_no_reminder_for_a_standard_out_of_use(lab, remind, kind):
    services.log_event(Event(instrument=lab.standard, kind=kind, on=lab.today, text="x"), by=lab.technician)
    assert not remind(5)


def test_a_reminder_that_could_not_be_sent_is_still_owed(remind, settings):
    working = settings.EMAIL_BACKEND
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", free_port()
    assert not remind(5)
    assert not Reminder.objects.exists()
    settings.EMAIL_BACKEND = working
    assert remind(5)


def test_the_calendar_opens_by_its_address_alone_until_the_password_changes(lab, as_):
    Instrument.objects.filter(pk=lab.standard.pk).update(number="A;B,\r\nEND:VEVENT")
    page = as_("technician").get("/due/")
    assert str(lab.calibration.due_on) in words(page)
    feed = page.context["feed"]
    (event,) = Calendar.from_ical(Client().get(feed).content).walk("VEVENT")
    assert (event["DTSTART"].dt, event.walk("VALARM")[0]["TRIGGER"].dt) == (
        lab.calibration.due_on,
        timedelta(-30),
    )
    assert event["SUMMARY"] == "Calibration due: A;B,\nEND:VEVENT (Fluke 5730A)"
    assert Client().get(feed.replace(f"/{lab.technician.pk}-", f"/{lab.quality.pk}-")).status_code == 404
    User.objects.update(password="changed")
    assert Client().get(feed).status_code == 404


class Postbox(socketserver.StreamRequestHandler):
    """Just enough SMTP to take one message."""

    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                self.server.messages.append(b"".join(iter(self.rfile.readline, b".\r\n")).decode())
            self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 fine\r\n")


def test_a_running_lab_sends_its_reminders_by_itself(installation, with_register):
    installation.script("from core.models import User; User.objects.update(email='lab@example.org')")
    with socketserver.TCPServer(("127.0.0.1", 0), Postbox) as postbox:
        postbox.messages = []
        threading.Thread(target=postbox.serve_forever, daemon=True).start()
        installation.env["EMAIL_URL"] = f"smtp://127.0.0.1:{postbox.server_address[1]}"
        installation.serve()
        if installation.env["CELERY_BROKER_URL"]:
            installation.start("etalon", "beat")
        (message,) = wait_for(lambda: postbox.messages, "the reminder")
        postbox.shutdown()
    assert "STD-002 (Fluke 5730A) is OVERDUE" in message
    assert "STD-005 (Fluke 8508A) is due" in message
    assert message.count("STD-") == 2
