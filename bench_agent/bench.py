"""The instruments that bench.toml names: who they are, and whether their outputs are off."""

import logging

from bench_agent.clock import Clock
from bench_agent.config import Config
from bench_agent.drivers.base import Identity, Source
from bench_agent.drivers.link import InstrumentError

log = logging.getLogger(__name__)

STANDBY_TRIES = 3


def sound_alarm(text: str) -> None:
    log.critical("\a\n%s\n%s\n%s", "!" * 78, text, "!" * 78)


class Bench:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.clock = Clock()
        self.drivers = config.drivers(self.clock)
        self.sources = {name: driver for name, driver in self.drivers.items() if isinstance(driver, Source)}
        self.identities: dict[str, Identity] = {}  # of those that answered when last asked
        self.unconfirmed: dict[str, str] = {}  # sources that may be live, and why

    @property
    def simulated(self) -> bool:
        """Whether readings from this bench must be marked as simulated."""
        return any(identity.simulated for identity in self.identities.values()) or any(
            item.declared_simulated for item in self.config.instruments.values()
        )

    @property
    def wholly_simulated(self) -> bool:
        """Whether waits may be shortened. Only the instruments' own word counts, never bench.toml."""
        return all(name in self.identities and self.identities[name].simulated for name in self.drivers)

    def simulates_generator(self, register: str) -> bool:
        """Whether this source, which is worked by hand, is a part of a wholly simulated bench."""
        return self.wholly_simulated and register in self.config.simulation.generators

    def identify(self, register: str) -> Identity:
        self.identities.pop(register, None)
        self.identities[register] = self.drivers[register].identify()
        return self.identities[register]

    def standby(self) -> bool:
        """Switches every source off, and says whether all confirmed it. Nothing cuts this short."""
        known = set(self.unconfirmed)
        pending, problems = dict(self.sources), {}
        with self.clock.watching(None):
            # In rounds, so that a dead source does not keep the next one waiting through all its tries.
            for _ in range(STANDBY_TRIES):
                for register, source in list(pending.items()):
                    try:
                        source.standby()
                    except Exception as error:  # whatever it was, try again and go on to the others
                        problems[register] = str(error)
                        source.link.close()
                    else:
                        del pending[register]
        self.unconfirmed = {register: problems[register] for register in pending}
        if self.unconfirmed.keys() - known:
            sound_alarm(self.alarm)
        for register in known - self.unconfirmed.keys():
            log.info("%s has now confirmed standby.", register)
        return not self.unconfirmed

    @property
    def alarm(self) -> str:
        """Empty when every source has confirmed standby."""
        if not self.unconfirmed:
            return ""
        return (
            f"STANDBY NOT CONFIRMED: {', '.join(self.unconfirmed)} MAY STILL BE LIVE. "
            f"Switch the output off by hand before touching any lead. {' '.join(self.unconfirmed.values())}"
        )

    def survey(self, registers: list[str]) -> dict[str, str]:
        """Identifies these instruments, and returns what went wrong with which."""
        problems = {}
        for register in registers:
            try:
                self.identify(register)
            except InstrumentError as error:
                problems[register] = str(error)
        return problems

    def close(self) -> None:
        for driver in self.drivers.values():
            driver.link.close()
