from django.urls import path

from core import views

app_name = "core"
urlpatterns = [
    path("lab/", views.lab, name="lab"),
    path("people/", views.people, name="people"),
    path("people/add/", views.edit_user, name="add-user"),
    path("people/<int:pk>/", views.edit_user, name="edit-user"),
    path("audit/", views.audit_trail, name="audit"),
]
