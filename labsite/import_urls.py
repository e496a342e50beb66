"""Imports and exports of every kind."""

from django.http import Http404, HttpRequest, HttpResponse
from django.urls import path


def _absent(request: HttpRequest, **_: str) -> HttpResponse:
    raise Http404


app_name = "imports"
urlpatterns = [
    path("import/<slug:kind>/", _absent, name="start"),
    path("export/<slug:kind>.<slug:extension>", _absent, name="export"),
]
