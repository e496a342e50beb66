import pytest

from jobs import runs
from tests.jobs.agent import Agent
from tests.support import settled


@pytest.fixture
def agent(lab):
    return Agent(lab)


@pytest.fixture
def waiting(lab, job, point, agent):
    return runs.start(job.pk, agent.bench, [point.pk], by=lab.technician)


@pytest.fixture
def run(waiting, agent):
    agent.claim()
    return settled(waiting)
