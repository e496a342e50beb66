"""Drivers and their simulators, joined through PyVISA as a bench.toml says."""

from bench_agent.clock import Clock
from bench_agent.config import load
from bench_agent.simulators import simulated_bench
from bench_agent.simulators.panel import rewire
from tests.bench_agent.support import free_ports

HEAD = 'server = "http://127.0.0.1:1"\ntoken = "t"\nlimits = { voltage = "1100 V", current = "20 A" }\n'


def write_bench(folder, instruments, *, parts=None, speed=1e5, prologix=False):
    """An instrument is its driver's name, or that and the keys of its simulator."""
    panel, adapter, *ports = free_ports(len(instruments) + 2)
    lines = [HEAD, f'prologix.GPIB0 = "TCPIP::127.0.0.1::{adapter}::SOCKET"' if prologix else ""]
    for number, (register, entry) in enumerate(instruments.items()):
        driver, keys = (entry, "") if isinstance(entry, str) else entry
        where = f"GPIB0::{number + 1}::INSTR" if prologix else f"TCPIP::127.0.0.1::{ports[number]}::SOCKET"
        lines.append(f'[instruments.{register}]\ndriver = "{driver}"\nresource = "{where}"\ntimeout = 60')
        lines.append(f"simulator = {{ {keys} }}")
    lines.append(f"[simulation]\nspeed = {speed}\npanel = {panel}")
    lines += [f"parts.{register} = {{ {keys} }}" for register, keys in (parts or {}).items()]
    path = folder / "bench.toml"
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


class Rig:
    def __init__(self, stack, folder, *, parts=None, speed=1e5, prologix=False, **instruments):
        self.config = load(write_bench(folder, instruments, parts=parts, speed=speed, prologix=prologix))
        self.simulators = stack.enter_context(simulated_bench(self.config))
        self.circuit = next(iter(self.simulators.values())).circuit
        clock = Clock()
        clock.speed = speed
        self.drivers = self.config.drivers(clock)
        for driver in self.drivers.values():
            stack.callback(driver.link.close)
            driver.identify()
            driver.reset()
        if parts:
            self.connect(*instruments, *parts)

    def __getitem__(self, register):
        return self.drivers[register]

    def connect(self, *registers):
        rewire(self.config, registers)

    def apply(self, register, output):
        self[register].source(output)
        self[register].wait_until_settled()
        self[register].link.clock.sleep(30)
        self[register].confirm_output(output)

    def measure(self, register, setup):
        self[register].configure(setup)
        return float(self[register].read().value)
