"""A person's page, and their authorisations."""

from typing import Any

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from budgets.models import Procedure
from core import services
from core.forms import ReasonForm
from core.models import ALL_METHODS, Activity, User
from core.pages import form_page, person, posted

ALL = "*"


def _methods() -> dict[str, Procedure]:
    """Each method's approved version, or else its latest."""
    versions = Procedure.objects.defer("text").order_by("version")
    latest = {each.slug: each for each in versions} | {
        each.slug: each for each in versions if each.approved_at
    }
    return dict(sorted(latest.items(), key=lambda item: item[1].title.casefold()))


@require_safe
def show(request: HttpRequest, pk: int) -> HttpResponse:
    subject, methods = get_object_or_404(User, pk=pk), _methods()
    granted = [
        (Activity(each.activity), each, methods.get(each.method))
        for each in subject.authorisations.order_by("-activity", "method")
    ]
    held = [activity for activity in Activity if activity.role in subject.given_roles]
    context = {
        "title": str(subject),
        "person": subject,
        "granted": [row for row in granted if row[0] in held],
        "has_use_for_methods": bool(held),
        "lacking": [activity for activity in held if all(row[0] != activity for row in granted)],
        "may_authorise": services.may_authorise(person(request), subject),
    }
    return render(request, "people/person.html", context)


class MethodsForm(ReasonForm):
    def __init__(self, *args: Any, subject: User, methods: dict[str, Procedure]) -> None:
        super().__init__(*args)
        self.fields["reason"].label = "Grounds"
        self.fields[
            "reason"
        ].help_text = "Such as a training record or a witnessed job. Kept in the audit trail."
        self.activities = [activity for activity in Activity if activity.role in subject.given_roles]
        choices = [(ALL, "All methods"), *((slug, each.title) for slug, each in methods.items())]
        for activity, present in services.methods_of(subject).items():
            if activity in self.activities:
                self.fields[activity.value] = forms.MultipleChoiceField(
                    label=f"May {activity}",
                    choices=choices,
                    required=False,
                    initial=[method or ALL for method in present],
                )

    @property
    def chosen(self) -> dict[Activity, list[str]]:
        return {
            activity: [ALL_METHODS if slug == ALL else slug for slug in self.cleaned_data[activity.value]]
            for activity in self.activities
        }

    def columns(self) -> list[forms.BoundField]:
        return [self[activity.value] for activity in self.activities]


def authorise(request: HttpRequest, pk: int) -> HttpResponse:
    user, subject = person(request, *services.AUTHORISERS), get_object_or_404(User, pk=pk)
    if not services.may_authorise(user, subject):
        raise PermissionDenied(services.NOT_ONESELF)
    methods = _methods()
    form = MethodsForm(posted(request), subject=subject, methods=methods)
    return form_page(
        request,
        form,
        lambda: services.authorise(pk, form.chosen, form.cleaned_data["reason"], by=user),
        title="Authorise for methods",
        back=subject,
        editing=subject,
        done="The authorisations are saved.",
        template="people/authorise.html",
        methods=methods.values(),
    )
