import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST

from budgets.models import Procedure
from budgets.procedures import services
from budgets.procedures.definition import Step
from core.lists import StatusColumn, list_page
from core.pages import button_action, person


class ProcedureTable(tables.Table):
    title = tables.Column(linkify=True)
    slug = tables.Column("Method")
    version = tables.Column()
    status = StatusColumn(order_by="approved_at")


def procedures(request: HttpRequest) -> HttpResponse:
    return list_page(
        request,
        Procedure.objects.all(),
        ProcedureTable,
        title="Procedures",
        search=("title", "slug"),
        empty="The built-in procedures load when the server starts.",
    )


def _in_words(step: Step) -> tuple[str, str, str]:
    """What, when, and under which condition."""
    valid_hours = float(step.valid_seconds) / 3600
    doing = {
        "warm_up": f"Let the {step.role} warm up for {float(step.seconds) / 3600:g} h"
        + (", or as its maker says" if step.or_as_maker_says else ""),
        "configure": f"Set the {step.role} to the point's function and range",
        "source": f"Apply the point's value from the {step.role}",
        "settle": f"Wait for the {step.role} to settle, then {step.seconds} s more"
        + (f", and until readings move less than {step.slope.limit} a minute" if step.slope else ""),
        "read": f"Read the {step.role}",
        "zero": f"Zero the {step.role}",
        "autocalibrate": f"Autocalibrate the {step.role}, inputs open, then wait {step.seconds} s"
        + (f"; not if done within {valid_hours:g} h and 1 K" if valid_hours else ""),
        "prompt": "Ask: “" + step.text.replace("$terminals", "right").replace("$", "the ") + "”",
        "standby": f"Put the {step.role} in standby",
    }
    occasions = {
        "start": "At the start",
        "wiring": "When the leads must move",
        "setup": "At a new function, range or frequency",
        "point": "At each point",
    }
    condition = [*(step.when.models or []), *(function.label for function in step.when.functions or [])]
    if step.when.up_to:
        condition.append(f"up to {step.when.up_to}")
    return doing[step.op], occasions[step.on], ", ".join(map(str, condition))


def procedure(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Procedure, pk=pk)
    steps = [_in_words(step) for step in record.definition.steps]
    context = {"procedure": record, "definition": record.definition, "steps": steps}
    return render(request, "budgets/procedure.html", context)


@require_POST
def approve(request: HttpRequest, pk: int) -> HttpResponse:
    record = get_object_or_404(Procedure, pk=pk)
    return button_action(
        request,
        lambda: services.approve(pk, by=person(request)),
        back=record,
        done="Jobs may now use this procedure.",
    )
