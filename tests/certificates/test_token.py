"""Signing with a key on a PKCS#11 token, which SoftHSM plays."""

import logging
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pkcs11
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from pkcs11 import Attribute
from pkcs11.util.x509 import decode_x509_certificate

from certificates import signing
from certificates.keys import making, store, tokens
from core import audit
from core.models import Lab
from core.refusal import Refusal
from jobs.models import Job
from tests.certificates import sealing
from tests.certificates.sealing import DER, PAGE, PASSWORD, PEM
from tests.guards.browsing import Browser
from tests.support import issue, program, settled, words

PIN, NEW_PIN, LABEL = "first-pin-4711", "second-pin-0815", "Lab token"
DIGEST = bytes(range(32))


def configure(folder, patch):
    (folder / "softhsm2.conf").write_text(f"directories.tokendir = {folder / 'tokens'}\n")
    patch.setenv("SOFTHSM2_CONF", str(folder / "softhsm2.conf"))


@contextmanager
def makers_tool(module):
    library = pkcs11.lib(module)
    library.reinitialize()
    try:
        with library.get_token(token_label=LABEL).open(rw=True, user_pin=PIN) as session:
            yield session
    finally:
        library.finalize()


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A token with an RSA key, an ECDSA key, their authority's certificate, and a key without one."""
    tool, folder = program("softhsm2-util"), tmp_path_factory.mktemp("token")
    module = str(next(Path(tool).resolve().parents[1].glob("lib*/softhsm/libsofthsm2.so")))
    root = making.make("Token Authority", days=999, is_authority=True)
    keys = {
        "RSA": rsa.generate_private_key(65537, 2048),
        "ECDSA": ec.generate_private_key(ec.SECP256R1()),
        "Bare": ec.generate_private_key(ec.SECP384R1()),
    }
    certificates = {name: sealing.certified(key, f"{name} signer", root) for name, key in keys.items()}
    with pytest.MonkeyPatch.context() as patch:
        (folder / "tokens").mkdir()
        configure(folder, patch)
        run = [[tool, "--init-token", "--free", "--label", LABEL, "--so-pin", "officer"]]
        for name, key in keys.items():
            (folder / name).write_bytes(sealing.pkcs8(key, PEM))
            run += [[tool, "--import", folder / name, "--token", LABEL, "--label", name]]
            run[-1] += ["--id", name.encode().hex()]
        for command in run:
            subprocess.run([*command, "--pin", PIN], check=True, capture_output=True)
        with makers_tool(module) as session:
            for name in ("RSA", "ECDSA", "root"):
                fields = decode_x509_certificate(certificates.get(name, root[1]).public_bytes(DER))
                session.create_object(fields | {Attribute.ID: name.encode(), Attribute.TOKEN: True})
    return SimpleNamespace(module=module, folder=folder, root=root, keys=keys, certificates=certificates)


@pytest.fixture
def hsm(made, trust, settings, tmp_path_factory, monkeypatch):
    """A copy of that token, on a server with a key in a file. `offered` lists the PINs that it is sent."""
    folder, offered, ask = tmp_path_factory.mktemp("copy"), [], tokens._ask
    shutil.copytree(made.folder / "tokens", folder / "tokens")
    configure(folder, monkeypatch)
    settings.PKCS11_MODULE = made.module

    def watched(asked, **more):
        offered.extend([asked["pin"]] if "pin" in asked else [])
        return ask(asked, **more)

    monkeypatch.setattr(tokens, "_ask", watched)
    return SimpleNamespace(**vars(made) | {"tokens": folder / "tokens", "offered": offered})


@pytest.fixture
def admin(lab, hsm):
    return sealing.administrator(lab)


def filled_in(admin, name):
    form = admin.open(f"{PAGE}token/")
    (code,) = form.page.xpath(f"//label[contains(., '{name}')]/input[@name='key']/@value")
    form.values |= {"key": code, "secret_pin": PIN, "password": PASSWORD}
    return form


def choose(admin, name, **typed):
    return filled_in(admin, name).send(follow=True, **typed)


@pytest.mark.parametrize("kind", ["RSA", "ECDSA"])
def test_a_token_signs_and_its_pin_is_nowhere_to_be_read(lab, submitted, admin, hsm, settings, caplog, kind):
    caplog.set_level(logging.DEBUG)
    page = choose(admin, kind)
    assert f"Holder {kind} signer Issuer Token Authority" in words(page)
    assert f"On the token “{LABEL}”" in words(page)
    assert "Replaced keys" in words(page)
    assert not settings.SIGNING_KEY.exists()

    certificate = issue(lab, submitted)
    (root := settings.DATA_DIR / "root.pem").write_bytes(hsm.root[1].public_bytes(PEM))
    said = sealing.verified(certificate.path, "--trust", root)
    assert f"“{kind} signer”, whose key is certified by “Token Authority”.\nTrusted." in said
    assert sealing.poppler_accepts(certificate.path)
    assert [signing.holder_of(each) for each in signing.load_key().chain] == ["Token Authority"]
    pages = page.text + admin.get("/audit/").text
    assert PIN not in pages + caplog.text + sealing.all_that_is_kept(settings.DATA_DIR)


@pytest.mark.django_db(transaction=True)  # A form is remembered once it has committed.
def test_a_wrong_pin_is_offered_once_and_changes_nothing(admin, hsm):
    form = filled_in(admin, "ECDSA")
    again = form.refused(secret_pin="not-the-pin")
    assert "refused this PIN" in again.errors_beside("secret_pin")[0]
    assert "not-the-pin" not in again.response.text
    assert again.values["key"] == [form.values["key"]]
    form.send(secret_pin="not-the-pin")  # a double click
    assert "not your password" in words(form.send(password="wrong"))
    assert "has changed since" in words(form.send(seen="stale"))
    assert hsm.offered == ["not-the-pin"]
    assert signing.load_key().token is None


def test_a_pin_that_was_changed_is_never_offered_twice(lab, submitted, admin, hsm):
    choose(admin, "ECDSA")
    with makers_tool(hsm.module) as session:
        session.set_pin(PIN, NEW_PIN)
    hsm.offered.clear()
    with ThreadPoolExecutor(3) as workers:
        at_once = [workers.submit(signing.stored_key().sign, DIGEST) for _ in range(3)]
    assert all(isinstance(each.exception(), Refusal) for each in at_once)
    certificate = issue(lab, submitted)
    admin.open(certificate.get_absolute_url()).send()  # Try again
    for _ in range(3):
        assert "did not accept the stored PIN" in settled(certificate).problem
    assert (hsm.offered, Job.objects.get().state) == ([PIN], "approved")
    assert "cannot sign" in words(admin.get(PAGE))

    # The form opens on the present key.
    admin.open(f"{PAGE}token/").send(secret_pin=NEW_PIN, password=PASSWORD)
    assert audit.history(Lab.current())[0].action == "PIN of the signing key entered again"
    assert settled(certificate).issued_at


def test_a_token_that_is_pulled_out_signs_again_once_it_is_back(lab, submitted, admin, hsm, settings):
    choose(admin, "ECDSA")
    (token,) = hsm.tokens.iterdir()
    aside = token.rename(hsm.tokens.parent / "aside")
    certificate = issue(lab, submitted)
    assert "is not there" in words(admin.get(PAGE))
    assert "No token is there" in words(admin.get(f"{PAGE}token/"))
    for _ in range(2):
        with pytest.raises(Refusal, match="is not there"):
            signing.load_key().sign(DIGEST)
    assert not (settings.DATA_DIR / "certificates").exists()
    aside.rename(token)
    assert settled(certificate).issued_at


def test_a_certificate_may_come_as_a_file_but_must_be_the_keys_own(admin, hsm):
    form, own = filled_in(admin, "Bare"), hsm.certificates["Bare"]
    assert "Choose the file" in form.refused().errors_beside("file")[0]
    stranger = making.make("Stranger", days=9, issuer=hsm.root)[1]
    assert "is not the one that the certificate of Stranger" in words(
        form.send(file=sealing.as_file(stranger))
    )
    assert "another key's" in words(choose(admin, "RSA", file=sealing.as_file(own)))
    form.send(file=sealing.as_file(hsm.root[1], own))
    # Entering the PIN again needs no file.
    assert "Holder Bare signer" in words(choose(admin, "Bare"))
    assert audit.history(Lab.current())[0].action == "PIN of the signing key entered again"


def test_a_module_that_dies_over_the_pin_leaves_a_try_for_a_person(admin, hsm, monkeypatch, tmp_path):
    choose(admin, "ECDSA")
    hsm.offered.clear()
    (driver := tmp_path / "driver.py").write_text("""print('{"pin": "offered"}'); raise SystemExit(9)""")
    monkeypatch.setattr(tokens, "DRIVER", driver)
    for cause in ("crash", "crash", "does not offer it again"):
        with pytest.raises(Refusal, match=cause):
            signing.stored_key().sign(DIGEST)
    assert len(hsm.offered) == 2


def test_a_module_that_is_unset_missing_or_hung_is_named_as_the_cause(admin, settings, monkeypatch, tmp_path):
    for module, cause in [("", "sets ETALON_PKCS11_MODULE"), (tmp_path / "absent.so", "cannot be loaded")]:
        settings.PKCS11_MODULE = module
        assert cause in words(admin.get(f"{PAGE}token/"))
    (driver := tmp_path / "driver.py").write_text("import time; time.sleep(600)")
    monkeypatch.setattr(tokens, "DRIVER", driver)
    monkeypatch.setattr(tokens, "PATIENCE", 0.1)
    assert "did not answer in time" in words(admin.get(f"{PAGE}token/"))


def test_a_setting_that_cannot_be_used_stops_the_signing_until_a_key_replaces_it(lab, admin, settings):
    old = settings.SIGNING_KEY.read_bytes()
    choose(admin, "ECDSA")
    settings.SIGNING_KEY.write_bytes(old)
    settings.SECRET_KEY = "another"
    with pytest.raises(Refusal, match="another secret key"):
        signing.load_key()
    tokens.file().write_text("{")
    with pytest.raises(Refusal, match="damaged"):
        signing.load_key()
    Browser(lab.admin).open(f"{PAGE}make/").send(password=PASSWORD)
    assert (signing.load_key().holder, signing.load_key().token) == ("Test Lab", None)


def test_only_an_administrator_chooses_and_an_error_report_holds_no_pin(admin, as_, monkeypatch):
    assert as_("quality").get(f"{PAGE}token/").status_code == 403
    monkeypatch.setattr(store, "use_token", lambda _: 1 / 0)
    report = sealing.error_report(filled_in(admin, "ECDSA"))
    assert "ZeroDivisionError" in report
    assert PIN not in report
    assert PASSWORD not in report
