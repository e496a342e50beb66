from django.urls import path

from budgets.procedures import views
from budgets.procedures.editor import views as editor

urlpatterns = [
    path("procedures/", views.procedures, name="procedures"),
    path("procedures/new/", views.new, name="new-procedure"),
    path("procedures/import/", views.import_file, name="import-procedure"),
    path("procedures/<int:pk>/", views.procedure, name="procedure"),
    path("procedures/<int:pk>/differences/", views.differences, name="procedure-differences"),
    path("procedures/<int:pk>/file/", views.export, name="export-procedure"),
    path("procedures/<int:pk>/edit/", editor.edit, name="edit-procedure"),
    path("procedures/<int:pk>/try/", editor.try_out, name="try-procedure"),
    path("procedures/<int:pk>/approve/", views.approve, name="approve-procedure"),
    path("procedures/<int:pk>/discard/", views.discard, name="discard-procedure"),
    path("procedures/<int:pk>/withdraw/", views.withdraw, name="withdraw-procedure"),
]
