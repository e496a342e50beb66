"""Mailing the certificate itself."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from certificates import services
from certificates.languages import Language
from certificates.mail.page import mail_page
from certificates.mail.services import Mailing
from certificates.mail.transport import Enclosure
from certificates.models import Certificate
from certificates.public import address
from certificates.standing import require_valid
from core.models import User
from core.pages import person


def _signed_pdf(pk: int) -> list[Enclosure]:
    certificate = Certificate.objects.defer("snapshot").get(pk=pk)
    require_valid(certificate, "it cannot be mailed")
    return [Enclosure(certificate.file_name, services.stored_pdf(certificate))]


def _proposal(certificate: Certificate, by: User, link: str) -> tuple[str, str]:
    data, number = certificate.snapshot, certificate.number
    say, device = Language(data["language"]).say, data["device"]
    item = f"{device['maker']} {device['type']}"
    subject = f"{say('Calibration certificate')} {number}: {item}, {device['serial']}"
    facts = [f"{say('Item')}: {item}", f"{say('Serial number')}: {device['serial']}"]
    if data["order"]:
        facts.append(say("Your order: $number", number=data["order"]))
    parts = [
        say("Dear Sir or Madam,"),
        say("Please find attached calibration certificate $number.", number=number),
    ]
    if original := certificate.original:
        parts.append(
            say("It replaces certificate $number, which is no longer valid.", number=original.number)
        )
    parts.append("\n".join(facts))
    if data["demonstration"]:
        parts.append(
            say(
                "The laboratory, the customer and the instruments are invented. "
                "This document certifies nothing."
            )
        )
    if data["simulated"]:
        parts.append(say("Readings came from simulated instruments, not from a measurement."))
    parts.append(say("The digitally signed PDF file is the original. Please keep it unchanged."))
    if not address.is_local(link):
        parts.append(f"{say('You can check here at any time whether it is valid:')}\n{link}")
    parts.append(f"{say('Kind regards')}\n{by}\n{data['lab']['name']}")
    return " ".join(subject.split())[:300], "\n\n".join(parts)


def mail(request: HttpRequest, pk: int) -> HttpResponse:
    certificate = get_object_or_404(Certificate, pk=pk)
    subject, text = _proposal(certificate, person(request), address.of(certificate, request))
    return mail_page(
        request,
        Mailing(certificate, lambda: _signed_pdf(pk)),
        subject=subject,
        text=text,
        title="E-mail the certificate",
        back=certificate,
    )
