"""Two people editing one record."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from django.db import connections
from django.urls import reverse

from core.edits import OPENED
from instruments.models import Customer, SpecificationRow
from tests.guards.browsing import Browser, addresses
from tests.support import words

WHY = {"reason": "A slip"}
# For each form that edits: its record, a field, two new values for that, and what else must be typed.
EDITS = {
    "jobs:edit-customer": ("customer", "name", "Theirs", "Mine", {}),
    "jobs:edit": ("job", "order", "Theirs", "Mine", {}),
    "jobs:conditions": ("job", "setup", "Theirs", "Mine", {}),
    "jobs:deviation": ("job breach", "statement", "Theirs", "Mine", {}),
    "jobs:edit-point": ("point", "tolerance", "3 mV", "4 mV", {}),
    "jobs:edit-plan-point": ("planned", "tolerance", "3 mV", "4 mV", {}),
    "jobs:rename-bench": ("bench", "name", "Theirs", "Mine", {}),
    "instruments:edit-instrument": ("device", "location", "Theirs", "Mine", {}),
    "instruments:edit-model": ("meter", "description", "Theirs", "Mine", {}),
    "instruments:edit-calibration": ("calibration", "issuer", "Theirs", "Mine", WHY),
    "instruments:correct-row": ("row", "source", "Theirs", "Mine", WHY),
    "instruments:correct-value": ("value", "expanded", "70 µV", "71 µV", WHY),
    "instruments:correct-check": ("check", "expanded", "70 µV", "71 µV", WHY),
    "instruments:interval": ("standard", "interval", "2 years", "6 months", WHY),
    "budgets:replace-scope-line": ("line", "remarks", "Theirs", "Mine", WHY),
    "core:edit-user": ("admin", "name", "Theirs", "Mine", {}),
    "certificates:style": ("", "number_pattern", "A-{N}", "B-{N}", {}),
    "core:lab": ("", "contact", "Theirs", "Mine", {}),
}
# Their choices are too few for two new values, so the walk alone sees that they are guarded.
CHOICES = {"instruments:choose-basis", "authorise"}
# They open with a proposal, and overwrite nothing.
ADDING = {
    "budgets:add-scope-line",
    "budgets:end-scope-line",
    "certificates:mail",
    "instruments:add-calibration",
    "instruments:add-check",
    "instruments:add-event",
    "instruments:add-instrument",
    "instruments:add-model",
    "instruments:add-row",
    "instruments:add-value",
    "instruments:adjust",
    "jobs:add-points",
    "jobs:add-readings",
    "jobs:adjust",
    "jobs:propose-plan",
    "jobs:receive",
    "jobs:restart-run",
    "jobs:start-run",
    "recall:mail",
    "keys:make",
}


def address(lab, name):
    records = [getattr(lab, each) for each in EDITS[name][0].split()]
    return reverse(name, args=[getattr(each, "pk", each) for each in records])


def test_each_form_that_opens_filled_in_is_guarded_or_known_only_to_add(full, people):
    browser, guarded, unguarded = Browser(people[0]), set(), set()
    for name, urls in addresses(key=[full.breach]):
        pages = (page for page in map(browser.get, urls) if page.status_code == 200)
        if not (page := next(pages, None)) or not page.context or "form" not in page.context:
            continue
        form = page.context["form"]
        if f'name="{OPENED}"' in page.text:
            guarded.add(name)
        elif page.context.get("opened_with") or (
            "back" in page.context and any(field.initial for field in form.visible_fields())
        ):
            unguarded.add(name)
    assert unguarded - ADDING == set()
    assert guarded == EDITS.keys() | CHOICES


@pytest.mark.parametrize("name", EDITS)
def test_the_second_is_refused_sees_both_and_can_then_save(full, people, name):
    _, field, theirs, mine, more = EDITS[name]
    first, second = (Browser(each).open(address(full, name)) for each in people)
    saved = first.send(**{field: theirs}, **more)
    assert saved.status_code == 302, words(saved)

    again = second.refused(**{field: mine}, **more)
    said = words(again.response)
    assert "Not saved: this was changed while you had it open. Test Technician," in said
    assert f"{theirs} {mine}" in said
    assert again.values[field] == [mine]
    assert theirs in " ".join(again.errors_beside(field)[0].split())

    saved = again.send()
    assert saved.status_code == 302, words(saved)
    # Whoever still has the first page open now meets the second's value.
    assert f"{mine} {theirs}" in words(first.refused(**{field: theirs}, **more, again="1").response)


@pytest.mark.parametrize("name", EDITS)
def test_a_form_that_nobody_else_has_touched_saves_after_a_refusal(full, people, name):
    _, field, theirs, _, more = EDITS[name]
    again = Browser(people[0]).open(address(full, name)).refused(**{field: "\0"}, **more)
    assert again.errors_beside(field)
    assert "Not saved: this was changed" not in words(again.response)
    assert again.send(**{field: theirs}).status_code == 302


def test_a_change_to_another_field_is_taken_over_and_not_undone(lab, people):
    url = reverse("core:edit-user", args=[lab.admin.pk])
    first, second = (Browser(each).open(url) for each in people)
    del first.values["is_administrator"]
    first.send(is_technician="on", email="new@example.org")
    again = second.refused(name="Renamed")
    assert "Administrator yes no not changed" in words(again.response)
    again.send()
    lab.admin.refresh_from_db()
    assert (lab.admin.name, lab.admin.email, lab.admin.roles) == (
        "Renamed",
        "new@example.org",
        ["technician"],
    )


def test_a_row_is_followed_to_its_correction_only_by_a_form_that_can_show_it(full, people):
    first, second = (Browser(each).open(address(full, "instruments:correct-row")) for each in people)
    first.send(source="Theirs", **WHY)
    del second.values[OPENED]
    assert "corrected or retired in the meantime" in words(second.send(source="Mine", **WHY))
    assert SpecificationRow.objects.get(model=full.source, retired_at=None).source == "Theirs"


def test_a_damaged_form_is_refused(lab, people):
    form = Browser(people[0]).open(reverse("jobs:edit-customer", args=[lab.customer.pk]))
    assert form.send(name="Other", **{OPENED: "x"}).status_code == 400
    assert Customer.objects.get().name == "Test Customer"


@pytest.mark.django_db(transaction=True)
def test_of_many_who_save_at_once_one_succeeds(lab, people):
    forms = [Browser(each).open(reverse("jobs:edit-customer", args=[lab.customer.pk])) for each in people * 3]
    together = Barrier(len(forms))

    def save(number):
        together.wait()
        try:
            return forms[number].send(name=f"Name {number}").status_code
        finally:
            connections.close_all()

    with ThreadPoolExecutor(len(forms)) as pool:
        answers = list(pool.map(save, range(len(forms))))
    assert sorted(answers) == [200] * 5 + [302]
    assert Customer.objects.get().name == f"Name {answers.index(302)}"
