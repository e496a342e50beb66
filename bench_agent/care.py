"""Warm-up and autocalibration, and whether autocalibration and null still hold during a run."""

import time
from collections.abc import Callable
from decimal import Decimal

from bench_agent import steps
from bench_agent.clock import Clock, Stopped, duration
from bench_agent.drivers.base import Autocalibrating, Meter
from bench_agent.journal import Journal

LARGEST_DRIFT = 1  # kelvin inside a meter, beyond which its autocalibration is stale
LOOK_EVERY = 60  # seconds, within a series of readings
AUTOCALIBRATION_TAKES = 20 * 60  # about 16 minutes as a rule
OLDEST_NULL = 3600  # seconds, when a person answers a prompt


class Care:
    def __init__(self, clock: Clock, journal: Journal) -> None:
        self.clock = clock
        self.journal = journal
        self.is_autocalibrating = False
        self._claimed_at = time.time()
        self._baselines: dict[Autocalibrating, Decimal] = {}
        self._tended: set[Meter] = set()  # those that this run autocalibrates when need be
        self._next_look = 0.0
        # Both by register number, and in real time: no simulator hurries a person.
        self._lapses: dict[str, tuple[float, float]] = {}  # an autocalibration's end, and how long it holds
        self._nulled_at: dict[str, float] = {}

    def _since(self, moment: float) -> float:
        """In the bench's time."""
        return (time.time() - moment) * self.clock.speed

    def _key(self, register: str) -> str:
        # A simulator may stand in under a real meter's number.
        return f"autocalibration of {register}" + (", simulated" if self.journal.simulated else "")

    def warm_up(self, register: str, step: steps.WarmUp) -> None:
        powered = step.powered_seconds + self._since(self._claimed_at)
        if (left := step.seconds - powered) > 0:
            self.journal.note(f"{register} needs {duration(left)} more to warm up.")
            self.clock.sleep(left)
        self.journal.note(
            f"{register} is warm: it needs {duration(step.seconds)}, and by the technician's word "
            f"has been on for {duration(max(powered, step.seconds))} or more."
        )

    def await_unfinished(self, register: str) -> None:
        """An autocalibration goes on when its run is cut off, and a reset would spoil it."""
        last = self.journal.outbox.recall(self._key(register))
        if "began" in last and (left := AUTOCALIBRATION_TAKES - self._since(last["began"])) > 0:
            left = min(left, AUTOCALIBRATION_TAKES)
            self.journal.note(f"{register} may still be autocalibrating. Waiting {duration(left)} for it.")
            self.clock.sleep(left)

    def begin(self, meter: Autocalibrating) -> None:
        self._baselines[meter] = meter.temperature()
        self.journal.note(f"{meter.name} is at {self._baselines[meter]} °C inside before the run.")

    def autocalibrate_if_due(
        self, meter: Autocalibrating, step: steps.Autocalibrate, disconnect: Callable[[], None]
    ) -> None:
        self._lapses.pop(meter.name, None)
        key, degrees = self._key(meter.name), meter.temperature()
        last = self.journal.outbox.recall(key)
        if "ended" not in last:
            due = "this bench knows of none"
        elif not 0 <= (age := self._since(last["ended"])) < step.valid_seconds:
            due = f"the last was {duration(abs(age))} ago"
        elif abs(degrees - Decimal(last["degrees"])) > LARGEST_DRIFT:
            due = f"it is at {degrees} °C inside, and was at {last['degrees']} °C at the last"
        else:
            due = ""
            self.journal.note(
                f"{meter.name} needs no autocalibration: the last was {duration(age)} ago "
                f"at {last['degrees']} °C inside, and it is at {degrees} °C now."
            )
        if due:
            self.journal.note(f"{meter.name} is due for autocalibration: {due}.")
            disconnect()
            self._autocalibrate(meter, key)
            last = self.journal.outbox.recall(key)
        self._baselines[meter] = Decimal(last["degrees"])
        self._tended.add(meter)
        self.autocalibrated(meter.name, step, at=last["ended"])
        self.clock.sleep(step.wait_seconds - self._since(last["ended"]))
        self.journal.note(
            f"{meter.name} has rested for {duration(step.wait_seconds)} since its autocalibration."
        )

    def _autocalibrate(self, meter: Autocalibrating, key: str) -> None:
        before = meter.temperature()
        self.journal.outbox.remember(key, {"began": time.time()})
        self.is_autocalibrating = True
        try:
            meter.autocalibrate()
            after = meter.temperature()
        except Stopped:
            self.journal.note(f"{meter.name} was left autocalibrating. The next run waits for that to end.")
            raise
        finally:
            self.is_autocalibrating = False
        self.journal.outbox.remember(key, {"ended": time.time(), "degrees": str(after)})
        self.journal.note(
            f"{meter.name} has autocalibrated, at {before} °C inside before and {after} °C after."
        )

    def autocalibrated(self, register: str, step: steps.Autocalibrate, *, at: float | None = None) -> None:
        if step.valid_seconds:
            self._lapses[register] = (time.time() if at is None else at, step.valid_seconds)

    def nulled(self, register: str) -> None:
        self._nulled_at[register] = time.time()

    def drop_null(self, register: str) -> None:
        self._nulled_at.pop(register, None)

    def after_prompt(self) -> None:
        """A prompt may have stood all night. The run that continues this one renews what is stale."""
        self._check_lapses()
        for register, moment in self._nulled_at.items():
            if (age := time.time() - moment) > OLDEST_NULL:
                self._interrupt(f"The null of {register} is {duration(age)} old, and must be taken again.")

    def _check_lapses(self) -> None:
        for register, (ended, holds) in self._lapses.items():
            if time.time() - ended > holds:
                self._interrupt(f"The autocalibration of {register} is more than {duration(holds)} old.")

    def _interrupt(self, why: str) -> None:
        self.journal.note(why)
        raise Stopped(why, outcome="interrupted")

    @property
    def is_time_to_look(self) -> bool:
        return bool(self._baselines) and time.monotonic() > self._next_look

    def look(self, *, record: str = "") -> None:
        """Ends the run where a meter is due that the next run will autocalibrate."""
        self._check_lapses()
        self._next_look = self.clock.deadline(LOOK_EVERY)
        for meter, text, has_drifted in self._temperatures(record or "now"):
            if has_drifted and meter in self._tended:
                self._interrupt(text)
            if record:
                self.journal.note(text)

    def end(self) -> None:
        for _, text, _ in self._temperatures("after the run"):
            self.journal.note(text)

    def _temperatures(self, when: str) -> list[tuple[Autocalibrating, str, bool]]:
        found = []
        for meter, baseline in self._baselines.items():
            degrees = meter.temperature()
            text = f"{meter.name} is at {degrees} °C inside {when}."
            if has_drifted := abs(degrees - baseline) > LARGEST_DRIFT:
                text += (
                    f" It has moved more than {LARGEST_DRIFT} K from {baseline} °C: autocalibration is due."
                )
            found.append((meter, text, has_drifted))
        return found
