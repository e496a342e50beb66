from django.urls import path

from budgets.calculator import views as calculator
from budgets.procedures import views as procedure_views

app_name = "budgets"
urlpatterns = [
    path("calculator/", calculator.calculator, name="calculator"),
    path("calculator/evaluate/", calculator.evaluate, name="evaluate"),
    path("calculator/examples/<slug:slug>/", calculator.example, name="example"),
    path("calculator/open/", calculator.open_file, name="open-file"),
    path("calculator/saved/", calculator.calculations, name="calculations"),
    path("calculator/saved/<int:pk>/", calculator.calculator, name="calculation"),
    path("calculator/saved/<int:pk>/delete/", calculator.delete, name="delete-calculation"),
    path("procedures/", procedure_views.procedures, name="procedures"),
    path("procedures/<int:pk>/", procedure_views.procedure, name="procedure"),
    path("procedures/<int:pk>/approve/", procedure_views.approve, name="approve-procedure"),
]
