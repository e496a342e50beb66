"""The ledger's head in a certificate. Whoever rewrites the ledger cannot rewrite the copies that went out."""

from typing import Any

from core.ledger import chain
from core.models import Link
from core.refusal import Refusal, quoted

KEY = "ledger"


def _check(data: dict[str, Any], name: str) -> chain.Head:
    head = chain.Head(**data[KEY])
    if not Link.objects.filter(position=head.position, digest=head.digest).exists():
        raise Refusal(
            f"{name} carries the head {head}, which this ledger lacks. "
            "The ledger was rewritten or cut short since, or is another lab's."
        )
    return head


def check(pdf: bytes, name: str) -> None:
    # pyHanko is slow to import.
    from certificates import verification
    from certificates.dcc import embedded

    try:
        _check(verification.results_in(embedded.opened(pdf)), name)
    except Refusal:
        raise
    except Exception as error:  # A damaged file can make the parser raise anything.
        raise Refusal(f"The file of {name} carries no readable head of the ledger.") from error


def check_signed(pdf: bytes, name: str) -> str:
    """Returns, in a sentence, who vouches for how much of the ledger."""
    from certificates import verification

    verdict = verification.verify(pdf, [])
    if verdict.faults or not verdict.seal or KEY not in verdict.data:
        raise Refusal(
            f"{name} is not valid. {next(iter(verdict.faults), 'It carries no head of the ledger.')}"
        )
    head = _check(verdict.data, name)
    return (
        f"{name} vouches for the ledger up to link {head.position}. It is signed by "
        f"{quoted(verdict.seal.signer, 200)}, with the key whose SHA-256 is {verdict.seal.fingerprint}."
    )
