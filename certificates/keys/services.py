"""Installing the lab's signing key. No key, passphrase or PIN goes anywhere but into its files."""

import io
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from asn1crypto import x509
from django.db import transaction
from django.views.decorators.debug import sensitive_variables

from certificates import signing
from certificates.keys import making, store, tokens, vault
from certificates.keys.offers import Offer
from certificates.keys.state import Public, key_state
from certificates.models import Certificate
from core import audit
from core.models import Lab, Role, User
from core.passwords import confirm_password
from core.refusal import Refusal
from core.work import wake
from jobs import workflow

MAX_BYTES = 200_000
SELF_MADE_YEARS = 5
FEWEST_RSA_BITS = 2048
INSTALLED, REPLACED = "signing key installed", "signing key replaced"
PIN_ENTERED = "PIN of the signing key entered again"
READ_ONLY = (
    "Etalon may not write where the key is kept, so it cannot be changed here. "
    "Whoever runs the server puts the new key there, or makes that place writable."
)


def wake_waiting() -> None:
    for pk in Certificate.objects.filter(issued_at=None).values_list("pk", flat=True):
        wake("certificates.issue", pk)


@transaction.atomic
def try_again(certificate: Certificate, *, by: User) -> None:
    """It only hastens what the sweep would do, so any role may."""
    by.require(*Role)
    workflow.locked(certificate.job_id)
    certificate.refresh_from_db()
    if certificate.issued_at:
        raise Refusal(f"{certificate} has been signed and issued in the meantime.")
    if certificate.problem:
        Certificate.objects.filter(pk=certificate.pk).update(problem="")
        audit.record(certificate, "signing tried again", by=by)
        wake("certificates.issue", certificate.pk)


def certificates_in(content: bytes) -> list[x509.Certificate]:
    """Of a form's optional file."""
    if len(content) > MAX_BYTES:
        raise Refusal("This file is far too large to be a certificate.", field="file")
    try:
        return signing.read_certificates(content, "This file") if content else []
    except Refusal as refusal:
        raise Refusal(str(refusal), field="file") from refusal


def present_key() -> signing.Key | None:
    with suppress(Refusal):
        return signing.stored_key()
    return None


def _try_out(key: signing.Key) -> None:
    """Signs a blank page and checks it, so that a key's fault shows now and not at an approval."""
    from pyhanko.pdf_utils.generic import ArrayObject, NumberObject, StreamObject
    from pyhanko.pdf_utils.reader import PdfFileReader
    from pyhanko.pdf_utils.writer import PageObject, PdfFileWriter

    from certificates import seal

    public = key.certificate.public_key
    if public.algorithm == "rsa" and public.bit_size < FEWEST_RSA_BITS:
        raise Refusal(f"An RSA key of {public.bit_size} bits is too weak. It needs {FEWEST_RSA_BITS}.")
    writer, blank = PdfFileWriter(), io.BytesIO()
    size = ArrayObject(map(NumberObject, (0, 0, 595, 842)))
    writer.insert_page(PageObject(writer.add_object(StreamObject(stream_data=b"")), size))
    writer.write(blank)
    try:
        pdf = signing.sign(blank.getvalue(), key, reason="Trial")
        seal.examine(pdf, PdfFileReader(io.BytesIO(pdf)), [])
    except Refusal:
        raise
    except Exception as error:  # An odd certificate can make the libraries raise anything.
        raise Refusal(
            "A trial signature with this key failed its check. Ask its issuer for another."
        ) from error


def _check_open_to_change(seen: str) -> None:
    if store.is_read_only():
        raise Refusal(READ_ONLY)
    if store.version() != seen:
        raise Refusal("The signing key has changed since you opened this page. Look at it again.")


@transaction.atomic
def _install(
    key: signing.Key, write: Callable[[], None], seen: str, by: User, *, is_self_made: bool = False
) -> None:
    lab, _ = Lab.objects.select_for_update().get_or_create(pk=1)
    _check_open_to_change(seen)
    old, new = key_state(), Public.of(key)
    if is_self_made and not old.may_be_self_made:
        raise Refusal(
            "The lab has a working key from an authority, which is worth more than a self-signed one."
        )
    before = old.key.for_the_trail if old.key else {}
    is_same = before == new.for_the_trail
    if is_same and not key.token:
        # Its issuers' certificates may have been missing the first time.
        if signing.fingerprints(signing.stored_key().chain) == signing.fingerprints(key.chain):
            raise Refusal("This is the key that the lab has already.", field="file")
        is_same = False
    action = PIN_ENTERED if is_same else INSTALLED if old.is_missing else REPLACED
    audit.record(lab, action, by=by, before=before, after=new.for_the_trail)
    wake_waiting()
    # Last, since a rollback cannot take it back.
    try:
        if not is_same:
            store.shelve(old.key.certificate if old.key else None)
        write()
    except OSError as error:
        raise Refusal(f"The server could not store the key: {error.strerror}.") from error


@sensitive_variables()
def upload(content: bytes, passphrase: str, *, seen: str, password: str, by: User) -> None:
    """`seen` is the store's version that the administrator had before them."""
    by.require(Role.ADMINISTRATOR)
    confirm_password(by, password, to="install a signing key")
    try:
        if len(content) > MAX_BYTES:
            raise Refusal("This file is far too large to be a key. Choose the .p12 or .pfx file.")
        if b"-----BEGIN" in content:
            raise Refusal("This is a PEM file. Etalon needs key and certificate in one PKCS#12 file.")
        bundle = signing.open_bundle(content, passphrase.encode(errors="replace"))
        key = signing.key_in(bundle)
        signing.check_fit_to_sign(key)
        _try_out(key)
    except Refusal as refusal:
        raise Refusal(str(refusal), field="file") from refusal
    _install(key, lambda: store.use_file(bundle), seen, by)


@sensitive_variables()
def make_self_signed(holder: str, *, seen: str, password: str, by: User) -> None:
    by.require(Role.ADMINISTRATOR)
    confirm_password(by, password, to="make a signing key")
    bundle = making.bundled(making.make(holder, days=365 * SELF_MADE_YEARS + 2))
    _install(signing.key_in(bundle), lambda: store.use_file(bundle), seen, by, is_self_made=True)


@sensitive_variables()
def use_token(offer: Offer, pin: str, content: bytes, *, seen: str, password: str, by: User) -> None:
    """`content` is a file of certificates, or empty. The PIN is offered last, and once."""
    by.require(Role.ADMINISTRATOR)
    confirm_password(by, password, to="install a signing key")
    _check_open_to_change(seen)
    given = certificates_in(content) or offer.known_from(present_key())
    try:
        certificate, *chain = offer.certificates(given)
    except Refusal as refusal:
        raise Refusal(str(refusal), field="file") from refusal
    token = tokens.Token(label=offer.label, serial=offer.serial, id=offer.id, locked_pin=vault.lock(pin))
    key = signing.Key(token, certificate, chain)
    try:
        signing.check_fit_to_sign(key)
        _try_out(replace(key, private=replace(token, is_on_trial=True)))
    except tokens.WrongPin:
        # This also keeps a form that is sent twice from using up a second try.
        audit.record(Lab.current(), "token refused a PIN", by=by, after={"token": str(token)})
        raise
    except Refusal as refusal:
        raise Refusal(str(refusal), field="key") from refusal
    _install(key, lambda: store.use_token(key), seen, by)
