from django.urls import path

from certificates.amending import views
from certificates.amending.models import Kind

app_name = "amending"
urlpatterns = [
    path("<int:pk>/amend/", views.propose, {"kind": Kind.AMENDMENT}, name="amend"),
    path("<int:pk>/withdraw/", views.propose, {"kind": Kind.WITHDRAWAL}, name="withdraw"),
    path("proposals/<int:pk>/", views.proposal, name="proposal"),
    path("proposals/<int:pk>/facts/", views.facts, name="facts"),
    path("proposals/<int:pk>/points/<int:point_id>/", views.point, name="point"),
    path("proposals/<int:pk>/again/", views.draft_again, name="draft-again"),
    path("proposals/<int:pk>/draft/", views.draft, name="draft"),
    path("proposals/<int:pk>/drop/", views.drop, name="drop"),
]
