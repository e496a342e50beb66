"""Pages of specification rows, certificate values and checks, which are all kept alike."""

from dataclasses import dataclass
from typing import Any

from django.db import models
from django.forms.models import model_to_dict
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from core import edits
from core.forms import ReasonForm
from core.models import Lab
from core.pages import form_page, person, posted
from instruments import figure_forms, forms, services
from instruments.models import Calibration, Instrument, InstrumentModel
from instruments.services import KEEPERS


@dataclass(frozen=True)
class Sort:
    form: type[figure_forms.FunctionForm]
    home: type[models.Model]
    home_field: str

    def get(self, pk: int) -> Any:
        return get_object_or_404(self.form._meta.model, pk=pk)


SORTS = {
    "row": Sort(figure_forms.RowForm, InstrumentModel, "model"),
    "value": Sort(figure_forms.ValueForm, Calibration, "calibration"),
    "check": Sort(figure_forms.CheckForm, Instrument, "instrument"),
}


@require_safe
def show(request: HttpRequest, pk: int, sort: str) -> HttpResponse:
    record = SORTS[sort].get(pk)
    context = {
        "figures": record,
        "parent": getattr(record, SORTS[sort].home_field),
        "correct": f"instruments:correct-{sort}",
        "retire": f"instruments:retire-{sort}",
    }
    return render(request, f"instruments/{sort}.html", context)


def _model_of(home: Any) -> InstrumentModel:
    """Its row is the lock for all figures that bear on it."""
    instrument = home.instrument if isinstance(home, Calibration) else home
    model: InstrumentModel = instrument.model if isinstance(instrument, Instrument) else instrument
    return model


def _page(request: HttpRequest, sort: Sort, home: Any, replacing: Any = None) -> HttpResponse:
    user = person(request, *KEEPERS)
    initial = model_to_dict(replacing) if replacing else {"on": Lab.current().today()}
    form = sort.form(
        posted(request), instance=sort.form._meta.model(**{sort.home_field: home}), initial=initial
    )
    if replacing:
        forms.ask_reason(form)

    def act() -> None:
        services.add_figures(
            form.instance, by=user, replacing=replacing, reason=form.cleaned_data.get("reason", "")
        )

    name = form.instance._meta.verbose_name
    return form_page(
        request,
        form,
        act,
        title=f"Correct the {name}" if replacing else f"New {name}",
        lead="Open jobs get new budgets. Past budgets keep the old figures." if replacing else "",
        back=home,
        editing=_model_of(home) if replacing else None,
        done="Saved.",
        another=not replacing,
        columns=3,
    )


def add(request: HttpRequest, pk: int, sort: str) -> HttpResponse:
    return _page(request, SORTS[sort], get_object_or_404(SORTS[sort].home, pk=pk))


def correct(request: HttpRequest, pk: int, sort: str) -> HttpResponse:
    record = edits.as_it_stands(request, SORTS[sort].get(pk), lambda each: getattr(each, "replaced_by", None))
    return _page(request, SORTS[sort], getattr(record, SORTS[sort].home_field), record)


def retire(request: HttpRequest, pk: int, sort: str) -> HttpResponse:
    user = person(request, *KEEPERS)
    record, form = SORTS[sort].get(pk), ReasonForm(posted(request))
    return form_page(
        request,
        form,
        lambda: services.retire_figures(record, by=user, reason=form.cleaned_data["reason"]),
        title=f"Retire the {record._meta.verbose_name}",
        lead="It stays on record for past budgets, and serves no new ones.",
        submit="Retire",
        back=record,
    )
