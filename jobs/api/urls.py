from django.urls import path

from jobs.api import views

app_name = "bench-api"
urlpatterns = [
    path("", views.Hello.as_view(), name="hello"),
    path("claim/", views.Claim.as_view(), name="claim"),
    path("runs/<int:pk>/heartbeat/", views.Heartbeat.as_view(), name="heartbeat"),
    path("runs/<int:pk>/records/", views.Records.as_view(), name="records"),
    path("runs/<int:pk>/finish/", views.Finish.as_view(), name="finish"),
]
