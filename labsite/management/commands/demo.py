import time
from argparse import ArgumentParser
from contextlib import suppress
from typing import Any

from django.conf import settings

from core.commands import LabCommand
from core.refusal import Refusal
from labsite import serving
from labsite.demo import handheld, jobs, lab, recall, stage


class Command(LabCommand):
    help = "Fills a demonstration lab, and serves it with a simulated bench."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, help="default: 8000, or a free one")
        parser.add_argument(
            "--once", action="store_true", help="take a job by each method to its certificate, and exit"
        )
        parser.add_argument("--json", action="store_true", dest="as_json", help="with --once: report as JSON")

    def handle(self, *args: Any, port: int | None, once: bool, as_json: bool, **options: Any) -> None:
        if as_json and not once:
            raise Refusal("--json goes with --once.")
        serving.end_on_terminate()
        if not as_json:
            self.stdout.write("Preparing the demo lab.")
            self.stdout.flush()
        demo = lab.open_demo()
        with stage.running(demo, port=port, hurry=once) as running:
            if once:
                issued = jobs.issue_all(demo, running)
                recall.lay_out(demo, running)
                self._report(demo, [str(each.path) for each in issued], as_json)
                return
            recall.lay_out(demo, running)
            handheld.lay_out(demo, running)
            jobs.lay_out_work(demo, running)
            self._invite(demo, running.address)
            with suppress(KeyboardInterrupt):
                while True:
                    time.sleep(1)
                    running.check()

    def _report(self, demo: lab.Demo, certificates: list[str], as_json: bool) -> None:
        if as_json:
            self.write_json(
                {"certificates": certificates, "trust": str(demo.authority), "users": demo.passwords}
            )
            return
        self.stdout.write("Issued. To check them:")
        for path in certificates:
            self.stdout.write(f"  etalon verify {path} --trust {demo.authority}")

    def _invite(self, demo: lab.Demo, address: str) -> None:
        logins = [f"  {name:<12}{password}" for name, password in demo.passwords.items()]
        lines = [
            f"The demo lab is kept in {settings.DATA_DIR}. All its data is invented.",
            "",
            f"  {'Log-in':<12}Password",
            *logins,
            "",
            "As technician, open a received job, measure it on the bench and submit it. Each method has one.",
            "The handheld meter M-0005 waits to be measured by hand; M-0004 was adjusted, and is in review.",
            "As quality, review it, approve it and download the certificate.",
            "A recall waits for that person's decisions too. Ctrl-C ends the demo.",
            "",
            f"Open {address}/",
        ]
        self.stdout.write("\n".join(lines))
        self.stdout.flush()
