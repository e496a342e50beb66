"""Making a key and its certificate, for a lab that has none and for the demo."""

from datetime import timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import pkcs12
from cryptography.x509.oid import NameOID
from django.utils import timezone

from core.refusal import Refusal

Pair = tuple[ec.EllipticCurvePrivateKey, x509.Certificate]
LONGEST_NAME = 64  # bytes


def make(name: str, *, days: int, issuer: Pair | None = None, is_authority: bool = False) -> Pair:
    """Self-signed unless it has an issuer."""
    key = ec.generate_private_key(ec.SECP256R1())
    if len(name.encode()) > LONGEST_NAME:
        raise Refusal(
            f"A key's name holds {LONGEST_NAME} plain letters, and fewer with accents. Shorten it.",
            field="holder",
        )
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])
    by, by_name = (issuer[0], issuer[1].subject) if issuer else (key, subject)
    # From yesterday, for readers whose clocks are behind.
    start = timezone.now() - timedelta(days=1)
    usage = x509.KeyUsage(
        digital_signature=not is_authority,
        content_commitment=not is_authority,
        key_cert_sign=is_authority,
        crl_sign=is_authority,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )
    return key, (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(by_name)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(start + timedelta(days=days))
        .add_extension(x509.BasicConstraints(ca=is_authority, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(by.public_key()), critical=False)
        .sign(by, hashes.SHA256())
    )


def bundled(pair: Pair, *chain: x509.Certificate) -> pkcs12.PKCS12KeyAndCertificates:
    own, *others = (pkcs12.PKCS12Certificate(each, None) for each in (pair[1], *chain))
    return pkcs12.PKCS12KeyAndCertificates(pair[0], own, others)
