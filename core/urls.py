from django.urls import path

from core.views import lab, people, trail

app_name = "core"
urlpatterns = [
    path("lab/", lab.lab, name="lab"),
    path("lab/logo.png", lab.lab_logo, name="logo"),
    path("people/", people.people, name="people"),
    path("people/add/", people.add_user, name="add-user"),
    path("people/<int:pk>/edit/", people.edit_user, name="edit-user"),
    path("people/<int:pk>/deactivate/", people.set_active, {"is_active": False}, name="deactivate"),
    path("people/<int:pk>/reactivate/", people.set_active, {"is_active": True}, name="reactivate"),
    path("people/<int:pk>/link/", people.make_link, name="password-link"),
    path("people/<int:pk>/link/withdraw/", people.withdraw_link, name="withdraw-link"),
    path("audit/", trail.audit_trail, name="audit"),
]
