"""A simulated 6517A or 6517B, for volts and amperes."""

import math

from bench_agent.simulators.base import Rejected, Response
from bench_agent.simulators.electrometer import Electrometer
from bench_agent.simulators.scpi import (
    CONFLICT,
    ILLEGAL,
    UNDEFINED,
    ScpiSimulator,
    boolean,
    number,
    quoted,
    shorten,
)

# Its name in the circuit, its unit in a reading, and the powers of ten of its ranges, each twice that.
FUNCTIONS = {"VOLT": ("DCV", "VDC", range(3)), "CURR": ("DCI", "ADC", range(-11, -1))}
ELEMENTS = ("READ", "STAT", "UNIT", "TST", "RNUM", "CHAN", "VSO", "HUM", "ETEM")
SWITCHES = ("SYST:ZCOR", "SOUR:VOLT:MCON", "SOUR:VOLT:LIM:STAT")
FILTERS = tuple(f"{function}:{name}:STAT" for function in FUNCTIONS for name in ("AVER", "MED"))


class ScpiElectrometer(Electrometer, ScpiSimulator):
    no_error = "0"

    def _reset(self) -> None:
        self._switch_off()
        self.function, self.zero_check, self.volts = "VOLT", True, 0.0
        self._decades: dict[str, int] = {}  # of the functions that do not autorange
        self._numbers = {"VOLT:NPLC": 1.0, "CURR:NPLC": 1.0, "VOLT:DIG": 6.0, "CURR:DIG": 6.0}
        self._numbers |= {"SOUR:VOLT:RANG": 100.0, "SOUR:VOLT:LIM": 1000.0}
        self._switches = dict.fromkeys((*SWITCHES, *FILTERS), False)
        self._elements = {"READ", "STAT", "UNIT", "TST", "RNUM"}
        self._correction, self._count = 0.0, 0

    def execute(self, command: str, fault: str | None) -> Response:
        self._strike(fault)
        return super().execute(command, fault)

    def _query(self, header: str) -> str:
        function, _, setting = header.partition(":")
        if header in self._switches:
            return str(int(self._switches[header]))
        if header in self._numbers:
            return f"{self._numbers[header]:+.6E}"
        if function in FUNCTIONS and setting == "RANG":
            return f"{2.1 * 10.0 ** self._decade(function):+.6E}"
        if function in FUNCTIONS and setting == "RANG:AUTO":
            return str(int(function not in self._decades))
        match header:
            case "*IDN":
                return f"KEITHLEY INSTRUMENTS INC.,MODEL {self.model},{self.serial},SIMULATED"
            case "FUNC":
                return f'"{self.function}:DC"'
            case "SYST:ZCH":
                return str(int(self.zero_check))
            case "OUTP" | "OUTP:STAT":
                return str(int(self.operating))
            case "SOUR:VOLT":
                return f"{self.volts:+.6E}"
            case "STAT:MEAS:COND":
                limit = 0.01 if self._numbers["SOUR:VOLT:RANG"] == 100 else 0.001
                return str((self.operating and abs(self._input("DCI")) > limit) << 14)
        raise Rejected(UNDEFINED)

    def _command(self, header: str, argument: str) -> None:
        function, _, setting = header.partition(":")
        if header in self._switches:
            self._switches[header] = boolean(argument)
        elif function in FUNCTIONS and setting == "RANG":
            largest = 2.1 * 10.0 ** FUNCTIONS[function][2][-1]
            self._decades[function] = self._fitting(function, number(argument, -largest, largest))
        elif function in FUNCTIONS and setting in ("NPLC", "DIG"):
            self._numbers[header] = number(argument, *((0.01, 10) if setting == "NPLC" else (4, 7)))
        elif header == "FUNC":
            if quoted(argument) not in FUNCTIONS:
                raise Rejected(ILLEGAL)
            self.function = quoted(argument)
        elif header == "SYST:ZCH":
            self.zero_check = boolean(argument)
        elif header == "SYST:ZCOR:ACQ":
            if not self.zero_check:
                raise Rejected(CONFLICT)
            self._correction = self._sense(
                FUNCTIONS[self.function][0], 2 * 10.0 ** self._decade(self.function)
            )
        elif header == "FORM:ELEM":
            elements = {shorten(word) for word in argument.split(",")}
            if not elements <= set(ELEMENTS):
                raise Rejected(ILLEGAL)
            self._elements = elements
        else:
            self._source(header, argument)

    def _source(self, header: str, argument: str) -> None:
        top = self._numbers["SOUR:VOLT:RANG"]
        if header in ("OUTP", "OUTP:STAT"):
            if boolean(argument) != self.operating:
                self._operate(boolean(argument))
        elif header == "SOUR:VOLT":
            limit = self._numbers["SOUR:VOLT:LIM"] if self._switches["SOUR:VOLT:LIM:STAT"] else top
            step = top / 20_000
            self._set_volts(round(number(argument, -min(top, limit), min(top, limit)) / step) * step)
        elif header == "SOUR:VOLT:RANG":
            top = 100 if abs(number(argument, -1000, 1000)) <= 100 else 1000
            if abs(self.volts) > top:
                raise Rejected(CONFLICT)
            self._numbers[header] = top
        elif header == "SOUR:VOLT:LIM":
            self._numbers[header] = number(argument, 0, 1000)
        else:
            raise Rejected(UNDEFINED)

    @staticmethod
    def _fitting(function: str, value: float) -> int:
        decades = FUNCTIONS[function][2]
        return next((d for d in decades if abs(value) <= float(f"2.1e{d}")), decades[-1])

    def _decade(self, function: str) -> int:
        if function in self._decades:
            return self._decades[function]
        return self._fitting(function, self._input(FUNCTIONS[function][0]))

    def _read(self, *, overload: bool) -> Response:
        (name, unit, _), decade = FUNCTIONS[self.function], self._decade(self.function)
        value = self._sense(name, 2 * 10.0**decade) - self._correction * self._switches["SYST:ZCOR"]
        power = 3 * math.floor(decade / 3)
        places = int(self._numbers[f"{self.function}:DIG"]) - 1 - decade + power
        text, state = f"{value / 10.0**power:+.{places}f}E{power:+03d}", "N"
        if self.zero_check:
            text, state = "+9.910000E+37", "Z"
        elif overload or abs(value) > 2.1 * 10.0**decade:
            text, state = "+9.900000E+37", "O"
        self._count += 1
        units = "UNIT" in self._elements
        fields = [text + state * ("STAT" in self._elements) + unit * units]
        if "TST" in self._elements:
            fields.append(f"{self.circuit.now():+015.6f}" + "secs" * units)
        if "RNUM" in self._elements:
            fields.append(f"{self._count:+06d}" + "RDNG#" * units)
        if "VSO" in self._elements:
            fields.append(f"{self.volts:+09.3f}" + "Vsrc" * units)
        return Response(
            ",".join(fields) + "\n", 3 * self._numbers[f"{self.function}:NPLC"] / self.circuit.mains
        )
