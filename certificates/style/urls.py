from django.urls import path

from certificates.style import views

urlpatterns = [
    path("", views.style, name="style"),
    path("number/", views.coming_number, name="coming_number"),
    path("wording/<slug:language>/", views.wording, name="wording"),
]
