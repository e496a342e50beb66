"""People: their accounts, passwords and authorisations."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from threading import Barrier

import pytest
from django.core.exceptions import PermissionDenied
from django.core.management import call_command
from django.db import connection
from django.test import Client
from django.utils import timezone

from core import audit, passwords, services
from core.models import Activity, AuditEntry, KeptForm, User
from core.refusal import Refusal
from jobs import workflow
from jobs.rest import tokens
from jobs.rest.models import ApiToken
from tests import support
from tests.support import words

PASSWORD, NEW = "a long test phrase", "another long phrase"
TWICE = {"new_password": NEW, "password_again": NEW}
NEWCOMER = {"name": "New Person", "username": "new", "is_technician": "on", "methods": "all"}


@pytest.fixture
def lab(lab):
    for user in (lab.technician, lab.quality, lab.admin):
        user.set_password(PASSWORD)
        user.save()
    return lab


def link_in(text):
    return re.search(r"/accounts/link/[\w-]+/", text)[0]


def reset(as_, user, password=PASSWORD):
    return as_("admin").post(f"/people/{user.pk}/link/", {"password": password})


def api_token(user):
    return tokens.make(ApiToken(name="Desk"), by=user)


def api_answer(token):
    return Client().get("/api/v1/instruments/", headers={"Authorization": f"Bearer {token}"}).status_code


def at_once(*acts):
    """Each one's result, or its refusal."""
    start = Barrier(len(acts))

    def run(act):
        start.wait()
        try:
            return act()
        except (Refusal, PermissionDenied) as refusal:
            return refusal
        finally:
            connection.close()

    with ThreadPoolExecutor(len(acts)) as pool:
        return list(pool.map(run, acts))


def test_a_new_person_chooses_their_password_by_a_link_that_works_once(as_):
    link, browser = link_in(as_("admin").post("/people/add/", NEWCOMER).text), Client()
    assert link.split("/")[3] not in str([*User.objects.values(), *AuditEntry.objects.values()])
    assert "too short" in words(browser.post(link, {"new_password": "short", "password_again": "short"}))
    assert "differ" in words(browser.post(link, TWICE | {"password_again": PASSWORD}))
    assert "Your username is new" in words(browser.post(link, TWICE, follow=True))
    assert Client().post(link, {"new_password": PASSWORD, "password_again": PASSWORD}).status_code == 403
    assert Client().login(username="new", password=NEW)
    assert "Recent changes of access" not in words(browser.get("/"))


def test_a_link_ends_when_it_expires_or_is_replaced_or_withdrawn(lab, as_):
    first, second = (link_in(reset(as_, lab.quality).text) for _ in range(2))
    assert [Client().get(link).status_code for link in (first, second)] == [403, 200]
    User.objects.update(link_expires=timezone.now() - timedelta(seconds=1))
    assert Client().post(second, TWICE).status_code == 403
    third = link_in(reset(as_, lab.quality).text)
    as_("admin").post(f"/people/{lab.quality.pk}/link/withdraw/")
    assert Client().post(third, TWICE).status_code == 403
    assert Client().login(username="quality", password=PASSWORD)


def test_an_administrator_cannot_become_a_quality_manager_unnoticed(lab, as_):
    own_browser, intruder, token = as_("quality"), Client(), api_token(lab.quality)
    assert "not your password" in words(reset(as_, lab.quality, "a wrong guess"))
    intruder.post(link_in(reset(as_, lab.quality).text), TWICE)
    assert (own_browser.get("/").status_code, api_answer(token)) == (302, 401)
    assert "your password was reset by a link. Test Administrator made the link." in words(intruder.get("/"))

    details = {"name": "test  quality MANAGER", "username": "admin", "is_administrator": "on"}
    edit = f"/people/{lab.admin.pk}/edit/"
    assert "has the name" in words(as_("admin").post(edit, details))
    as_("admin").post(edit, details | {"name": "Test Administrator", "is_quality_manager": "on"})
    assert "Test Administrator gave Test Administrator the role of quality" in words(intruder.get("/"))
    assert "Recent changes of access" not in words(as_("technician").get("/"))


def test_deactivation_ends_sessions_api_and_link_for_good(lab, as_):
    idle, admin, page = as_("technician"), as_("admin"), f"/people/{lab.technician.pk}/"
    link = link_in(reset(as_, lab.technician).text)
    token = api_token(lab.technician)
    assert api_answer(token) == 200
    admin.post(f"{page}deactivate/", {"reason": "Left the lab"})
    assert api_answer(token) == 401
    assert not Client().login(username="technician", password=PASSWORD)
    assert "is deactivated" in words(reset(as_, lab.technician))
    admin.post(f"{page}reactivate/", {"reason": "Came back"})
    assert (idle.get("/").status_code, Client().get(link).status_code, api_answer(token)) == (302, 403, 401)
    assert Client().login(username="technician", password=PASSWORD)
    told = [(entry.action, entry.reason) for entry in audit.history(lab.technician)[:2]]
    assert told == [("reactivated", "Came back"), ("deactivated", "Left the lab")]


def test_saving_details_brings_back_no_old_password(lab):
    passwords.change(lab.quality, PASSWORD, NEW)
    lab.quality.email = "quality@example.org"
    services.save_user(lab.quality, by=lab.admin)
    assert Client().login(username="quality", password=NEW)


def test_the_last_administrator_stays(lab):
    with pytest.raises(Refusal, match="your own"):
        services.set_active(lab.admin.pk, False, "Leaving", by=lab.admin)
    lab.admin.is_administrator = False
    with pytest.raises(Refusal, match="last administrator"):
        services.save_user(lab.admin, by="The server")


@pytest.mark.django_db(transaction=True)
def test_two_administrators_cannot_remove_each_other():
    one, two = (User.objects.create(username=name, name=name, is_administrator=True) for name in "ab")
    for user in (one, two):
        user.set_unusable_password()
        user.save()
    at_once(
        lambda: services.set_active(one.pk, False, "Gone", by=two),
        lambda: services.set_active(two.pk, False, "Gone", by=one),
    )
    assert User.objects.filter(is_active=True).count() == 1


@pytest.mark.django_db(transaction=True)
def test_of_two_who_use_a_link_at_once_one_sets_the_password():
    token = passwords.make_link(User.objects.create(username="a", name="A").pk, by="The server")
    outcomes = at_once(*(lambda each=each: passwords.use_link(token, each) for each in (PASSWORD, NEW)))
    worked = [User.objects.get().check_password(each) for each in (PASSWORD, NEW)]
    assert [isinstance(each, User) for each in outcomes] == worked
    assert sorted(worked) == [False, True]


def test_wrong_passwords_are_recorded_and_guessing_is_stopped(lab, monkeypatch):
    for _ in range(5):
        with pytest.raises(Refusal, match="not your password"):
            passwords.confirm_password(lab.quality, "a guess", to="approve J-1")
    assert [entry.reason for entry in audit.history(lab.quality)] == [
        "Asked for in order to approve J-1."
    ] * 5
    with pytest.raises(Refusal, match="Try again in 10 minutes"):
        passwords.confirm_password(lab.quality, PASSWORD, to="approve J-1")
    later = timezone.now() + timedelta(minutes=11)
    monkeypatch.setattr(timezone, "now", lambda: later)
    passwords.confirm_password(lab.quality, PASSWORD, to="approve J-1")


def test_a_changed_password_ends_the_other_sessions(as_):
    here, elsewhere = as_("quality"), as_("quality")
    assert "not your password" in words(here.post("/accounts/password/", TWICE | {"password": NEW}))
    here.post("/accounts/password/", TWICE | {"password": PASSWORD})
    assert (here.get("/").status_code, elsewhere.get("/").status_code) == (200, 302)


def test_a_form_that_outlived_its_log_in_leaves_no_password_behind(lab, client):
    typed = TWICE | {"password": PASSWORD, "csrfmiddlewaretoken": "stale", "note": "kept"}
    client.post("/accounts/password/", typed, headers={"Accept": "text/html"})
    assert "phrase" not in KeptForm.objects.get().typed


def test_the_only_administrator_gets_a_link_at_the_server(lab, capsys, monkeypatch):
    monkeypatch.setattr("labsite.opening.open_lab", lambda: None)
    call_command("password", "admin")
    Client().post(link_in(capsys.readouterr().out), TWICE)
    assert Client().login(username="admin", password=NEW)
    assert audit.history(lab.admin)[0].reason == "The server's command line made the link."


def authorise(client, user, **methods):
    return client.post(f"/people/{user.pk}/methods/", methods | {"reason": "Training record 7"}, follow=True)


def test_only_the_authorised_measure_and_approve(lab, job, point, as_):
    authorise(as_("quality"), lab.technician)
    authorise(as_("admin"), lab.quality)
    with pytest.raises(Refusal, match="not authorised to measure by the method meter-direct"):
        support.measure(lab, point)
    page = words(authorise(as_("quality"), lab.technician, measure=["meter-direct"]))
    assert "measure A meter against a calibrator meter-direct Test Quality Manager" in page
    entry = audit.history(lab.technician)[0]
    assert (entry.user, entry.reason) == (lab.quality, "Training record 7")
    assert entry.changes == [("may measure", "no method", "meter-direct")]
    assert not lab.technician.is_authorised("source-direct", Activity.MEASURE)

    support.measure(lab, point)
    workflow.submit(job.pk, by=lab.technician)
    with pytest.raises(Refusal, match="not authorised to approve"):
        workflow.approve(job.pk, by=lab.quality)
    authorise(as_("admin"), lab.quality, approve=["*", "meter-direct"])
    assert workflow.approve(job.pk, by=lab.quality).state == "approved"
    assert lab.quality.is_authorised("a-later-method", Activity.APPROVE)
    assert not lab.quality.is_authorised("meter-direct", Activity.MEASURE)


def test_what_a_person_keeps_keeps_who_granted_it(lab):
    services.authorise(lab.technician.pk, {Activity.MEASURE: ["a", "b"]}, "Trained", by=lab.quality)
    services.authorise(lab.technician.pk, {Activity.MEASURE: ["b", "c"]}, "Trained", by=lab.admin)
    granted = lab.technician.authorisations.filter(activity="measure").values_list("method", "granted_by")
    assert list(granted) == [("b", "Test Quality Manager"), ("c", "Test Administrator")]


def test_a_trainee_begins_with_no_method(as_):
    as_("admin").post("/people/add/", NEWCOMER | {"methods": "none"})
    assert not User.objects.get(username="new").is_authorised("meter-direct", Activity.MEASURE)


def test_a_later_role_brings_no_method_with_it(as_):
    as_("admin").post("/people/add/", NEWCOMER)
    user = User.objects.get(username="new")
    as_("admin").post(f"/people/{user.pk}/edit/", NEWCOMER | {"is_quality_manager": "on"})
    user.refresh_from_db()
    assert user.is_quality_manager
    assert [user.is_authorised("meter-direct", each) for each in Activity] == [True, False]


def test_each_change_is_closed_to_other_roles(lab, as_):
    assert authorise(as_("quality"), lab.quality, approve=["*"]).status_code == 403
    assert authorise(as_("technician"), lab.technician, measure=["*"]).status_code == 403
    assert "valid choice" in words(authorise(as_("admin"), lab.technician, measure=["unheard-of"]))
    for action in ("edit", "deactivate", "reactivate", "link", "link/withdraw"):
        assert as_("quality").post(f"/people/{lab.technician.pk}/{action}/").status_code == 403
    assert as_("quality").post("/people/add/", NEWCOMER).status_code == 403
