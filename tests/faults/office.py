"""A running lab's desk work, as other systems and people do it: over REST and the review page."""

import hashlib
import re
import threading
from collections import Counter
from datetime import date
from decimal import Decimal
from itertools import count
from uuid import uuid4

from tests.certificates import stamp_server
from tests.faults.rig import Rig
from tests.installation import PATIENCE, free_port, health_of, wait_for
from tests.support import CONDITIONS, program

STAMPED = """
from certificates.keys import stamp_server
stamp_server.store(stamp_server.StampServer(address={!r}, user="", password="", authorities=[]))
"""


class Redis:
    """One of the test's own, which keeps nothing."""

    def __init__(self, installation):
        self.installation, self.port = installation, str(free_port())
        installation.env["CELERY_BROKER_URL"] = f"redis://127.0.0.1:{self.port}/0"
        self.start()

    def start(self):
        options = ["--bind", "127.0.0.1", "--port", self.port, "--save", ""]
        self.process = self.installation.start(program("redis-server"), *options)
        self.installation.printed(self.process, "Ready to accept")


class Office(Rig):
    def __init__(self, installation, labs):
        super().__init__(installation, labs)
        if installation.env["CELERY_BROKER_URL"]:
            installation.start("etalon", "beat")
        self.acknowledged, self.serial, self.stamps = Counter(), count(), None
        made = self.send("/accounts/tokens/", name="Order desk", may_write="on")
        token = re.search(r"[>\"]([\w-]{43})[<\"]", made.text)[1]
        self.api = self.client(headers={"Authorization": f"Bearer {token}"})
        self.reviewer = self.client()
        self.reviewer.get("/accounts/login/")
        self.send("/accounts/login/", self.reviewer, username="quality", password=self.passwords["quality"])

    def ask(self, method, path, body=None):
        """As a careful client, which tries again while the database is away."""

        def answered():
            answer = self.api.request(method, f"/api/v1/{path}", json=body, headers=headers)
            return answer.status_code != 503 and answer

        headers = {"Idempotency-Key": uuid4().hex}
        answer = wait_for(answered, path)
        assert answer.is_success, answer.text
        return answer.json()

    def order(self, points):
        values = [str(2 - Decimal(n) / 100) for n in range(points)]
        job = {"device": "M-0001", "procedure": "meter-direct", "standards": {"calibrator": "STD-001"}}
        job |= {"condition": "Good", "received_on": str(date(2025, 1, 1))}
        job["points"] = [
            {"function": "ACV", "range": "10", "value": each, "frequency": "1000"} for each in values
        ]
        job = self.ask("POST", "jobs/", job)
        return job["id"], dict(zip(job["points"], values, strict=True))

    def _values(self, point, applied):
        values = [str(Decimal(applied) + Decimal(next(self.serial) % 97) / 10**6) for _ in range(10)]
        self.acknowledged.update((point, each) for each in values)
        return values

    def read(self, points):
        for point, applied in points.items():
            self.ask("POST", f"points/{point}/readings/", {"values": self._values(point, applied)})

    def read_at_once(self, job, points):
        rows = [
            f"{applied};{value}"
            for point, applied in points.items()
            for value in self._values(point, applied)
        ]
        table = "\n".join(["Applied (V);Reading (V)", *rows])
        fields = {"for": job, "decimal_mark": ".", "date": str(date.today())}  # noqa: DTZ011
        answer = self.api.post("/api/v1/imports/readings/", data=fields, files={"file": ("log.csv", table)})
        assert answer.status_code == 201, answer.text

    def budgets(self, job):
        """How many each of its points has, of those that have one."""
        rows = self.sql(
            "SELECT count(*) FROM jobs_budget b JOIN jobs_point p ON p.id = b.point_id "
            f"WHERE p.job_id = {job} GROUP BY p.id"
        )
        return [each for (each,) in rows]

    def await_budgets(self, job, points):
        wait_for(lambda: len(self.budgets(job)) == len(points), "the budgets")
        assert set(self.budgets(job)) == {1}

    def submitted(self):
        job, points = self.order(1)
        self.read(points)
        self.ask("PATCH", f"jobs/{job}/", {name: str(value) for name, value in CONDITIONS.items()})
        newest = self.ask("GET", f"jobs/{job}/preparation/")["newest"]
        self.ask("POST", f"jobs/{job}/preparation/", {"points": list(points), "unmet": [], "newest": newest})
        wait_for(lambda: not self.ask("GET", f"jobs/{job}/")["obstacles"], "a job to submit")
        self.ask("POST", f"jobs/{job}/submit/")
        return job

    def approve(self, job):
        page = f"/jobs/{job}/review/"
        seen = re.search(r'name="seen" value="(\d+)"', self.reviewer.get(page).text)[1]
        answer = self.send(page, self.reviewer, seen=seen, password=self.passwords["quality"], approve="")
        assert answer.status_code == 302, answer.text

    def approve_and_catch_the_signing(self, job):
        """Returns while the worker waits for its time stamp, with the event that lets it have one."""
        if not self.stamps:
            self.stamps = self.installation.enter_context(stamp_server.Server(self.installation.folder))
            self.installation.callback(self.stamps.shutdown)
            self.installation.script(STAMPED.format(self.stamps.address))
        is_asking, may_have_it = threading.Event(), threading.Event()

        def answer(query):
            self.stamps.answer = self.stamps.honest
            is_asking.set()
            may_have_it.wait(PATIENCE)
            return self.stamps.honest(query)

        self.stamps.answer = answer
        self.installation.callback(may_have_it.set)
        self.approve(job)
        assert is_asking.wait(PATIENCE)
        return may_have_it

    def certificates(self, job):
        return self.sql(f"SELECT number, sha256, problem FROM certificates_certificate WHERE job_id = {job}")

    def await_one_certificate(self, job):
        wait_for(lambda: self.certificates(job)[0][1], "the certificate")
        ((number, digest, _),) = self.certificates(job)
        (file,) = (self.installation.data / "certificates").glob(f"{number}*")
        assert hashlib.sha256(file.read_bytes()).hexdigest() == digest
        issues = (
            f"SELECT count(*) FROM core_auditentry WHERE action = 'certificate issued' AND label = '{number}'"
        )
        assert self.sql(issues) == [(1,)]

    def health(self):
        answer = health_of(self.address)
        return answer.status_code, answer.json()

    def assert_whole(self):
        """Each acknowledged reading is stored once, the ledger holds, and the lab says that all is well."""
        assert Counter(self.sql("SELECT point_id, value FROM jobs_reading")) == self.acknowledged
        wait_for(lambda: health_of(self.address, "?strict").status_code == 200, "good health")
        audit = self.installation.run("etalon", "audit")
        assert audit.returncode == 0, audit.stderr
