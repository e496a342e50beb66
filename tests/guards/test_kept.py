"""A log-in or a CSRF token that ran out while a form was filled in."""

import re

import pytest
from django.conf import settings
from django.urls import reverse

from core import kept
from core.models import KeptForm
from instruments.models import Customer
from jobs.models import Exclusion, Run
from tests.guards.browsing import Browser, Form, addresses
from tests.support import words

PASSWORD = "correct horse battery"
ADDRESS = "1 Straße <b>\r\n& Söhne"


@pytest.fixture
def browser(lab):
    lab.technician.set_password(PASSWORD)
    lab.technician.save()
    return Browser(lab.technician)


def log_in_at(browser, answer):
    """Returns the form to which that leads."""
    login = browser.open(answer["Location"])
    assert "what you typed comes back" in words(login.response)
    page = login.send(username="technician", password=PASSWORD, follow=True)
    return Form(browser, page.redirect_chain[-1][0], page)


@pytest.mark.parametrize("lost", [["sessionid"], ["sessionid", "csrftoken"]])
def test_the_form_comes_back_after_the_log_in_and_is_not_saved_unasked(browser, lost):
    form = browser.open(reverse("jobs:add-customer"))
    for name in lost:
        del browser.cookies[name]
    again = log_in_at(browser, form.send(name="New", address=ADDRESS))
    assert (again.values["name"], again.values["address"][0].splitlines()) == (["New"], ADDRESS.splitlines())
    assert "It is not saved yet." in words(again.response)
    assert (Customer.objects.count(), KeptForm.objects.count()) == (1, 0)
    again.send()
    assert Customer.objects.get(name="New").address.splitlines() == ADDRESS.splitlines()


def test_a_stale_token_brings_the_form_back_at_once_with_what_others_changed(lab, browser):
    url = reverse("jobs:edit-customer", args=[lab.customer.pk])
    form = browser.open(url)
    Browser(lab.quality).open(url).send(name="Theirs")
    browser.cookies["csrftoken"] = "a" * 32
    again = Form(browser, url, form.send(name="Mine", follow=True))
    assert (again.values["name"], Customer.objects.get().name) == (["Mine"], "Theirs")
    assert "Test Customer Theirs Mine" in words(again.response)


def test_a_form_that_its_view_builds_by_hand_can_be_sent_as_it_was(browser, measured):
    form, reading = browser.open(measured.get_absolute_url()), measured.readings.first()
    form.url = measured.get_absolute_url()
    del browser.cookies["sessionid"]
    again = log_in_at(browser, form.send(reading=reading.pk, reason="A loose lead"))
    assert "Reason A loose lead" in words(again.response)
    assert not Exclusion.objects.exists()
    again.send()
    assert (Exclusion.objects.get().reading, Exclusion.objects.get().reason) == (reading, "A loose lead")


def test_no_password_is_kept(browser):
    form = browser.open(reverse("jobs:add-customer"))
    del browser.cookies["sessionid"]
    form.send(name="New", password=PASSWORD, key_passphrase=PASSWORD)
    assert "horse" not in KeptForm.objects.get().typed


def test_each_password_field_has_a_name_that_is_never_kept(full, people, trust):
    browser, names = Browser(people[0]), set()
    texts = [path.read_text(encoding="utf-8") for path in settings.TEMPLATE_DIR.rglob("*.html")]
    texts += [
        browser.get(urls[0]).content.decode(errors="replace") for _, urls in addresses() if len(urls) == 1
    ]
    for tag in re.findall(r'<input[^>]*type="password"[^>]*>', "".join(texts)):
        names |= set(re.findall(r' name="([^"]+)"', tag))
    assert len(names) > 2
    assert [name for name in names if not kept.SECRET.search(name)] == []


def test_another_sites_form_is_not_kept(browser):
    answer = browser.post(
        reverse("jobs:add-customer"),
        {"name": "New", "csrfmiddlewaretoken": "x"},
        headers={"Origin": "https://elsewhere.example"},
    )
    assert (answer.status_code, KeptForm.objects.count()) == (403, 0)
    assert "Nothing was saved" in words(answer)


def test_a_prompt_is_never_confirmed_from_memory(full, browser):
    form, run = browser.open(reverse("jobs:add-customer")), Run.objects.get()
    del browser.cookies["sessionid"]
    answer = browser.post(
        reverse("jobs:confirm-prompt", args=[run.pk]),
        form.values,
        headers={"Referer": run.get_absolute_url()},
    )
    assert answer["Location"] == f"/accounts/login/?next={run.get_absolute_url()}"
    assert not KeptForm.objects.exists()


def test_strangers_cannot_fill_the_database(browser, monkeypatch):
    monkeypatch.setattr(kept, "MOST_KEPT", 3)
    form = browser.open(reverse("jobs:add-customer"))
    del browser.cookies["sessionid"]
    for number in range(6):
        form.send(name=number)
    assert KeptForm.objects.count() == len(browser.session["kept forms"]) == 3


def test_a_stale_log_in_form_is_offered_anew(browser):
    browser.logout()
    form = browser.open(reverse("login"))
    browser.cookies["csrftoken"] = "a" * 32
    assert "Try again" in words(form.send(username="technician", password=PASSWORD, follow=True))
    assert not KeptForm.objects.exists()
