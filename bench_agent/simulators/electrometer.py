"""What the simulated 617 and 6517 share: an input with zero check, and a voltage source."""

from bench_agent.simulators.base import MeterSimulator, SourceSimulator


class Electrometer(MeterSimulator, SourceSimulator):
    fault_kinds = (*MeterSimulator.fault_kinds, "trip", "zero-check")
    keys = ("offset", "source_error")

    volts = 0.0  # the source's setting
    zero_check = True

    def output_factor(self) -> float:
        return 1 + self.traits.source_error

    def _strike(self, fault: str | None) -> None:
        if fault == "trip":
            self._switch_off()
        if fault == "zero-check":
            self.zero_check = True

    def _operate(self, on: bool) -> None:
        if on:
            self._emit("V", self.volts, settles_in=0.5)
        else:
            self._switch_off()

    def _set_volts(self, volts: float) -> None:
        self.volts = volts + 0.0
        self._operate(self.operating)

    def _sense(self, function: str, span: float) -> float:
        """Under zero check, the meter's own offset and noise alone."""
        value = 0 if self.zero_check else self._input(function)
        return self._indicate(function, value, span, 5e-6 if span > 1e-9 else 30e-6)
