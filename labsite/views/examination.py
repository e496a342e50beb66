"""The page that checks the records."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from core.models import Examination
from core.pages import button_action, person
from labsite import examining

SHOWN = 10


def examination(request: HttpRequest) -> HttpResponse:
    user = person(request, *examining.EXAMINERS)
    if request.method == "POST":
        return button_action(request, lambda: examining.ask(by=user), back="examination")
    checks = list(Examination.objects.all()[: SHOWN + 1])
    context = {"title": "Check the records", "latest": next(iter(checks), None), "earlier": checks[1:]}
    return render(request, "labsite/examination.html", context)
