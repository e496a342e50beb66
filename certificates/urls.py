from django.urls import path

from certificates import views

app_name = "certificates"
urlpatterns = [
    path("certificates/", views.certificates, name="certificates"),
    path("certificates/<int:pk>/", views.certificate, name="certificate"),
    path("certificates/<int:pk>/pdf/", views.pdf, name="pdf"),
    path("jobs/<int:pk>/review/", views.review, name="review"),
    path("jobs/<int:pk>/draft/", views.draft, name="draft"),
    path("instruments/<int:pk>/traceability/", views.traceability, name="traceability"),
]
