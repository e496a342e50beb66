from django.urls import path

from instruments.models import Calibration, Event
from instruments.views import calibrations, equipment, figures, specifications, standards

app_name = "instruments"
urlpatterns = [
    path("instruments/", equipment.instruments, name="instruments"),
    path("instruments/add/", equipment.edit, name="add-instrument"),
    path("instruments/<int:pk>/", equipment.instrument, name="instrument"),
    path("instruments/<int:pk>/edit/", equipment.edit, name="edit-instrument"),
    path("instruments/<int:pk>/log/add/", equipment.add_event, name="add-event"),
    path("instruments/log/<int:pk>/void/", equipment.void, {"kind": Event}, name="void-event"),
    path("instruments/<int:pk>/worth/", standards.worth, name="worth"),
    path("instruments/<int:pk>/drift/", standards.drift, name="drift"),
    path("instruments/<int:pk>/interval/", standards.interval, name="interval"),
    path("instruments/<int:pk>/basis/<slug:function>/", standards.choose_basis, name="choose-basis"),
    path("instruments/bases/<int:pk>/", standards.basis, name="basis"),
    path("instruments/<int:pk>/adjust/", calibrations.adjust, name="adjust"),
    path("instruments/<int:instrument_id>/calibrations/add/", calibrations.edit, name="add-calibration"),
    path("instruments/calibrations/<int:pk>/", calibrations.calibration, name="calibration"),
    path("instruments/calibrations/<int:pk>/edit/", calibrations.edit, name="edit-calibration"),
    path("instruments/calibrations/<int:pk>/attach/", calibrations.attach, name="attach"),
    path(
        "instruments/calibrations/<int:pk>/void/",
        equipment.void,
        {"kind": Calibration},
        name="void-calibration",
    ),
    path("instruments/files/<int:pk>/", calibrations.attachment, name="attachment"),
    path("due/", equipment.due_list, name="due"),
    path("due/<slug:key>.ics", equipment.calendar, name="calendar"),
    path("models/", specifications.models, name="models"),
    path("models/add/", specifications.edit, name="add-model"),
    path("models/<int:pk>/", specifications.model, name="model"),
    path("models/<int:pk>/edit/", specifications.edit, name="edit-model"),
    path("models/<int:pk>/confirm/", specifications.confirm_rows, name="confirm-rows"),
    path("library/", specifications.shelf, name="library"),
]
for sort, home, own in (
    ("row", "models/<int:pk>/rows", "models/rows"),
    ("value", "instruments/calibrations/<int:pk>/values", "instruments/values"),
    ("check", "instruments/<int:pk>/checks", "instruments/checks"),
):
    urlpatterns += [
        path(f"{home}/add/", figures.add, {"sort": sort}, name=f"add-{sort}"),
        path(f"{own}/<int:pk>/", figures.show, {"sort": sort}, name=sort),
        path(f"{own}/<int:pk>/correct/", figures.correct, {"sort": sort}, name=f"correct-{sort}"),
        path(f"{own}/<int:pk>/retire/", figures.retire, {"sort": sort}, name=f"retire-{sort}"),
    ]
