"""The keys that the tokens offer, for an administrator to choose from."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from asn1crypto import x509

from certificates import signing
from certificates.keys import tokens
from core.refusal import Refusal, quoted


@dataclass(frozen=True, kw_only=True)
class Offer:
    label: str
    serial: str
    id: str
    name: str
    is_final_try: bool
    certificate: x509.Certificate | None
    others: list[x509.Certificate]

    def __str__(self) -> str:
        where = f"on the token {quoted(self.label)}"
        if not (own := self.certificate):
            return f"The key {quoted(self.name or self.id)} {where}, which needs its certificate as a file"
        issuer = "self-signed" if own.self_issued else f"issued by {signing.issuer_of(own)}"
        return f"{signing.holder_of(own)}, {issuer}, valid until {own.not_valid_after:%Y-%m-%d}, {where}"

    @property
    def code(self) -> str:
        parts = (self.label, self.serial, self.id, self.certificate and self.certificate.sha256)
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]

    @property
    def place(self) -> tuple[str, str, str]:
        return self.label, self.serial, self.id

    def holds(self, certificate: x509.Certificate) -> bool:
        own = self.certificate
        return own is not None and own.public_key.dump() == certificate.public_key.dump()

    def known_from(self, present: signing.Key | None) -> list[x509.Certificate]:
        """What came in a file for this key before, so that entering the PIN again needs none."""
        if not (present and present.token and present.token.place == self.place):
            return []
        own = self.certificate
        is_outdated = own and not (self.holds(present.certificate) and own.not_valid_after <= present.expires)
        return present.chain if is_outdated else [present.certificate, *present.chain]

    def certificates(self, given: list[x509.Certificate]) -> list[x509.Certificate]:
        """The key's own, then its issuers'. One given goes before the token's, as it may be a renewal."""
        for each in given:
            signing.check_readable(each)
        own = next(filter(_is_signers, given), self.certificate or next(iter(given), None))
        if own is None:
            raise Refusal("The token has no certificate for this key. Choose the file that its issuer sent.")
        if self.certificate is not None and not self.holds(own):
            raise Refusal(f"The certificate of {signing.holder_of(own)} in this file is another key's.")
        chain, known = [own], {each.sha256: each for each in (*given, *self.others)}
        known.pop(own.sha256, None)
        for each in chain:
            issuers = [key for key, other in known.items() if other.subject == each.issuer and other.ca]
            chain += map(known.pop, issuers)
        return chain


def _is_signers(certificate: x509.Certificate) -> bool:
    return signing.may_sign(certificate) and not certificate.ca


def _readable(token: dict[str, Any]) -> Iterator[tuple[str, x509.Certificate]]:
    for each in token["certificates"]:
        with suppress(Refusal):
            (certificate,) = signing.read_certificates(bytes.fromhex(each["value"]), "A token")
            signing.check_readable(certificate)
            yield each["id"], certificate


def _of(token: dict[str, Any]) -> Iterator[Offer]:
    held, names = list(_readable(token)), {each["id"]: each["label"] for each in token["keys"]}
    # A self-signed certificate is often marked as an authority's, but then its key is there too.
    own = [
        (key, each) for key, each in held if _is_signers(each) or (key in names and signing.may_sign(each))
    ]
    bare = [(key, None) for key in names if key not in dict(own)]
    for key, certificate in [*own, *bare]:
        yield Offer(
            **{name: token[name] for name in ("label", "serial", "is_final_try")},
            id=key,
            name=names.get(key, ""),
            certificate=certificate,
            others=[each for _, each in held],
        )


def on_tokens() -> dict[str, Offer]:
    if not (present := tokens.present()):
        raise Refusal("No token is there. Plug it into the server, and load this page again.")
    if not (found := sorted((offer for token in present for offer in _of(token)), key=str)):
        raise Refusal("No token shows a certificate or a public key. Put one on it with its maker's tool.")
    return {offer.code: offer for offer in found}
