"""The pages of the REST interface: its tokens, and its browsable description."""

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from core.models import Role
from core.pages import button_action, form_page, person, posted
from jobs.rest import tokens as services
from jobs.rest.models import ApiToken


class TokenForm(forms.ModelForm):
    class Meta:
        model = ApiToken
        fields = ["name", "last_day", "may_write"]


@never_cache
def tokens(request: HttpRequest) -> HttpResponse:
    user, form = person(request), TokenForm(posted(request))
    if form.is_bound:
        user.require(*Role)
    listed = ApiToken.objects.select_related("user")

    def act() -> HttpResponse:
        text = services.make(form.instance, by=user)
        return render(
            request, "rest/new_token.html", {"title": f"The token for {form.instance}", "text": text}
        )

    return form_page(
        request,
        form,
        act,
        title="API tokens",
        back=reverse("rest:tokens"),
        template="rest/tokens.html",
        tokens=listed if Role.ADMINISTRATOR in user.roles else listed.filter(user=user),
    )


@require_POST
def revoke(request: HttpRequest, pk: int) -> HttpResponse:
    token = get_object_or_404(ApiToken, pk=pk)
    return button_action(
        request,
        lambda: services.revoke(token, by=person(request)),
        back=token,
        done=f"The token for {token} is revoked.",
    )


@require_safe
def description(request: HttpRequest) -> HttpResponse:
    return render(request, "rest/description.html", {"title": "REST interface"})
