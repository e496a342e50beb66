"""The sources of a run: which are on, and whether they still give what they were set to."""

from bench_agent.bench import Bench
from bench_agent.drivers.base import Source
from bench_agent.drivers.link import InstrumentError
from bench_agent.journal import Journal
from bench_agent.measurement import Function, Output
from bench_agent.person import Person, Watch
from bench_agent.simulators import panel


class Outputs:
    def __init__(self, bench: Bench, person: Person, journal: Journal) -> None:
        self.bench = bench
        self.person = person
        self.journal = journal
        self.live: dict[Source, Output] = {}
        self.on_by_hand: set[str] = set()  # register numbers
        self._unsettled: set[Source] = set()

    @property
    def watch(self) -> Watch | None:
        return self.confirm if self.live else None

    @property
    def alarm(self) -> str:
        """For a run that has ended. Empty unless a person had an output on."""
        if not self.on_by_hand:
            return ""
        return (
            f"STANDBY NOT CONFIRMED: {', '.join(sorted(self.on_by_hand))} is worked by hand and MAY STILL BE "
            "LIVE. Switch its output off before touching any lead."
        )

    def switch_on(self, source: Source, output: Output) -> None:
        self.bench.clock.check()
        source.source(output)
        self.live[source] = output
        self._unsettled.add(source)

    def switch_off(self, source: Source) -> None:
        source.standby()
        self.live.pop(source, None)
        source.raise_errors("going to standby")

    def ask_to_switch_on(self, register: str, output: Output) -> None:
        self._remember(self.on_by_hand | {register})
        if output.function is Function.SQV:
            # Its dial may count the voltage in a load, so the prompt before says how to set it.
            self.person.confirm(f"Switch the output of {register} on. With no load it would give {output}.")
        else:
            self.person.confirm(f"Set {register} to {output}, switch its output on, and let it settle.")
        self._simulate(register, output)

    def ask_to_switch_off(self, register: str) -> None:
        if register in self.on_by_hand:
            self.person.confirm(f"Switch the output of {register} off, and see that it shows so.")
            self._simulate(register, None)
            self._remember(self.on_by_hand - {register})

    def see_off(self, register: str) -> None:
        self.person.confirm(f"See that the output of {register} is off.")
        self._simulate(register, None)

    def _simulate(self, register: str, output: Output | None) -> None:
        if self.bench.simulates_generator(register):
            panel.set_generator(self.bench.config, register, output)

    def _remember(self, on_by_hand: set[str]) -> None:
        """On disk too, so that the next start knows of them after a crash."""
        self.on_by_hand = on_by_hand
        self.journal.outbox.set_sources(self.journal.lease.id, [*self.bench.sources, *sorted(on_by_hand)])

    def standby(self) -> None:
        if not self.bench.standby():
            raise InstrumentError("The run cannot go on with a source that does not confirm standby.")
        self.live.clear()
        for register in sorted(self.on_by_hand):
            self.ask_to_switch_off(register)

    def settle(self) -> None:
        for source in self._unsettled & self.live.keys():
            source.wait_until_settled()
        self._unsettled.clear()

    def confirm(self) -> None:
        for source, output in self.live.items():
            source.confirm_output(output)
