"""The signing key's pages."""

import hashlib
import os
import stat
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from cryptography.hazmat.primitives.serialization import pkcs12
from django.core import serializers
from django.core.cache import cache
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from django.utils import timezone

from certificates import services, signing
from certificates.keys import making, reminders, store
from certificates.seal import read_authorities
from certificates.verification import verify
from core import audit
from core.models import AuditEntry, Lab, User
from labsite.tasks import sweep
from tests.support import issue, settled, words

PASSWORD, PASSPHRASE = "a long test phrase", "Schlüssel zum Labor"
PAGE = "/signing-key/"


@pytest.fixture
def admin(lab, as_, settings, tmp_path):
    """The administrator's browser, in a lab without a key."""
    settings.DATA_DIR = tmp_path
    settings.SIGNING_KEY = tmp_path / "signing" / "key.p12"
    settings.SIGNING_PASSPHRASE_FILE = tmp_path / "signing" / "passphrase"
    lab.admin.set_password(PASSWORD)
    lab.admin.save()
    return as_("admin")


def packed(key, certificate, *chain, passphrase=PASSPHRASE):
    lock = serialization.BestAvailableEncryption(passphrase.encode()) if passphrase else None
    return pkcs12.serialize_key_and_certificates(
        b"any", key, certificate, chain, lock or serialization.NoEncryption()
    )


def bought(name="Bought Key", days=400, **options):
    root = making.make("Test Authority", days=999, is_authority=True)
    return packed(*making.make(name, days=days, issuer=root), root[1], **options)


def self_signed(key, digest, until=None, usage=b""):
    name, now = x509.Name.from_rfc4514_string("CN=Odd"), timezone.now()
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), 7, now - timedelta(1), until or now + timedelta(99)
    )
    if usage:
        builder = builder.add_extension(x509.UnrecognizedExtension(x509.OID_KEY_USAGE, usage), critical=True)
    return packed(key, builder.sign(key, digest))


def curve_key():
    return ec.generate_private_key(ec.SECP384R1())


def upload(client, content, **changes):
    typed = {"passphrase": PASSPHRASE, "password": PASSWORD, "seen": store.version()} | changes
    return client.post(f"{PAGE}upload/", typed | {"file": SimpleUploadedFile("k.p12", content)}, follow=True)


def make(client, holder="Test Lab"):
    typed = {"holder": holder, "password": PASSWORD, "seen": store.version()}
    return client.post(f"{PAGE}make/", typed, follow=True)


def offered(client, fingerprint):
    return read_authorities(client.get(reverse("keys:public", args=[fingerprint])).content)


@pytest.mark.parametrize("install", [make, lambda client: upload(client, bought())])
def test_a_waiting_certificate_is_issued_and_the_offered_file_vouches_for_it(
    lab, submitted, admin, install, monkeypatch, django_capture_on_commit_callbacks
):
    certificate, sent = issue(lab, submitted), []
    assert "on the page Signing key" in certificate.problem
    assert "/" not in certificate.problem
    assert "1 approved certificate will be issued" in words(admin.get(PAGE))
    monkeypatch.setattr("core.work.send", lambda *message: sent.append(message))
    with django_capture_on_commit_callbacks(execute=True):
        assert "in use" in words(install(admin))
    assert sent == [("certificates.issue", certificate.pk)]

    pdf = services.stored_pdf(settled(certificate))
    verdict = verify(pdf, offered(admin, audit.history(Lab.current())[0].after["SHA-256"]))
    assert (verdict.faults, verdict.seal.trusted) == ([], True)
    namesake = making.make(verdict.seal.signer, days=9)[1].public_bytes(serialization.Encoding.PEM)
    assert "not vouched for" in verify(pdf, read_authorities(namesake)).faults[0]


def test_an_upload_shows_what_is_public_and_keeps_the_rest_to_its_files(admin, as_, settings, caplog):
    content = bought()
    page = upload(admin, content)
    certificate = pkcs12.load_pkcs12(content, PASSPHRASE.encode()).cert.certificate
    digest = hashlib.sha256(certificate.public_bytes(serialization.Encoding.DER)).digest()
    for shown in (
        "Holder Bought Key",
        "Issuer Test Authority",
        digest.hex(" ").upper(),
        "by Test Administrator",
    ):
        assert shown in words(page)
    files = list(settings.SIGNING_KEY.parent.iterdir())
    assert {stat.S_IMODE(file.stat().st_mode) for file in files} == {0o600}
    assert all(PASSPHRASE.encode() not in file.read_bytes() for file in files)
    told = page.text + caplog.text + serializers.serialize("json", AuditEntry.objects.all())
    for secret in (
        PASSPHRASE,
        PASSWORD,
        settings.SIGNING_PASSPHRASE_FILE.read_text(),
        str(settings.DATA_DIR),
    ):
        assert secret not in told
    assert len(signing.load_key().chain) == 1
    assert f"{PAGE}upload/" not in as_("quality").get(PAGE).text
    assert (upload(as_("quality"), bought()).status_code, make(as_("technician")).status_code) == (403, 403)


@pytest.mark.parametrize(
    ("content", "changes", "cause"),
    [
        (bought, {"passphrase": "another phrase"}, "passphrase is wrong"),
        (bought, {"passphrase": ""}, "passphrase is wrong"),
        (bought, {"password": "another phrase"}, "not your password"),
        (bought, {"seen": ""}, "has changed since"),
        (lambda: bought()[:-40], {}, "no PKCS#12"),
        (lambda: b"-----BEGIN CERTIFICATE-----", {}, "PEM file"),
        (lambda: bytes(300_000), {}, "too large"),
        (lambda: bought(days=0), {}, "so not today"),
        (lambda: packed(None, making.make("Alone", days=9)[1]), {}, "both a private key"),
        (lambda: packed(*making.make("Root", days=9, is_authority=True)), {}, "does not allow"),
        (lambda: self_signed(curve_key(), hashes.SHA256(), usage=b"\x02\x01\x07"), {}, "malformed"),
        (lambda: self_signed(ed25519.Ed25519PrivateKey.generate(), None), {}, "RSA or an elliptic"),
        (lambda: self_signed(rsa.generate_private_key(65537, 1024), hashes.SHA256()), {}, "too weak"),
    ],
)
def test_a_refused_upload_leaves_the_present_key(admin, content, changes, cause):
    make(admin)
    page = upload(admin, content(), **changes)
    assert cause in words(page)
    assert all(secret not in page.text for secret in (PASSPHRASE, PASSWORD, "another phrase"))
    assert (signing.load_key().holder, store.shelved()) == ("Test Lab", [])


def test_a_replaced_key_is_kept_and_one_from_an_authority_is_not_given_up(admin, settings):
    make(admin)
    old, content = signing.load_key(), bought(passphrase="")
    assert "Replaced keys" in words(upload(admin, content, passphrase=""))
    (folder,) = (settings.SIGNING_KEY.parent / "replaced").iterdir()
    kept = pkcs12.load_pkcs12((folder / "key.p12").read_bytes(), (folder / "passphrase").read_bytes())
    assert kept.key.private_numbers() == old.private.private_numbers()
    entry = audit.history(Lab.current())[0]
    assert (entry.action, entry.before["holder"]) == ("signing key replaced", "Test Lab")
    assert offered(admin, entry.before["SHA-256"])[0].dump() == old.certificate.dump()
    assert "has already" in words(upload(admin, content))
    assert "worth more" in words(make(admin))
    assert signing.load_key().holder == "Bought Key"


@pytest.mark.parametrize("passphrase", ["", "placed by hand"])
def test_wherever_the_writing_stops_the_lab_has_a_key_that_opens(admin, settings, monkeypatch, passphrase):
    settings.SIGNING_KEY.parent.mkdir()
    settings.SIGNING_KEY.write_bytes(bought("Old", passphrase=passphrase))
    if passphrase:
        settings.SIGNING_PASSPHRASE_FILE.write_text(f"{passphrase}\n")
    rename, holders = Path.replace, []

    def watched(draft, target):
        rename(draft, target)
        holders.append(signing.load_key().holder)

    monkeypatch.setattr(Path, "replace", watched)
    upload(admin, bought("New"))
    assert holders[-2:] == ["Old", "New"]
    assert set(holders[:-1]) == {"Old"}


def test_a_full_disk_installs_nothing_and_records_nothing(admin, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    assert "could not store the key: No space left" in words(make(admin))
    assert (store.version(), audit.history(Lab.current()).count()) == ("", 0)


def test_a_place_that_is_set_elsewhere_or_read_only_is_named_as_such(admin, monkeypatch):
    make(admin)
    monkeypatch.setenv("ETALON_SIGNING_KEY", "set")
    monkeypatch.setattr(os, "access", lambda path, mode: not mode & os.W_OK)
    page = admin.get(PAGE)
    assert "set in the server's environment" in words(page)
    assert "cannot be changed here" in words(page)
    assert f"{PAGE}upload/" not in page.text
    upload(admin, bought())
    assert signing.load_key().holder == "Test Lab"


def test_the_start_page_warns_two_months_ahead(admin, as_):
    upload(admin, bought(days=63))
    assert "key expires on" not in words(as_("quality").get("/"))
    upload(admin, bought(days=58))
    assert "key expires on" in words(as_("quality").get("/"))


def test_the_sweep_mails_once_at_each_stage_of_the_expiry(admin, settings, mailoutbox, monkeypatch):
    settings.SENDS_MAIL, settings.ADDRESS = True, "https://lab.example.org"
    for user in User.objects.all():
        User.objects.filter(pk=user.pk).update(email=f"{user.username}@example.org")
    upload(admin, bought(days=101))
    end, counts = signing.load_key().expires, []
    for days_left in (61, 59, 30, 13, 1, -1, -30):
        monkeypatch.setattr(timezone, "now", lambda left=days_left: end - timedelta(left))
        cache.clear()
        sweep()
        counts.append(len(mailoutbox))
    assert counts == [0, 1, 1, 2, 2, 3, 3]
    assert mailoutbox[0].to == ["admin@example.org", "quality@example.org"]
    assert f"Bought Key expires on {end:%Y-%m-%d}" in mailoutbox[0].body
    assert f"https://lab.example.org{PAGE}" in mailoutbox[0].body
    assert "has expired" in mailoutbox[2].subject


def test_a_reminder_that_did_not_go_out_is_sent_later(admin, settings, mailoutbox, monkeypatch, caplog):
    def refuse(_):
        raise ConnectionRefusedError

    settings.SENDS_MAIL = True
    User.objects.update(email="all@example.org")
    upload(admin, bought(days=30))
    with monkeypatch.context() as patch:
        patch.setattr(reminders.EmailMessage, "send", refuse)
        cache.clear()
        sweep()
    assert "could not be sent" in caplog.text
    cache.clear()
    sweep()
    assert len(mailoutbox) == 1


def test_a_key_without_an_end_is_shown_in_any_time_zone(admin):
    Lab.objects.update(time_zone="Asia/Tokyo")
    never = datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)  # RFC 5280, 4.1.2.5
    assert "to 9999-12-31" in words(upload(admin, self_signed(curve_key(), hashes.SHA256(), never)))
    assert "until 9999-12-31" in words(admin.get("/setup/"))


def test_a_name_that_a_key_cannot_hold_is_refused_and_not_cut(admin):
    assert "Shorten it" in words(make(admin, "Ω" * 33))
    make(admin, "Ω" * 32)
    assert signing.load_key().holder == "Ω" * 32


def test_the_same_key_is_taken_again_with_the_chain_that_it_lacked(admin):
    root = making.make("Test Authority", days=999, is_authority=True)
    own = making.make("Bought Key", days=400, issuer=root)
    upload(admin, packed(*own))
    upload(admin, packed(*own, root[1]))
    assert [signing.holder_of(each) for each in signing.load_key().chain] == ["Test Authority"]
