from django.urls import path

from budgets.scope import views

urlpatterns = [
    path("scope/", views.scope, name="scope"),
    path("scope/warning/", views.warning, name="scope-warning"),
    path("scope/lines/new/", views.add_line, name="add-scope-line"),
    path("scope/lines/<int:pk>/", views.line, name="scope-line"),
    path("scope/lines/<int:pk>/replace/", views.replace_line, name="replace-scope-line"),
    path("scope/lines/<int:pk>/end/", views.end_line, name="end-scope-line"),
    path("scope/lines/<int:pk>/withdraw/", views.withdraw_line, name="withdraw-scope-line"),
    path("scope/capability.<slug:extension>", views.export, name="export-capability"),
    path("scope/capability/<slug:function>/<slug:devices>/", views.capability, name="capability"),
]
