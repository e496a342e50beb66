"""The pages that hand a recall's notice to a customer."""

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_safe

from certificates.mail.page import mail_page
from certificates.mail.services import Mailing
from certificates.mail.transport import Enclosure
from certificates.recall import notice, services
from certificates.recall.models import Case, Recall
from core.models import Lab, Role
from core.pages import download, form_page, person, posted
from core.refusal import Refusal
from instruments.models import Customer


class ToldForm(forms.Form):
    reason = forms.CharField(
        label="How and whom", max_length=300, help_text="Such as: by letter, to Purchasing."
    )


def _cases(request: HttpRequest, pk: int, customer_id: int) -> tuple[Recall, list[Case]]:
    person(request, Role.QUALITY_MANAGER)
    recall, customer = get_object_or_404(Recall, pk=pk), get_object_or_404(Customer, pk=customer_id)
    if not (cases := list(services.to_tell(recall, customer.pk))):
        raise Http404
    return recall, cases


def _file(recall: Recall, cases: list[Case]) -> Enclosure:
    return Enclosure(f"{recall}-notice.pdf", notice.render(recall, cases))


@require_safe
def pdf(request: HttpRequest, pk: int, customer_id: int) -> HttpResponse:
    recall, cases = _cases(request, pk, customer_id)
    try:
        file = _file(recall, cases)
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(recall)
    return download(file.content, file.name, file.content_type, inline=True)


def mail(request: HttpRequest, pk: int, customer_id: int) -> HttpResponse:
    (recall, cases), user = _cases(request, pk, customer_id), person(request)
    say, numbers = notice.language_of(cases).say, ", ".join(case.certificate.number for case in cases)
    parts = [
        say("Dear Sir or Madam,"),
        say("Please read the attached notice. It concerns these certificates: $numbers.", numbers=numbers),
        f"{say('Kind regards')}\n{user}\n{Lab.current().name}",
    ]

    def note_told() -> None:
        services.note_told(pk, [case.pk for case in cases], "By e-mail.", by=user)

    return mail_page(
        request,
        Mailing(cases[-1].certificate, lambda: [_file(recall, cases)], on_sent=note_told),
        subject=f"{say('Notice concerning your calibration certificates')} ({recall})",
        text="\n\n".join(parts),
        title="E-mail the notice",
        back=recall,
    )


def told(request: HttpRequest, pk: int, customer_id: int) -> HttpResponse:
    recall, cases = _cases(request, pk, customer_id)
    form, ids = ToldForm(posted(request)), [case.pk for case in cases]
    return form_page(
        request,
        form,
        lambda: services.note_told(pk, ids, form.cleaned_data["reason"], by=person(request)),
        title=f"{cases[0].certificate.job.customer} has been told",
        back=recall,
        submit="Note it",
        columns=1,
    )
