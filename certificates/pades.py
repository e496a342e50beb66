"""Putting a signature, and its time stamp, into a PDF."""

import hashlib
import io
from typing import Any

from asn1crypto import algos, cms
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import fields, signers
from pyhanko_certvalidator.registry import SimpleCertificateStore

from certificates import stamps
from certificates.keys.stamp_server import MAX_REPLY, StampServer
from certificates.signing import DIGEST, FIELD, MECHANISMS, STAMPED_FIELD, Key

# Bytes for all but the certificates and the stamp. The signer's issuer is named in them twice.
_ROOM = 2500


class _Signer(signers.Signer):
    def __init__(self, key: Key, server: StampServer | None) -> None:
        mechanism = MECHANISMS[key.certificate.public_key.algorithm]
        super().__init__(
            signing_cert=key.certificate,
            cert_registry=SimpleCertificateStore.from_certs(key.chain),
            signature_mechanism=algos.SignedDigestAlgorithm({"algorithm": mechanism}),
        )
        self.key, self.server = key, server

    async def async_sign_raw(self, data: bytes, digest_algorithm: str, dry_run: bool = False) -> bytes:
        return self.key.sign(hashlib.new(digest_algorithm, data).digest())

    async def unsigned_attrs(
        self, digest_algorithm: str, signature: bytes, *args: Any, **kwargs: Any
    ) -> cms.CMSAttributes | None:
        return stamps.attributes(await stamps.fetch(self.server, signature)) if self.server else None


def sign(pdf: bytes, key: Key, reason: str, server: StampServer | None) -> bytes:
    details = signers.PdfSignatureMetadata(
        field_name=STAMPED_FIELD if server else FIELD,
        md_algorithm=DIGEST,
        subfilter=fields.SigSeedSubFilter.PADES,
        reason=reason,
    )
    # Left to itself, pyHanko would sign and stamp once more, just to learn the size.
    room = _ROOM + sum(len(each.dump()) for each in (key.certificate, *key.chain))
    room += 2 * len(key.certificate.issuer.dump()) + (MAX_REPLY if server else 0)
    signed, writer = io.BytesIO(), IncrementalPdfFileWriter(io.BytesIO(pdf))
    signers.sign_pdf(writer, details, _Signer(key, server), bytes_reserved=2 * room, output=signed)
    return signed.getvalue()
