"""RFC 3161 time stamps."""

import asyncio
import base64
import hashlib
import logging
import random
import re
import socket
import threading
from datetime import timedelta

import pytest
from asn1crypto import cms
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from certificates import stamps
from certificates.keys import making, stamp_server
from certificates.keys.stamp_server import StampServer
from certificates.verification import verify
from core import audit
from core.models import Lab
from core.refusal import Refusal
from jobs.models import Job
from tests.certificates import sealing
from tests.certificates.sealing import PAGE, PASSWORD
from tests.certificates.stamp_server import Server
from tests.support import issue, settled, words

FORM = f"{PAGE}time-stamps/"
SECRETS = PATH, USER, ITS_PASSWORD = "/account-77f3", "lab-user-19", "stamp-phrase-23"
SHA256 = {"hash_algorithm": {"algorithm": "sha256"}, "hashed_message": bytes(32)}
SHA1 = {"hash_algorithm": {"algorithm": "sha1"}, "hashed_message": bytes(20)}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("stamps")) as server:
        yield server
        server.shutdown()


@pytest.fixture
def tsa(running):
    running.answer, running.asked = running.honest, []
    return running


@pytest.fixture
def admin(lab, trust):
    return sealing.administrator(lab)


def filled_in(admin, tsa):
    form = admin.open(FORM)
    form.values |= {"secret_address": tsa.address + PATH, "secret_user": USER}
    form.values |= {"server_password": ITS_PASSWORD, "password": PASSWORD}
    return form


def at(address, password=""):
    return StampServer(address=address, user="", password=password, authorities=[])


@pytest.fixture
def stamped(lab, submitted, trust, tsa):
    stamp_server.store(at(tsa.address))
    return issue(lab, submitted).path.read_bytes()


def container(pdf):
    """The signature's container, and where it stands with its padding."""
    gap = re.search(rb"/Contents <([0-9A-F]{1000,})>", pdf)
    return cms.ContentInfo.load(bytes.fromhex(gap[1].decode())), *gap.span(1)


def signature_of(pdf):
    return container(pdf)[0]["content"]["signer_infos"][0]["signature"].native


def with_stamp(pdf, token):
    content, start, end = container(pdf)
    content["content"]["signer_infos"][0]["unsigned_attrs"] = token and stamps.attributes(token)
    return pdf[:start] + content.dump().hex().upper().encode().ljust(end - start, b"0") + pdf[end:]


def test_a_certificate_is_stamped_and_the_log_in_is_nowhere_to_be_read(
    lab, submitted, admin, tsa, trust, settings, caplog
):
    caplog.set_level(logging.DEBUG)
    page = filled_in(admin, tsa).send(follow=True, file=sealing.as_file(tsa.root[1]))
    assert f"Server {tsa.address} Authority Stamp Root" in words(page)
    path = issue(lab, submitted).path
    log_in = base64.b64encode(f"{USER}:{ITS_PASSWORD}".encode()).decode()
    assert tsa.asked == [(PATH, f"Basic {log_in}")] * 2  # the trial, and one stamp
    told = page.text + admin.get("/audit/").text + caplog.text + sealing.all_that_is_kept(settings.DATA_DIR)
    assert [secret for secret in (*SECRETS, log_in) if secret in told] == []

    assert "by “Test Stamps”, whose trust was not checked" in sealing.verified(path)
    assert re.search(r"\nTrusted\.\n.*\n.*nothing in the file", sealing.verified(path, "--trust", trust))
    trust.write_bytes(trust.read_bytes() + (tsa.folder / "root.pem").read_bytes())
    assert "by “Test Stamps”, which is trusted" in sealing.verified(path, "--trust", trust)

    assert sealing.poppler_accepts(path)
    pdf = path.read_bytes()
    (tsa.folder / "token").write_bytes(stamps.token_in(container(pdf)[0].dump()))
    digest = hashlib.sha256(signature_of(pdf)).hexdigest()
    assert b"OK" in tsa.ts("-verify", "-token_in", "-in", "token", "-digest", digest, "-CAfile", "root.pem")


def test_any_flipped_bit_in_a_stamped_container_fails(stamped):
    content, start, end = container(stamped)
    used, pick = start + 2 * len(content.dump()), random.Random(1)
    stamp = used - 2 * len(content["content"]["signer_infos"][0]["unsigned_attrs"].dump())
    assert verify(stamped, []).seal.stamp
    for place in [*pick.sample(range(stamp, used), 80), *range(stamp, stamp + 8), used - 1, used, end - 1]:
        # Of the bytes that the digits stand for, so that each flip gets as far as the container.
        digit = b"%X" % (int(stamped[place : place + 1], 16) ^ 1 << pick.randrange(4))
        assert verify(stamped[:place] + digit + stamped[place + 1 :], []).faults, place


def test_a_stamp_cannot_be_taken_out_or_swapped_for_one_of_another_time(stamped, tsa, monkeypatch):
    assert with_stamp(stamped, stamps.token_in(container(stamped)[0].dump())) == stamped
    assert "taken out after signing" in verify(with_stamp(stamped, None), []).faults[0]
    others = asyncio.run(stamps.fetch(at(tsa.address), b"another signature"))
    assert "is not of this signature" in verify(with_stamp(stamped, others), []).faults[0]
    later = timezone.now() + timedelta(days=1)
    tsa.answer = lambda query: tsa.odd(query, fixed_dt=later)
    monkeypatch.setattr(timezone, "now", lambda: later)
    late = asyncio.run(stamps.fetch(at(tsa.address), signature_of(stamped)))
    assert "but the time stamp says" in verify(with_stamp(stamped, late), []).faults[0]


def test_a_stamp_cannot_be_added_afterwards(issued, tsa):
    pdf = issued.path.read_bytes()
    assert "It has no time stamp." in sealing.verified(issued.path)
    content, start, end = container(pdf)
    # No real stamp fits into the room that is left.
    tiny = cms.ContentInfo({"content_type": "data", "content": b"x"}).dump()
    assert end - start > 2 * len(content.dump()) + 400
    assert verify(with_stamp(pdf, tiny), []).faults


def spoilt(reply):
    return reply[:-1] + bytes([reply[-1] ^ 1])


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda tsa, query: 500, "answered with HTTP 500"),
        (lambda tsa, query: 401, "Check the user name and password"),
        (lambda tsa, query: 307, "does not follow"),
        (lambda tsa, query: None, "broke off"),
        (lambda tsa, query: b"", "is no time stamp"),
        (lambda tsa, query: b"<html>Log in</html>", "is no time stamp"),
        (lambda tsa, query: tsa.honest(query)[:-9], "is no time stamp"),
        (lambda tsa, query: bytes.fromhex("30053003020100"), "is malformed"),  # granted, with no stamp
        (lambda tsa, query: bytes(50_000), "more than 20000 bytes"),
        (lambda tsa, query: tsa.altered(query, message_imprint=SHA1), r"refused to stamp \(bad alg\)"),
        (lambda tsa, query: tsa.altered(query, message_imprint=SHA256), "not of this signature"),
        (lambda tsa, query: tsa.altered(query, nonce=7), "answers another request"),
        (lambda tsa, query: tsa.altered(query, nonce=None), "answers another request"),
        (lambda tsa, query: tsa.altered(query, cert_req=False), "is malformed"),
        (lambda tsa, query: spoilt(tsa.honest(query)), "does not match"),
        (lambda tsa, query: tsa.odd(query, fixed_dt=timezone.now() - timedelta(hours=1)), "server's clock"),
        (lambda tsa, query: tsa.odd(query, fixed_dt=timezone.now() - timedelta(days=9)), "was not valid"),
        (lambda tsa, query: tsa.odd(query, sealing.certified(tsa.key, "Any", tsa.root)), "not meant for"),
    ],
)
def test_a_bad_answer_is_refused_with_its_cause(tsa, answer, cause):
    tsa.answer = lambda query: answer(tsa, query)
    with pytest.raises(Refusal, match=cause) as refusal:
        asyncio.run(stamps.fetch(at(tsa.address + PATH), b"a signature"))
    assert (PATH in str(refusal.value), len(tsa.asked)) == (False, 1)


def test_a_server_that_is_down_or_silent_is_given_up(tsa, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(Refusal, match="cannot be reached"):
            asyncio.run(stamps.fetch(at(f"http://127.0.0.1:{closed.getsockname()[1]}"), b"a signature"))
    given_up = threading.Event()
    tsa.answer = lambda _: given_up.wait() and None
    monkeypatch.setattr(stamp_server, "PATIENCE", 0.1)
    with pytest.raises(Refusal, match="did not answer in time"):
        asyncio.run(stamps.fetch(at(tsa.address), b"a signature"))
    given_up.set()


def test_without_its_stamp_nothing_is_issued_until_the_lab_does_without(lab, submitted, admin, tsa, settings):
    filled_in(admin, tsa).send()
    tsa.answer = lambda _: 503
    certificate = issue(lab, submitted)
    page = admin.get(f"{certificate.get_absolute_url()}pdf/", follow=True)
    assert f"The time-stamp server {tsa.address} answered with HTTP 503." in words(page)
    stamp_server.file().write_text("[]")
    assert "setting is damaged" in settled(certificate).problem
    assert "setting is damaged" in words(admin.get(PAGE))
    assert (Job.objects.get().state, certificate.path.exists()) == ("approved", False)

    admin.open(f"{FORM}end/").send(reason="Contract ended", password=PASSWORD)
    assert audit.history(Lab.current())[0].reason == "Contract ended"
    assert "It has no time stamp." in sealing.verified(settled(certificate).path)


def test_a_refused_setting_says_why_beside_its_field_and_is_not_kept(admin, as_, tsa):
    form, stranger = filled_in(admin, tsa), making.make("Stranger", days=9, is_authority=True)[1]
    for typed, field, cause in [
        ({"password": "wrong"}, "password", "not your password"),
        ({"secret_address": "stamps"}, "secret_address", "whole address"),
        ({"file": SimpleUploadedFile("c.pem", b"text")}, "file", "X.509"),
        ({"file": sealing.as_file(stranger)}, "secret_address", "does not vouch for"),
        (
            {"secret_address": tsa.address.replace("//", f"//u:{ITS_PASSWORD}@"), "password": "x"},
            "password",
            "",
        ),
    ]:
        again = form.refused(**typed)
        assert cause in again.errors_beside(field)[0]
        assert ITS_PASSWORD not in again.response.text
    assert (stamp_server.stored(), len(tsa.asked)) == (None, 1)
    assert [as_("quality").get(each).status_code for each in (FORM, f"{FORM}end/")] == [403, 403]


def test_a_password_does_not_leave_the_machine_in_clear(tsa, monkeypatch):
    at(tsa.address, "any").check()
    monkeypatch.setattr(StampServer, "is_local", False)
    with pytest.raises(Refusal, match="Use https"):
        at(tsa.address, "any").check()


def test_neither_an_error_report_nor_a_kept_form_holds_the_log_in(admin, tsa, settings, monkeypatch):
    monkeypatch.setattr(stamp_server, "store", lambda _: 1 / 0)
    told = sealing.error_report(filled_in(admin, tsa))
    assert "ZeroDivisionError" in told
    filled_in(admin, tsa).send(csrfmiddlewaretoken="x" * 64)
    told += sealing.all_that_is_kept(settings.DATA_DIR)
    assert [secret for secret in (*SECRETS, PASSWORD) if secret in told] == []
