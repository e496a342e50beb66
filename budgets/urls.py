from django.urls import path

from budgets.calculator import views as calculator
from budgets.planner import urls as planner
from budgets.procedures import urls as procedures
from budgets.scope import urls as scope

app_name = "budgets"
urlpatterns = [
    path("calculator/", calculator.calculator, name="calculator"),
    path("calculator/evaluate/", calculator.evaluate, name="evaluate"),
    path("calculator/examples/<slug:slug>/", calculator.example, name="example"),
    path("calculator/open/", calculator.open_file, name="open-file"),
    path("calculator/saved/", calculator.calculations, name="calculations"),
    path("calculator/saved/<int:pk>/", calculator.calculator, name="calculation"),
    path("calculator/saved/<int:pk>/delete/", calculator.delete, name="delete-calculation"),
    *procedures.urlpatterns,
    *planner.urlpatterns,
    *scope.urlpatterns,
]
