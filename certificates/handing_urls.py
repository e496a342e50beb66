"""The pages that hand a certificate out, and those of labels."""

from django.urls import path

from certificates import downloads
from certificates.labels import views as labels
from certificates.mail import views as mail

urlpatterns = [
    path("certificates/<int:pk>/mail/", mail.mail, name="mail"),
    path("certificates/<int:pk>/label/", labels.certificate, name="label"),
    path("certificates/<int:pk>/csv/", downloads.results, {"extension": "csv"}, name="csv"),
    path("certificates/<int:pk>/xlsx/", downloads.results, {"extension": "xlsx"}, name="xlsx"),
    path("instruments/<int:pk>/label/", labels.instrument, name="instrument-label"),
    path("labels/", labels.instruments, name="labels"),
]
