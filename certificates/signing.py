"""Signing a PDF (PAdES) with the lab's PKCS#12 key."""

import hashlib
import io
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from asn1crypto import algos, keys, x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import pkcs12
from django.conf import settings
from django.utils import timezone
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import fields, signers
from pyhanko_certvalidator.registry import SimpleCertificateStore

from core.refusal import Refusal

DIGEST = "sha256"
MECHANISMS = {"rsa": "sha256_rsa", "ec": "sha256_ecdsa"}


def fingerprints(certificates: Iterable[x509.Certificate]) -> list[str]:
    return sorted({hashlib.sha256(certificate.dump()).hexdigest() for certificate in certificates})


@dataclass(frozen=True, repr=False)
class Key:
    private: keys.PrivateKeyInfo
    certificate: x509.Certificate
    chain: list[x509.Certificate]

    @property
    def holder(self) -> str:
        return holder_of(self.certificate)

    @property
    def expires(self) -> datetime:
        moment: datetime = self.certificate.not_valid_after
        return moment


def holder_of(certificate: x509.Certificate) -> str:
    return str(certificate.subject.native.get("common_name") or certificate.subject.human_friendly)


def _read(path: Path, what: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise Refusal(f"The {what} cannot be read from {path}: {error.strerror}.") from error


def load_key() -> Key:
    """Read anew each time, so that a renewed key needs no restart."""
    path, passphrase_file = Path(settings.SIGNING_KEY), Path(settings.SIGNING_PASSPHRASE_FILE)
    content = _read(path, "lab's signing key")
    passphrase = (
        _read(passphrase_file, "key's passphrase").rstrip(b"\r\n") if passphrase_file.exists() else b""
    )
    try:
        private, certificate, others = pkcs12.load_key_and_certificates(content, passphrase or None)
    except ValueError as error:
        raise Refusal(
            f"{path} is not a PKCS#12 file, or {passphrase_file} does not hold its passphrase."
        ) from error
    if not (private and certificate):
        raise Refusal(f"{path} must hold both a private key and its certificate.")
    der = serialization.Encoding.DER
    key = Key(
        keys.PrivateKeyInfo.load(
            private.private_bytes(der, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        ),
        x509.Certificate.load(certificate.public_bytes(der)),
        [x509.Certificate.load(other.public_bytes(der)) for other in others],
    )
    if key.certificate.public_key.algorithm not in MECHANISMS:
        raise Refusal("The signing key must be an RSA or an elliptic-curve (ECDSA) key.")
    usage = key.certificate.key_usage_value
    if usage is not None and not usage.native & {"digital_signature", "non_repudiation"}:
        raise Refusal(f"The certificate of {key.holder} does not allow its key to sign documents.")
    if not key.certificate.not_valid_before <= timezone.now() <= key.expires:
        raise Refusal(
            f"The signing key of {key.holder} is valid from {key.certificate.not_valid_before:%Y-%m-%d} "
            f"to {key.expires:%Y-%m-%d}, so not today. Install a current one."
        )
    return key


def sign(pdf: bytes, key: Key, *, reason: str) -> bytes:
    signer = signers.SimpleSigner(
        signing_cert=key.certificate,
        signing_key=key.private,
        cert_registry=SimpleCertificateStore.from_certs(key.chain),
        signature_mechanism=algos.SignedDigestAlgorithm(
            {"algorithm": MECHANISMS[key.certificate.public_key.algorithm]}
        ),
    )
    details = signers.PdfSignatureMetadata(
        field_name="Laboratory", md_algorithm=DIGEST, subfilter=fields.SigSeedSubFilter.PADES, reason=reason
    )
    signed = io.BytesIO()
    signers.sign_pdf(IncrementalPdfFileWriter(io.BytesIO(pdf)), details, signer, output=signed)
    return signed.getvalue()
