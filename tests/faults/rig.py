"""A lab and its bench as real processes: server, simulators and agent."""

import json
import re
import socket
import sqlite3
from collections import Counter
from contextlib import closing
from datetime import date
from decimal import Decimal

import httpx
import psycopg

from tests.installation import free_port, wait_for

VOLTS = ("2", "5", "100")


class Rig:
    def __init__(self, installation, labs):
        self.installation = installation
        self.passwords = labs.copy("register", installation)
        self.password = self.passwords["technician"]
        self.token, self.register = json.loads((installation.data / "demo" / "bench.json").read_bytes())
        self.port, self.source_port, self.meter_port = free_port(), free_port(), free_port()
        self.address = f"http://127.0.0.1:{self.port}"
        self.start_server()
        if installation.env["CELERY_BROKER_URL"]:
            self.start_worker()
        self.browser = self.client()
        self.browser.get("/accounts/login/")
        self.post("/accounts/login/", username="technician", password=self.password)
        self.state = self.agent = self.simulators = None

    def start_server(self):
        self.server = self.installation.start("etalon", "serve", "--port", str(self.port))
        self.installation.await_health(self.server, self.address)

    def start_worker(self):
        self.worker = self.installation.start("etalon", "worker", "--concurrency", "1")

    def client(self, **options):
        made = httpx.Client(base_url=self.address, trust_env=False, verify=False, timeout=60, **options)
        made.headers["Connection"] = "close"  # The server may be killed between two requests.
        return self.installation.enter_context(made)

    def send(self, path, browser=None, **fields):
        browser = browser or self.browser
        return browser.post(path, data=fields | {"csrfmiddlewaretoken": browser.cookies["csrftoken"]})

    def post(self, path, **fields):
        """As a technician's browser. Returns where that leads."""
        answer = self.send(path, **fields)
        assert answer.status_code == 302, answer.text
        return answer.headers["Location"]

    def sql(self, statement):
        if url := self.installation.env.get("DATABASE_URL"):
            connection = psycopg.connect(url, autocommit=True)
        else:
            (file,) = self.installation.data.glob("*.sqlite3")
            connection = sqlite3.connect(file, timeout=60, isolation_level=None)
        with closing(connection):
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def set_up_bench(self, folder, *, meter="", source="", speed=1500, scripted=True):
        """`meter` and `source` are their simulators' faults. With None for the meter, there is none."""
        self.state, self.config = folder / "state", folder / "bench.toml"
        text = f"""
server = "{self.address}"
token = "{self.token}"
limits = {{ voltage = "250 V", current = "1 A" }}
simulation = {{ speed = {speed}, scripted_operator = {str(scripted).lower()}, seed = 1 }}
[instruments."STD-001"]
driver = "fluke-5730a"
resource = "TCPIP::127.0.0.1::{self.source_port}::SOCKET"
timeout = 3
simulator = {{ serial = "{self.register["STD-001"][1]}", faults = [{source}] }}
"""
        text += (
            (meter is not None)
            * f"""
[instruments."M-0001"]
driver = "hp-3458a"
resource = "TCPIP::127.0.0.1::{self.meter_port}::SOCKET"
timeout = 3
simulator = {{ faults = [{meter}] }}
"""
        )
        self.config.write_text(text)
        self.simulators = self.installation.start("bench-agent", "simulate", "--config", self.config)
        self.installation.printed(self.simulators, "ready")
        self.start_agent()

    def start_agent(self):
        self.agent = self.installation.start("bench-agent", "run", "--config", self.config)

    def clear_bench(self):
        for process in filter(None, (self.agent, self.simulators)):
            self.installation.stop(process)

    def receive(self, volts=VOLTS):
        roles = {"device": self.register["M-0001"][0], "role_calibrator": self.register["STD-001"][0]}
        ((procedure,),) = self.sql("SELECT max(id) FROM budgets_procedure WHERE slug = 'meter-direct'")
        facts = {"procedure": procedure, "received_on": date(2025, 1, 1), "condition": "Good"}
        page = self.post("/jobs/receive/", origin="typed", **facts, **roles)
        self.job = int(page.split("/")[-2])
        for value in volts:
            on_range = "10 V" if Decimal(value) <= 10 else "100 V"
            self.post(
                f"{page}points/add/", function="ACV", range=on_range, values=f"{value} V", frequencies="1 kHz"
            )
        return page

    def measure(self, form):
        """Fills in the form that starts or resumes a run."""
        points = re.findall(r'name="points" value="(\d+)" checked', self.browser.get(form).text)
        ((bench,),) = self.sql("SELECT id FROM jobs_bench")
        self.post(form, bench=bench, points=points, prepared="on", powered_device=240, powered_calibrator=120)

    def runs(self):
        return self.sql(f"SELECT id, state, message FROM jobs_run WHERE job_id = {self.job} ORDER BY id")

    def await_end(self):
        wait_for(lambda: self.runs()[-1][1] not in ("waiting", "running"), "the run's end")
        return self.runs()[-1]

    def stored(self):
        """Each reading as its point's value, its own value and the meter's reply."""
        return self.sql(
            "SELECT p.value, r.value, r.raw FROM jobs_reading r JOIN jobs_point p ON p.id = r.point_id "
            f"WHERE p.job_id = {self.job}"
        )

    def wire(self):
        log = self.state / "wire.log"
        return log.read_text(encoding="utf-8") if log.exists() else ""

    def recorded(self):
        """The values that the agent said it had recorded."""
        return re.findall(r"M-0001 reading \d+: (\S+)", self.wire())

    def sent_by_meter(self):
        return Counter(re.findall(r"M-0001 < '( \d\.\d{9}E[+-]\d\d)'", self.wire()))

    def is_live(self):
        """By the calibrator's own word."""
        with socket.create_connection(("127.0.0.1", self.source_port), timeout=60) as link:
            link.sendall(b"REMOTE\nISR?\n")
            return bool(int(link.makefile().readline()) & 1)
