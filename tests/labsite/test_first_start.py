"""The link at first start, and the checklist."""

import re

import pytest
from django.test import Client

from budgets.procedures import services as procedures
from core import passwords, services
from core.models import Activity, Lab, User
from instruments.models import Calibration
from labsite import checklist, first_start
from labsite.views.setup import to_set_up
from tests import support
from tests.core.test_people import PASSWORD, at_once
from tests.support import words

HEAD = {"name": "Head of Lab", "username": "head", "new_password": PASSWORD, "password_again": PASSWORD}


@pytest.fixture(autouse=True)
def folder(settings, tmp_path):
    settings.DATA_DIR = tmp_path


def link():
    return f"/accounts/first/{first_start.new_token()}/"


def test_only_the_latest_link_makes_an_administrator_and_only_once(db, client, tmp_path):
    assert "etalon serve printed" in words(client.get("/accounts/login/"))
    assert client.post("/accounts/first/a-guess/", HEAD).status_code == 403
    earlier, latest = link(), link()
    assert latest.split("/")[3] not in (tmp_path / "first-start").read_text()
    assert "Use the latest" in words(client.post(earlier, HEAD))
    refused = client.post(latest, HEAD | {"new_password": "password123", "password_again": "password123"})
    assert ("too common" in words(refused), 'value="Head of Lab"' in refused.text) == (True, True)
    assert "6 steps to go" in words(client.post(latest, HEAD | {"is_quality_manager": "on"}, follow=True))
    assert Client().post(latest, HEAD | {"username": "second", "name": "Second"}).status_code == 403
    assert User.objects.get().roles == ["quality_manager", "administrator"]
    assert first_start.new_token() is None
    assert "etalon serve" not in words(Client().get("/accounts/login/"))


def test_the_link_dies_when_an_administrator_comes_another_way(db, client):
    printed = link()
    User.objects.create(username="other", is_administrator=True)
    assert "has its administrator" in words(client.post(printed, HEAD))
    assert User.objects.count() == 1


@pytest.mark.django_db(transaction=True)
def test_simultaneous_uses_make_one_administrator():
    token = first_start.new_token()
    users = [User(username=name, name=name) for name in "abcd"]
    outcomes = at_once(
        *(lambda user=user: first_start.create_administrator(token, user, PASSWORD) for user in users)
    )
    assert [each for each in outcomes if isinstance(each, User)] == list(User.objects.all())
    assert User.objects.count() == 1


@pytest.mark.parametrize("role", ["technician", "quality_manager", "administrator"])
def test_an_empty_labs_checklist_links_only_where_the_role_may_go(db, client, role):
    client.force_login(User.objects.create(username="one", name="One", **{f"is_{role}": True}))
    card = client.get("/setup/").text.partition('class="checklist"')[2]
    links = re.findall(r'<a [^>]*href="([^"]+)"', card)
    assert len(links) == {"technician": 3, "quality_manager": 3, "administrator": 4}[role]
    assert {client.get(url).status_code for url in links} == {200}


def test_it_takes_two_people_who_can_log_in_and_are_authorised(db):
    head = User.objects.create(username="head", name="Head", is_administrator=True, is_quality_manager=True)
    assert "Add a technician." in checklist.people().text
    User.objects.update(is_technician=True)
    assert "Add a second person." in checklist.people().text
    new = User(username="new", name="New", is_technician=True)
    token = services.add_person(new, with_all_methods=False, by=head)
    assert "New may measure by no method" in checklist.people().text
    services.authorise(new.pk, {Activity.MEASURE: ["meter-direct"]}, "Trained", by=head)
    assert "New has yet to choose a password" in checklist.people().text
    passwords.use_link(token, PASSWORD)
    assert checklist.people().is_done


def test_a_standard_counts_once_it_can_serve_and_a_hygrometer_is_none(lab):
    assert (checklist.standards().is_done, checklist.hygrometer().is_done) == (True, False)
    support.add_hygrometer(lab)
    assert checklist.hygrometer().is_done
    support.add_row(lab, confirm=False, interval="90 days")
    assert (checklist.standards().action, checklist.standards().who) == (
        "Confirm the rows",
        "a quality manager",
    )
    Calibration.objects.filter(instrument=lab.standard).update(void_because="Not ours")
    assert checklist.standards().action == "Enter its calibration"


def test_a_working_lab_is_told_only_what_has_come_undone(lab, job, trust, as_):
    assert to_set_up() == []
    assert "first certificate" not in words(as_("admin").get("/"))
    procedures.withdraw(lab.procedure.pk, "Under revision", by=lab.quality)
    Lab.objects.update(name="")
    assert [url for _, url in to_set_up(lab.quality)] == ["", "/procedures/"]
    assert "Still to set up" in words(as_("quality").get("/"))
