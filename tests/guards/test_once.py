"""A form that is sent twice."""

from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from datetime import timedelta
from threading import Barrier

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connections
from django.urls import reverse
from django.utils import timezone

from core import once
from core.models import AuditEntry, SentForm
from instruments.models import Attachment, Event
from jobs import benches, workflow
from jobs.models import Bench, Job
from tests import support
from tests.guards.browsing import Browser
from tests.support import words

# What is committed decides whether a form has acted.
pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture
def log_form(lab):
    """Nothing but the guard keeps the same entry from being made twice."""
    form = Browser(lab.technician).open(reverse("instruments:add-event", args=[lab.standard.pk]))
    form.values |= {"kind": "maintenance", "text": "Dusted"}
    return form


def test_requests_at_once_act_once_and_get_one_answer(log_form):
    together = Barrier(6)

    def send(_):
        browser = Browser()
        browser.cookies = deepcopy(log_form.browser.cookies)
        together.wait()
        try:
            answer = browser.post(log_form.url, log_form.values)
            return answer.status_code, answer.get("Location")
        finally:
            connections.close_all()

    with ThreadPoolExecutor(6) as pool:
        answers = set(pool.map(send, range(6)))
    assert answers == {(302, Event.objects.get().get_absolute_url())}


def test_other_text_or_a_new_page_acts_anew(log_form):
    log_form.send()
    log_form.send(text="Polished")
    log_form.browser.open(log_form.url).send(kind="maintenance", text="Dusted")
    assert sorted(Event.objects.values_list("text", flat=True)) == ["Dusted", "Dusted", "Polished"]


def test_a_repeat_much_later_says_that_it_did_nothing(log_form):
    log_form.send()
    SentForm.objects.update(at=timezone.now() - timedelta(minutes=1))
    assert "had been sent before, so nothing was done" in words(log_form.send(follow=True))
    assert Event.objects.count() == 1


def test_a_refused_button_works_once_the_cause_is_gone_and_then_says_so_once(lab, job, measured):
    browser = Browser(lab.technician)
    form = browser.open(job.get_absolute_url())
    form.url, form.values = (
        reverse("jobs:submit", args=[job.pk]),
        {"csrfmiddlewaretoken": form.values["csrfmiddlewaretoken"]},
    )
    workflow.change(job.pk, {"setup": ""}, by=lab.technician)
    assert "are not described" in words(form.send(follow=True))
    workflow.change(job.pk, support.CONDITIONS, by=lab.technician)
    form.send()
    said = words(form.send(follow=True))
    assert (said.count("The job is submitted."), "cannot be done now" in said) == (1, False)
    assert Job.objects.get().state == "in_review"


def test_a_token_is_shown_to_both_clicks_and_never_stored_or_shown_later(lab):
    form = Browser(lab.admin).open(reverse("jobs:add-bench"))
    first, second = form.send(name="Bench"), form.send(name="Bench")
    token = first.context["token"]
    assert token in second.text
    assert benches.bench_of(token) == Bench.objects.get()
    assert AuditEntry.objects.filter(action="token made").count() == 1
    assert token not in str(list(SentForm.objects.values()))
    SentForm.objects.update(at=timezone.now() - timedelta(minutes=1))
    assert token not in form.send(name="Bench", follow=True).text


def test_another_file_of_the_same_name_is_another_form(lab, trust):
    form = Browser(lab.technician).open(reverse("instruments:attach", args=[lab.calibration.pk]))
    for content in (b"one", b"two"):
        form.send(file=SimpleUploadedFile("scan.pdf", content))
    assert sorted(each.path.read_bytes() for each in Attachment.objects.all()) == [b"one", b"two"]


def test_a_first_request_that_never_finished_is_not_done_again(log_form, monkeypatch):
    monkeypatch.setattr(once, "LONGEST_WAIT", 0)
    log_form.send()
    SentForm.objects.update(outcome="")
    assert (log_form.send().status_code, Event.objects.count()) == (409, 1)
