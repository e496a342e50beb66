"""The page on which a person reads over a letter and sends it."""

from typing import Any

from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from certificates.mail import services
from certificates.mail.forms import MailForm
from certificates.mail.services import Mailing
from certificates.mail.transport import Letter
from core.pages import download, form_page, person, posted
from core.refusal import Refusal


def mail_page(
    request: HttpRequest, mailing: Mailing, *, subject: str, text: str, title: str, back: Any
) -> HttpResponse:
    """Proposes the job's contact as the recipient. `back` is a record or an address."""
    user, job = person(request, *services.SENDERS), mailing.certificate.job
    contact = job.contact if job.contact and not job.contact.is_retired else None
    initial = {"to": contact.email if contact else "", "subject": subject, "text": text}
    form = MailForm(posted(request), initial=initial)
    try:
        attached = [each.name for each in mailing.enclose()]
    except Refusal as refusal:
        if not form.is_bound:
            messages.error(request, str(refusal))
            return redirect(back)
        # The service refuses too, above what was typed.
        attached = []

    def act() -> HttpResponse | None:
        letter = Letter(**form.cleaned_data)
        if "as_file" in request.POST or not settings.SENDS_MAIL:
            name = f"{mailing.certificate.file_stem}.eml"
            return download(services.save_as_file(mailing, letter, by=user), name, "message/rfc822")
        services.send(mailing, letter, by=user)
        messages.success(request, f"The mail server has taken the message for {', '.join(letter.to)}.")
        return None

    return form_page(
        request,
        form,
        act,
        title=title,
        back=back,
        template="certificates/mail.html",
        certificate=mailing.certificate,
        attached=attached,
        sends_mail=settings.SENDS_MAIL,
        contacts=job.customer.contacts.filter(is_retired=False).exclude(email="") if job.customer else [],
    )
