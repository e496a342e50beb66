from django.urls import path

from budgets.planner import views

urlpatterns = [
    path("planner/", views.page, name="planner"),
    path("planner/budget/", views.budget, name="planned-budget"),
]
