"""A bench's side of the protocol, call by call."""

from uuid import uuid4

from django.test import Client
from django.utils import timezone

from jobs import benches
from jobs.models import Bench


def report(register, **changes):
    return {
        "register": register,
        "driver": "any",
        "resource": "GPIB0::1::INSTR",
        "identity": "Maker,1",
    } | changes


class Agent:
    def __init__(self, lab, name="Bench"):
        self.bench = Bench(name=name)
        self.token = benches.add_bench(self.bench, by=lab.admin)
        self.lease = str(uuid4())

    def post(self, path, **body):
        headers = {"Authorization": f"Bearer {self.token}"}
        return Client().post(f"/api/v1/bench/{path}/", body, content_type="application/json", headers=headers)

    def claim(self, **changes):
        instruments = [report("STD-1", standby=True), report("M-1")]
        return self.post(
            "claim", **{"lease": self.lease, "simulated": False, "instruments": instruments} | changes
        )

    def claim_anew(self, **changes):
        self.lease = str(uuid4())
        return self.claim(**changes)

    def tell(self, run, call, **body):
        return self.post(f"runs/{run.pk}/{call}", **{"lease": self.lease} | body)


def step_of(run, op="read", nth=0):
    return [index for index, step in enumerate(run.steps) if step["op"] == op][nth]


def reading(run, value="1.999837", **changes):
    taken = {"raw": str(value), "taken_at": timezone.now().isoformat(), "simulated": False}
    return {
        "id": str(uuid4()),
        "step": step_of(run),
        "value": value,
        "overload": value is None,
        **taken,
    } | changes


def ask(text, **changes):
    return {"id": str(uuid4()), "step": 1, "text": text} | changes
