"""Etalon as its users start it: real processes, on a data folder and a database of their own."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.parse import urlsplit
from uuid import uuid4

import httpx
import psycopg

BIN = Path(sys.executable).parent
POSTGRES = os.environ.get("ETALON_TEST_DATABASE_URL", "")
REDIS = os.environ.get("ETALON_TEST_BROKER_URL", "")
PATIENCE = int(os.environ.get("ETALON_TEST_PATIENCE", 240))  # seconds, far more than a loaded machine needs


def wait_for(has_happened, what):
    deadline = time.monotonic() + PATIENCE
    while not (outcome := has_happened()):
        assert time.monotonic() < deadline, f"Waited in vain for {what}."
        time.sleep(0.1)
    return outcome


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        return taken.getsockname()[1]


def health_of(address, query=""):
    # Loading the authorities would cost more than the request.
    return httpx.get(f"{address}/healthz{query}", trust_env=False, verify=False, timeout=PATIENCE)


def on_postgres(statement):
    with psycopg.connect(POSTGRES, autocommit=True) as connection:
        connection.execute(statement)


class Installation(ExitStack):
    """On PostgreSQL and Redis when the suite runs on those."""

    def __init__(self, folder, *, on_sqlite=False):
        super().__init__()
        self.folder, self.data = folder, folder / "data"
        self.logs = {}
        self.env = os.environ | {
            "ETALON_DATA": str(self.data),
            "ETALON_QUEUE": f"etalon-test-{uuid4().hex}",
            "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
        }
        self.env.pop("DJANGO_SETTINGS_MODULE", None)
        if on_sqlite:
            self.env["DATABASE_URL"] = ""
        elif POSTGRES:
            self.database = f"etalon_test_{uuid4().hex}"
            on_postgres(f"CREATE DATABASE {self.database}")
            self.callback(on_postgres, f"DROP DATABASE {self.database} WITH (FORCE)")
            self.env["DATABASE_URL"] = urlsplit(POSTGRES)._replace(path=f"/{self.database}").geturl()

    def copy_database(self, name):
        if POSTGRES:
            on_postgres(f"CREATE DATABASE {name} TEMPLATE {self.database}")

    def take_over(self, data, database):
        """Begins as a copy of another lab."""
        shutil.copytree(data, self.data)
        if POSTGRES:
            on_postgres(f"DROP DATABASE {self.database}")
            on_postgres(f"CREATE DATABASE {self.database} TEMPLATE {database}")

    def script(self, code):
        """Runs Python in the lab, and returns what it printed."""
        done = self.run("etalon", "shell", "--verbosity", "0", "--no-imports", "--command", code)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def run(self, *command, typed=""):
        return subprocess.run(
            command,
            env=self.env,
            cwd=self.folder,
            input=typed,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )

    def start(self, *command):
        log = self.folder / f"process-{len(self.logs)}.log"
        with log.open("wb") as file:
            process = subprocess.Popen(
                command, env=self.env, cwd=self.folder, stdout=file, stderr=file, start_new_session=True
            )
        self.logs[process] = log
        self.callback(self.stop, process)
        return process

    def stop(self, process):
        if process.poll() is None:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(60)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        return process.wait()

    def logged(self):
        return "".join(log.read_text() for log in self.logs.values())

    def kill(self, process):
        """With its children, and without warning."""
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def printed(self, process, pattern):
        def look():
            is_running = process.poll() is None
            found = re.search(pattern, self.logs[process].read_text())
            assert found or is_running, self.logs[process].read_text()
            return found

        return wait_for(look, pattern)

    def await_health(self, process, address):
        def is_healthy():
            assert process.poll() is None, self.logs[process].read_text()
            with suppress(httpx.TransportError):
                return health_of(address).status_code == 200

        wait_for(is_healthy, "the server")

    def serve(self):
        """The address of a running lab, with a worker of its own where it has a broker."""
        port = free_port()
        self.await_health(self.start("etalon", "serve", "--port", str(port)), f"http://127.0.0.1:{port}")
        if REDIS:
            self.start("etalon", "worker", "--concurrency", "1")
        return f"http://127.0.0.1:{port}"


def etalon(installation, *arguments, status=0):
    done = installation.run("etalon", *arguments)
    assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stderr
    return done.stdout + done.stderr
