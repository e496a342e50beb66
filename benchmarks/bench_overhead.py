"""The agent's time for a reading beside a bare PyVISA loop's: `python -m benchmarks.bench_overhead`.

Both read the same simulated 3458A in real time, in turns. Exits 1 if the agent adds 5 % or more.
"""

import statistics
import sys
import time
from typing import Any

import pyvisa

from benchmarks.bench_lab import READINGS, free_port, served_lab, start_run

ROUNDS = 3


def bare_loop(resource: str) -> float:
    meter: Any = pyvisa.ResourceManager("@py").open_resource(
        resource, read_termination="\n", write_termination="\n"
    )
    with meter:
        meter.write("RESET;PRESET NORM;END ALWAYS;TARM HOLD;TRIG AUTO;NRDGS 1,AUTO;DCV 10;NPLC 0.5")
        meter.query("TARM SGL")
        began = time.perf_counter()
        for _ in range(READINGS):
            float(meter.query("TARM SGL"))
        return (time.perf_counter() - began) / READINGS


def through_agent(demo: Any, stage: Any) -> float:
    run = start_run(demo, demo.bench, 1)
    while run.job.active_run:
        stage.check()
        time.sleep(2)
    times = list(run.readings.values_list("taken_at", flat=True))
    if len(times) != READINGS:
        sys.exit(f"The run stored {len(times)} readings. {run.job.runs.get().message}")
    return float((times[-1] - times[0]).total_seconds() / (READINGS - 1))


def main() -> int:
    with served_lab() as (demo, stage):
        from instruments.models import Instrument
        from jobs import benches

        source, meter = (f"TCPIP::127.0.0.1::{free_port()}::SOCKET" for _ in range(2))
        config = stage.folder / "bench.toml"
        config.write_text(f"""
            server = "{stage.address}"
            token = "{benches.new_token(demo.bench, by=demo.admin)}"
            limits = {{ voltage = "10 V", current = "0 A" }}
            simulation = {{ scripted_operator = true }}
            [instruments]
            M-0001 = {{ driver = "hp-3458a", resource = "{meter}" }}
            [instruments.STD-001]
            driver = "fluke-5730a"
            resource = "{source}"
            simulator = {{ serial = "{Instrument.objects.get(number="STD-001").serial}" }}
        """)
        stage.spawn("simulators", "bench_agent", "simulate", "--config", str(config))
        stage.wait_for("the simulators", lambda: "ready" in stage.log_of("simulators").read_text())
        stage.spawn("agent", "bench_agent", "run", "--config", str(config))
        added = []
        for _ in range(ROUNDS):
            agent, bare = through_agent(demo, stage), bare_loop(meter)
            added.append(agent / bare - 1)
            print(f"bare loop {bare * 1e3:.3f} ms, agent {agent * 1e3:.3f} ms a reading: {added[-1]:+.1%}")
    return 0 if statistics.median(added) < 0.05 else 1


if __name__ == "__main__":
    sys.exit(main())
