from django.urls import include, path

from certificates import views
from certificates.review import views as review
from jobs.views import comments

app_name = "certificates"
urlpatterns = [
    path("certificates/", views.certificates, name="certificates"),
    path("certificates/settings/", include("certificates.style.urls")),
    path("", include("certificates.dcc.urls")),
    path("certificates/<int:pk>/", views.certificate, name="certificate"),
    path("certificates/<int:pk>/pdf/", views.pdf, name="pdf"),
    path("", include("certificates.handing_urls")),
    path("jobs/<int:pk>/review/", review.review, name="review"),
    path("jobs/<int:pk>/draft/", review.draft, name="draft"),
    path("jobs/points/<int:pk>/review/", review.point, name="review-point"),
    path("jobs/points/<int:pk>/comments/", comments.comment, name="comment"),
    path("instruments/<int:pk>/traceability/", views.traceability, name="traceability"),
]
