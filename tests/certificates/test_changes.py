"""An approval covers what the reviewer saw. Whatever has changed since is shown to them."""

from decimal import Decimal as D

import pytest

from certificates.models import Certificate
from certificates.review import differences
from certificates.review.models import Sighting
from core.models import AuditEntry, Lab
from instruments import services as register
from instruments.models import CertificateValue, Event
from jobs import comments, entry, point_entry, workflow
from tests import support
from tests.certificates.reviewing import Reviewer
from tests.support import add_row, add_value, measure, settled, work


@pytest.fixture
def reviewer(lab, submitted, as_):
    return Reviewer(lab, submitted, as_)


def is_approved():
    return Certificate.objects.exists()


def test_it_takes_the_reviewers_own_password(reviewer):
    for password, told in (("", "Type your password"), ("a guess", "not your password")):
        assert told in reviewer.approve(password=password, reason="Half a thought")
        assert "Half a thought" in reviewer.text
    assert not is_approved()
    assert AuditEntry.objects.filter(action="wrong password").count() == 1
    reviewer.approve()
    assert is_approved()
    assert not Sighting.objects.exists()


# In µV, 2·√(92²/3 + 10²/6 + 0.5²/3 + 2.8² + (U/2)²) is 127 with U = 68, and 111 with U = 30.
@pytest.mark.parametrize("is_calculated", [False, True])
def test_a_corrected_certificate_value_is_shown_even_before_its_budget_follows(lab, reviewer, is_calculated):
    add_value(lab, replacing=lab.value, expanded=D("30e-6"))
    if is_calculated:
        work()
    shown = reviewer.approve()
    assert "Not approved." in shown
    assert "Error and U −0.17 mV ± 0.13 mV −0.17 mV ± 0.11 mV" in shown
    assert "± 68 µV, k = 2 0 V ± 30 µV, k = 2" in shown
    assert f"{lab.value}: expanded uncertainty U".replace("\u00a0", " ") in shown
    assert "Test Technician (certificate value retired, certificate value added)" in shown
    assert ("not yet in its budget" in shown) != is_calculated
    work()
    assert "Changed since you opened" in reviewer.post(again="")
    reviewer.approve(accept=True)
    assert is_approved()


def test_neither_a_wrong_password_nor_a_refusal_renews_what_was_seen(lab, reviewer):
    add_value(lab, replacing=lab.value, expanded=D("30e-6"))
    work()
    assert "Changed since you opened" in reviewer.approve(password="a guess")
    for _ in range(2):
        assert "Not approved." in reviewer.approve()
    add_row(lab, replacing=lab.row, floor=D("9e-6"))
    work()
    shown = reviewer.approve(accept=True)
    assert "± 92 µV, rectangular 0 V ± 93 µV, rectangular" in shown
    assert "± 68 µV" not in shown
    assert not is_approved()


@pytest.mark.parametrize(("expanded", "told"), [("68.1e-6", "± 68.1 µV, k = 2"), ("68e-6", "entered anew")])
def test_a_change_that_leaves_the_reported_figures_alone_counts(lab, reviewer, expanded, told):
    add_value(lab, replacing=lab.value, expanded=D(expanded))
    work()
    shown = reviewer.approve()
    assert "(the same as reported)" in shown
    assert told in shown
    assert not is_approved()


def test_a_recalculation_that_changes_nothing_only_delays(lab, reviewer):
    register.announce(lab.source)
    assert "being calculated" in reviewer.approve()
    work()
    assert "Changed since" not in reviewer.post(again="")
    reviewer.approve()
    assert is_approved()


def test_a_record_changed_behind_the_services_back_is_shown(reviewer):
    CertificateValue.objects.filter(function="ACV").update(expanded=D("1e-6"))
    shown = reviewer.approve()
    assert "± 68 µV, k = 2 0 V ± 1 µV, k = 2" in shown
    assert "Return it to have them redone" in shown
    assert "Approve and issue" not in shown


def test_a_budget_that_is_lost_is_shown_with_its_cause(lab, reviewer):
    event = Event(instrument=lab.standard, kind="withdrawn", on=lab.today, text="Dropped")
    register.log_event(event, by=lab.technician)
    work()
    shown = reviewer.approve()
    assert "−0.17 mV ± 0.13 mV none Budget calculated STD-1" in shown
    assert "Test Technician (log entry added)" in shown


def test_what_is_printed_counts_too(lab, reviewer):
    lab.customer.address = "3 <b>Other</b> Road"
    register.save_customer(lab.customer, by=lab.technician)
    Lab.objects.update(contact="Extension 12")
    shown = reviewer.approve()
    assert "Customer, address By Test Technician 2 Test Road 3 <b>Other</b> Road" in shown
    assert "Lab, contact none Extension 12" in shown
    assert not is_approved()


@pytest.mark.parametrize("decide", [Reviewer.approve, Reviewer.send_back])
def test_so_does_a_return_and_a_new_submission_that_changed_nothing(lab, submitted, reviewer, decide):
    workflow.send_back(submitted.pk, "Look at the leads", by=lab.quality)
    assert "no longer in review" in decide(reviewer, reason="My own words")
    assert "My own words" in reviewer.text
    work()
    workflow.submit(submitted.pk, by=lab.technician)
    shown = decide(reviewer, reason="My own words")
    assert "returned. Look at the leads" in shown
    assert "Test Technician: submitted for review" in shown
    assert settled(submitted).state == "in_review"
    decide(reviewer, accept=True, reason="My own words")
    assert settled(submitted).state != "in_review"


def test_and_a_comment_by_anybody_else(lab, measured, reviewer):
    comments.add(measured.pk, "The lead was loose", by=lab.technician)
    assert "The lead was loose" in reviewer.approve()
    assert not is_approved()
    comments.add(measured.pk, "No matter at 1 kHz", by=lab.quality)
    reviewer.approve(accept=True)
    assert is_approved()


@pytest.mark.parametrize("seen", ["", "x", "9" * 30, "999999"])
def test_a_page_that_is_not_known_approves_nothing(reviewer, seen):
    assert "cannot tell what that page showed" in reviewer.approve(seen=seen)
    assert not is_approved()


def test_opening_the_page_again_stores_nothing_more(reviewer):
    reviewer.open()
    assert Sighting.objects.count() == 1


def test_after_a_return_the_reviewer_sees_what_was_done(lab, job, measured, reviewer):
    assert "Give a reason" in reviewer.send_back(reason=" ")
    assert "holds 1000 characters" in reviewer.send_back(reason="x" * 1001)
    reviewer.send_back(reason="The ninth reading")
    ninth = measured.readings.get(raw="1.999849")
    entry.exclude_readings(measured.pk, [ninth.pk], "Misread", by=lab.technician)
    point_entry.change_point(measured.pk, {"tolerance": D("0.001")}, by=lab.technician)
    point_entry.add_points(job.pk, [support.point(on="100", resolution=D("1e-6"))], by=lab.technician)
    measure(lab, job.points.last())
    workflow.change(job.pk, {"temperature_high": D("23.7")}, by=lab.technician)
    workflow.submit(job.pk, by=lab.technician)
    shown = reviewer.open()
    assert "Changed since the return 2 points" in shown
    assert "10 readings, among them 1.999849 V 9 readings" in shown
    assert "Test Technician (readings excluded, point changed)" in shown
    assert "Tolerance none ±1 mV" in shown
    assert "Point none added" in shown
    assert "Conditions, temperature By Test Technician 22.5; 23.5 22.5; 23.7" in shown

    reviewer.send_back(reason="One range is enough")
    point_entry.remove_point(job.points.last().pk, "Not ordered", by=lab.technician)
    work()
    workflow.submit(job.pk, by=lab.technician)
    shown = reviewer.open()
    assert "on the certificate removed: Not ordered" in shown
    assert "among them" not in shown


def test_a_return_without_any_change_is_pointed_out(lab, job, reviewer):
    reviewer.send_back(reason="Check the guard")
    work()
    workflow.submit(job.pk, by=lab.technician)
    assert "Nothing under a budget or on the certificate has changed" in reviewer.open()


def test_keys_that_the_comparison_has_never_heard_of():
    before = {
        "seal_colour": "red",
        "annex": [{"label": "A", "pages": 1}],
        "notes": ["A first, long sentence."],
    }
    after = {"annex": [{"label": "A", "pages": 2}], "notes": [*before["notes"], "Another."], "is_new": True}
    assert [(each.what, each.before, each.after) for each in differences.between(before, after)] == [
        ("Annex, A, pages", "1", "2"),
        ("Is new", "none", "yes"),
        ("Notes", "none", "Another."),
        ("Seal colour", "red", "none"),
    ]
