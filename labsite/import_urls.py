"""Imports and exports of every kind. Loading a kind's module enters it in KINDS."""

from django.urls import path

from budgets.scope.imports import ScopeLines
from core.imports import api, views
from instruments.imports.certificates import CertificateValues
from instruments.imports.customers import Customers
from instruments.imports.equipment import Instruments
from instruments.imports.specifications import Specifications
from jobs.imports.ambient import AmbientLogs
from jobs.imports.points import Points
from jobs.imports.readings import Readings

IMPORTERS = (
    Instruments,
    Customers,
    Specifications,
    CertificateValues,
    Points,
    Readings,
    AmbientLogs,
    ScopeLines,
)

app_name = "imports"
urlpatterns = [
    path("import/<slug:kind>/", views.start, name="start"),
    path("export/<slug:kind>.<slug:extension>", views.export, name="export"),
    *(path(f"api/v1/imports/{each.kind}/", api.view_of(each)) for each in IMPORTERS),
]
