"""A letter as a message, for the mail server or for a person's own mail program."""

import smtplib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from email.utils import formataddr, make_msgid, parseaddr
from typing import Any, NamedTuple

from django.conf import settings
from django.core import mail
from django.core.mail.backends import smtp

from core.models import Lab, User
from core.refusal import Refusal, quoted


class Enclosure(NamedTuple):
    name: str
    content: bytes
    content_type: str = "application/pdf"


@dataclass(frozen=True)
class Letter:
    to: Sequence[str]
    subject: str
    text: str


def _named(name: object, address: str) -> str:
    return formataddr((" ".join(str(name).split()), address))


def _message(letter: Letter, enclosures: Sequence[Enclosure], by: User) -> mail.EmailMessage:
    name, sender = parseaddr(settings.DEFAULT_FROM_EMAIL)
    return mail.EmailMessage(
        letter.subject,
        letter.text + "\n",
        _named(name or Lab.current(), sender),
        letter.to,
        reply_to=[by.email] if by.email else [],
        attachments=[(each.name, each.content, each.content_type) for each in enclosures],
        # Django's own would tell the customer the server's name.
        headers={"Message-ID": make_msgid(domain=sender.rpartition("@")[2] or "localhost")},
    )


def _on_the_wire(message: Any) -> bytes:
    return bytes(message.as_bytes(linesep="\r\n"))


def as_file(letter: Letter, enclosures: Sequence[Enclosure], by: User) -> bytes:
    """A draft: the mail program that opens it fills in the sender and the date."""
    message = _message(letter, enclosures, by).message()
    for header in ("From", "Reply-To", "Date", "Message-ID"):
        del message[header]
    message["X-Unsent"] = "1"
    return _on_the_wire(message)


def _reply(code: int, text: bytes | str) -> str:
    return quoted(f"{code} {text.decode(errors='replace') if isinstance(text, bytes) else text}", 200)


def _hand_over(server: smtplib.SMTP, message: mail.EmailMessage) -> dict[str, str]:
    """Not through Django, which drops the news that only some of the recipients were taken."""
    content = _on_the_wire(message.message())
    try:
        refused = server.sendmail(parseaddr(message.from_email)[1], message.to, content)
    except smtplib.SMTPRecipientsRefused as error:
        # A server that hangs up at one recipient has sent to none.
        last = list(error.recipients.values())[-1]
        refused = {address: error.recipients.get(address, last) for address in message.to}
    except smtplib.SMTPServerDisconnected as error:
        raise Refusal(
            "The mail server broke off, so it is not known whether the message went out."
        ) from error
    return {address: _reply(*answer) for address, answer in refused.items()}


def deliver(letter: Letter, enclosures: Sequence[Enclosure], by: User) -> dict[str, str]:
    """The recipients whom the server refused, each with its answer."""
    message, connection = _message(letter, enclosures, by), mail.get_connection()
    try:
        connection.open()
        if isinstance(connection, smtp.EmailBackend) and connection.connection:
            return _hand_over(connection.connection, message)
        connection.send_messages([message])
        return {}
    except smtplib.SMTPAuthenticationError as error:
        raise Refusal("Not sent: the mail server refuses the log-in in EMAIL_URL.") from error
    except smtplib.SMTPResponseException as error:
        answer = _reply(error.smtp_code, error.smtp_error)
        raise Refusal(f"Not sent: the mail server answered {answer}.") from error
    except OSError as error:
        cause = str(error.strerror or error).rstrip(".")
        raise Refusal(f"Not sent: the mail server cannot be reached ({cause}).") from error
    finally:
        # A rough goodbye does not undo what the server has taken.
        with suppress(OSError):
            connection.close()
