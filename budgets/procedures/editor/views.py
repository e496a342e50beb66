"""The editor. Its page carries the whole unsaved text, so the server keeps nothing until it is saved."""

from dataclasses import dataclass
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from budgets.models import Procedure
from budgets.procedures import services, soundness
from budgets.procedures.differences import changes
from budgets.procedures.editor import editing
from budgets.procedures.editor.fields import name_of
from budgets.procedures.editor.layout import laid_out
from budgets.procedures.editor.sections import FILE, SECTIONS, section_of
from budgets.procedures.editor.trial import TrialForm
from budgets.procedures.files import plain_lines, read_file
from budgets.procedures.places import Path
from core.models import User
from core.pages import person
from core.refusal import Refusal


@dataclass
class _Desk:
    """What is on the page."""

    procedure: Procedure
    text: str
    seen: str
    section: str
    posted: dict[str, list[str]]
    focus: Path | None = None
    line: str = ""
    # Set where the form's edits are not in the text, so that they must stay on the page.
    is_unwritten: bool = False

    @property
    def typed(self) -> dict[str, str]:
        return {key: values[-1] for key, values in self.posted.items()}

    def write(self) -> None:
        if self.section != FILE:
            self.is_unwritten = True
            self.text = editing.applied(self.text, SECTIONS[self.section][1], self.posted)
            self.is_unwritten = False

    def press(self, action: str, *details: str) -> None:
        """A button that changes the text or the tab."""
        first, second = (*details, "", "")[:2]
        groups = dict(enumerate(SECTIONS[self.section][1]))
        group = next((group for place, group in groups.items() if str(place) == first), None)
        if action == "go" and first in SECTIONS:
            self.section, self.line = first, second
        elif action == "add" and group and group.shape != "one":
            self.text, self.focus = editing.added(
                self.text, group, self.typed.get(f"new-{first}", "").strip()
            )
        elif group and second.isdecimal() and len(second) < 6:
            self.text, self.focus = editing.arranged(self.text, group, action, int(second))


def _desk(request: HttpRequest, pk: int) -> _Desk:
    record = get_object_or_404(Procedure, pk=pk)
    posted = {
        key: [plain_lines(each.replace("\0", "\ufffd")) for each in request.POST.getlist(key)]
        for key in request.POST
    }
    desk = _Desk(record, record.text, record.digest, request.GET.get("section", ""), posted)
    if request.method == "POST":
        desk.text, desk.seen = desk.typed.get("text", record.text), desk.typed.get("seen", "")
        desk.section = desk.typed.get("section", FILE)
    if desk.section not in SECTIONS:
        desk.section = next(iter(SECTIONS))
    return desk


def _judged(desk: _Desk) -> dict[str, Any]:
    """Faults, unsaved changes and the trial's fields, for the text as it stands."""
    faults = soundness.faults_as(desk.procedure.slug, desk.text)
    return {
        "faults": [
            (each, name_of(each.path), (key := section_of(each.path)), SECTIONS[key][0]) for each in faults
        ],
        "changes": changes(plain_lines(desk.procedure.text), desk.text),
        "trial": None if faults else TrialForm(read_file(desk.text), desk.typed),
        # While there are faults, these keep what was typed for the trial.
        "kept": {key: text for key, text in desk.typed.items() if key.startswith("trial-")},
    }


def _save(request: HttpRequest, desk: _Desk, action: str, over: str, by: User) -> HttpResponse:
    if action == "next":
        saved = services.copy(desk.procedure.pk, text=desk.text, by=by)
    else:
        saved = services.save_draft(desk.procedure.pk, desk.text, seen=over or desk.seen, by=by)
    if count := len(soundness.faults_as(saved.slug, saved.text)):
        said = "a fault that keeps" if count == 1 else "faults that keep"
        messages.success(request, f"Saved as version {saved.version}, with {said} it from approval.")
    else:
        messages.success(request, f"Saved as version {saved.version}.")
    return redirect(saved)


def edit(request: HttpRequest, pk: int) -> HttpResponse:
    by, desk = person(request, *services.AUTHORS), _desk(request, pk)
    context: dict[str, Any] = {}
    action, *details = desk.typed.get("do", "").split(":")
    try:
        if request.method == "POST":
            desk.write()
        if action in ("save", "next"):
            return _save(request, desk, action, "".join(details), by)
        desk.press(action, *details)
    except services.Overtaken as refusal:
        desk.procedure.refresh_from_db()
        context["overtaken"] = str(refusal)
    except Refusal as refusal:
        context["refusal"] = str(refusal)
    if desk.section != FILE:
        try:
            typed = desk.posted if desk.is_unwritten else {}
            context["groups"] = laid_out(desk.text, SECTIONS[desk.section][1], desk.focus, typed)
        except Refusal:
            context["is_forced"], desk.section = True, FILE
    record = desk.procedure
    context |= {
        "desk": desk,
        "procedure": record,
        "in_place": record.is_draft and not record.is_built_in,
        "other_drafts": [each for each in record.versions.exclude(pk=pk) if each.status.label == "draft"],
        "tabs": [(key, title) for key, (title, _) in SECTIONS.items()],
    }
    return render(request, "budgets/procedure_editor.html", context | _judged(desk))


@require_POST
def try_out(request: HttpRequest, pk: int) -> HttpResponse:
    person(request, *services.AUTHORS)
    desk = _desk(request, pk)
    try:
        desk.write()
    except Refusal as refusal:
        context: dict[str, Any] = {"refusal": str(refusal)}
    else:
        context = _judged(desk)
        context |= context["trial"].outcome() if context["trial"] else {}
    return render(request, "budgets/procedure_parts/outcome.html", context | {"procedure": desk.procedure})
