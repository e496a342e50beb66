"""The lab's profile."""

from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.urls import reverse
from django.views.decorators.http import require_safe

from core import logo, services
from core.models import Lab, Role, time_zones
from core.pages import form_page, person, posted
from core.refusal import Refusal

REGIONS = "Africa America Antarctica Arctic Asia Atlantic Australia Europe Indian Pacific".split()  # noqa: SIM905


def zone_choices(present: str) -> list[Any]:
    """By city, so that typing one finds it."""
    places = [name for name in time_zones() if name.partition("/")[0] in REGIONS]
    choices = [(name, ", ".join(reversed(name.replace("_", " ").split("/")))) for name in places]
    others = [(name, name) for name in dict.fromkeys(("UTC", present)) if name not in places]
    return [*others, *sorted(choices, key=lambda choice: choice[1])]


class LabForm(forms.ModelForm):
    new_logo = forms.FileField(
        label="Logo",
        required=False,
        widget=forms.FileInput({"accept": "image/png,image/jpeg,image/gif,image/webp"}),
        help_text="PNG, JPEG, GIF or WebP. It is scaled to fit {} × {} pixels.".format(*logo.BOX),
    )
    remove_logo = forms.BooleanField(label="Remove the logo", required=False)

    class Meta:
        model = Lab
        fields = ["name", "contact", "address", "country", "time_zone", "mains_frequency"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        is_first_visit = not (self.instance.name or self.is_bound)
        self.fields["time_zone"] = forms.ChoiceField(
            choices=zone_choices(self.instance.time_zone),
            help_text=self.fields["time_zone"].help_text,
            widget=forms.Select({"data-suggest-zone": is_first_visit}),
        )
        if not self.instance.logo:
            del self.fields["remove_logo"]

    def clean_new_logo(self) -> bytes:
        file = self.cleaned_data["new_logo"]
        try:
            return logo.read_logo(file.read(logo.MAX_BYTES + 1)) if file else b""
        except Refusal as refusal:
            raise forms.ValidationError(str(refusal)) from refusal


def lab(request: HttpRequest) -> HttpResponse:
    user = person(request, Role.ADMINISTRATOR)
    form = LabForm(posted(request), request.FILES or None, instance=Lab.current())

    def save() -> None:
        if form.cleaned_data["new_logo"] or form.cleaned_data.get("remove_logo"):
            form.instance.logo = form.cleaned_data["new_logo"]
        services.save_lab(form.instance, by=user)

    return form_page(
        request,
        form,
        save,
        title="The lab's profile",
        lead="Name, address, contact and logo are printed on certificates approved from now on.",
        back=reverse("home"),
        done="The profile is saved.",
        template="people/lab.html",
    )


@require_safe
def lab_logo(request: HttpRequest) -> HttpResponse:
    if not (png := Lab.current().logo):
        raise Http404
    return HttpResponse(bytes(png), content_type="image/png", headers={"Cache-Control": "no-cache"})
