"""An address for every route, at which it finds a record."""

import re

import pytest
from django.urls import URLResolver
from django.utils import timezone

from budgets.calculator.examples import examples
from budgets.models import Calculation
from certificates import signing
from certificates.recall import services as recalls
from core import passwords
from core.models import Lab, User
from instruments import due
from instruments import services as register
from instruments.models import BasisChoice, Contact, Event
from jobs import point_entry, workflow
from jobs.models import Adjustment, AmbientLog, ApiToken, Job
from jobs.rest import tokens
from labsite import first_start
from tests import support
from tests.certificates.amending import propose


def routes(patterns, prefix="/"):
    for each in patterns:
        route = re.sub(r"\(\?P<pk>[^)]+\)|<int:\w+>", "<id>", str(each.pattern)).strip("^$")
        route = prefix + re.sub(r"<\w+:", "<", route)
        yield from routes(each.url_patterns, route) if isinstance(each, URLResolver) else [route]


def issued_certificate(lab):
    job = Job(device=lab.device, procedure=lab.procedure, received_on=lab.job.received_on, condition="Good")
    workflow.receive(job, {"calibrator": lab.standard}, by=lab.technician)
    point_entry.add_points(job.pk, [support.point()], by=lab.technician)
    workflow.change(job.pk, support.CONDITIONS, by=lab.technician)
    support.measure(lab, job.points.get())
    workflow.submit(job.pk, by=lab.technician)
    return support.issue(lab, job)


@pytest.fixture
def address_of(full, trust, monkeypatch):
    lab, by, now = full, full.technician, timezone.now()
    certificate = issued_certificate(lab)
    value = support.add_value(lab, replacing=lab.value, expanded=2 * lab.value.expanded)
    recall = support.settled(recalls.start("values", lab.calibration, "A slip", by=lab.quality))
    recalls.decide(recall.pk, [recall.cases.get().pk], "notify", "It moved", by=lab.quality)
    proposal, run = propose(lab, certificate, {"accessories": "Leads"}), lab.job.runs.get()
    other = User.objects.create(username="other", name="Other", is_technician=True, password="!")
    tokens.make(token := ApiToken(name="Own"), by=by)
    Lab.objects.update(logo=b"logo")
    monkeypatch.setattr(first_start, "check", lambda _: None)
    log = AmbientLog.objects.create(job=lab.job, first_at=now, last_at=now, count=0)
    # What fills a route's gaps, by a pattern that the route matches. The first counts.
    filling = {
        "link/<token>": [passwords.make_link(other.pk, by=lab.admin)],
        "<token>": [certificate.token],
        "<key>.ics": [due.feed_key(User.objects.get(pk=by.pk))],
        "<fingerprint>": [signing.load_key().certificate.sha256.hex()],
        "^/(im|ex)port/": ["customers", "csv"],
        "/suggest/": ["devices"],
        "/examples/": list(examples()),
        "/wording/": ["de"],
        "/capability/": ["ACV", "meters"],
        "/capability": ["csv"],
        "/tokens/": [token.pk],
        "/people/": [other.pk],
        "/try-again/": [certificate.pk],
        "/benches/": [lab.bench.pk],
        "/contacts/<id>": [Contact.objects.create(customer=lab.customer, name="Buyer").pk],
        "/recalls/start/": ["values", lab.calibration.pk],
        "/recalls/.*/certificates/": [recall.pk, certificate.pk],
        "/recalls/": [recall.pk, lab.customer.pk],
        "/customers/": [lab.customer.pk],
        "/bases/": [
            BasisChoice.objects.create(instrument=lab.device, function="DCV", basis="maker", by=by).pk
        ],
        "/calibrations/<id>": [lab.calibration.pk],
        "/checks/<id>": [lab.check.pk],
        "/files/": [register.attach(lab.calibration, "scan", b"scan", by=by).pk],
        "/(log|events)/<id>": [
            Event.objects.create(instrument=lab.device, kind="maintenance", on=lab.today, by=by).pk
        ],
        "values/<id>": [value.pk],
        "/instruments/": [lab.standard.pk, "ACV"],
        "/plan-points/": [lab.planned.pk],
        "rows/<id>": [lab.row.pk],
        "/models/": [lab.meter.pk],
        "/saved/": [
            Calculation.objects.create(
                title="Own", draft=lab.point.budgets.first().request, owner=by, saved_at=now
            ).pk
        ],
        "/procedures/": [lab.procedure.pk],
        "/scope/": [lab.line.pk],
        "/proposals/": [proposal.pk, certificate.job.points.get().pk],
        "/certificates/": [certificate.pk],
        "/adjustments/<id>": [Adjustment.objects.create(job=lab.job, functions=["DCV"], by=by, at=now).pk],
        "/budgets/": [lab.point.budgets.first().pk, "csv"],
        "/logs/": [log.pk],
        "/points/<id>": [lab.point.pk],
        "/runs/<id>": [run.pk, lab.point.pk],
        "/readings/<id>": [lab.point.readings.first().pk],
        "/jobs/": [lab.job.pk, lab.breach],
        "": [],
    }

    def filled(route):
        values = iter(next(found for pattern, found in filling.items() if re.search(pattern, route)))
        return re.sub(r"<\w+>", lambda _: str(next(values)), route)

    return filled
