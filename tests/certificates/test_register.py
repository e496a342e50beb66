"""Where certificates and the register meet."""

from decimal import Decimal as D

import pytest
from django.urls import reverse

from certificates import chain, services
from core import audit
from core.refusal import Refusal
from instruments import services as register
from instruments.models import Calibration, Event, Instrument, InstrumentModel, SpecificationRow
from jobs import workflow
from jobs.models import Reading
from tests.support import PUBLISHED, add_row, add_value, issue, measure, pdf_text, settled, uuid4, words


@pytest.fixture
def own_meter(lab):
    Instrument.objects.filter(pk=lab.device.pk).update(owner=None, is_standard=True, interval="1 year")
    return Instrument.objects.get(pk=lab.device.pk)


def test_a_certificate_for_an_own_standard_enters_the_register(lab, own_meter, issued):
    calibration = own_meter.calibrations.get()
    value = calibration.values.get()
    assert (calibration.number, calibration.calibrated_on, own_meter.status.label) == (
        issued.number,
        lab.today,
        "in service",
    )
    assert (value.nominal, value.indicated, value.reference, value.expanded) == (
        2,
        D("1.99983"),
        2,
        D("0.00013"),
    )
    assert calibration.attachments.get().sha256 == issued.sha256
    assert list(calibration.rests_on.all()) == [lab.calibration]


def test_it_keeps_the_number_by_which_a_withdrawal_finds_it(lab, own_meter, issued):
    calibration = own_meter.calibrations.get()
    calibration.number = "Another"
    with pytest.raises(Refusal, match="keeps its origin and number"):
        register.save_calibration(calibration, by=lab.technician, reason="A slip")


def test_a_customers_certificate_does_not(lab, issued):
    assert not lab.device.calibrations.exists()


def test_nor_does_a_simulated_one(lab, own_meter, job, point, trust):
    point = measure(lab, point)
    simulated = {
        "series": "device",
        "taken_at": point.readings.last().taken_at,
        "taken_by": lab.technician,
        "simulated": True,
    }
    Reading.objects.create(uid=uuid4(), point=point, value=D(PUBLISHED[0]), **simulated)
    measure(lab, point)
    workflow.submit(job.pk, by=lab.technician)
    assert issue(lab, job).issued_at
    assert not own_meter.calibrations.exists()
    assert "simulated" in audit.history(own_meter).first().reason


def names(links):
    return [(link.name, *names(link.further)) for link in links]


def test_the_chain_runs_up_to_the_institute_and_down_again(lab, own_meter, issued, as_):
    assert names(chain.upward(own_meter)) == [("STD-1 (Fluke 5730A)", ("Institute", ("Not recorded",)))]
    Calibration.objects.filter(pk=lab.calibration.pk).update(traceable_to="National <lab>")
    assert names(chain.upward(own_meter)) == [("STD-1 (Fluke 5730A)", ("Institute", ("National <lab>",)))]
    assert names(chain.downward(lab.standard)) == [("M-1 (HP 3458A)",)]
    response = as_("admin").get(reverse("certificates:traceability", args=[own_meter.pk]))
    levels = {box["link"].name: box["y"] for box in response.context["plot"]["boxes"]}
    assert sorted(levels, key=levels.get) == [
        "National <lab>",
        "Institute",
        "STD-1 (Fluke 5730A)",
        "M-1 (HP 3458A)",
    ]
    assert "National &lt;lab&gt;" in response.text


def test_the_chain_reaches_customers_certificates(lab, issued):
    (link,) = chain.downward(lab.standard)
    assert (link.detail, link.url) == (f"{issued.number}, Test Customer", issued.get_absolute_url())


def test_a_corrected_calibrator_corrects_budget_and_certificate(lab, job, measured, trust):
    SpecificationRow.objects.update(stability=D("10e-6"))
    add_value(lab, replacing=lab.value, reference=D("1.999940"))
    register.choose_basis(lab.standard, "ACV", "corrected", by=lab.quality, reason="Better")
    result = settled(measured).budget.result
    # 1.9998303 V read of a true 1.999940 V. In µV: u² = 2.741² + 2 × 0.289² + 4.082² + 34² + 20²/3.
    assert (round(result["value"] * 1e6, 1), round(result["u"] * 1e6, 2)) == (-109.7, 36.24)
    workflow.submit(job.pk, by=lab.technician)
    text = pdf_text(services.stored_pdf(issue(lab, job)))
    assert "Nominal Frequency Applied Indication" in text
    assert "1 kHz 1.999940 V 1.999830 V −110 µV 72 µV" in text


def test_withdrawing_a_standard_stops_its_open_jobs(lab, submitted, as_):
    register.log_event(
        Event(instrument=lab.standard, kind="withdrawn", on=lab.today, text="Dropped"), by=lab.technician
    )
    settled(submitted)
    page = words(as_("quality").get(reverse("certificates:review", args=[submitted.pk])))
    assert "has been withdrawn" in page
    assert "Approve and issue" not in page


def test_an_own_standard_is_entered_with_what_was_truly_applied(lab, own_meter, job, measured, trust):
    SpecificationRow.objects.update(stability=D("10e-6"))
    add_value(lab, replacing=lab.value, reference=D("1.999940"))
    register.choose_basis(lab.standard, "ACV", "corrected", by=lab.quality, reason="Better")
    workflow.submit(settled(job).pk, by=lab.technician)
    issue(lab, job)
    value = own_meter.calibrations.get().values.get()
    assert (value.nominal, value.reference, value.indicated) == (2, D("1.999940"), D("1.999830"))


def test_after_an_artefact_adjustment_the_certificate_names_what_that_rests_on(lab, job, measured, trust):
    InstrumentModel.objects.filter(pk=lab.source.pk).update(artefacts="10 V")
    model = InstrumentModel.objects.create(maker="Test", name="Zener", description="Reference", kind="fixed")
    zener = Instrument.objects.create(number="Z-1", model=model, serial="Z", is_standard=True, interval="1 y")
    ten = {"function": "DCV", "range": D(10)}
    add_row(lab, model=model, frequency_from=None, frequency_to=None, stability=D("1e-6"), **ten)
    calibration = Calibration(instrument=zener, issuer="Institute", number="KZ-7", calibrated_on=lab.today)
    register.save_calibration(calibration, by=lab.technician)
    add_value(lab, calibration=calibration, frequency=None, indicated=D(10), **ten)
    register.adjust_against_artefacts(lab.standard, lab.today, [zener], by=lab.technician)
    workflow.submit(settled(job).pk, by=lab.technician)
    text = pdf_text(services.stored_pdf(issue(lab, job)))
    # The artefact's certificate, and the calibrator's own as its verification in AC.
    assert "KZ-7" in text
    assert "K-1" in text


def test_an_own_calibration_is_doubted_once_the_one_above_it_is_void(lab, own_meter, issued, as_):
    client, url = as_("admin"), reverse("instruments:worth", args=[own_meter.pk])
    asked = {"function": "ACV", "value": "2 V", "frequency": "1 kHz", "day": lab.today}
    SpecificationRow.objects.update(floor=D("1e-3"))
    assert "was truly" in words(client.get(url, asked))
    register.void(lab.calibration, by=lab.quality, reason="Another instrument's")
    assert "rests on Certificate K-1 of STD-1, which was voided" in words(client.get(url, asked))
