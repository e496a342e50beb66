"""Every route, asked by everyone, against the table in access.txt."""

from pathlib import Path

import pytest
from django.db import transaction
from django.template.backends.django import Template
from django.test import Client
from django.urls import get_resolver

from core import limits
from core.models import User
from jobs import benches
from jobs.models import ApiToken
from jobs.rest import tokens
from tests.guards.addresses import routes

LINES = [line.split() for line in (Path(__file__).parent / "access.txt").read_text().splitlines()]
TABLE = {line[0]: line[1:] for line in LINES if line and line[0] != "#"}
# N has no role. S is a stranger. R is a token that may only read, of a person with every role.
GROUPS = {"people": "TQAN", "anyone": "TQANBSR", "-": ""}


def test_the_table_has_every_route_and_no_other():
    assert sorted(routes(get_resolver().url_patterns)) == sorted(TABLE)


@pytest.fixture
def askers(full, people):
    def bearing(token):
        return Client(headers={"Authorization": f"Bearer {token}"})

    everything = User.objects.create(
        username="all", is_technician=True, is_quality_manager=True, is_administrator=True
    )
    found = {"S": Client(), "B": bearing(benches.new_token(full.bench, by=full.admin))}
    found["R"] = bearing(tokens.make(ApiToken(name="Reader"), by=everything))
    for user in people:
        User.objects.filter(pk=user.pk).update(
            is_technician=user == full.technician,
            is_quality_manager=user == full.quality,
            is_administrator=False,
        )
    for letter, name in {"T": "technician", "Q": "quality", "A": "admin", "N": "nobody"}.items():
        found[letter] = Client()
        found[letter].force_login(User.objects.get_or_create(username=name)[0])
    return found


def ask(client, method, address):
    """Whether the route let the client in, or what else it answered. Nothing of it stays."""
    client.raise_request_exception = False
    cookies = {name: cookie.value for name, cookie in client.cookies.items()}
    with transaction.atomic():
        answer = getattr(client, method)(
            address, **({"content_type": "application/json"} if "/api/" in address else {})
        )
        transaction.set_rollback(True)
    client.cookies.clear()
    client.cookies.load(cookies)
    if answer.status_code in (401, 403, 405) or answer.get("Location", "").startswith(
        f"/accounts/login/?next={address}"
    ):
        return False
    return answer.status_code if answer.status_code in (404, 429, 500) and address != "/verify/" else True


def test_each_route_lets_in_those_whom_the_table_names_and_nobody_else(address_of, askers, monkeypatch):
    # No page decides on access as it is drawn, and drawing them all would take minutes.
    monkeypatch.setattr(Template, "render", lambda *_, **__: "")
    monkeypatch.setattr(limits, "REQUESTS", 10**6)
    monkeypatch.setattr("labsite.health.Health.state", "ok")
    wrong = []
    for route, (readers, changers) in TABLE.items():
        address = address_of(route)
        is_rest = route.startswith("/api/") and route != "/api/v1/docs/"
        change = "patch" if is_rest and route.endswith("<id>/") else "post"
        for method, who in (("get", readers), (change, changers), *[("delete", "-")] * is_rest):
            # A token that only reads may also have a budget evaluated.
            admitted = GROUPS.get(who, who) + "R" * (is_rest and who == "people")
            answers = {letter: ask(client, method, address) for letter, client in askers.items()}
            if odd := {
                letter: answer for letter, answer in answers.items() if answer != (letter in admitted)
            }:
                wrong.append(f"{method.upper()} {route}: {odd}")
    assert not wrong, "\n".join(wrong)
