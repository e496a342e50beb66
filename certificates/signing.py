"""The lab's signing key, from a PKCS#12 file or on a PKCS#11 token, and signing a PDF with it."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from asn1crypto import pem, x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, utils
from cryptography.hazmat.primitives.serialization import pkcs12
from cryptography.x509 import InvalidVersion
from django.conf import settings
from django.utils import timezone
from django.views.decorators.debug import sensitive_variables

from certificates.keys import tokens
from certificates.keys.stamp_server import StampServer
from certificates.keys.vault import read_if_there
from core.refusal import Refusal, quoted

DIGEST = "sha256"
MECHANISMS = {"rsa": "sha256_rsa", "ec": "sha256_ecdsa"}
# The signature covers its field's name but not its stamp, so the name says whether one must be there.
FIELD, STAMPED_FIELD = "Laboratory", "Laboratory, time-stamped"


def fingerprints(certificates: Iterable[x509.Certificate]) -> list[str]:
    return sorted({hashlib.sha256(certificate.dump()).hexdigest() for certificate in certificates})


@dataclass(frozen=True, repr=False)
class Key:
    private: Any  # a tokens.Token, or a private key of `cryptography`
    certificate: x509.Certificate
    chain: list[x509.Certificate]

    @property
    def holder(self) -> str:
        return holder_of(self.certificate)

    @property
    def expires(self) -> datetime:
        moment: datetime = self.certificate.not_valid_after
        return moment

    @property
    def token(self) -> tokens.Token | None:
        return self.private if isinstance(self.private, tokens.Token) else None

    def sign(self, digest: bytes) -> bytes:
        public, hashed = self.certificate.public_key, utils.Prehashed(hashes.SHA256())
        scheme = (padding.PKCS1v15(), hashed) if public.algorithm == "rsa" else (ec.ECDSA(hashed),)
        if not self.token:
            return bytes(self.private.sign(digest, *scheme))
        signature = self.token.sign(digest)
        try:
            # Only an ID ties a token's key to a certificate.
            checker: Any = serialization.load_der_public_key(public.dump())
            checker.verify(signature, digest, *scheme)
        except InvalidSignature:
            raise Refusal(
                f"The key on the token {quoted(self.token.label)} is not the one "
                f"that the certificate of {self.holder} was issued for."
            ) from None
        return signature


def holder_of(certificate: x509.Certificate) -> str:
    return _name(certificate.subject)


def issuer_of(certificate: x509.Certificate) -> str:
    return _name(certificate.issuer)


def _name(name: x509.Name) -> str:
    return str(name.native.get("common_name") or name.human_friendly)


def read_certificates(content: bytes, what: str) -> list[x509.Certificate]:
    with suppress(ValueError, TypeError, KeyError):
        is_pem = pem.detect(content)
        blocks = [der for _, _, der in pem.unarmor(content, multiple=True)] if is_pem else [content]
        found = [x509.Certificate.load(der, strict=True) for der in blocks]
        if found and all(each.subject.native for each in found):
            return found
    raise Refusal(f"{what} must hold X.509 certificates, as PEM or DER.")


def check_readable(certificate: x509.Certificate) -> None:
    """Its parts are parsed when first read, which must not be on somebody's start page."""
    try:
        _ = holder_of(certificate), issuer_of(certificate), certificate.key_usage_value
        _ = certificate.not_valid_before, certificate.not_valid_after, certificate.public_key.algorithm
    except (ValueError, TypeError, KeyError) as error:
        raise Refusal("The key's certificate is malformed. Ask its issuer for another.") from error


def may_sign(certificate: x509.Certificate) -> bool:
    usage = certificate.key_usage_value
    return usage is None or bool(usage.native & {"digital_signature", "non_repudiation"})


class NoKey(Refusal):
    pass


class Unopened(Refusal):
    pass


@sensitive_variables()
def open_bundle(content: bytes, passphrase: bytes) -> pkcs12.PKCS12KeyAndCertificates:
    # A file that has no passphrase opens whatever is offered.
    for attempt in (passphrase or None, None, b""):
        with suppress(ValueError, TypeError, UnsupportedAlgorithm, InvalidVersion):
            return pkcs12.load_pkcs12(content, attempt)
    raise Unopened("The passphrase is wrong, or this is no PKCS#12 file (.p12 or .pfx).")


@sensitive_variables()
def key_in(bundle: pkcs12.PKCS12KeyAndCertificates) -> Key:
    if not (bundle.key and bundle.cert):
        raise Refusal("The key's file must hold both a private key and its certificate.")
    der = serialization.Encoding.DER
    certificate, *chain = (
        x509.Certificate.load(each.certificate.public_bytes(der))
        for each in (bundle.cert, *bundle.additional_certs)
    )
    check_readable(certificate)
    return Key(bundle.key, certificate, chain)


def check_fit_to_sign(key: Key) -> None:
    if key.certificate.public_key.algorithm not in MECHANISMS:
        raise Refusal("The signing key must be an RSA or an elliptic-curve (ECDSA) key.")
    if not may_sign(key.certificate):
        raise Refusal(f"The certificate of {key.holder} does not allow its key to sign documents.")
    if not key.certificate.not_valid_before <= timezone.now() <= key.expires:
        raise Refusal(
            f"The signing key of {key.holder} is valid from {key.certificate.not_valid_before:%Y-%m-%d} "
            f"to {key.expires:%Y-%m-%d}, so not today."
        )


def stored_token() -> bytes | None:
    return read_if_there(tokens.file(), "setting of the lab's token")


def _key_on_token(setting: bytes) -> Key:
    try:
        kept = json.loads(setting)
        certificate, *chain = (x509.Certificate.load(bytes.fromhex(each)) for each in kept["certificates"])
        check_readable(certificate)
        return Key(tokens.Token(**kept["token"]), certificate, chain)
    except (ValueError, TypeError, KeyError):
        raise Refusal("The setting of the lab's token is damaged.") from None


def stored_bundle() -> bytes | None:
    return read_if_there(Path(settings.SIGNING_KEY), "lab's signing key")


def read_passphrase(path: Path) -> bytes:
    return (read_if_there(path, "key's passphrase") or b"").rstrip(b"\r\n")


def stored_passphrase() -> bytes:
    return read_passphrase(Path(settings.SIGNING_PASSPHRASE_FILE))


@sensitive_variables()
def stored_key() -> Key:
    """Whether or not it is fit to sign. Read anew each time, so that a renewed key needs no restart."""
    if (setting := stored_token()) is not None:
        return _key_on_token(setting)
    if (content := stored_bundle()) is None:
        raise NoKey("The lab has no signing key.")
    try:
        return key_in(open_bundle(content, stored_passphrase()))
    except Unopened as error:
        raise Refusal(
            "The lab's signing key is damaged, or the server does not hold its passphrase."
        ) from error


def load_key() -> Key:
    try:
        key = stored_key()
        check_fit_to_sign(key)
    except Refusal as refusal:
        raise Refusal(f"{refusal} An administrator installs a key on the page Signing key.") from refusal
    if key.token:
        key.token.check_usable()
    return key


def sign(pdf: bytes, key: Key, *, reason: str, stamped_by: StampServer | None = None) -> bytes:
    # pyHanko is slow to import, and the start page only looks at the key.
    from certificates import pades

    return pades.sign(pdf, key, reason, stamped_by)
