"""The pages on which a lab sets its certificates' numbers and wording, and sees a sample."""

from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from certificates import document
from certificates.models import Style, Wording
from certificates.style import passages, sample, services
from core.models import Lab
from core.pages import download, form_page, person, posted
from core.refusal import Refusal
from jobs.agreement import Language

_SAMPLE_POINTS = 6


class StyleForm(forms.ModelForm):
    first = forms.IntegerField(
        label="First count",
        required=False,
        min_value=1,
        max_value=99_999_999,
        help_text="To go on from numbers given out before Etalon. Only before the series has begun.",
    )
    field_order = ["number_pattern", "first"]

    class Meta:
        model = Style
        fields = ["number_pattern", "public_address", "budget_annex"]

    def clean(self) -> dict[str, Any]:
        super().clean()
        values = self.cleaned_data
        if "number_pattern" in values and values.get("first"):
            try:
                services.coming_number(values["number_pattern"], values["first"])
            except Refusal as refusal:
                raise ValidationError({"first": str(refusal)}) from refusal
        return values


class WordingForm(forms.ModelForm):
    class Meta:
        model = Wording
        fields = ["introduction", "reproduction", "traceability", "remarks", "footer"]
        widgets = {"footer": forms.TextInput}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, text in passages.built_in(self.instance.language).items():
            self.fields[name].widget.attrs |= {"placeholder": text, "lang": self.instance.language}


def _sample(style: Style, wording: Wording, first: int | None = None) -> HttpResponse:
    number, spots = services.coming_number(style.number_pattern, first), list(sample.spots(_SAMPLE_POINTS))
    data = sample.certificate(Lab.current(), wording, number, spots, annex=style.budget_annex)
    return download(document.render_sample(data), "sample.pdf", "application/pdf", inline=True)


def _page(
    request: HttpRequest, form: forms.ModelForm, save: Any, preview: Any, **context: Any
) -> HttpResponse:
    is_preview = "preview" in request.POST
    return form_page(
        request,
        form,
        preview if is_preview else save,
        title="Certificate settings",
        back=request.path,
        cancel=reverse("certificates:certificates"),
        done="" if is_preview else "Saved. It holds for certificates approved from now on.",
        template="certificates/style.html",
        editing=Style.current(),
        settings=Style.current(),
        languages=Language.choices,
        **context,
    )


def _coming(form: StyleForm) -> dict[str, Any]:
    if not form.is_bound:
        return {"coming": services.coming_number(form.instance.number_pattern)}
    if not form.is_valid():
        return {"faults": [fault for faults in form.errors.values() for fault in faults]}
    return {"coming": services.coming_number(form.instance.number_pattern, form.cleaned_data["first"])}


def style(request: HttpRequest) -> HttpResponse:
    user = person(request, *services.KEEPERS)
    form = StyleForm(posted(request), instance=Style.current())
    return _page(
        request,
        form,
        lambda: services.save_style(form.instance, first=form.cleaned_data["first"], by=user),
        lambda: _sample(form.instance, Wording.of(Language.ENGLISH), form.cleaned_data["first"]),
        **({} if form.is_bound else _coming(form)),
    )


def coming_number(request: HttpRequest) -> HttpResponse:
    """By what is typed so far."""
    person(request, *services.KEEPERS)
    form = StyleForm(request.GET or None, instance=Style.current())
    return render(request, "certificates/style_number.html", _coming(form))


def wording(request: HttpRequest, language: str) -> HttpResponse:
    user = person(request, *services.KEEPERS)
    if language not in Language.values:
        raise Http404
    form = WordingForm(posted(request), instance=Wording.of(language))
    return _page(
        request,
        form,
        lambda: services.save_wording(form.instance, by=user),
        lambda: _sample(Style.current(), form.instance),
        language=language,
    )
