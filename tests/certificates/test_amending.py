"""Amending and withdrawing an issued certificate."""

from decimal import Decimal as D

import pytest
from django.urls import reverse

from certificates import dcc
from certificates import services as certificates
from certificates.amending import services
from certificates.models import Certificate, Proposal
from certificates.verification import verify
from core import audit
from core.models import AuditEntry
from core.refusal import Refusal
from instruments import services as register
from instruments.models import Customer, Instrument
from jobs import point_entry, workflow
from jobs.models import Budget, Job, Reading
from tests import support
from tests.certificates import dccs
from tests.certificates.amending import PASSWORD, approve, people, propose  # noqa: F401
from tests.support import PUBLISHED, pdf_text, settled, words

pytestmark = pytest.mark.usefixtures("people")


def changes(proposal):
    assert proposal.draft, proposal.problem
    return [each.replace("\xa0", " ") for each in proposal.draft["amends"]["changes"]]


def reported(certificate):
    reported = (point["result"]["reported"] for point in certificate.snapshot["points"])
    return [(each["value"], each["U"]) for each in reported]


def test_an_amendment_is_a_new_certificate_that_names_the_original_the_change_and_the_reason(lab, issued):
    before = certificates.stored_pdf(issued)
    amendment = approve(propose(lab, issued, {"order": "<b>4711</b>"}), lab.quality)

    pdf, issued = certificates.stored_pdf(amendment), settled(issued)
    text = pdf_text(pdf)
    assert amendment.number[-4:] == "0002"
    assert f"replaces {issued.number} of {lab.today}" in text
    assert "Reason: A slip of ours." in text
    assert "Customer's order: — → <b>4711</b>" in text
    assert not verify(pdf, []).faults
    assert amendment.snapshot["amends"]["sha256"] == issued.sha256
    assert amendment.snapshot["points"] == issued.snapshot["points"]
    assert certificates.stored_pdf(issued) == before
    assert (issued.status.label, amendment.status.label, amendment.original) == (
        "superseded",
        "issued",
        issued,
    )
    assert Job.objects.get().state == "issued"


def test_a_draft_changes_no_record(lab, issued, point):
    def records():
        return (
            Reading.objects.count(),
            Budget.objects.count(),
            list(Job.objects.values()),
            point.readings.filter(exclusion=None).count(),
        )

    before, first = records(), point.readings.first()
    change = {"readings": {str(first.pk): {"value": "1.999937", "raw": "1.999937 V"}}}
    assert changes(propose(lab, issued, {"order": "7"}, {point: change}))
    assert records() == before
    assert not AuditEntry.objects.filter(action="readings replaced").exists()


def test_a_mistyped_reading_is_replaced_and_stays_on_record(lab, issued, point):
    first = point.readings.first()
    change = {"readings": {str(first.pk): {"value": "1.999937", "raw": "1.999937 V"}}}
    proposal = propose(lab, issued, points={point: change})
    amendment = approve(proposal, lab.quality)

    # 100 µV more in one of ten readings moves their mean from −169.7 µV to −159.7 µV.
    assert amendment.snapshot["points"][0]["result"]["value"] == pytest.approx(-159.7e-6)
    assert "Error −0.17 mV → −0.16 mV" in changes(proposal)[0]
    assert [(each["value"], each["excluded"]) for each in amendment.snapshot["points"][0]["readings"]][
        ::10
    ] == [
        (PUBLISHED[0], "Mistyped."),
        ("1.999937", None),
    ]
    assert amendment.snapshot["deviations"] == []
    assert not verify(certificates.stored_pdf(amendment), []).faults


def test_an_excluded_reading_is_stated_as_a_shortfall(lab, issued, point):
    proposal = propose(lab, issued, points={point: {"readings": {str(point.readings.first().pk): None}}})
    assert changes(proposal)[0] == "Deviations: — → Point 1 rests on 9 readings in place of 10."


def test_a_corrected_record_changes_only_the_points_that_are_recalculated(lab, issued, point):
    support.add_value(lab, replacing=lab.value, expanded=D("680e-6"))
    proposal = propose(lab, issued, {"order": "7"})
    assert len(changes(proposal)) == 1
    services.change_point(proposal.pk, point.pk, {"recalculate": True}, by=lab.technician)
    # √(63.26² − 34² + 340²) µV = 344.2 µV
    assert reported(approve(proposal, lab.quality)) == [("-0.00017", "0.00069")]


def test_a_recalculation_keeps_the_basis_that_the_standard_served_by(lab, issued, point):
    register.choose_basis(lab.standard, "ACV", "corrected", by=lab.quality, reason="Better")
    assert (
        propose(lab, issued, points={point: {"recalculate": True}}).problem
        == "Nothing differs from the certificate yet."
    )


def test_a_statement_of_conformity_can_be_added_but_not_without_tolerances(lab, issued, point):
    proposal = propose(lab, issued, {"decision_rule": "guard-band", "specification": "Data sheet"})
    assert "has no tolerance" in proposal.problem
    services.change_point(proposal.pk, point.pk, {"tolerance": "0.00025"}, by=lab.technician)
    # 170 µV lies beyond 250 µV − 130 µV.
    assert changes(settled(proposal))[-1].endswith("Acceptance limit — → ±0.12 mV; Verdict — → fail")
    assert not verify(certificates.stored_pdf(approve(proposal, lab.quality)), []).faults


def test_another_language_is_one_change(lab, issued):
    proposal = propose(lab, issued, {"language": "de"})
    assert changes(proposal) == ["Das Original ist in einer anderen Sprache abgefasst."]
    assert "ersetzt " + issued.number in pdf_text(certificates.stored_pdf(approve(proposal, lab.quality)))


def test_what_was_mended_elsewhere_is_listed(lab, issued):
    Instrument.objects.filter(pk=lab.device.pk).update(serial="M2")
    assert changes(propose(lab, issued)) == ["Serial number: M1 (M-1) → M2 (M-1)"]


def test_a_temperature_outside_the_method_is_refused(lab, issued):
    assert "temperature" in propose(lab, issued, {"temperature_high": "29"}).problem


def test_a_struck_point_is_named_and_the_last_cannot_go(lab, job, measured, trust):
    point_entry.add_points(job.pk, [support.point("1.9")], by=lab.technician)
    first = support.measure(lab, job.points.last(), [f"1.9000{digit}1" for digit in range(10)])
    workflow.submit(job.pk, by=lab.technician)
    proposal = propose(lab, support.issue(lab, job), points={first: {"strike": True}})
    assert changes(proposal) == [
        "Point 1 of the original (AC voltage 1.9 V 1 kHz) is struck out.",
        "The points are numbered anew.",
    ]
    amendment = approve(proposal, lab.quality)
    assert reported(amendment) == [("-0.00017", "0.00013")]
    assert "Withdraw the certificate" in propose(lab, amendment, points={measured: {"strike": True}}).problem


def test_approval_covers_the_draft_and_nothing_else(lab, issued):
    proposal = propose(lab, issued, {"order": "7"})
    Customer.objects.update(address="9 Other Road")
    with pytest.raises(Refusal, match="changed since the draft"):
        services.approve(proposal.pk, proposal.revision, PASSWORD, by=lab.quality)
    assert (Certificate.objects.count(), Job.objects.get().order) == (1, "")
    assert "9 Other Road" in changes(settled(proposal))[0]
    with pytest.raises(Refusal, match="since you opened this page"):
        services.approve(proposal.pk, proposal.revision, PASSWORD, by=lab.quality)


@pytest.mark.parametrize("kind", ["amendment", "withdrawal"])
def test_it_takes_a_reason_a_second_person_and_a_password(lab, issued, kind):
    with pytest.raises(Refusal, match="Give a reason"):
        services.propose(issued.pk, kind, " ", by=lab.quality)
    Customer.objects.update(name="Renamed")
    proposal = settled(services.propose(issued.pk, kind, "Why", by=lab.quality))
    for act, password, by, why in (
        (services.approve, PASSWORD, lab.quality, "You proposed it"),
        (services.second, PASSWORD, lab.quality, "somebody else"),
        (services.approve, "a guess", lab.deputy, "not your password"),
    ):
        with pytest.raises(Refusal, match=why):
            act(proposal.pk, proposal.revision, password, by=by)
    assert not settled(issued).end
    services.second(proposal.pk, proposal.revision, PASSWORD, by=lab.technician)
    approve(proposal, lab.quality)
    assert settled(issued).end.reason == "Why"
    with pytest.raises(Refusal, match="approved already"):
        approve(proposal, lab.deputy)
    with pytest.raises(Refusal, match=r"is (withdrawn|superseded)"):
        services.propose(issued.pk, kind, "Again", by=lab.quality)


def test_a_change_undoes_the_seconding_and_nobody_approves_readings_they_changed(lab, issued, point):
    proposal = propose(lab, issued, {"order": "7"}, by=lab.quality)
    services.second(proposal.pk, proposal.revision, PASSWORD, by=lab.technician)
    change = {"readings": {str(point.readings.first().pk): None}}
    with pytest.raises(Refusal, match="who proposed it"):
        services.change_point(proposal.pk, point.pk, change, by=lab.technician)
    services.change_point(proposal.pk, point.pk, change, by=lab.quality)
    proposal = settled(proposal)
    assert not proposal.seconded_by
    services.second(proposal.pk, proposal.revision, PASSWORD, by=lab.technician)
    with pytest.raises(Refusal, match="worked on"):
        approve(proposal, lab.quality)
    assert approve(proposal, lab.deputy).issued_at


def test_one_proposal_at_a_time_and_a_dropped_one_changes_nothing(lab, issued):
    proposal = propose(lab, issued, {"order": "7"})
    with pytest.raises(Refusal, match="proposed already"):
        services.propose(issued.pk, "withdrawal", "Why", by=lab.quality)
    services.drop(proposal.pk, "Not needed", by=lab.quality)
    assert (settled(issued).status.label, services.why_not(issued)) == ("issued", "")


def test_a_reason_that_the_font_cannot_print_is_refused(lab, issued):
    with pytest.raises(Refusal, match="U\\+6F22"):
        services.propose(issued.pk, "amendment", "漢", by=lab.technician)


def test_an_own_standards_calibration_follows_its_amendment_and_withdrawal(lab, submitted, point, trust):
    Instrument.objects.filter(pk=lab.device.pk).update(owner=None, is_standard=True, interval="1 year")
    issued = support.issue(lab, submitted)
    same = approve(propose(lab, issued, {"order": "7"}), lab.quality)
    calibration = lab.device.calibrations.get()
    assert (calibration.number, calibration.values.count(), calibration.attachments.count()) == (
        same.number,
        1,
        2,
    )

    change = {"readings": {str(point.readings.first().pk): {"value": "1.999937", "raw": "1.999937 V"}}}
    moved = approve(propose(lab, same, points={point: change}), lab.quality)
    (value,) = lab.device.calibrations.get().current_values
    assert (value.replaces.error, value.error) == (D("-0.00017"), D("-0.00016"))

    approve(services.propose(moved.pk, "withdrawal", "Wrong leads", by=lab.technician), lab.quality)
    assert lab.device.calibrations.get().void_because == "Wrong leads"
    assert Job.objects.get().state == "withdrawn"
    assert audit.history(moved).first().action == "certificate withdrawn"


def test_an_own_certificate_that_came_as_a_dcc_ends_with_it_and_never_comes_back(lab, issued):
    Instrument.objects.filter(pk=lab.device.pk).update(owner=None, is_standard=True, interval="1 year")
    standard, content = Instrument.objects.get(pk=lab.device.pk), dcc.of_certificate(issued)
    dccs.imported(standard, content, lab.technician, origin="laboratory")

    approve(services.propose(issued.pk, "withdrawal", "Wrong leads", by=lab.technician), lab.quality)
    assert standard.calibrations.get().void_because == "Wrong leads"
    assert "is withdrawn" in str(dccs.previewed(standard, content, lab.technician).faults[0])


def test_an_amendment_leaves_a_void_calibration_as_it_was_and_says_so(lab, submitted, trust):
    Instrument.objects.filter(pk=lab.device.pk).update(owner=None, is_standard=True, interval="1 year")
    issued = support.issue(lab, submitted)
    register.void(lab.device.calibrations.get(), by=lab.quality, reason="In doubt")
    amendment = approve(propose(lab, issued, {"order": "7"}), lab.quality)
    assert lab.device.calibrations.get().number == issued.number
    assert "is void, and stays so" in audit.history(amendment).first().reason


def test_each_change_to_a_proposal_is_on_record(lab, issued, point):
    proposal, first = services.propose(issued.pk, "amendment", "Old", by=lab.quality), point.readings.first()
    services.change_job(proposal.pk, "New", {"order": "7"}, by=lab.quality)
    services.second(proposal.pk, settled(proposal).revision, PASSWORD, by=lab.deputy)
    services.change_point(proposal.pk, point.pk, {"readings": {str(first.pk): None}}, by=lab.quality)
    services.draft_again(proposal.pk, by=lab.technician)
    entries = audit.history(issued).filter(action="proposed amendment changed")
    assert [(each.before, each.after) for each in entries] == [
        ({"seconded by": "Test Deputy"}, {f"{point}: reading {first.pk}": "excluded"}),
        ({"reason": "Old"}, {"reason": "New", "order": "7"}),
    ]


def test_in_the_browser_and_over_rest(lab, issued, point, as_):
    technician, quality, first = as_("technician"), as_("quality"), point.readings.first()
    technician.post(reverse("amending:amend", args=[issued.pk]), {"reason": "<i>Typo</i>"})
    proposal = settled(Proposal.objects.get())
    assert "Nothing differs" in words(technician.get(proposal.get_absolute_url()))

    address = reverse("amending:point", args=[proposal.pk, point.pk])
    for typed, why in (("1.999937 kV", "far beyond"), ("1.999937", "V"), ("1.9 A", "A")):
        assert (
            why
            in technician.post(address, {f"correct_{first.pk}": typed})
            .context["form"]
            .errors[f"correct_{first.pk}"][0]
        )
    assert technician.post(address, {f"correct_{first.pk}": "1999.937 mV"}).status_code == 302

    address = reverse("amending:facts", args=[proposal.pk])
    form = technician.get(address).context["form"]
    typed = {field.name: field.value() for field in form if field.value() is not None}
    assert technician.post(address, typed | {"accessories": "Leads"}).status_code == 302
    proposal = settled(proposal)
    assert proposal.job_changes == {"accessories": "Leads"}
    assert "DRAFT" in pdf_text(quality.get(reverse("amending:draft", args=[proposal.pk])).content)
    assert "Accessories: — → Leads" in words(quality.get(proposal.get_absolute_url()))

    decision = {"revision": proposal.revision, "password": PASSWORD}
    assert technician.post(proposal.get_absolute_url(), decision).status_code == 403
    quality.post(proposal.get_absolute_url(), decision)
    amendment = settled(issued).end.successor
    assert amendment.snapshot["verify_at"] == f"http://testserver/verify/{amendment.token}/"
    old_page = quality.get(issued.get_absolute_url())
    assert "−0.17 mV" in words(old_page)
    assert "−0.16 mV" not in words(old_page)
    assert "&lt;i&gt;Typo" in old_page.text
    job = quality.get(f"/api/v1/jobs/{issued.job_id}/").json()
    assert job["certificate"]["number"] == amendment.number

    approve(services.propose(amendment.pk, "withdrawal", "Why", by=lab.technician), lab.quality)
    job = quality.get(f"/api/v1/jobs/{issued.job_id}/").json()
    assert (job["standing"], job["certificate"]) == ("void", None)
