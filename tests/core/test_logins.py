"""The brake on log-ins, and the second factor."""

import base64
import hashlib
import hmac
import io
import re
import time
from datetime import timedelta

import pytest
from django.core.management import call_command
from django.db.models import F
from django.test import Client
from django.utils import timezone

from core import audit, passwords, second_factor
from core.cipher import cipher_for
from core.models import Attempt, AuditEntry, User
from tests.support import words

PASSWORD = "a long test phrase"


@pytest.fixture
def user(lab):
    for each in (lab.technician, lab.admin):
        each.set_password(PASSWORD)
        each.save()
    return lab.technician


def log_in(password=PASSWORD, name="technician", client=None, **request):
    return (client or Client()).post(
        "/accounts/login/?next=/jobs/", {"username": name, "password": password}, **request
    )


@pytest.mark.parametrize("name", ["technician", "nobody"])
def test_five_wrong_passwords_bar_a_name_at_an_address_for_ten_minutes(user, name):
    assert [log_in("wrong", name).status_code for _ in range(6)] == [200] * 5 + [429]
    barred = log_in(PASSWORD, name)
    assert (barred.status_code, "Try again in 10 minutes" in words(barred)) == (429, True)
    assert AuditEntry.objects.filter(action="log-in barred").count() == (name == "technician")
    assert log_in(name="admin").status_code == log_in(REMOTE_ADDR="192.0.2.1").status_code == 302
    Attempt.objects.update(at=F("at") - timedelta(minutes=10))
    assert log_in().status_code == 302


def test_neither_many_addresses_nor_many_names_get_round_it(user):
    by_address = [log_in("wrong", REMOTE_ADDR=f"192.0.2.{n}").status_code for n in range(21)]
    by_name = [log_in("wrong", f"name{n}", REMOTE_ADDR=f"2001:db8::{n}").status_code for n in range(51)]
    assert (by_address, by_name) == ([200] * 20 + [429], [200] * 50 + [429])


@pytest.mark.parametrize("is_behind_proxy", [False, True])
def test_only_the_proxys_word_on_an_address_counts(user, settings, is_behind_proxy):
    settings.SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if is_behind_proxy else None
    log_in("wrong", headers={"X-Forwarded-For": "192.0.2.66, 192.0.2.1"})
    assert Attempt.objects.get().address == ("192.0.2.1" if is_behind_proxy else "127.0.0.1")


def code_of(key, steps_ahead=0):
    """RFC 4226, section 5.3."""
    counter = int(time.time()) // 30 + steps_ahead
    mac = hmac.digest(base64.b32decode(key), counter.to_bytes(8, "big"), hashlib.sha1)
    return f"{(int.from_bytes(mac[mac[-1] & 15 :][:4], 'big') & 0x7FFFFFFF) % 10**6:06d}"


@pytest.fixture
def factor(user):
    """The key in the technician's app, and the recovery codes."""
    log_in(client=(client := Client()))
    log_in(client=(elsewhere := Client()))
    key = re.search(r"Key: ([A-Z2-7 ]{39})", words(client.get("/accounts/second-factor/")))[1].replace(
        " ", ""
    )
    assert "not the code" in words(
        client.post("/accounts/second-factor/", {"code": "x", "password": PASSWORD})
    )
    assert "not your password" in words(
        client.post("/accounts/second-factor/", {"code": code_of(key), "password": "x"})
    )
    shown = client.post("/accounts/second-factor/", {"code": code_of(key), "password": PASSWORD})
    assert (client.get("/jobs/").status_code, elsewhere.get("/jobs/").status_code) == (200, 302)
    return key, re.findall(r"\w{4}(?:-\w{4}){4}", words(shown))


def with_code(code):
    client = Client()
    assert log_in(client=client)["Location"] == "/accounts/login/code/"
    assert client.get("/jobs/").status_code == 302
    answer = client.post("/accounts/login/code/", {"code": code})
    is_in = client.get("/jobs/").status_code == 200
    assert answer.get("Location") == ("/jobs/" if is_in else None)
    return is_in or words(answer)


def test_the_code_of_rfc_6238_is_taken(user, monkeypatch):
    key = base64.b32encode(b"12345678901234567890")
    User.objects.update(factor_secret=cipher_for("second factors").encrypt(key).decode())
    moment = timezone.now().fromtimestamp(1111111109, timezone.now().tzinfo)
    monkeypatch.setattr(timezone, "now", lambda: moment)
    second_factor.confirm(user.pk, "081 804")
    assert User.objects.get(pk=user.pk).factor_step == 0x23523EC


def test_each_code_serves_once_and_none_is_stored_in_clear(factor):
    key, recovery = factor
    code = code_of(key, 1)
    assert with_code(code) is True
    assert "has been used" in with_code(code)
    assert "is wrong" in with_code(code_of(key, 3))
    assert with_code(recovery[0].upper()) is True
    assert "has been used" in with_code(recovery[0])
    stored = str([*User.objects.values(), *AuditEntry.objects.values()])
    assert (len(recovery), key in stored, recovery[1][:9] in stored) == (8, False, False)


def test_guessing_codes_ends_though_the_password_is_known(factor):
    assert all("is wrong" in with_code("0") for _ in range(5))
    assert "Too many wrong codes" in with_code(code_of(factor[0], 1))


def test_the_code_alone_opens_nothing_and_nor_does_a_password_link(factor, user, lab):
    client = Client()
    assert client.post("/accounts/login/code/", {"code": factor[1][0]})["Location"].startswith(
        "/accounts/login/?"
    )
    link = passwords.make_link(user.pk, password=PASSWORD, by=lab.admin)
    typed = dict.fromkeys(("new_password", "password_again"), "another long phrase")
    assert client.post(f"/accounts/link/{link}/", typed)["Location"] == "/accounts/login/code/"
    assert client.get("/jobs/").status_code == 302


def test_under_another_secret_key_a_recovery_code_still_serves(factor, settings):
    settings.SECRET_KEY = "another"
    assert "another secret key" in with_code(code_of(factor[0], 1))
    assert with_code(factor[1][0]) is True


def test_an_administrator_removes_it_and_the_person_is_told(factor, user, as_):
    admin, page = as_("admin"), f"/people/{user.pk}/second-factor/remove/"
    assert "not your password" in words(admin.post(page, {"password": "x"}))
    admin.post(page, {"password": PASSWORD})
    client = Client()
    assert log_in(client=client)["Location"] == "/jobs/"
    assert "Test Administrator removed the second factor of Test Technician" in words(client.get("/"))


def test_the_command_line_removes_it_for_the_only_administrator(factor, user, settings, tmp_path):
    settings.DATA_DIR = tmp_path
    call_command("password", "technician", "--remove-second-factor", stdout=io.StringIO())
    assert log_in()["Location"] == "/jobs/"
    assert audit.history(user).filter(action=second_factor.REMOVED_FOR).exists()
