from decimal import Decimal as D

import pytest

from core.models import User
from instruments import services as register
from instruments.models import IntermediateCheck
from jobs import benches, preconditions, runs, test_plans, workflow
from jobs.models import Bench, Job, PlanPoint
from tests import support
from tests.budgets import scope_support
from tests.guards.addresses import address_of  # noqa: F401


@pytest.fixture
def people(lab):
    """Two who hold every role."""
    User.objects.update(password="!")
    roles = {"is_technician": True, "is_quality_manager": True, "is_administrator": True}
    User.objects.filter(pk__in=[lab.technician.pk, lab.quality.pk]).update(**roles)
    return User.objects.get(pk=lab.technician.pk), User.objects.get(pk=lab.quality.pk)


@pytest.fixture
def full(lab, job, point, people):
    """A lab with a record of each kind that has a form."""
    lab.job, lab.point, lab.bench, lab.line = job, point, Bench(name="Bench"), scope_support.add_line(lab)
    benches.add_bench(lab.bench, by=lab.admin)
    runs.abort(runs.start(job.pk, lab.bench, [point.pk], by=lab.technician), by=lab.technician)
    workflow.change(job.pk, {"temperature_high": D(35)}, by=lab.technician)
    support.measure(lab, point)
    lab.breach = preconditions.breaches(Job.objects.get(pk=job.pk))[0].key
    lab.planned = PlanPoint(function="ACV", range=D(10), value=D(2), frequency=D(1000))
    test_plans.add_points(lab.meter, [lab.planned], by=lab.technician)
    figures = {"range": D("2.2"), "frequency": D(1000), "indicated": D(2), "reference": D(2)}
    check = IntermediateCheck(
        instrument=lab.standard,
        function="ACV",
        on=lab.today,
        expanded=D("1e-4"),
        against="M-1",
        **figures,
    )
    lab.check = register.add_figures(check, by=lab.technician)
    return lab
