from django.urls import path

from jobs.grid import views

urlpatterns = [
    path("jobs/<int:pk>/grid/", views.grid, name="grid"),
    path("jobs/<int:pk>/grid/exchange/", views.exchange, name="grid-exchange"),
    path("jobs/<int:pk>/grid/steps/", views.steps, name="grid-steps"),
]
