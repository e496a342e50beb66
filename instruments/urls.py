from django.urls import path

from instruments import views
from instruments.models import CertificateValue, SpecificationRow

app_name = "instruments"
urlpatterns = [
    path("instruments/", views.instruments, name="instruments"),
    path("instruments/add/", views.edit_instrument, name="add-instrument"),
    path("instruments/<int:pk>/", views.instrument, name="instrument"),
    path("instruments/<int:pk>/edit/", views.edit_instrument, name="edit-instrument"),
    path("instruments/<int:instrument_id>/calibrations/add/", views.edit_calibration, name="add-calibration"),
    path("instruments/calibrations/<int:pk>/", views.calibration, name="calibration"),
    path("instruments/calibrations/<int:pk>/edit/", views.edit_calibration, name="edit-calibration"),
    path("instruments/calibrations/<int:pk>/values/add/", views.add_value, name="add-value"),
    path("instruments/values/<int:pk>/", views.value, name="value"),
    path("instruments/values/<int:pk>/correct/", views.correct_value, name="correct-value"),
    path(
        "instruments/values/<int:pk>/retire/", views.retire, {"kind": CertificateValue}, name="retire-value"
    ),
    path("models/", views.models, name="models"),
    path("models/add/", views.edit_model, name="add-model"),
    path("models/<int:pk>/", views.model, name="model"),
    path("models/<int:pk>/edit/", views.edit_model, name="edit-model"),
    path("models/<int:pk>/confirm/", views.confirm_rows, name="confirm-rows"),
    path("models/<int:pk>/rows/add/", views.add_row, name="add-row"),
    path("models/rows/<int:pk>/", views.row, name="row"),
    path("models/rows/<int:pk>/correct/", views.correct_row, name="correct-row"),
    path("models/rows/<int:pk>/retire/", views.retire, {"kind": SpecificationRow}, name="retire-row"),
]
