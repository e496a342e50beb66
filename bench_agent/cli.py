"""The `bench-agent` command. Exit status: 0 done, 1 a check or the run failed, 2 bad input."""

import argparse
import io
import logging
import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from bench_agent import guard
from bench_agent.agent import Agent
from bench_agent.bench import Bench, sound_alarm
from bench_agent.check import check
from bench_agent.config import Config, ConfigError, load
from bench_agent.logs import logging_to
from bench_agent.outbox import StateError, lock_state, open_outbox
from bench_agent.server import Server, WrongProtocol
from bench_agent.signals import Shutdown, catch_signals
from bench_agent.simulators import simulated_bench

log = logging.getLogger(__name__)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every console has ° and µ
    try:
        with catch_signals() as shutdown:
            config = load(arguments.config)
            if arguments.command == "simulate":
                _simulate(config, shutdown)
                return 0
            return 0 if _work(config, shutdown, arguments) else 1
    except ConfigError as error:
        print(f"{arguments.config}: {error}", file=sys.stderr)
        return 2
    except StateError as error:
        print(error, file=sys.stderr)
        return 2
    except WrongProtocol as error:
        print(error, file=sys.stderr)
        return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bench-agent", description="Etalon's agent on a calibration bench.")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, text in {
        "run": "do the server's runs on this bench",
        "check": "put the sources in standby, and test each instrument and the server",
        "simulate": "serve a simulator for each instrument",
    }.items():
        command = commands.add_parser(name, help=text, description=text)
        command.add_argument(
            "--config", type=Path, default=Path("bench.toml"), metavar="FILE", help="default: bench.toml"
        )
        if name == "run":
            command.add_argument(
                "--once", action="store_true", help="wait for one run, do it, deliver and exit"
            )
            command.add_argument(
                "--resend", action="store_true", help="first try again with records that the server refused"
            )
    return parser


def _work(config: Config, shutdown: Shutdown, arguments: argparse.Namespace) -> bool:
    with lock_state(config.state), ExitStack() as stack, closing(Bench(config)) as bench:
        guard.await_earlier(config.state)
        try:
            stack.enter_context(logging_to(config.state))
        finally:
            # Whatever becomes of log, outbox and server: a crash may have left a source live.
            bench.standby()
        try:
            with open_outbox(config.state) as outbox, closing(Server(config.server, config.token)) as server:
                if arguments.command == "check":
                    return check(bench, outbox, server)
                if arguments.resend:
                    log.info("%d records that were set aside will be sent again.", outbox.requeue())
                with guard.guarded(arguments.config):
                    return Agent(bench, outbox, server, shutdown).work(once=arguments.once)
        except (ConfigError, StateError, WrongProtocol):
            raise
        except Exception as error:
            log.debug("The agent failed here:", exc_info=True)
            log.error("The agent itself failed: %r. The details are in %s.", error, config.state / "wire.log")
            return False
        finally:
            if bench.unconfirmed:
                sound_alarm(bench.alarm)  # again, so that it is the last thing on the screen


def _simulate(config: Config, shutdown: Shutdown) -> None:
    with simulated_bench(config):
        print("ready", flush=True)
        while not shutdown.reason:
            shutdown.wait(60)
