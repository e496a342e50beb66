"""`bench-agent check`: tries each instrument and the server, and looks into the outbox."""

import logging

from bench_agent.bench import Bench
from bench_agent.outbox import Outbox
from bench_agent.server import Server, ServerError

log = logging.getLogger(__name__)


def check(bench: Bench, outbox: Outbox, server: Server) -> bool:
    """Expects `bench.standby()` to have been called. Claims nothing and delivers nothing."""
    results: list[tuple[bool, str]] = []
    problems = bench.survey(list(bench.drivers))
    for register in bench.drivers:
        if problem := problems.get(register) or bench.unconfirmed.get(register):
            results.append((False, problem))
        else:
            standby = ", in standby" if register in bench.sources else ""
            results.append((True, f"{register} is {bench.identities[register].text}{standby}."))
    try:
        results.append((True, f"The server at {server.address} knows this bench as {server.hello()}."))
    except ServerError as error:
        results.append((False, str(error)))
    if server.clock_problem:
        results.append((False, server.clock_problem))
    for passed, text in results:
        log.info("%-6s %s", "ok" if passed else "FAILED", text)

    if bench.simulated:
        log.info("Readings from this bench are marked as simulated.")
    for run in outbox.runs():
        count = len(outbox.waiting(run.lease))
        log.info(
            "Waiting in the outbox for `bench-agent run`: the end of run %s and %d records.", run.id, count
        )
    for record in outbox.refused():
        log.info("Set aside from run %s: %s %s. %s", record.run, record.kind, record.body, record.refusal)
    if outbox.refused():
        log.info("Once the cause is mended, `bench-agent run --resend` tries these again.")
    return all(passed for passed, _ in results)
