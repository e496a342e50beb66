from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from certificates import anchors
from certificates.seal import Seal, read_authorities
from certificates.verification import MAX_BYTES, verify
from core.commands import CheckFailed, LabCommand, read_file
from core.refusal import quoted

LONGEST = 2000  # characters of a text from the file


def _of_the_seal(seal: Seal, *, is_trust_checked: bool) -> Iterator[str]:
    yield f"Signed by {quoted(seal.signer, 200)}, whose key is certified by {quoted(seal.issuer, 200)}."
    if not is_trust_checked:
        yield "Trust was not checked: anyone can make a key. Use --trust CA."
    else:
        yield "Trusted." if seal.trusted else "NOT trusted."
    yield f"Signed on {seal.signed_at:%Y-%m-%d %H:%M %z}, by the signer's own clock."
    if not (stamp := seal.stamp):
        yield "It has no time stamp."
        return
    if not is_trust_checked:
        trust = "whose trust was not checked"
    else:
        trust = "which is trusted" if stamp.trusted else "for which nothing in the file to trust vouches"
    yield f"Time-stamped on {stamp.at:%Y-%m-%d %H:%M:%S %z} by {quoted(stamp.authority, 200)}, {trust}."


def _of_the_amendment(amends: Any) -> Iterator[str]:
    """Whoever made the file wrote this, so its shape is not relied on."""
    said = amends if isinstance(amends, dict) else {"certificate": amends}
    yield f"It amends certificate {quoted(said.get('certificate', ''))}."
    for label, key in (("Issued on", "issued_on"), ("SHA-256", "sha256"), ("Reason", "reason")):
        if said.get(key):
            yield f"  {label}: {quoted(said[key], LONGEST)}"
    changes = said.get("changes") or []
    for change in changes if isinstance(changes, list) else [changes]:
        yield f"  Changed: {quoted(change, LONGEST)}"


def _of_the_data(data: dict[str, Any]) -> Iterator[str]:
    yield f"Points recomputed from their readings and terms: {len(data['points'])}. All agree."
    if data.get("amends"):
        yield from _of_the_amendment(data["amends"])
    if isinstance(head := data.get(anchors.KEY), dict):
        at = f"{head.get('position')}:{head.get('digest')}"
        yield f"The head of the lab's ledger was {quoted(at, 100)}."
    if data.get("verify_at"):
        yield "Whether it is still valid, or was since replaced or withdrawn, the file cannot tell."
        yield f"The lab says so at {quoted(data['verify_at'], LONGEST)}, which was not looked up."
    if data.get("demonstration"):
        yield "It is a DEMONSTRATION, and certifies nothing."
    if data.get("simulated"):
        yield "It rests on SIMULATED readings."


class Command(LabCommand):
    help = "Checks a certificate's signature, and recomputes every result from the data inside it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("pdf", type=Path)
        parser.add_argument(
            "--trust",
            type=Path,
            metavar="CA",
            help="the authority that must vouch for the signer; the file may hold the time stamp's too",
        )

    def handle(self, *args: Any, pdf: Path, trust: Path | None, **options: Any) -> None:
        authorities = read_authorities(read_file(trust, max_bytes=10_000_000)) if trust else []
        verdict = verify(read_file(pdf, max_bytes=MAX_BYTES), authorities)
        sealed = list(_of_the_seal(verdict.seal, is_trust_checked=bool(trust))) if verdict.seal else []
        if verdict.faults:
            raise CheckFailed("\n".join([f"{pdf} is NOT valid.", *verdict.faults, *sealed]))
        intact = f"Certificate {quoted(verdict.data['certificate'])} is intact."
        self.stdout.write("\n".join([intact, *sealed, *_of_the_data(verdict.data)]))
