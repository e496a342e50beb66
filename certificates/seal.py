"""Whether a PDF is, to the bit, the one that was signed, and by whom."""

import logging
import re
from dataclasses import dataclass
from datetime import datetime

from asn1crypto import cms, pem, x509
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.validation import EmbeddedPdfSignature, validate_pdf_signature
from pyhanko.sign.validation.settings import KeyUsageConstraints
from pyhanko.sign.validation.status import SignatureCoverageLevel
from pyhanko_certvalidator import ValidationContext

from certificates.signing import DIGEST, MECHANISMS, fingerprints, holder_of
from core.refusal import Refusal

# What these libraries log with a traceback, we report in a sentence.
for _name in ("pyhanko", "pyhanko_certvalidator"):
    logging.getLogger(_name).setLevel(logging.CRITICAL)


class Broken(Exception):
    """The file is not what was signed."""


@dataclass(frozen=True, kw_only=True)
class Seal:
    signer: str
    issuer: str
    signed_at: datetime
    trusted: bool
    certificates: list[str]


def read_authorities(content: bytes) -> list[x509.Certificate]:
    try:
        blocks = (
            [der for _, _, der in pem.unarmor(content, multiple=True)] if pem.detect(content) else [content]
        )
        authorities = [x509.Certificate.load(der, strict=True) for der in blocks]
        if all(authority.subject.native for authority in authorities):
            return authorities
    except (ValueError, TypeError, KeyError):
        pass
    raise Refusal("The file to trust must hold X.509 certificates, as PEM or DER.")


def _canonical(signature: EmbeddedPdfSignature) -> bytes:
    """The one way in which Etalon wraps these signed attributes, signature and certificates."""
    signer, found = signature.signer_cert, signature.signer_info
    identity = cms.IssuerAndSerialNumber({"issuer": signer.issuer, "serial_number": signer.serial_number})
    info = {
        "version": "v1",
        "sid": cms.SignerIdentifier({"issuer_and_serial_number": identity}),
        "digest_algorithm": {"algorithm": DIGEST},
        "signed_attrs": found["signed_attrs"],
        "signature_algorithm": {"algorithm": MECHANISMS[signer.public_key.algorithm]},
        "signature": found["signature"].native,
    }
    content = {
        "version": "v1",
        "digest_algorithms": [{"algorithm": DIGEST}],
        "encap_content_info": {"content_type": "data"},
        "certificates": [x509.Certificate.load(each.dump()) for each in _certificates(signature)],
        "signer_infos": [info],
    }
    encoded: bytes = cms.ContentInfo({"content_type": "signed_data", "content": content}).dump()
    return encoded


def _certificates(signature: EmbeddedPdfSignature) -> list[x509.Certificate]:
    return [choice.chosen for choice in signature.signed_data["certificates"]]


def _check_container(pdf: bytes, signature: EmbeddedPdfSignature) -> None:
    """A signature cannot cover the bytes that hold it, so those are held to their only right form."""
    _, before, after, _ = signature.byte_range
    expected = _canonical(signature).hex().upper().encode()
    if not re.fullmatch(b"<" + expected + b"0*>", pdf[before:after]):
        raise Broken("The bytes that hold the signature were changed after signing.")


def examine(pdf: bytes, reader: PdfFileReader, authorities: list[x509.Certificate]) -> Seal:
    signatures = reader.embedded_signatures
    if len(signatures) != 1:
        raise Broken(f"The file has {len(signatures) or 'no'} signatures. A certificate has one, the lab's.")
    signature = signatures[0]
    # A certificate outlives the key that signed it, so trust is judged at the time of signing.
    signed_at = signature.self_reported_timestamp
    if not signed_at:
        raise Broken("The signature does not say when it was made.")
    status = validate_pdf_signature(
        signature,
        ValidationContext(trust_roots=authorities, allow_fetching=False, moment=signed_at),
        key_usage_settings=KeyUsageConstraints(key_usage=set()),
        skip_diff=True,
    )
    if not (status.intact and status.valid):
        raise Broken("The signature does not match: the file was changed after signing.")
    if status.coverage != SignatureCoverageLevel.ENTIRE_FILE:
        raise Broken("The signature does not cover the whole file: something was added after signing.")
    _check_container(pdf, signature)
    issuer = signature.signer_cert.issuer
    return Seal(
        signer=holder_of(signature.signer_cert),
        issuer=str(issuer.native.get("common_name") or issuer.human_friendly),
        signed_at=signed_at,
        trusted=bool(authorities) and status.bottom_line,
        certificates=fingerprints(_certificates(signature)),
    )
