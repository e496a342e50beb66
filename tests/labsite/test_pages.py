"""Every page, reached by its links."""

import csv
import html
import io
import re
from datetime import timedelta
from decimal import Decimal

import pytest
from django.template import base as templates
from openpyxl import load_workbook

from certificates import services as certificates
from certificates.amending import services as amending
from certificates.models import Certificate, Style
from certificates.recall import services as recalls
from certificates.recall.models import Cause
from core import audit
from core.models import Lab, User
from instruments.models import Customer, Instrument, InstrumentModel
from instruments.models.equipment import Contact
from jobs import adjusting, benches, point_entry, runs, workflow
from jobs.models import Bench, Job, State
from tests import support
from tests.certificates.amending import approve, people, propose  # noqa: F401
from tests.support import words

HOSTILE = "<script>alert(1)</script>"


# Pages that offer other links in each state of their job, so that each one is opened.
OF_A_JOB = re.compile(r"/(jobs|jobs/points|jobs/runs|certificates|certificates/proposals)/\d+/[a-z-]*/?")
# Pages that show a record, and so lead to its audit trail.
RECORDS = re.compile(
    r"/(jobs|jobs/points|jobs/runs|certificates|customers|instruments|instruments/(calibrations|values)"
    r"|models|models/rows|benches|procedures|people)/\d+/|/lab/"
)


def crawl(client):
    """Each kind of page once, with the page that offered it."""
    waiting, kinds = [("/", "")], {"/"}
    while waiting:
        url, offered_on = waiting.pop(0)
        response = client.get(url, follow=True)
        yield url, offered_on, response
        if response["Content-Type"].startswith("text/html"):
            for link in map(html.unescape, re.findall(r'<a [^>]*href="([/?][^"#]*)', response.text)):
                link = url.split("?")[0] + link if link.startswith("?") else link
                is_second_step = "?" in url and "?" in link
                kind = link if OF_A_JOB.fullmatch(link) else re.sub(r"\d+", "N", link)
                if kind not in kinds and not is_second_step:
                    kinds.add(kind)
                    waiting.append((link, url))


@pytest.fixture
def busy_lab(lab, people, job, point, trust):  # noqa: F811
    """A job in every state, with hostile text wherever people type."""
    bench = Bench(name=HOSTILE)
    benches.add_bench(bench, by=lab.admin)
    runs.abort(runs.start(job.pk, bench, [point.pk], by=lab.technician), by=lab.technician)

    def end(certificate, state):
        if state == "withdrawn":
            proposal = amending.propose(certificate.pk, "withdrawal", HOSTILE, by=lab.technician)
        else:
            proposal = propose(lab, certificate, {"accessories": HOSTILE}, reason=HOSTILE)
        if state != "to amend":
            approve(proposal, lab.quality)

    def advance(state):
        yesterday = lab.today - timedelta(1)
        new = Job(
            device=lab.device,
            procedure=lab.procedure,
            received_on=job.received_on,
            promised_on=yesterday,
            condition=HOSTILE,
            order=HOSTILE,
        )
        pk = workflow.receive(new, {"calibrator": lab.standard}, by=lab.technician).pk
        if state == "empty":
            return
        point_entry.add_points(pk, [support.point(tolerance=Decimal("0.001"))], by=lab.technician)
        workflow.change(pk, support.CONDITIONS | {"setup": HOSTILE}, by=lab.technician)
        if state == "running":
            runs.start(pk, bench, [new.points.get().pk], by=lab.technician)
            return
        support.measure(lab, new.points.get())
        if state == "cancelled":
            workflow.cancel(pk, HOSTILE, by=lab.quality)
        elif state == "adjusted":
            adjusting.record(pk, HOSTILE, ["ACV"], by=lab.technician)
        elif state != "measured":
            workflow.submit(pk, by=lab.technician)
        if state == "returned":
            workflow.send_back(pk, HOSTILE, by=lab.quality)
        support.work()
        if state == "issued":
            support.issue(lab, new)
        elif state in ("amended", "withdrawn", "to amend"):
            end(support.issue(lab, new), state)
        elif state == "unsigned":
            certificate = certificates.approve(pk, support.seen(new), by=lab.quality)
            Certificate.objects.filter(pk=certificate.pk).update(problem=HOSTILE)

    for state in (
        "empty",
        "running",
        "measured",
        "adjusted",
        "cancelled",
        "in review",
        "returned",
        "issued",
        "amended",
        "withdrawn",
        "to amend",
    ):
        advance(state)
    support.add_value(lab, replacing=lab.value, expanded=Decimal("99e-6"))
    recall = support.settled(recalls.start(Cause.VALUES, lab.calibration, HOSTILE, by=lab.quality))
    recalls.decide(recall.pk, [recall.cases.first().pk], "notify", HOSTILE, by=lab.quality)
    support.add_row(lab, replacing=lab.row, source=HOSTILE)
    advance("unsigned")
    assert set(Job.objects.values_list("state", flat=True)) == set(State.values)
    for settings in (Lab.current(), Style(pk=1)):
        settings.save()
        audit.record(settings, "changed", by=lab.admin, reason=HOSTILE)
    Contact.objects.create(customer=lab.customer, name=HOSTILE)
    Customer.objects.update(name=HOSTILE, address=HOSTILE)
    InstrumentModel.objects.update(maker=HOSTILE)
    User.objects.update(name=HOSTILE)
    lab.nobody = User.objects.create(username="nobody")


def faults_of(url, response):
    if response.status_code != 200:
        yield f"answers {response.status_code}"
    elif any("/accounts/login/" in target for target, _ in response.redirect_chain):
        yield "asks for a log-in"
    elif response["Content-Type"].startswith("text/html"):
        if HOSTILE in response.text:
            yield "takes text for markup"
        if leak := re.search(
            r"\bNoneType\b|\bNone\b(?![.:,]| [A-Za-z])|\bDecimal\(|\bobject at 0x|\bobject \(\d",
            words(response),
        ):
            yield f"shows {leak.string[max(leak.start() - 30, 0) : leak.end() + 30]!r}"
        if RECORDS.fullmatch(url) and "/audit/?record=" not in response.text:
            yield "does not lead to its audit trail"


@pytest.mark.parametrize("role", ["technician", "quality", "admin", "nobody"])
def test_each_link_on_offer_opens_and_users_text_stays_text(busy_lab, as_, role, monkeypatch):
    # A missing value must not pass for the word with which a sentence may begin.
    render = templates.render_value_in_context
    monkeypatch.setattr(
        templates,
        "render_value_in_context",
        lambda value, context: "NoneType" if value is None else render(value, context),
    )
    client, opened, faults = as_(role), set(), []
    client.raise_request_exception = False
    for url, offered_on, response in crawl(client):
        opened.add(url)
        faults += [f"{url} (on {offered_on}) {fault}" for fault in faults_of(url, response)]
    assert not faults, "\n".join(faults)
    assert {job.get_absolute_url() for job in Job.objects.all()} <= opened


def test_a_refused_role_is_told_which_it_needs(as_):
    response = as_("technician").get("/people/")
    assert (response.status_code, "needs the role of administrator" in words(response)) == (403, True)


def test_lists_search_filter_and_export_text_as_text(lab, as_):
    client = as_("quality")
    Instrument.objects.filter(number="M-1").update(serial="=1+1")
    assert "STD-1" not in words(client.get("/instruments/?q=3458a+customer"))
    assert "M-1" not in words(client.get("/instruments/?is_standard=True"))
    rows = list(csv.reader(io.StringIO(client.get("/instruments/?export=csv").content.decode("utf-8-sig"))))
    assert rows[1][:3] == ["M-1", "HP 3458A", "'=1+1"]
    cell = load_workbook(io.BytesIO(client.get("/instruments/?export=xlsx").content)).active["C2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.parametrize(
    "query", ["page=x", "page=99", "sort=nothing", "per_page=0", "per_page=-1", "q=%00", "record_id=1e99"]
)
def test_a_mangled_list_address_still_opens(as_, query):
    assert as_("quality").get(f"/audit/?{query}").status_code == 200


def test_the_api_describes_itself(db, client):
    assert "/api/v1/bench/runs/{id}/records/" in client.get("/api/v1/schema/?format=json").json()["paths"]
