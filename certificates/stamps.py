"""RFC 3161 time stamps: getting one for a signature, and checking one."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime, timedelta

from asn1crypto import cms, core, tsp, x509
from django.utils import timezone
from pyhanko.sign.general import extract_certificate_info
from pyhanko.sign.validation.generic_cms import validate_tst_signed_data
from pyhanko.sign.validation.status import TimestampSignatureStatus
from pyhanko_certvalidator import ValidationContext

from certificates.keys.stamp_server import StampServer
from certificates.signing import DIGEST, holder_of

CLOCK_SLACK = timedelta(minutes=5)
STAMP = "1.2.840.113549.1.9.16.2.14"
# Ours, from a random GUID. Under 2.25 it would be one number, too long for some readers.
CHECKSUM = "1.2.840.113556.1.8000.2554.58681.63326.10504.19437.45051.11414113.11065839"


class BadStamp(Exception):
    """Its text goes on from “a time stamp that”."""


@dataclass(frozen=True, kw_only=True)
class Stamp:
    at: datetime
    authority: str
    trusted: bool


class _Verbatim(cms.ContentInfo):
    """asn1crypto encodes anew at times, which would spoil a stamp that is not in its own form of DER."""

    encoded: bytes

    def dump(self, force: bool = False) -> bytes:
        return self.encoded


def attributes(token: bytes) -> cms.CMSAttributes:
    """Nobody signs a stamp's wrapping, and each authority has its own. A checksum shows damage to it."""
    verbatim = _Verbatim.load(token)
    verbatim.encoded = token
    checksum = core.OctetString(hashlib.sha256(token).digest())
    return cms.CMSAttributes(
        [{"type": STAMP, "values": [verbatim]}, {"type": CHECKSUM, "values": [checksum]}]
    )


def token_in(container: bytes) -> bytes | None:
    unsigned = cms.ContentInfo.load(container)["content"]["signer_infos"][0]["unsigned_attrs"] or ()
    return next((bytes(each["values"].contents) for each in unsigned if each["type"].dotted == STAMP), None)


def _statement(token: bytes) -> tsp.TSTInfo:
    return cms.ContentInfo.load(token, strict=True)["content"]["encap_content_info"]["content"].parsed


async def _examine(token: bytes, signature: bytes, authorities: list[x509.Certificate]) -> Stamp:
    statement, signed = _statement(token), cms.ContentInfo.load(token)["content"]
    at, imprint = statement["gen_time"].native, statement["message_imprint"].native
    digest = hashlib.new(DIGEST, signature).digest()
    if (imprint["hash_algorithm"]["algorithm"], imprint["hashed_message"]) != (DIGEST, digest):
        raise BadStamp("is not of this signature")
    context = ValidationContext(trust_roots=authorities, allow_fetching=False, moment=at)
    status = TimestampSignatureStatus(**await validate_tst_signed_data(signed, context, lambda _: digest))
    if not (status.intact and status.valid):
        raise BadStamp("does not match its authority's signature")
    own = extract_certificate_info(signed).signer_cert
    if "time_stamping" not in (own.extended_key_usage_value.native if own.extended_key_usage_value else ()):
        raise BadStamp("is signed with a key that is not meant for time stamps")
    if not own.not_valid_before <= at <= own.not_valid_after:
        raise BadStamp("is signed with a key that was not valid at the time")
    return Stamp(at=at, authority=holder_of(own), trusted=bool(authorities) and status.trusted)


async def examine(token: bytes, signature: bytes, authorities: list[x509.Certificate]) -> Stamp:
    try:
        return await _examine(token, signature, authorities)
    except BadStamp:
        raise
    except Exception as error:  # Garbled ASN.1 can make the parsers raise anything.
        raise BadStamp("is malformed") from error


def _token_of(reply: bytes, server: StampServer) -> bytes:
    try:
        # Not as a TimeStampResp, which in asn1crypto cannot be a refusal.
        parts = core.Sequence.load(reply, strict=True).contents
        status = tsp.PKIStatusInfo.load(parts)
        is_granted = status["status"].native in ("granted", "granted_with_mods")
        # Never the server's own words, which might repeat the lab's password.
        why = ", ".join(sorted(map(str, status["fail_info"].native or ()))).replace("_", " ")
        token = bytes(parts[len(status.dump()) :])
    except (ValueError, TypeError, KeyError):
        raise server.failure("sent something that is no time stamp") from None
    if not is_granted:
        raise server.failure(f"refused to stamp ({why or 'no reason given'})")
    return token


async def fetch(server: StampServer, signature: bytes) -> bytes:
    nonce, digest = secrets.randbits(63), hashlib.new(DIGEST, signature).digest()
    imprint = {"hash_algorithm": {"algorithm": DIGEST}, "hashed_message": digest}
    query = tsp.TimeStampReq({"version": "v1", "message_imprint": imprint, "nonce": nonce, "cert_req": True})
    token = _token_of(await server.exchange(query.dump()), server)
    try:
        stamp = await examine(token, signature, server.authorities)
        if _statement(token)["nonce"].native != nonce:
            raise BadStamp("answers another request")
        if abs(stamp.at - timezone.now()) > CLOCK_SLACK:
            minutes = CLOCK_SLACK.seconds // 60
            raise BadStamp(f"is more than {minutes} minutes from this server's clock. One of them is wrong")
        if server.authorities and not stamp.trusted:
            raise BadStamp("the chosen authority does not vouch for")
    except BadStamp as bad:
        raise server.failure(f"sent a time stamp that {bad}") from None
    return token
