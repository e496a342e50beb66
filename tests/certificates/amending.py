"""Steps of an amendment, for its own tests and those of recalls."""

import pytest

from budgets.procedures import building
from certificates.amending import services
from core.models import User
from tests.support import settled

PASSWORD = "a long test phrase"


@pytest.fixture
def people(lab, monkeypatch):
    """With passwords, a second quality manager, and quicker budgets."""
    monkeypatch.setitem(building.MONTE_CARLO, "trials", 10_000)
    lab.deputy = User.objects.create(username="deputy", name="Test Deputy", is_quality_manager=True)
    for person in (lab.technician, lab.quality, lab.deputy):
        person.set_password(PASSWORD)
        person.save()
    return lab


def propose(lab, certificate, facts=None, points=None, *, by=None, reason="A slip of ours."):
    by = by or lab.technician
    proposal = services.propose(certificate.pk, "amendment", reason, by=by)
    services.change_job(proposal.pk, reason, facts or {}, by=by)
    for point, change in (points or {}).items():
        services.change_point(proposal.pk, point.pk, change, by=by)
    return settled(proposal)


def approve(proposal, by):
    return settled(services.approve(proposal.pk, settled(proposal).revision, PASSWORD, by=by))
