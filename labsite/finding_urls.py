"""The pages that span every layer: search, a device's history, and the parts of the start page."""

from django.urls import path

from certificates.history_page import device_history
from labsite.views import home, search

urlpatterns = [
    path("search/", search.results, name="search"),
    path("instruments/<int:pk>/history/", device_history, name="device-history"),
    path("today/runs/", home.runs, name="my-runs"),
    path("drifting/", home.drifting, name="drifting"),
    path("turnaround/", home.turnaround_by_month, name="turnaround"),
]
