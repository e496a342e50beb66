"""E-mailing a certificate, through a mail server on loopback."""

import email.policy
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from certificates.mail import services
from certificates.mail.transport import Enclosure, Letter
from certificates.models import Style
from core.models import Lab, User
from core.refusal import Refusal
from instruments.models import Contact
from jobs.models import Job
from tests.certificates.handing import another, reworded, supersede, withdraw
from tests.guards.browsing import Browser
from tests.installation import free_port
from tests.support import words


def parsed(content):
    return email.message_from_bytes(content, policy=email.policy.default)


class Postbox:
    def __init__(self):
        self.taken, self.unknown, self.answer = [], set(), "250 Taken"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.unknown:
            return "550 No such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if not self.answer:
            server.transport.close()
        elif self.answer.startswith("250"):
            self.taken.append(SimpleNamespace(to=envelope.rcpt_tos, message=parsed(envelope.content)))
        return self.answer or "250 Unheard"


@pytest.fixture
def postbox(settings):
    settings.SENDS_MAIL, settings.EMAIL_BACKEND = True, "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", free_port()
    settings.DEFAULT_FROM_EMAIL = "certificates@lab.example"
    server = Controller(
        Postbox(), hostname="127.0.0.1", port=settings.EMAIL_PORT, server_hostname="localhost"
    )
    server.start()
    yield server.handler
    server.stop()


@pytest.fixture
def opened(lab, issued):
    contact = Contact.objects.create(customer=lab.customer, name="Purchasing", email="desk@customer.example")
    Job.objects.update(contact=contact)
    User.objects.update(email="bench@lab.example")
    browser = Browser(User.objects.get(pk=lab.technician.pk))
    return lambda certificate=issued: browser.open(reverse("certificates:mail", args=[certificate.pk]))


def record(certificate):
    return [(each.action, each.after["to"]) for each in services.history(certificate)]


@pytest.mark.django_db(transaction=True)
def test_the_stored_file_goes_to_the_jobs_contact_once_and_is_on_record(issued, opened, postbox):
    Style(pk=1, public_address="https://lab.example").save()
    Lab.objects.update(name='Prüf, "Lab"\nBcc: x@y.example')
    form = opened()
    page = form.send(follow=True)
    form.send()
    ((to, message),) = [(each.to, each.message) for each in postbox.taken]
    (file,) = message.iter_attachments()
    assert (file.get_filename(), file.get_content_type()) == (issued.file_name, "application/pdf")
    assert file.get_content() == issued.path.read_bytes()
    assert (to, message["Reply-To"], message["Bcc"]) == (["desk@customer.example"], "bench@lab.example", None)
    assert [each.addr_spec for each in message["From"].addresses] == ["certificates@lab.example"]
    assert message["Subject"] == f"Calibration certificate {issued}: HP 3458A, M1"
    assert f"https://lab.example/verify/{issued.token}/" in message.get_body().get_content()
    assert f"desk@customer.example {message['Subject']} Test Technician sent" in words(page)
    assert issued.sha256 in services.history(issued).get().after["attached"]


def test_a_link_that_only_this_machine_can_open_is_left_out(issued, opened):
    local = reworded(issued, verify_at=f"http://127.0.0.1:8000/verify/{issued.token}/")
    assert "/verify/" not in opened(local).values["text"][0]


@pytest.mark.parametrize(
    ("code", "wanted"),
    [
        ("en", "It replaces certificate {},"),
        ("de", "Er ersetzt den Kalibrierschein {},"),
        ("sr", "замењује уверење {},"),
    ],
)
def test_an_amendment_says_in_its_language_what_it_replaces(issued, opened, postbox, code, wanted):
    form = opened(reworded(supersede(issued), language=code))
    form.send(text=form.values["text"][0] + "\r\n.\r\n" + "ш" * 2000)
    message = postbox.taken[0].message
    assert wanted.format(issued) in message.get_body().get_content()
    assert message.get_body().get_content().split()[-2:] == [".", "ш" * 2000]
    assert message["Subject"].strip() == form.values["subject"][0]


def test_addresses_as_people_paste_them(opened, postbox):
    opened().send(to=" Goods In <in@a.example>; b@müller.example,IN@a.example o'c+d@c.example,")
    assert postbox.taken[0].to == ["in@a.example", "b@xn--mller-kva.example", "o'c+d@c.example"]


def test_nothing_typed_becomes_a_header_or_a_hidden_recipient(issued, opened, postbox):
    form = opened()
    for field, typed in (
        ("to", "a@a.example\r\nBcc: b@b.example"),
        ("to", '"a@a.example\\ b"@b.example'),
        ("to", "a@a.example <b@b.example>"),
        ("to", "=?utf-8?q?a?=@a.example"),
        ("to", "a@straße.example"),
        ("to", "nobody"),
        ("to", ","),
        ("to", " ".join(f"a{number}@a.example" for number in range(11))),
        ("subject", "Hello\nBcc: b@b.example"),
        ("subject", "Hello\u2028Bcc: b@b.example"),
    ):
        again = form.refused(**{field: typed}, text="Typed with care")
        assert (bool(again.errors_beside(field)), again.values["text"]) == (True, ["Typed with care"]), typed
    assert (postbox.taken, record(issued)) == ([], [])


@pytest.mark.parametrize(
    ("answer", "said"),
    [("552 Too large", "answered “552 Too large”"), ("", "not known whether"), (None, "cannot be reached")],
)
def test_a_failure_keeps_what_was_typed_and_is_on_record(issued, opened, postbox, settings, answer, said):
    port, postbox.answer = settings.EMAIL_PORT, answer
    settings.EMAIL_PORT = free_port() if answer is None else port
    again = opened().refused(text="Typed with care")
    assert (said in words(again.response), again.values["text"]) == (True, ["Typed with care"])
    assert said in services.history(issued).get().reason
    settings.EMAIL_PORT, postbox.answer = port, "250 Taken"
    assert again.send().status_code == 302
    assert [action for action, _ in record(issued)] == ["e-mail sent", "e-mail failed"]


def test_a_recipient_whom_the_server_refuses_is_not_counted_as_reached(issued, opened, postbox):
    postbox.unknown = {"gone@a.example"}
    again = opened().refused(to="gone@a.example, here@a.example")
    assert "refused gone@a.example: “550 No such mailbox”. It did go to here@" in again.errors_beside("to")[0]
    assert record(issued) == [("e-mail sent", "here@a.example"), ("e-mail failed", "gone@a.example")]
    assert "Nothing was sent." in again.refused(to="gone@a.example").errors_beside("to")[0]
    assert [each.to for each in postbox.taken] == [["here@a.example"]]


@pytest.mark.parametrize("end", [withdraw, supersede, lambda each: each.path.write_bytes(b"Not it")])
def test_what_has_ended_or_is_damaged_does_not_go_out_from_an_open_form(issued, opened, postbox, end):
    form = opened()
    end(issued)
    for button in ({}, {"as_file": ""}):
        again = form.refused(text="Typed with care", **button)
        assert (f"{issued} is " in words(again.response), again.values["text"]) == (True, ["Typed with care"])
    assert (postbox.taken, record(issued)) == ([], [])


def test_it_is_offered_neither_unsigned_nor_ended_nor_to_an_administrator(issued, as_):
    url = reverse("certificates:mail", args=[issued.pk])
    assert url in as_("quality").get(issued.get_absolute_url()).text
    assert as_("admin").get(url).status_code == 403
    unsigned = reverse("certificates:mail", args=[another(issued, "C-2", is_signed=False).pk])
    assert "C-2 is not signed yet, so it cannot be mailed" in words(as_("quality").get(unsigned, follow=True))
    withdraw(issued)
    page = as_("quality").get(url, follow=True)
    assert ("is withdrawn, so it cannot be mailed" in words(page), url in page.text) == (True, False)


def test_without_a_mail_server_the_message_comes_as_a_file(issued, opened, mailoutbox):
    response = opened().send(subject="Уверење")
    message = parsed(response.content)
    assert response["Content-Disposition"] == f'attachment; filename="{issued}.eml"'
    assert (message["To"], message["Subject"], message["X-Unsent"]) == (
        "desk@customer.example",
        "Уверење",
        "1",
    )
    assert next(message.iter_attachments()).get_content() == issued.path.read_bytes()
    assert (mailoutbox, record(issued)) == ([], [("e-mail saved as a file", "desk@customer.example")])


def test_another_letter_takes_its_own_file_and_learns_when_it_went_out(lab, issued, postbox):
    told, letter = [], Letter(["a@a.example"], "Notice", "Text")
    mailing = services.Mailing(issued, lambda: [Enclosure("notice.pdf", b"%PDF")], lambda: told.append(1))
    withdraw(issued)
    with pytest.raises(PermissionDenied):
        services.send(mailing, letter, by=lab.admin)
    postbox.unknown = {"a@a.example"}
    with pytest.raises(Refusal):
        services.send(mailing, letter, by=lab.quality)
    postbox.unknown = set()
    services.send(mailing, letter, by=lab.quality)
    assert (told, next(postbox.taken[0].message.iter_attachments()).get_content()) == ([1], b"%PDF")
