"""The server's side of docs/bench-protocol.md, in memory, on loopback."""

import json
import threading
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

TOKEN = "token-of-bench-1"
ROLES = {
    "device": {"register": "C-0001", "model": "3458A", "serial": "2823A00000", "serial_confirmed": True},
    "calibrator": {"register": "STD-001", "model": "5730A", "serial": "DEMO-5730"},
}


class FakeServer:
    def __init__(self):
        self.protocol = 1
        self.ahead = timedelta(0)  # of the bench's clock
        self.retry_after = None  # sent with every 429 and 503
        self.queue = []
        self.claims = []
        self.leases = {}
        self.readings, self.notes, self.prompts = {}, {}, {}
        self.finishes = []
        self.calls = []
        self.step = None
        self.abort = self.pause = False
        self.most_records = 2000  # in one body, beyond which it is too large
        self.to_type = []  # what a person will type, one at each heartbeat
        self.typed = {}
        self.confirm = lambda prompt: True
        self.refuse = lambda record: False
        # Given a call's name, these may return (status, body) to send in its place, or after it has acted.
        self.instead = self.afterwards = lambda call: None
        self._lock = threading.Lock()
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._http.fake = self
        self.address = f"http://127.0.0.1:{self._http.server_port}"
        threading.Thread(target=self._http.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self._http.shutdown()
        self._http.server_close()

    def offer(self, steps, *, roles=ROLES, lease_seconds=60):
        number = len(self.queue) + len(self.leases) + 1
        self.queue.append(
            {"id": number, "job": "J-1", "lease_seconds": lease_seconds, "roles": roles, "steps": steps}
        )

    @property
    def finish(self):
        (finish,) = self.finishes
        return finish

    @property
    def values(self):
        return [Decimal(reading["value"]) for reading in self.readings.values()]

    @property
    def note_text(self):
        return "\n".join(note["text"] for note in self.notes.values())

    def fail(self, *calls, reply=(503, "Service Unavailable")):
        self.instead = lambda call: reply if call in calls else None

    def answer(self, path, token, body):
        call = path.removeprefix("/api/v1/bench/").rstrip("/").rpartition("/")[2] or "root"
        with self._lock:
            self.calls.append(call)
            if token != f"Bearer {TOKEN}":
                return 401, {"detail": "Unknown token."}
            if reply := self.instead(call):
                return reply
            reply = getattr(self, f"_{call}")(body)
            return self.afterwards(call) or reply

    def _time(self):
        return (datetime.now(UTC) + self.ahead).isoformat()

    def _root(self, body):
        return 200, {"name": "Bench 1", "protocol": self.protocol, "time": self._time()}

    def _claim(self, body):
        self.claims.append(body)
        if body["lease"] not in self.leases and self.queue:
            self.leases[body["lease"]] = self.queue.pop(0)
        return (200, self.leases[body["lease"]]) if body["lease"] in self.leases else (204, None)

    def _heartbeat(self, body):
        if body["lease"] not in self.leases:
            return 409, {"detail": "Not the lease's holder."}
        self.step, confirmed, typed = body["step"], None, []
        if prompt := body["prompt"]:
            self.prompts[prompt["id"]] = prompt["text"]
            confirmed = prompt["id"] if self.confirm(prompt) else None
            typed = self.typed.setdefault(prompt["id"], [])
            if self.to_type and len(typed) < prompt["count"]:
                value, at = self.to_type.pop(0), datetime.now(UTC).isoformat()
                typed.append(
                    {"id": f"{prompt['id']} {len(typed)}", "value": value, "raw": value or "OL", "at": at}
                )
        reply = {"abort": self.abort, "pause": self.pause, "confirmed_prompt": confirmed, "typed": typed}
        return 200, reply | {"time": self._time()}

    def _records(self, body):
        readings, notes = body["readings"], body["notes"]
        if len(readings) + len(notes) > self.most_records:
            return 413, "<html>Request Entity Too Large</html>"
        if (
            max(len(readings), len(notes)) > 1000
            or any(map(self.refuse, readings + notes))
            or any(len(note["text"]) > 1000 for note in notes)
            or any(datetime.fromisoformat(reading["taken_at"]).tzinfo is None for reading in readings)
        ):
            return 400, {"detail": "Bad record."}
        before = len(self.readings) + len(self.notes)
        for store, records in ((self.readings, readings), (self.notes, notes)):
            for record in records:
                store.setdefault(record["id"], record)
        stored = len(self.readings) + len(self.notes) - before
        return 200, {"stored": stored, "known": len(readings) + len(notes) - stored}

    def _finish(self, body):
        if len(body["message"]) > 1000:
            return 400, {"detail": "The message is too long."}
        if all(finish["lease"] != body["lease"] for finish in self.finishes):
            self.finishes.append(body | {"readings_by_then": len(self.readings)})
        return 200, {"state": body["outcome"]}


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        sent = self.rfile.read(length := int(self.headers.get("Content-Length", 0)))
        if len(sent) < length:
            return  # the agent was killed
        status, reply = self.server.fake.answer(
            self.path, self.headers.get("Authorization"), json.loads(sent) if sent else None
        )
        if status is None:
            return  # hang up without a word
        content = b"" if reply is None else (reply if isinstance(reply, str) else json.dumps(reply)).encode()
        with suppress(ConnectionError):
            self.send_response(status)
            self.send_header("Content-Length", str(len(content)))
            if status in (429, 503) and self.server.fake.retry_after:
                self.send_header("Retry-After", self.server.fake.retry_after)
            self.end_headers()
            self.wfile.write(content)

    do_GET = do_POST

    def log_message(self, *arguments):
        pass
