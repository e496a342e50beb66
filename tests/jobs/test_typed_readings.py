"""A person types what a meter shows, while the bench holds the source."""

from decimal import Decimal as D
from uuid import uuid4

import pytest
from django.urls import reverse

from core.models import User
from jobs import runs
from jobs.models import Reading, TypedReading
from tests.jobs.agent import ask, reading, step_of
from tests.support import settled, words


class Typist:
    def __init__(self, run, agent, client):
        self.run, self.agent, self.client = run, agent, client
        self.prompt = ask("Type each reading.", step=step_of(run), kind="readings", count=10)
        self.heard()

    def heard(self):
        return self.agent.tell(self.run, "heartbeat", step=self.prompt["step"], prompt=self.prompt).json()[
            "typed"
        ]

    def type(self, text, number=1, **more):
        sent = {"prompt": self.prompt["id"], "number": number, "text": text, "unit": "V"} | more
        return self.client.post(reverse("jobs:type-reading", args=[self.run.pk]), sent, follow=True)

    def post(self, typed):
        body = [reading(self.run, each["value"], id=each["id"], taken_at=each["at"]) for each in typed]
        return self.agent.tell(self.run, "records", readings=body)


@pytest.fixture
def typist(lab, job, point, agent, as_):
    run = runs.start(job.pk, agent.bench, [point.pk], by=lab.technician, by_hand=["device"])
    agent.claim()
    lab.colleague = User.objects.create(username="colleague", name="Test Colleague", is_technician=True)
    return Typist(run, agent, as_("colleague"))


@pytest.mark.parametrize(
    ("text", "unit", "value", "raw"),
    [
        ("1.9990", "V", "1.9990", "1.9990 V"),
        ("1999,0", "mV", "1.9990", "1999,0 mV"),
        ("1999.0 mV", "V", "1.9990", "1999.0 mV"),
        ("ol", "V", None, "ol"),
    ],
)
def test_what_is_typed_keeps_its_digits_and_its_typist(lab, typist, text, unit, value, raw):
    assert "Reading 2 of 10" in words(typist.type(text, unit=unit))
    (typed,) = typist.heard()
    assert typed["value"] == value
    assert not Reading.objects.exists()

    typist.post([typed])
    stored = Reading.objects.get()
    assert (stored.value and str(stored.value), stored.raw, stored.taken_by) == (value, raw, lab.colleague)
    assert lab.colleague in typist.run.job.worked_on_by.all()


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("1,999", "1,999"),
        ("2 A", "2 A"),
        ("two", "two"),
        ("1999", "far beyond the 10\xa0V range"),
        ("nan", "nan"),
        (" ", "Type what the meter shows"),
    ],
)
def test_a_bad_entry_is_named_and_kept_in_its_field(typist, text, why):
    page = typist.type(text)
    assert why in page.context["typing"]["error"]
    assert f'value="{text.strip()}"' in page.text
    assert not TypedReading.objects.exists()


def test_a_likely_slip_is_stored_only_when_it_is_entered_again(typist):
    page = typist.type("-1.9998")
    assert "more than 10 % from the applied 2 V" in words(page)
    queried = page.context["typing"]["queried"]
    typist.type("0.19998", queried=queried)
    assert not typist.heard()
    typist.type("-1.9998", queried=queried)
    assert [each["value"] for each in typist.heard()] == ["-1.9998"]


def test_a_form_sent_twice_stores_one_reading(typist):
    typist.type("1.9998")
    typist.type("1.9998")
    assert "typed already, as 1.9998 V" in words(typist.type("1.9997"))
    assert len(typist.heard()) == 1


def test_ten_typed_readings_make_a_budget_and_close_the_prompt(typist, point):
    for number in range(1, 11):
        typist.type(f"1.99983{number - 1}", number)
    assert "is not stored" in words(typist.type("1.9998", 11))
    typist.post(typist.heard())
    assert settled(point).budget.result["value"] == pytest.approx(1.9998345 - 2, abs=1e-12)


def test_a_bench_cannot_post_in_a_persons_name(typist):
    typist.type("1.9998")
    (typed,) = typist.heard()
    for change in ({"value": "1.9997"}, {"id": str(uuid4())}):
        assert "nobody typed this" in typist.post([typed | change]).json()["detail"]


def test_what_the_bench_never_confirmed_stays_in_sight(typist):
    typist.type("1.9998")
    typist.agent.tell(typist.run, "finish", outcome="failed", standby_confirmed=True)
    assert "still on: 1.9998 V" in words(typist.client.get(typist.run.get_absolute_url()))
    assert TypedReading.objects.get().value == D("1.9998")
