"""The calls of the bench protocol."""

import time
from datetime import datetime
from typing import Any

import httpx

from bench_agent.clock import duration
from bench_agent.drivers.visa import is_loopback

PROTOCOL = 1
CLOCK_SLACK = 120  # seconds; at 300 the server refuses every record
LONGEST_PAUSE = 60  # seconds, whatever Retry-After says


class ServerError(Exception):
    """`status` is that of a refusal in the protocol's own form, and None for anything else."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class WrongProtocol(ServerError):
    pass


class TooLarge(ServerError):
    pass


class TryLater(ServerError):
    """A rate limit or a fault of the server, which says nothing of what was sent."""

    def __init__(self, message: str, seconds: float) -> None:
        super().__init__(message)
        self.seconds = seconds


class Server:
    def __init__(self, address: str, token: str) -> None:
        self.address = address
        self.clock_problem = ""  # by the last reply that told the time
        self._pause = (0.0, "")  # until when the server has asked to be left alone, and why
        self._client = httpx.Client(
            base_url=f"{address}/api/v1/bench/",
            headers={"Authorization": f"Bearer {token}", "Accept": "application/json"},
            timeout=httpx.Timeout(15, connect=5),
            # gunicorn closes an idle connection after 2 s, perhaps just as it is used again.
            limits=httpx.Limits(max_connections=10, keepalive_expiry=1.5),
            # A proxy named in the environment has no business with this machine's own traffic.
            trust_env=not is_loopback(httpx.URL(address).host),
        )

    def close(self) -> None:
        self._client.close()

    def hello(self) -> str:
        """The bench's name."""
        reply = self._call("GET", "", expect="protocol")
        if reply["protocol"] != PROTOCOL:
            raise WrongProtocol(
                f"The server speaks protocol {reply['protocol']} and this agent protocol {PROTOCOL}. "
                "Install the agent that belongs to the server's release."
            )
        return str(reply.get("name"))

    def claim(self, body: dict[str, Any]) -> dict[str, Any] | None:
        run = self._call("POST", "claim/", body, expect="id", or_nothing=True)
        if not run:
            return None
        seconds = run.get("lease_seconds")
        if type(run["id"]) is not int or not (isinstance(seconds, int | float) and 0 < seconds < 1e6):
            raise ServerError("The server sent a run without a usable id and lease_seconds.")
        return run

    def heartbeat(self, run: int, body: dict[str, Any]) -> dict[str, Any]:
        """Never held back: a pause could cost the lease, or keep an abort from a live bench."""
        return self._send("POST", f"runs/{run}/heartbeat/", body, expect="abort")

    def records(self, run: int, lease: str, readings: list[Any], notes: list[Any]) -> None:
        body = {"lease": lease, "readings": readings, "notes": notes}
        self._call("POST", f"runs/{run}/records/", body, expect="stored")

    def finish(self, run: int, body: dict[str, Any]) -> None:
        self._call("POST", f"runs/{run}/finish/", body, expect="state")

    def _compare_clocks(self, told: Any, sent_at: float) -> None:
        try:
            theirs = datetime.fromisoformat(told).timestamp()
        except (TypeError, ValueError):
            return
        # The server read its clock at some time during the call.
        off, way = max((sent_at - theirs, "ahead of"), (theirs - time.time(), "behind"))
        problem = f"The clock of this bench is {duration(off)} {way} the server's. Set it right."
        self.clock_problem = problem if off > CLOCK_SLACK else ""

    def _call(
        self, method: str, path: str, body: Any = None, *, expect: str, or_nothing: bool = False
    ) -> dict[str, Any]:
        """Fails at once during a pause. To sleep here would hold up a standby or Ctrl-C."""
        until, why = self._pause
        if time.monotonic() < until:
            raise ServerError(why)
        try:
            return self._send(method, path, body, expect=expect, or_nothing=or_nothing)
        except TryLater as error:
            self._pause = (time.monotonic() + error.seconds, str(error))
            raise

    def _send(
        self, method: str, path: str, body: Any, *, expect: str, or_nothing: bool = False
    ) -> dict[str, Any]:
        sent_at = time.time()
        try:
            response = self._client.request(method, path, json=body)
        except httpx.HTTPError as error:
            raise ServerError(f"The server at {self.address} cannot be reached: {error}.") from error
        status = response.status_code
        if status == 204 and or_nothing:
            return {}
        # These mean the same from a proxy as from the server.
        if status == 429 or response.is_server_error:
            asked = response.headers.get("Retry-After", "")
            seconds = min(float(asked), LONGEST_PAUSE) if asked.isdecimal() else 0
            raise TryLater(f"The server at {self.address} is busy or out of order ({status}).", seconds)
        if status == 413:
            raise TooLarge(f"The server at {self.address} takes no request of this size (413).")
        try:
            reply = response.json()
        except ValueError:
            reply = None
        # A proxy's page must pass neither for a receipt nor for a refusal.
        if isinstance(reply, dict):
            if response.is_success and expect in reply:
                self._compare_clocks(reply.get("time"), sent_at)
                return reply
            if response.is_client_error and "detail" in reply:
                raise ServerError(f"The server refused ({status}): {reply['detail']}", status)
        raise ServerError(f"The server at {self.address} answered {status}, and not in the bench protocol.")
