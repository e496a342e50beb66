from django.urls import include, path

from certificates import downloads, views
from certificates.dcc import views as dcc
from certificates.labels import views as labels
from certificates.mail import views as mail
from certificates.review import views as review
from jobs.views import comments

app_name = "certificates"
urlpatterns = [
    path("certificates/", views.certificates, name="certificates"),
    path("certificates/settings/", include("certificates.style.urls")),
    path("certificates/<int:pk>/", views.certificate, name="certificate"),
    path("certificates/<int:pk>/pdf/", downloads.file, {"kind": "pdf"}, name="pdf"),
    path("certificates/<int:pk>/dcc/", downloads.file, {"kind": "dcc"}, name="dcc"),
    path("certificates/<int:pk>/csv/", downloads.file, {"kind": "csv"}, name="csv"),
    path("certificates/<int:pk>/xlsx/", downloads.file, {"kind": "xlsx"}, name="xlsx"),
    path("certificates/<int:pk>/mail/", mail.mail, name="mail"),
    path("certificates/<int:pk>/label/", labels.certificate, name="label"),
    path("jobs/<int:pk>/review/", review.review, name="review"),
    path("jobs/<int:pk>/draft/", review.draft, name="draft"),
    path("jobs/points/<int:pk>/review/", review.point, name="review-point"),
    path("jobs/points/<int:pk>/comments/", comments.comment, name="comment"),
    path("instruments/<int:pk>/traceability/", views.traceability, name="traceability"),
    path("instruments/<int:pk>/dcc/", dcc.import_dcc, name="import-dcc"),
    path("instruments/<int:pk>/label/", labels.instrument, name="instrument-label"),
    path("labels/", labels.instruments, name="labels"),
]
