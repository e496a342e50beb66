"""Errors beside their fields, error pages, and input that no page expects."""

import pytest
from django import forms
from django.test import RequestFactory
from django.urls import reverse

from core import audit
from core.forms import add_refusal
from core.pages import way_back
from core.refusal import Refusal
from instruments.models import Customer
from tests.guards.browsing import SLUGS, Browser, Form, addresses, routes
from tests.support import words

ODD = ["\0", "9" * 30, "-1", "²"]
ASKED = "q page point sort record record_id owner model device series against from section kind next customer"


class Sample(forms.Form):
    name = forms.CharField(label="Full name", required=False)


def errors_of(refusal):
    form = Sample({})
    form.is_valid()
    add_refusal(form, refusal)
    return form.errors


def test_a_refusal_lands_beside_the_field_that_it_names(lab):
    assert errors_of(Refusal("Taken.", field="name")) == {"name": ["Taken."]}
    assert errors_of(Refusal("Full name: Taken.")) == {"name": ["Taken."]}
    assert errors_of(Refusal("Taken.", field="other")) == {"__all__": ["Taken."]}
    with pytest.raises(Refusal) as raised:
        audit.save(Customer(), by=lab.technician)
    blank = "This field cannot be blank."
    assert errors_of(raised.value) == {"name": [blank], "__all__": [f"Address: {blank}"]}


def test_a_services_wish_for_a_reason_stands_beside_that_field(lab):
    form = Browser(lab.quality).open(reverse("instruments:edit-instrument", args=[lab.standard.pk]))
    again = form.refused(interval="2 years", location="Shelf")
    assert again.errors_beside("reason") == ["Give a reason; it is kept in the audit trail."]
    assert (again.element.inputs["reason"].get("aria-invalid"), again.values["location"]) == (
        "true",
        ["Shelf"],
    )


@pytest.mark.parametrize(
    "asked", ["//elsewhere.example/", "/\\elsewhere.example", "javascript:1", "/a\nb", "home"]
)
def test_the_way_back_stays_on_this_server(asked):
    assert way_back(RequestFactory().get("/", {"next": asked}), "/usual/") == "/usual/"


def test_error_pages_are_ours(lab, job, settings, monkeypatch):
    browser = Browser(lab.technician, raise_request_exception=False)
    form = browser.open(reverse("jobs:add-customer"))
    settings.DATA_UPLOAD_MAX_MEMORY_SIZE = 10**6
    monkeypatch.setattr(Customer, "save", lambda *_: 1 / 0)
    for answer, status, text in [
        (browser.get("/", headers={"Host": "other.example"}), 400, "ETALON_HOSTS"),
        (browser.get(reverse("core:add-user")), 403, "You are logged in as Test Technician"),
        (browser.get("/nowhere/"), 404, "Nothing is kept at this address"),
        (browser.get("/%00/"), 404, "Nothing is kept at this address"),
        (browser.get(reverse("jobs:submit", args=[job.pk])), 405, "It belongs to a button"),
        (form.send(address="x" * 2 * 10**6), 413, "up to 1 MB"),
        (form.send(name="New", address="Here"), 500, "look whether it was saved"),
    ]:
        assert (answer.status_code, text in words(answer)) == (status, True)


def test_huge_ids_are_not_found(full, people):
    browser = Browser(people[0])
    token = browser.open(reverse("jobs:add-customer")).values["csrfmiddlewaretoken"]
    for name, parameters in routes():
        if "int" in parameters.values():
            given = {
                key: 10**30 if kind == "int" else SLUGS.get(key, "x")[0] for key, kind in parameters.items()
            }
            url = reverse(name, kwargs=given)
            assert browser.get(url).status_code in (404, 405), url
            assert browser.post(url, {"csrfmiddlewaretoken": token}).status_code in (404, 405), url


def test_no_page_fails_on_an_odd_query_or_an_odd_form(full, people, trust):
    browser, failed = Browser(people[0], raise_request_exception=False), []
    for name, urls in addresses(key=[full.breach]):
        url, page = next(
            ((url, page) for url in urls if (page := browser.get(url)).status_code == 200), (0, 0)
        )
        if not url:
            continue
        has_form = b'method="post"' in page.content.partition(b"<main")[2]
        for odd in ODD:
            answers = [browser.get(url, dict.fromkeys(ASKED.split(), odd))]
            if has_form:
                form = Form(browser, url, page)
                names = {
                    each.name for each in form.element.inputs if each.name and each.get("type") != "hidden"
                }
                answers.append(form.send(**dict.fromkeys(names, odd)))
            failed += [
                (name, each.request["REQUEST_METHOD"], odd) for each in answers if each.status_code >= 500
            ]
    assert failed == []
