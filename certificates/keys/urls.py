from django.urls import path

from certificates.keys import views

app_name = "keys"
urlpatterns = [
    path("", views.key, name="key"),
    path("upload/", views.upload, name="upload"),
    path("make/", views.make, name="make"),
    path("token/", views.token, name="token"),
    path("time-stamps/", views.stamps, name="stamps"),
    path("time-stamps/end/", views.end_stamps, name="end-stamps"),
    path("try-again/<int:pk>/", views.try_again, name="try-again"),
    path("<slug:fingerprint>.pem", views.public_certificate, name="public"),
]
