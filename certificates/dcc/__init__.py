"""The Digital Calibration Certificate (DCC): written into each PDF, checked, and imported."""

from certificates.dcc.terms import FILE_NAME
from certificates.models import Certificate
from core.refusal import Refusal


def of_certificate(certificate: Certificate) -> bytes:
    """Out of the stored, signed PDF. Refuses while there is none."""
    # pyHanko is slow to import, and issuing imports this package.
    from certificates import services
    from certificates.dcc import embedded

    if not (found := embedded.named(embedded.opened(services.stored_pdf(certificate)), FILE_NAME)):
        raise Refusal(f"{certificate} was issued without a DCC.")
    return found[0]
