"""A certificate authority of the demo's own, and a signing key under it. Nobody should trust either."""

from pathlib import Path

from cryptography.hazmat.primitives import serialization

from certificates.keys import making, store

AUTHORITY = "Etalon demonstration authority"
SIGNER = "Etalon demonstration lab"
DAYS = 3650


def write_private(path: Path, content: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    path.touch(mode=0o600)
    path.write_bytes(content)


def create(*, authority_file: Path, key_file: Path, passphrase_file: Path) -> None:
    """The authority's own key is thrown away, so it can vouch for nobody else."""
    root = making.make(AUTHORITY, days=DAYS, is_authority=True)
    authority_file.write_bytes(root[1].public_bytes(serialization.Encoding.PEM))
    store.write(
        making.bundled(making.make(SIGNER, days=DAYS, issuer=root), root[1]), key_file, passphrase_file
    )
