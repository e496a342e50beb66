"""What the meters of the Keithley 617 and 6517 share: their input's ratings, and zero check."""

from abc import abstractmethod
from decimal import Decimal

from bench_agent.drivers import ratings
from bench_agent.drivers.base import Subtracting
from bench_agent.drivers.link import InstrumentError
from bench_agent.measurement import Function, Output, Setup

# The top ranges, which a sine must not exceed at its peak.
LARGEST_INPUT: dict[Function, Decimal | int] = {
    Function.DCV: 200,
    Function.ACV: 140,
    Function.DCI: Decimal("0.02"),
    Function.ACI: Decimal("0.014"),
}
RECOVERY = 3  # seconds for the input to recover from switching


class Electrometer(Subtracting):
    _setup: Setup | None = None
    _corrected = False

    @abstractmethod
    def _correct_zero(self) -> None:
        """Stores the meter's own offset under zero check, and leaves that on."""

    @abstractmethod
    def _end_zero_check(self) -> None: ...

    def check_input(self, output: Output) -> None:
        ratings.check_withstands(f"a {self.model}", output, LARGEST_INPUT, volt_hertz=10**4)

    def zero(self) -> Decimal:
        """Corrects the meter's own offset on the range in use, then nulls what the leads bring."""
        self._configured()
        self._correct_zero()
        self._corrected = True
        self._release()
        return super().zero()

    def _release(self) -> None:
        self._end_zero_check()
        self.link.clock.sleep(RECOVERY)

    def _configured(self) -> Setup:
        if self._setup is None:
            raise InstrumentError(f"{self.name} has not been configured.")
        return self._setup
