from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from certificates.seal import read_authorities
from certificates.verification import Verdict, verify
from core.commands import CheckFailed, LabCommand, read_file
from core.refusal import quoted

MAX_BYTES = 200_000_000


class Command(LabCommand):
    help = "Checks a certificate's signature, and recomputes every result from the data inside it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("pdf", type=Path)
        parser.add_argument(
            "--trust", type=Path, metavar="CA", help="the authority that must vouch for the signer"
        )

    def handle(self, *args: Any, pdf: Path, trust: Path | None, **options: Any) -> None:
        authorities = read_authorities(read_file(trust, max_bytes=10_000_000)) if trust else []
        verdict = verify(read_file(pdf, max_bytes=MAX_BYTES), authorities)
        if verdict.faults:
            raise CheckFailed("\n".join([f"{pdf} is NOT valid.", *verdict.faults]))
        self._report(verdict)

    def _report(self, verdict: Verdict) -> None:
        seal, data = verdict.seal, verdict.data
        assert seal
        trust = (
            "Trusted." if seal.trusted else "Trust was not checked: anyone can make a key. Use --trust CA."
        )
        lines = [
            f"Certificate {quoted(data['certificate'])} is intact.",
            f"Signed by {quoted(seal.signer, 200)}, whose key is certified by {quoted(seal.issuer, 200)}.",
            trust,
            f"Signed on {seal.signed_at:%Y-%m-%d %H:%M %z}, by the signer's own clock.",
            f"Points recomputed from their readings and terms: {len(data['points'])}. All agree.",
        ]
        if data.get("demonstration"):
            lines.append("It is a DEMONSTRATION, and certifies nothing.")
        if data.get("simulated"):
            lines.append("It rests on SIMULATED readings.")
        self.stdout.write("\n".join(lines))
