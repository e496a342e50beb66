from django.urls import path

from certificates.recall import telling, views

app_name = "recall"
urlpatterns = [
    path("", views.recalls, name="recalls"),
    path("suggested/", views.suggested, name="suggested"),
    path("start/<slug:cause>/<int:pk>/", views.start, name="start"),
    path("<int:pk>/", views.recall, name="recall"),
    path("<int:pk>/again/", views.again, name="again"),
    path("<int:pk>/certificates/<int:certificate_id>/", views.case, name="case"),
    path("<int:pk>/customers/<int:customer_id>/notice/", telling.pdf, name="notice"),
    path("<int:pk>/customers/<int:customer_id>/mail/", telling.mail, name="mail"),
    path("<int:pk>/customers/<int:customer_id>/told/", telling.told, name="told"),
]
