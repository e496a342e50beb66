from django.urls import path

from certificates.dcc import views

urlpatterns = [
    path("certificates/<int:pk>/dcc/", views.download_dcc, name="dcc"),
    path("instruments/<int:pk>/dcc/", views.import_dcc, name="import-dcc"),
]
