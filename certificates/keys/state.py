"""What may be shown of the lab's key: only what its public certificate says."""

from dataclasses import dataclass
from datetime import UTC, datetime

from asn1crypto import x509
from django.utils import timezone

from certificates import signing
from core.models import Lab
from core.refusal import Refusal
from core.status import Status

# An authority may take weeks to issue a new key.
WARNING_DAYS = 60
# A key without an end states the last second of 9999, which overflows in time zones east of Greenwich.
LAST_DAY = datetime(9999, 12, 31, tzinfo=UTC)


@dataclass(frozen=True)
class Public:
    certificate: x509.Certificate
    token: str = ""  # its name and number

    @classmethod
    def of(cls, key: signing.Key) -> "Public":
        return cls(key.certificate, str(key.token or ""))

    @property
    def holder(self) -> str:
        return signing.holder_of(self.certificate)

    @property
    def issuer(self) -> str:
        return signing.issuer_of(self.certificate)

    @property
    def is_self_signed(self) -> bool:
        return bool(self.certificate.self_issued)

    @property
    def starts(self) -> datetime:
        moment: datetime = self.certificate.not_valid_before
        return moment

    @property
    def expires(self) -> datetime:
        moment: datetime = self.certificate.not_valid_after
        return min(moment, LAST_DAY)

    @property
    def fingerprint(self) -> str:
        return signing.fingerprints([self.certificate])[0]

    @property
    def fingerprint_to_read(self) -> str:
        return str(self.certificate.sha256_fingerprint)

    @property
    def for_the_trail(self) -> dict[str, str]:
        return {
            "holder": self.holder,
            "issuer": "self-signed" if self.is_self_signed else self.issuer,
            "valid until": f"{self.expires:%Y-%m-%d}",
            "SHA-256": self.fingerprint,
        } | ({"token": self.token} if self.token else {})


@dataclass(frozen=True)
class KeyState:
    key: Public | None = None
    problem: str = ""
    is_missing: bool = False

    @property
    def warning(self) -> str:
        """Of an expiry that is near."""
        if self.problem or not self.key or (self.key.expires - timezone.now()).days >= WARNING_DAYS:
            return ""
        day = Lab.current().day_of(self.key.expires)
        return (
            f"The signing key expires on {day}. From then on, no certificate is issued until it is replaced."
        )

    @property
    def status(self) -> Status:
        if self.problem:
            return Status("none yet", "waiting") if self.is_missing else Status("cannot sign", "bad")
        return Status("expires soon", "waiting") if self.warning else Status("in use", "good")

    @property
    def may_be_self_made(self) -> bool:
        """A working key that an authority vouches for is never swapped for one that nobody does."""
        return bool(self.problem or (self.key and self.key.is_self_signed))


def key_state() -> KeyState:
    shown = None
    try:
        key = signing.stored_key()
        shown = Public.of(key)
        signing.check_fit_to_sign(key)
        if key.token:
            key.token.check_usable()
    except Refusal as refusal:
        return KeyState(shown, str(refusal), isinstance(refusal, signing.NoKey))
    return KeyState(shown)
