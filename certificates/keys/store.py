"""The key's files. A key is stored under the server's own passphrase, never under the one it came with.

That passphrase stays when the key changes. So a new key is one rename, and no crash can part the two.
"""

import hashlib
import os
import secrets
from pathlib import Path

from asn1crypto import pem, x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import pkcs12
from django.conf import settings
from django.utils import timezone
from django.views.decorators.debug import sensitive_variables

from certificates import signing
from certificates.keys import tokens, vault
from core.files import write_durably
from core.refusal import Refusal

PUBLIC = "certificate.pem"


def is_placed_by_environment() -> bool:
    return any(os.environ.get(f"ETALON_SIGNING_{name}") for name in ("KEY", "PASSPHRASE_FILE"))


def _may_write(path: Path) -> bool:
    """A file that was made read-only counts as such, though a rename could replace it."""
    folder = next(each for each in path.parents if os.path.exists(each))  # noqa: PTH110 (it never raises)
    is_open = os.access(path, os.W_OK) or not os.access(path, os.F_OK)
    return is_open and folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)


def is_read_only() -> bool:
    passphrase = Path(settings.SIGNING_PASSPHRASE_FILE)
    has_passphrase = os.access(passphrase, os.R_OK) or _may_write(passphrase)
    return not (has_passphrase and _may_write(Path(settings.SIGNING_KEY)))


def version() -> str:
    """Sent with a page, so that what is replaced is what was seen."""
    content = signing.stored_token() or signing.stored_bundle()
    return "" if content is None else hashlib.sha256(content).hexdigest()[:16]


def public(certificate: x509.Certificate) -> bytes:
    armoured: bytes = pem.armor("CERTIFICATE", certificate.dump())
    return armoured


def _shelf() -> Path:
    return Path(settings.SIGNING_KEY).parent / "replaced"


@sensitive_variables()
def shelve(certificate: x509.Certificate | None) -> None:
    """Copies the present key aside, also one that does not open. `certificate` is its own, where known."""
    if (content := signing.stored_bundle()) is None and certificate is None:
        return
    folder = _shelf() / f"{timezone.now():%Y-%m-%d-%H%M%S}-{version()}"
    _shelf().mkdir(mode=0o700, parents=True, exist_ok=True)
    if content is not None:
        write_durably(folder / "passphrase", signing.stored_passphrase())
        write_durably(folder / "key.p12", content)
    if certificate:
        write_durably(folder / PUBLIC, public(certificate))


def shelved() -> list[x509.Certificate]:
    """The public certificates of replaced keys, the latest first."""
    found = {}
    for path in sorted(_shelf().glob(f"*/{PUBLIC}"), reverse=True):
        try:
            certificate = x509.Certificate.load(pem.unarmor(path.read_bytes())[2])
            found[certificate.sha256] = certificate
        except (OSError, ValueError):
            continue
    return list(found.values())


@sensitive_variables()
def write(bundle: pkcs12.PKCS12KeyAndCertificates, key_file: Path, passphrase_file: Path) -> None:
    """`write_durably` makes files that only their owner can read."""
    assert bundle.cert
    key_file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not (passphrase := signing.read_passphrase(passphrase_file)):
        # A present key that has no passphrase still opens after this.
        passphrase = secrets.token_urlsafe(32).encode()
        write_durably(passphrase_file, passphrase)
    try:
        content = pkcs12.serialize_key_and_certificates(
            b"lab",
            bundle.key,  # type: ignore[arg-type]
            bundle.cert.certificate,
            bundle.additional_certs,
            serialization.BestAvailableEncryption(passphrase),
        )
        signing.open_bundle(content, passphrase)
    except ValueError as error:
        raise Refusal("The server's passphrase file holds something that cannot protect a key.") from error
    write_durably(key_file, content)


@sensitive_variables()
def use_file(bundle: pkcs12.PKCS12KeyAndCertificates) -> None:
    write(bundle, Path(settings.SIGNING_KEY), Path(settings.SIGNING_PASSPHRASE_FILE))
    tokens.file().unlink(missing_ok=True)


def use_token(key: signing.Key) -> None:
    assert key.token
    certificates = [each.dump().hex() for each in (key.certificate, *key.chain)]
    vault.write(tokens.file(), {"token": key.token.stored, "certificates": certificates})
    # It is on the shelf. Left here, it would sign again if the token's setting were lost.
    Path(settings.SIGNING_KEY).unlink(missing_ok=True)
