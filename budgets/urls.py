from django.urls import path

from budgets.procedures import views as procedure_views

app_name = "budgets"
urlpatterns = [
    path("procedures/", procedure_views.procedures, name="procedures"),
    path("procedures/<int:pk>/", procedure_views.procedure, name="procedure"),
    path("procedures/<int:pk>/approve/", procedure_views.approve, name="approve-procedure"),
]
