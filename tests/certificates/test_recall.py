"""Recalls, on a chain of DC standards whose figures are worked out here.

The meter REF (20 µV/V + 10 µV) calibrates the in-house source SRC, which calibrates customers' meters.
"""

from datetime import timedelta
from decimal import Decimal as D
from math import hypot, sqrt

import pytest
from django.urls import reverse
from django.utils import timezone

from budgets.procedures import services as procedures
from certificates import services as certificates
from certificates.amending import services as amending
from certificates.models import Case, Recall
from certificates.recall import calculating, services, subjects
from certificates.recall.models import Cause
from certificates.recall.outcomes import Outcome
from certificates.verification import verify
from core.refusal import Refusal
from core.work import SILENCE
from instruments import services as register
from instruments.models import Calibration, Customer, Event, Instrument, InstrumentModel, IntermediateCheck
from jobs import adjusting, point_entry, workflow
from jobs.models import Job
from tests import support
from tests.certificates.amending import approve, people  # noqa: F401
from tests.support import pdf_text, settled, words

DC = {"function": "DCV", "range": D(10), "frequency": None}
UV = 1e-6


def add_model(lab, name, kind, of_value, floor):
    model = InstrumentModel.objects.create(maker="Test", name=name, description=name, kind=kind)
    figures = {"frequency_from": None, "frequency_to": None, "tc_of_value": D(0), "tc_floor": None}
    figures |= {"of_value": D(of_value), "floor": D(floor), "temperature_band": D(5), "full_scale": D(12)}
    figures |= {"stability": D("10e-6"), "linearity_of_value": D("2e-6"), "function": "DCV"}
    for on in (10, 100):
        support.add_row(lab, model=model, **figures | {"range": D(on), "full_scale": D(on) * D("1.2")})
    return model


def calibrate(lab, standard, days_ago, errors, stage="both", into=None, on=10):
    """`errors` are in µV, by the volt."""
    if not into:
        into = Calibration(instrument=standard, issuer="Institute", number=f"K-{days_ago}")
        into.calibrated_on = lab.today - timedelta(days_ago)
        register.save_calibration(into, by=lab.technician)
    for volts, error in errors.items():
        shown = {
            "reference": D(volts),
            "indicated": volts + D(error) / 10**6,
            "expanded": D(volts) * D("4e-6"),
        }
        support.add_value(lab, calibration=into, stage=stage, **DC | shown | {"range": D(on)})
    return Calibration.objects.get(pk=into.pk)


def certify(lab, device, standard, days_ago, errors, tolerance=None, on=10):
    """`errors` are those of the readings. With a `tolerance`, in µV, the certificate states conformity."""
    is_source, day = device.model.kind == "source", lab.today - timedelta(days_ago)
    job = Job(device=device, received_on=day - timedelta(3), condition="Good")
    job.procedure = lab.source_direct if is_source else lab.procedure
    if tolerance:
        job.decision_rule, job.specification = "simple", "Data sheet"
    workflow.receive(job, {"meter" if is_source else "calibrator": standard}, by=lab.technician)
    limit = tolerance and D(tolerance) / 10**6
    points = [support.point(volts, None, on, "DCV", tolerance=limit) for volts in errors]
    point_entry.add_points(job.pk, points, by=lab.technician)
    workflow.change(job.pk, support.CONDITIONS | {"hygrometer": lab.hygrometer}, by=lab.technician)
    for point, (volts, error) in zip(job.points.all(), errors.items(), strict=True):
        readings = [f"{volts + D(error + step) / 10**6:.6f}" for step in (1, -1) * 5]
        support.measure(lab, point, readings, day=day)
    workflow.submit(job.pk, by=lab.technician)
    return support.issue(lab, job)


@pytest.fixture
def chain(people, trust):  # noqa: F811
    lab = people
    lab.source_direct = procedures.load(procedures.built_in()["source-direct"], by="test")
    procedures.approve(lab.source_direct.pk, by=lab.quality)
    lab.source_direct.refresh_from_db()
    lab.hygrometer = support.add_hygrometer(lab, age=350)
    own = {"is_standard": True, "interval": "1 year"}
    lab.ref = Instrument.objects.create(
        number="REF", serial="1", model=add_model(lab, "8508A", "meter", "20e-6", "10e-6"), **own
    )
    lab.src = Instrument.objects.create(
        number="SRC", serial="1", model=add_model(lab, "S", "source", "50e-6", "0"), **own
    )
    lab.dmm = Instrument.objects.create(
        number="DMM", serial="1", model=add_model(lab, "D", "meter", "100e-6", "0"), owner=lab.customer
    )
    lab.first = calibrate(lab, lab.ref, 310, {1: 2, 10: 20})
    calibrate(lab, lab.ref, 310, {100: 0}, into=lab.first, on=100)
    return lab


@pytest.fixture
def worked(chain):
    """SRC, at its corrected value, was certified 160 days ago, halfway between REF's calibrations."""
    register.choose_basis(chain.src, "DCV", "corrected", by=chain.quality, reason="Test")
    chain.of_src = certify(chain, chain.src, chain.ref, 160, {1: 10, 10: 100})
    chain.of_dmm = certify(chain, chain.dmm, chain.src, 100, {1: 50, 10: 700}, tolerance=1000)
    return chain


def come_back(lab, errors=None, on=10):
    return calibrate(lab, lab.ref, 10, errors or {1: 62, 10: 620}, stage="found", on=on)


def recall(lab, cause, record, assumption="worst"):
    made = settled(services.start(cause, record, "It was found so", assumption, by=lab.quality))
    assert not made.problem
    return made


def outcomes(made, certificate):
    return [Outcome(each) for each in made.cases.get(certificate=certificate).outcomes]


def errors(made, certificate):
    return [
        each.after and pytest.approx(each.after["exact"] / UV, abs=1e-3)
        for each in outcomes(made, certificate)
    ]


def test_a_verdict_flips_through_an_in_house_standard(worked):
    made = recall(worked, Cause.FOUND, come_back(worked))

    # REF read 620 µV high, so SRC gave 100 − 620 µV more than its setting, an error of +520 µV.
    assert errors(made, worked.of_src) == [52, 520]
    # The meter read 700 µV above the setting, and so 700 − 100 µV, now 700 + 520 µV, above the truth.
    low, high = outcomes(made, worked.of_dmm)
    assert (high.before["exact"] / UV, high.after["exact"] / UV) == pytest.approx((600, 1220))
    assert (high.before["verdict"], high.after["verdict"], high.has_moved) == ("pass", "fail", True)
    assert (low.after["exact"] / UV, low.flips) == (pytest.approx(102), False)
    case = made.cases.first()
    assert (case.certificate, case.through, case.relied, case.flipped) == (worked.of_dmm, "SRC", 2, 1)
    assert (made.since, made.status.label) == (worked.first.calibrated_on, "to decide")


def test_growing_linearly_from_the_last_good_result(worked):
    made = recall(worked, Cause.FOUND, come_back(worked), "linear")
    # Halfway from 20 to 620 µV is 320 µV.
    assert errors(made, worked.of_src) == [22, 220]
    assert errors(made, worked.of_dmm) == [72, 920]
    assert not made.cases.filter(flipped__gt=0)
    services.calculate_again(made.pk, "worst", by=worked.quality)
    assert errors(settled(made), worked.of_dmm) == [102, 1220]


def check(lab, days_ago, error):
    figures = {"reference": D(10), "indicated": 10 + D(error) / 10**6, "against": "A reference"}
    made = IntermediateCheck(instrument=lab.ref, on=lab.today - timedelta(days_ago), **DC, **figures)
    return register.add_figures(made, by=lab.technician)


def test_a_good_check_clears_the_work_before_it(worked):
    check(worked, 110, 20)
    later = certify(
        worked,
        Instrument.objects.create(number="S2", serial="2", model=worked.src.model, owner=worked.customer),
        worked.ref,
        60,
        {10: 100},
    )
    made = recall(worked, Cause.FOUND, come_back(worked, {10: 620}), "linear")
    assert [case.certificate for case in made.cases.all()] == [later]
    assert errors(made, later) == [220]


def test_a_failed_check_counts_in_full_for_the_work_after_it(worked):
    failed = check(worked, 200, 400)
    assert [each.title for each in subjects.suggested()] == [
        f"REF out of tolerance at its check of {failed.on}"
    ]
    # One value serves its range in proportion.
    assert errors(recall(worked, Cause.CHECK, failed, "linear"), worked.of_src) == [30, 300]
    assert subjects.suggested() == []


def test_what_is_not_known_is_said_and_never_guessed(chain):
    certificate = certify(chain, chain.src, chain.ref, 160, {1: 10, 5: 50, 10: 100})
    made = recall(chain, Cause.FOUND, come_back(chain, {1: 62, 5: 310}))
    assert [each.kind for each in outcomes(made, certificate)] == ["recomputed", "recomputed", "estimated"]
    assert errors(made, certificate) == [52, 260, 520]
    services.decide(made.pk, [made.cases.get().pk], "amend", "Why", by=chain.quality)
    amended = approve(made.cases.get().proposal, chain.deputy)
    assert [point["applied"] for point in amended.snapshot["points"]] == ["1", "5"]


@pytest.mark.parametrize(("on_its_range", "kind"), [({}, "unknown"), ({1: 2, 10: 25}, "cleared")])
def test_another_range_was_found_outside(worked, on_its_range, kind):
    back = calibrate(
        worked, worked.ref, 10, on_its_range, "found", into=come_back(worked, {100: 9000}, on=100)
    )
    made = recall(worked, Cause.FOUND, back)
    for certificate in (worked.of_src, worked.of_dmm):
        assert {(each.kind, each.after) for each in outcomes(made, certificate)} == {(kind, None)}


def test_an_in_house_standard_on_its_specification_passes_on_only_what_exceeds_it(chain):
    certify(chain, chain.src, chain.ref, 160, {1: 10, 10: 100})
    of_dmm = certify(chain, chain.dmm, chain.src, 100, {1: 50, 10: 700})
    made = recall(chain, Cause.FOUND, come_back(chain, {1: 55, 10: 620}))
    # SRC's 45 µV stays within its 50 µV, and its 520 µV exceeds its 500 µV.
    assert errors(made, of_dmm) == [50, 1220]


def test_a_standard_that_was_away_is_judged_by_its_last_day_in_service(worked):
    away = Event(instrument=worked.ref, kind="away", on=worked.today - timedelta(20), text="To the institute")
    register.log_event(away, by=worked.technician)
    assert (
        subjects.of(Cause.FOUND, come_back(worked, {1: 30, 10: 211})).lines[0].startswith("DC voltage at 10")
    )


def test_amending_down_the_chain_corrects_once_and_widens_U(worked):
    made = recall(worked, Cause.FOUND, come_back(worked))
    services.decide(
        made.pk, [case.pk for case in made.cases.all()], "amend", "REF was off.", by=worked.quality
    )
    assert made.status.label == "to carry out"
    of_src, of_dmm = (
        approve(made.cases.get(certificate=each).proposal, worked.deputy)
        for each in (worked.of_src, worked.of_dmm)
    )

    # REF's error lay anywhere between 20 and 620 µV.
    for old, new, error in ((worked.of_src, of_src, 520), (worked.of_dmm, of_dmm, 1220)):
        before, after = (each.snapshot["points"][1]["result"] for each in (old, new))
        assert after["value"] == pytest.approx(error * UV)
        assert after["u"] == pytest.approx(hypot(before["u"], 600 * UV / sqrt(3)), rel=1e-3)
        assert not verify(certificates.stored_pdf(new), []).faults
    text = pdf_text(certificates.stored_pdf(of_dmm))
    assert "Verdict pass → fail" in text
    assert "U includes the doubt about when that error arose." in text

    # The register now has SRC's new values, which the amendment below it holds already.
    (suggested,) = subjects.suggested()
    assert suggested.title == f"Certificate {of_src.number} of SRC corrected"
    again = recall(worked, Cause.VALUES, suggested.record)
    assert errors(again, of_dmm) == [102, 1220]

    # Were SRC's value corrected once more, the amendment's 520 µV would hide that.
    wrong = suggested.record.values.get(nominal=D(10), retired_at=None)
    shown = {"indicated": D(10), "reference": D("9.999100"), "expanded": wrong.expanded}
    support.add_value(worked, calibration=suggested.record, replacing=wrong, **DC, **shown)
    third = recall(worked, Cause.VALUES, Calibration.objects.get(pk=suggested.record.pk))
    assert [each.is_unsure for each in outcomes(third, of_dmm)] == [False, True]


def test_an_error_from_before_an_adjustment_does_not_pass_into_the_value_as_left(chain):
    def measure(point, error, days_ago):
        readings = [f"{10 + D(error + step) / 10**6:.6f}" for step in (1, -1) * 5]
        support.measure(chain, point, readings, day=chain.today - timedelta(days_ago))

    register.choose_basis(chain.src, "DCV", "corrected", by=chain.quality, reason="Test")
    job = Job(device=chain.src, received_on=chain.today - timedelta(30), condition="Good")
    job.procedure = chain.source_direct
    workflow.receive(job, {"meter": chain.ref}, by=chain.technician)
    point_entry.add_points(job.pk, [support.point(10, None, 10, "DCV")], by=chain.technician)
    workflow.change(job.pk, support.CONDITIONS | {"hygrometer": chain.hygrometer}, by=chain.technician)
    measure(job.points.get(), 900, 20)
    back = calibrate(chain, chain.ref, 10, {1: 0, 10: 0}, "left", into=come_back(chain))
    adjusting.record(job.pk, "Trimmed", ["DCV"], by=chain.technician, at=timezone.now() - timedelta(7))
    measure(job.points.get(stage="left"), 10, 5)
    workflow.submit(settled(job).pk, by=chain.technician)
    of_src = support.issue(chain, job)
    of_dmm = certify(chain, chain.dmm, chain.src, 2, {10: 700})

    made = recall(chain, Cause.FOUND, back)
    # As found, SRC gave 900 − 620 µV too much. As left it was measured with REF sound again.
    assert errors(made, of_src) == [-280]
    assert [each.kind for each in outcomes(made, of_dmm)] == ["cleared"]


def test_a_corrected_certificate_value_moves_what_was_corrected_by_it(chain):
    register.choose_basis(chain.ref, "DCV", "corrected", by=chain.quality, reason="Test")
    certificate = certify(chain, chain.src, chain.ref, 160, {1: 10, 10: 100})
    wrong = chain.first.values.get(nominal=D(10), range=D(10))
    shown = {"reference": D(10), "indicated": D("10.000200"), "expanded": D("40e-6")}
    support.add_value(chain, calibration=chain.first, replacing=wrong, **DC, **shown)
    (suggested,) = subjects.suggested()
    made = recall(chain, suggested.cause, suggested.record)
    assert [each.before["exact"] / UV for each in outcomes(made, certificate)] == pytest.approx([-8, -80])
    assert errors(made, certificate) == [None, 100]
    services.decide(made.pk, [made.cases.get().pk], "amend", "Why", by=chain.quality)
    amended = approve(made.cases.get().proposal, chain.deputy)
    assert amended.snapshot["points"][1]["result"]["value"] == pytest.approx(100 * UV)


def test_a_corrected_value_that_leaves_a_standard_outside_its_specification_counts_in_full(worked):
    wrong = worked.first.values.get(nominal=D(10), range=D(10))
    shown = {"reference": D(10), "indicated": D("10.000620"), "expanded": D("40e-6")}
    support.add_value(worked, calibration=worked.first, replacing=wrong, **DC, **shown)
    made = recall(worked, Cause.VALUES, Calibration.objects.get(pk=worked.first.pk))
    assert errors(made, worked.of_dmm) == [40, 1220]


def test_a_voided_calibration_leaves_nothing_to_recompute_from(worked):
    register.void(worked.first, by=worked.quality, reason="Another meter's")
    made = recall(worked, Cause.VALUES, Calibration.objects.get(pk=worked.first.pk))
    assert [(case.relied, case.unsure) for case in made.cases.all()] == [(2, 2), (2, 2)]
    assert "has no calibration" in outcomes(made, worked.of_src)[0].how


def correct_row(lab, model, confirm=True, **changes):
    old = model.rows.get(range=D(10), retired_at=None)
    names = ("range", "full_scale", "frequency_from", "frequency_to", "of_value", "floor", "tc_of_value")
    kept = {name: getattr(old, name) for name in (*names, "tc_floor", "temperature_band", "function")}
    return support.add_row(lab, model=model, replacing=old, confirm=confirm, **kept | changes)


def test_a_corrected_row_of_a_standard_shows_that_U_was_too_small(worked):
    row = correct_row(worked, worked.ref.model, confirm=False, of_value=D("200e-6"))
    with pytest.raises(Refusal, match="Confirm the corrected rows"):
        services.start(Cause.ROWS, worked.ref.model, "Why", by=worked.quality)
    register.confirm_rows(row.model, [row.pk], by=worked.quality)
    (suggested,) = subjects.suggested()
    made = recall(worked, suggested.cause, suggested.record)
    # 2 × 2010 µV/√3 = 2.32 mV, which the meter's certificate inherits.
    assert [outcomes(made, each)[1].after["U"] for each in (worked.of_src, worked.of_dmm)] == ["0.0023"] * 2
    assert {case.note for case in made.cases.all()} == {"U was stated too small at 2 of its points."}
    assert subjects.suggested() == []


def test_a_corrected_row_of_the_device_corrects_the_tolerance_that_came_from_it(worked):
    correct_row(worked, worked.dmm.model, of_value=D("50e-6"))
    made = recall(worked, Cause.ROWS, worked.dmm.model)
    # At 1 V the tolerance of 1000 µV was not the row's.
    assert [each.flips for each in outcomes(made, worked.of_dmm)] == [False, True]
    services.decide(made.pk, [made.cases.get().pk], "amend", "Why", by=worked.quality)
    printed = approve(made.cases.get().proposal, worked.deputy).snapshot["points"][1]["printed"]
    assert (printed["tolerance"], printed["verdict"]) == ("±0.50\xa0mV", "fail")


def test_a_hygrometer_is_listed_though_no_budget_holds_it(worked):
    back = Calibration(
        instrument=worked.hygrometer, issuer="Institute", number="TH-2", calibrated_on=worked.today
    )
    register.save_calibration(back, by=worked.technician)
    figures = {"function": "TEMP", "range": D(50), "frequency": None, "indicated": D(23), "reference": D(26)}
    support.add_value(worked, calibration=back, expanded=D("0.1"), **figures)
    made = recall(worked, Cause.FOUND, back)
    assert [case.note for case in made.cases.all()] == [
        "TH-1 served as its hygrometer, and enters no budget."
    ] * 2


def test_decisions_and_notices(worked, as_, settings, mailoutbox):
    settings.SENDS_MAIL = True
    Customer.objects.update(name="<img src=x> & Sons")
    quality, back = as_("quality"), come_back(worked)
    assert as_("technician").get(reverse("recall:start", args=["found", back.pk])).status_code == 403
    quality.post(reverse("recall:start", args=["found", back.pk]), {"assumption": "worst", "reason": "Why"})
    made = Recall.objects.get()
    assert "Recomputing" in words(quality.get(made.get_absolute_url()))
    with pytest.raises(Refusal, match="examines this already"):
        services.start(Cause.FOUND, back, "Again", by=worked.deputy)
    assert "and 1 verdict flips" in words(quality.get(settled(made).get_absolute_url()))
    assert "1.22 mV" in words(quality.get(made.cases.first().get_absolute_url()))
    assert (
        ",0.00060,0.00028,pass,0.00122,0.00028,fail,"
        in quality.get(made.get_absolute_url(), {"export": "csv"}).text
    )

    seen = [case.pk for case in made.cases.all()]
    services.calculate_again(made.pk, by=worked.deputy)
    decision = {"case": seen, "decision": "stands", "reason": "Kept as typed"}
    refused = quality.post(settled(made).get_absolute_url(), decision)
    assert "calculated again since" in words(refused)
    assert "Kept as typed" in refused.text

    of_dmm, of_src = made.cases.all()
    services.decide(made.pk, [of_src.pk], "stands", "It is due anyway.", by=worked.quality)
    services.decide(made.pk, [of_dmm.pk], "withdraw", "Please send it in.", by=worked.quality)
    with pytest.raises(Refusal, match="Decisions rest on"):
        services.calculate_again(made.pk, "linear", by=worked.quality)
    amending.drop(Case.objects.get(pk=of_dmm.pk).proposal_id, "Too harsh", by=worked.quality)
    services.calculate_again(made.pk, by=worked.quality)
    assert errors(settled(made), worked.of_dmm) == [102, 1220]
    quality.post(made.get_absolute_url(), decision | {"case": made.cases.first().pk, "decision": "notify"})
    assert settled(made).status.label == "to carry out"

    text = pdf_text(quality.get(reverse("recall:notice", args=[made.pk, worked.customer.pk])).content)
    assert "<img src=x> & Sons" in text
    assert "It remains valid. Kept as typed" in text
    assert "0.60 mV 0.28 mV pass 1.22 mV 0.28 mV fail" in text
    assert worked.of_src.number not in text
    letter = {"to": "quality@example.org", "subject": "Notice", "text": "See the notice."}
    quality.post(reverse("recall:mail", args=[made.pk, worked.customer.pk]), letter)
    assert mailoutbox[0].attachments[0][0] == f"{made}-notice.pdf"
    assert settled(made).status.label == "finished"


def test_the_task_is_taken_over_once_its_worker_has_fallen_silent_and_stores_its_cases_once(worked):
    made = services.start(Cause.FOUND, come_back(worked), "Why", by=worked.quality)
    Recall.objects.update(progressed_at=timezone.now())
    assert settled(made).is_owed
    Recall.objects.update(progressed_at=timezone.now() - SILENCE)
    cases = list(settled(made).cases.all())
    calculating.calculate(made.pk)
    assert len(cases) == 2
    assert list(made.cases.all()) == cases
