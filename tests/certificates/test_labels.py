"""Labels, read back from their pages as a scanner and a person would."""

import io
import re
import subprocess
from datetime import timedelta

import pytest
import zxingcpp
from django.test import Client
from django.urls import reverse
from PIL import Image, ImageOps

from certificates.labels import views
from certificates.labels.papers import PAPERS
from certificates.models import Style
from core.models import Lab
from instruments.models import Calibration, Event, Instrument, InstrumentModel
from tests import support
from tests.certificates.handing import another, reworded, supersede, withdraw
from tests.support import pdf_text, program, words

DPI = 203  # of the coarsest label printers
MM = DPI / 25.4
LONG = "Wissenschaftlich-Technisches Kalibrierlaboratorium für elektrische Messgrößen " * 3


def pictures(pdf):
    command = [program("pdftoppm"), "-r", str(DPI), "-gray"]
    pages = subprocess.run(command, input=pdf, capture_output=True, check=True).stdout
    parts = re.split(rb"(?=P5\n\d+ \d+\n255\n)", pages)[1:]
    return [Image.open(io.BytesIO(each)).point(lambda grey: 255 * (grey > 127)) for each in parts]


def scanned(picture):
    return [each.text for each in zxingcpp.read_barcodes(picture)]


@pytest.fixture
def ask(as_):
    client = as_("technician")

    def ask(name, record=None, **asked):
        url = reverse(f"certificates:{name}", args=[record.pk] if record else [])
        return client.get(url, {"print": 1, "paper": "62x29", "kind": "identity"} | asked, follow=True)

    ask.client = client
    return ask


def test_an_identity_label_leads_the_search_box_to_its_instrument(lab, ask):
    pdf = ask("instrument-label", lab.device).content
    ((code,),) = map(scanned, pictures(pdf))
    assert ask.client.get("/search/", {"q": code})["Location"] == lab.device.get_absolute_url()
    assert pdf_text(pdf) == "Test Lab M-1 HP 3458A S/N M1"


@pytest.mark.parametrize("key", PAPERS)
def test_long_names_fit_each_paper_and_the_longest_address_still_scans(lab, issued, ask, key):
    site, paper, serial = f"https://{'x' * 60}.{'y' * 23}.example", PAPERS[key], "MY" + "0123456789" * 3
    Style(pk=1, public_address=site).save()
    Lab.objects.update(name=LONG[:200], is_demo=True)
    InstrumentModel.objects.filter(pk=lab.source.pk).update(maker=LONG[:100], name=LONG[:100])
    Instrument.objects.filter(pk=lab.standard.pk).update(number="W" * 20, serial=serial)
    said = {"lab": {"name": LONG[:200]}, "device": {"serial": serial}, "due": {"printed": "31.12.2031"}}
    reworded(issued, **said, language="de", simulated=True, demonstration=True)
    for pdf, code, whole in (
        (
            ask("label", issued, paper=key).content,
            f"{site}/verify/{issued.token}/",
            [issued.number, serial, "Fälligam31.12.2031", "DEMONSTRATION", "SIMULIERT"],
        ),
        (
            ask("instrument-label", lab.standard, paper=key, kind="status").content,
            f"http://testserver/instruments/{lab.standard.pk}/",
            ["W" * 20, serial, f"Due{lab.calibration.due_on}", "DEMONSTRATION"],
        ),
    ):
        (page,) = pictures(pdf)
        assert [each / MM for each in page.size] == pytest.approx(paper.page, abs=0.2)
        assert scanned(page) == [code]
        assert [each for each in whole if each not in pdf_text(pdf).replace(" ", "")] == []
        left, top, right, bottom = (each / MM for each in ImageOps.invert(page).getbbox())
        x, y = paper.corner(0)
        assert min(left - x, top - y, x + paper.width - right, y + paper.height - bottom) > 1.3


def test_a_sheet_begins_at_the_first_free_position_and_goes_on_to_the_next(lab, ask):
    first, second = pictures(ask("labels", paper="a4-21", first=21).content)

    def label(page, left, top):
        return scanned(page.crop([round(MM * each) for each in (left, top, left + 63.5, top + 38.1)]))

    # Three by seven labels of 63.5 × 38.1 mm, with 2.54 mm between the columns, in the middle of A4.
    assert scanned(first) == label(first, 139.3, 243.8) == [f"http://testserver/instruments/{lab.device.pk}/"]
    assert label(second, 7.2, 15.2) == [f"http://testserver/instruments/{lab.standard.pk}/"]


def test_a_list_follows_its_search_and_filters_and_the_paper_is_remembered(lab, ask, monkeypatch):
    assert len(pictures(ask("labels", first=5).content)) == 2
    for asked, wanted in (
        ({"q": "test customer"}, "M-1"),
        ({"is_standard": "True"}, "STD-1"),
        ({"status": "in service"}, "STD-1"),
    ):
        assert re.findall(r"\S+-1\b", pdf_text(ask("labels", paper="57x32", **asked).content)) == [wanted]
    assert '<option value="57x32" selected>' in ask.client.get("/labels/").text
    monkeypatch.setattr(views, "MOST", 1)
    assert "2 instruments match. Choose 1 to 1" in words(ask("labels"))


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"paper": "a4-14", "first": 15}, "This sheet has 14 labels."),
        ({"first": "x"}, "Enter a whole number."),
        ({"paper": "a3"}, "Select a valid choice."),
        ({"status": "fine"}, "0 instruments match."),
        ({"kind": "status"}, "M-1 is no standard of the lab"),
    ],
)
def test_what_cannot_be_printed_is_refused(ask, asked, said):
    assert said in words(ask("labels", **asked))


def test_a_number_is_never_cut_or_printed_with_boxes(lab, ask):
    Instrument.objects.filter(pk=lab.standard.pk).update(number="W" * 40, serial="W" * 100)
    assert "does not fit this size" in words(
        ask("instrument-label", lab.standard, paper="51x25", kind="status")
    )
    assert "W" * 100 in pdf_text(ask("instrument-label", lab.standard, paper="a4-14").content).replace(
        " ", ""
    )
    Instrument.objects.filter(pk=lab.device.pk).update(serial="機")
    assert "M-1: The PDF's font has no U+6A5F" in words(ask("labels", paper="a4-14"))


def test_a_status_label_gives_the_dates_or_forbids_the_use(lab, ask):
    def status():
        return pdf_text(ask("instrument-label", lab.standard, kind="status").content).partition("S/N S1 ")[2]

    def log(kind):
        Event.objects.create(instrument=lab.standard, kind=kind, on=lab.today, text="x", by=lab.quality)

    calibrated = lab.today - timedelta(100)
    assert status() == f"Calibrated {calibrated} Due {lab.calibration.due_on}"
    Calibration.objects.update(due_on=lab.today - timedelta(1))
    log("away")
    assert status() == f"DO NOT USE Calibrated {calibrated} Due {lab.today - timedelta(1)}"
    log("repair")
    assert status() == "DO NOT USE Not calibrated"
    log("withdrawn")
    assert status() == f"DO NOT USE Withdrawn {lab.today}"


def test_a_function_that_the_latest_calibration_left_out_keeps_its_own_date(lab, ask):
    later = lab.today + timedelta(365)
    partial = Calibration.objects.create(
        instrument=lab.standard, issuer="Institute", number="K-2", calibrated_on=lab.today, due_on=later
    )
    support.add_value(lab, calibration=partial, function="DCV", frequency=None)
    text = pdf_text(ask("instrument-label", lab.standard, kind="status").content)
    assert text.endswith(f"ACV due {lab.calibration.due_on} Others due {later}")


def test_a_calibration_label_has_no_due_date_unless_one_was_agreed(lab, issued, ask):
    Instrument.objects.update(interval="1 year")
    pdf = ask("label", issued).content
    assert pdf_text(pdf) == f"Test Lab {issued} S/N M1 Calibrated {lab.today}"
    ((code,),) = map(scanned, pictures(pdf))
    assert f"{issued} Valid" in words(Client().get(code))
    assert ask.client.get("/search/", {"q": code})["Location"] == issued.get_absolute_url()


@pytest.mark.parametrize(
    ("verdict", "is_limited"), [("pass", False), ("conditional-pass", True), ("fail", True)]
)
def test_a_label_does_not_gloss_over_a_failure(issued, ask, verdict, is_limited):
    (point,) = issued.snapshot["points"]
    point["request"]["tolerance"], point["result"]["conformity"] = {"upper": "1 mV"}, {"verdict": verdict}
    reworded(issued, conformity={"rule": "conditional"})
    assert ("Limited: see the certificate" in pdf_text(ask("label", issued).content)) == is_limited


def test_no_label_for_a_certificate_that_is_unsigned_or_has_ended(issued, ask):
    successor = supersede(issued)
    withdraw(successor)
    unsigned = another(issued, "C-3", is_signed=False)
    for each, why in (
        (issued, "superseded by C-NEW"),
        (successor, "withdrawn"),
        (unsigned, "not signed yet"),
    ):
        assert f"{each} is {why}, so it gets no label." in words(ask("label", each))
