"""Whether a PDF is, to the bit, the one that was signed, and by whom."""

import asyncio
import logging
from dataclasses import dataclass
from datetime import datetime

from asn1crypto import cms, x509
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.validation import EmbeddedPdfSignature, validate_pdf_signature
from pyhanko.sign.validation.settings import KeyUsageConstraints
from pyhanko.sign.validation.status import SignatureCoverageLevel
from pyhanko_certvalidator import ValidationContext

from certificates import signing, stamps
from certificates.signing import DIGEST, MECHANISMS

# What these libraries log with a traceback, we report in a sentence.
for _name in ("pyhanko", "pyhanko_certvalidator"):
    logging.getLogger(_name).setLevel(logging.CRITICAL)


class Broken(Exception):
    """The file is not what was signed."""


@dataclass(frozen=True, kw_only=True)
class Seal:
    signer: str
    issuer: str
    fingerprint: str
    signed_at: datetime
    trusted: bool
    stamp: stamps.Stamp | None
    certificates: list[str]


def read_authorities(content: bytes) -> list[x509.Certificate]:
    return signing.read_certificates(content, "The file to trust")


def _canonical(signature: EmbeddedPdfSignature, stamp: bytes | None) -> bytes:
    """The one way in which Etalon wraps these signed attributes, signature, certificates and stamp."""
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
    if stamp:
        info["unsigned_attrs"] = stamps.attributes(stamp)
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


def _check_container(pdf: bytes, signature: EmbeddedPdfSignature, stamp: bytes | None) -> None:
    """A signature cannot cover the bytes that hold it, so those are held to their only right form."""
    _, before, after, _ = signature.byte_range
    expected = b"<" + _canonical(signature, stamp).hex().upper().encode()
    if pdf[before:after] != expected.ljust(after - before - 1, b"0") + b">":
        raise Broken("The bytes that hold the signature were changed after signing.")


def _stamp(
    signature: EmbeddedPdfSignature, token: bytes | None, signed_at: datetime, roots: list[x509.Certificate]
) -> stamps.Stamp | None:
    if bool(token) != (signature.field_name == signing.STAMPED_FIELD):
        raise Broken(f"A time stamp was {'added' if token else 'taken out'} after signing.")
    if not token:
        return None
    try:
        stamp = asyncio.run(stamps.examine(token, signature.signer_info["signature"].native, roots))
    except stamps.BadStamp as bad:
        raise Broken(f"The signature has a time stamp that {bad}.") from bad
    # Twice what is allowed when it is fetched, as a token may keep the signer waiting.
    if abs(stamp.at - signed_at) > 2 * stamps.CLOCK_SLACK:
        raise Broken(
            f"The signer claims to have signed on {signed_at:%Y-%m-%d %H:%M %z}, "
            f"but the time stamp says {stamp.at:%Y-%m-%d %H:%M %z}."
        )
    return stamp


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
    token = stamps.token_in(signature.pkcs7_content)
    _check_container(pdf, signature, token)
    return Seal(
        signer=signing.holder_of(signature.signer_cert),
        issuer=signing.issuer_of(signature.signer_cert),
        fingerprint=signing.fingerprints([signature.signer_cert])[0],
        signed_at=signed_at,
        # Not pyHanko's bottom line, which would also want the stamp's authority to be trusted.
        trusted=bool(authorities) and status.trusted,
        stamp=_stamp(signature, token, signed_at, authorities),
        certificates=signing.fingerprints(_certificates(signature)),
    )
