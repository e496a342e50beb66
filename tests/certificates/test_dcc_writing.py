"""The DCC inside a certificate: what it says, its download, and its check by `etalon verify`."""

import io
import json
from datetime import timedelta
from decimal import Decimal as D

import pytest
from dcclib.validation import SchematronValidator
from django.core.management import CommandError, call_command
from django.urls import reverse
from pyhanko.pdf_utils.reader import PdfFileReader

from budgets import gum
from certificates import attachments, dcc, document, printed, services, signing
from certificates.dcc import checking, writing
from certificates.languages import Language
from certificates.models import Wording
from certificates.style import sample
from certificates.verification import verify
from core.models import Lab
from instruments.models import Instrument
from jobs import adjusting, point_entry, workflow
from tests import support
from tests.certificates import dccs
from tests.certificates.dccs import texts

AMENDS = {
    "certificate": "C-0",
    "issued_on": "2024-01-02",
    "sha256": "ab" * 32,
    "reason": "A wrong serial number",
    "changes": ["Serial number: 1 is now 2"],
}


def example(code="en", count=3):
    lab = Lab(name="Test <Lab> & Co", address="1 Test Street")
    data = sample.certificate(lab, Wording(language=code), "C-1", list(sample.spots(count)), annex=False)
    return data | {"lab": data["lab"] | {"country": "RS"}, "approved_by": "Test Quality Manager"}


def of(content, ref_type, part="si:real/si:value"):
    return texts(content, f"//dcc:quantity[contains(@refType, '{ref_type}')]/{part}")


@pytest.fixture
def adjusted(lab, job, trust):
    """Of the lab's own meter: out of tolerance two days ago, adjusted, and within it today."""
    Instrument.objects.filter(pk=lab.device.pk).update(owner=None, is_standard=True, interval="1 year")
    point_entry.add_points(job.pk, [support.point("1.5")], by=lab.technician)
    job.points.update(tolerance=D("0.0003"))
    agreed = {"decision_rule": "conditional", "specification": "Data sheet", "language": "de"}
    workflow.change(job.pk, agreed, by=lab.technician)
    first, second = job.points.order_by("pk")
    support.measure(
        lab, first, [f"1.9990{text[-2:]}" for text in support.PUBLISHED], lab.today - timedelta(2)
    )
    support.measure(lab, second, [f"1.5002{text[-2:]}" for text in support.PUBLISHED])
    adjusting.record(job.pk, "Gain set", ["ACV"], by=lab.technician)
    for point in job.points.filter(stage="left"):
        support.measure(lab, point, [f"{point.value:.4f}{text[-2:]}" for text in support.PUBLISHED])
    support.work()
    workflow.submit(job.pk, by=lab.technician)
    certificate = support.issue(lab, job)
    assert certificate.issued_at, certificate.problem
    return certificate


def test_it_states_the_published_result_as_printed(lab, issued):
    content = dcc.of_certificate(issued)
    assert of(content, "basic_measurementError", "si:real//*[not(*)]") == [
        "-0.00017",
        r"\volt",
        "0.00013",
        "2.00",
        "0.9545",
    ]
    kinds = ("etalon_range", "etalon_frequency", "basic_referenceValue", "basic_measuredValue")
    assert [of(content, kind) for kind in kinds] == [["10"], ["1000"], ["2"], ["1.99983"]]
    assert texts(content, "//dcc:relativeUncertaintySingle/si:value") == ["0.000063"]
    assert of(content, "basic_temperatureM") + of(content, "basic_humidity") == ["22.5", "23.5", "40", "50"]
    assert texts(content, "//dcc:measuringEquipment//dcc:referralID") == ["K-1", "K-TH"]
    assert texts(content, "//dcc:uniqueIdentifier|//dcc:issueDate") == [issued.number, str(lab.today)]
    # Neither was agreed.
    assert not texts(content, "//dcc:conformity|//*[@refType='basic_recalibration']")


def test_the_pdf_carries_it_as_an_associated_xml_file(issued):
    root = PdfFileReader(io.BytesIO(issued.path.read_bytes())).root
    files = {each.get_object()["/UF"]: each.get_object() for each in root["/AF"]}
    assert (files["dcc.xml"]["/AFRelationship"], files["dcc.xml"]["/EF"]["/F"]["/Subtype"]) == (
        "/Data",
        "/text/xml",
    )
    assert list(root["/Names"]["/EmbeddedFiles"]["/Names"])[::2] == ["dcc.xml", "results.json"]


def test_the_download_is_the_signed_one_and_never_written_anew(issued, as_, monkeypatch):
    monkeypatch.delattr(writing, "write")
    address, client = reverse("certificates:dcc", args=[issued.pk]), as_("admin")
    response = client.get(address)
    signed = PdfFileReader(io.BytesIO(issued.path.read_bytes())).root["/Names"]["/EmbeddedFiles"]["/Names"][1]
    assert response.content == signed["/EF"]["/F"].data
    assert response["Content-Disposition"] == f'attachment; filename="{issued.number}.xml"'
    issued.path.write_bytes(b"%PDF")
    assert "not the one that was stored" in support.words(client.get(address, follow=True))


def test_there_is_none_before_the_signature(lab, submitted, as_):
    unsigned = services.approve(submitted.pk, support.seen(submitted), by=lab.quality)
    response = as_("quality").get(reverse("certificates:dcc", args=[unsigned.pk]), follow=True)
    assert "is not signed yet" in support.words(response)


def test_stages_verdicts_and_limits_in_the_certificates_language(adjusted):
    content = dcc.of_certificate(adjusted)
    assert texts(content, "//dcc:status") == ["beforeAdjustment", "afterAdjustment"]
    assert texts(content, "//dcc:conformity") == ["conditionalPass", "fail", "pass", "pass"]
    assert set(of(content, "basic_toleranceLimitLower")) == {"-0.0003"}
    # At 2 V: 300 µV less U, which is 130 µV.
    assert of(content, "basic_acceptanceLimitUpper")[1] == "0.00017"
    assert set(texts(content, "//@lang")) == {"de"}
    assert "nicht konform" in texts(content, "//dcc:declaration/dcc:content")


@pytest.mark.parametrize("form", ["pdf", "xml"])
def test_importing_it_gives_what_the_register_takes_by_itself(lab, adjusted, form):
    own = lab.device.calibrations.get()
    twin = Instrument.objects.create(
        number="T", model=lab.meter, serial="M-1", is_standard=True, interval="1 year"
    )
    content = adjusted.path.read_bytes() if form == "pdf" else dcc.of_certificate(adjusted)
    assert list(dccs.previewed(twin, content, lab.technician).answers.asked) == ["origin"]
    new = dccs.imported(twin, content, lab.technician)
    assert len(new.current_values) == 4
    assert list(map(dccs.whole, new.current_values)) == list(map(dccs.whole, own.current_values))
    for name in ("issuer", "number", "calibrated_on", "due_on", "was_adjusted"):
        assert getattr(new, name) == getattr(own, name)
    assert new.attachments.get().path.read_bytes() == content


def test_figures_that_are_rounded_apart_return_with_the_printed_error(lab):
    """1 GΩ with U = 1.3 MΩ. Indication and reference value round to 0.3 MΩ apart, the error to 0.2 MΩ."""
    data = example(count=1) | {"sample": False, "conformity": None}
    point = data["points"][0] | {
        "function": "OHM",
        "unit": "Ω",
        "applied": "1000000000",
        "range": "1000000000",
    }
    point["request"] = {
        "model": "E = X - S",
        "unit": "Ω",
        "inputs": [
            {"name": "X", "readings": ["1000.36 MΩ"] * 2},
            {"name": "S", "value": "1000.14 MΩ", "distribution": "normal", "standard": "0.65 MΩ"},
        ],
    }
    point["result"] = gum.evaluate(point["request"])
    data["points"] = [point | {"printed": printed.figures(point, Language("en"))}]
    content = writing.write(data)
    assert of(content, "basic_measuredValue") + of(content, "basic_reference") == ["1000400000", "1000100000"]
    (entry,) = dccs.previewed(lab.device, content, lab.technician).entries
    assert (entry.record.reference, entry.record.error, entry.record.expanded) == (
        1000100000,
        200000,
        1300000,
    )


def test_an_amendment_names_what_it_replaces():
    content = writing.write(example() | {"amends": AMENDS, "verify_at": "https://lab.example/v/1?a=1&b=2"})
    assert texts(content, "//dcc:reportAmendedSubstituted/*") == ["substituted", "C-0"]
    assert texts(content, "//dcc:previousReport/dcc:value") == ["ab" * 32]
    assert texts(content, "//dcc:previousReport/dcc:description/*")[0].splitlines()[1:] == [
        "A wrong serial number",
        "Serial number: 1 is now 2",
    ]
    assert texts(content, "//dcc:link") == ["https://lab.example/v/1?a=1&b=2"]


def marked(code):
    data = example(code) | {"amends": AMENDS, "verify_at": "https://lab.example/v/1", "simulated": True}
    inside = {"inside": True, "accreditation": "Body, no. 1"}
    for point, mark, scope in zip(
        data["points"], ("*", "†", ""), ({"inside": False}, inside, inside), strict=True
    ):
        point["printed"]["mark"], point["scope"] = mark, scope
    return data


def test_the_marks_of_scope_and_simulation():
    content = writing.write(marked("en"))
    marks = "//dcc:metaData[starts-with(@refType, 'etalon')]"
    assert texts(content, f"{marks}/@refType") == ["etalon_outsideScope", "etalon_atCmc"]
    assert texts(content, f"{marks}/ancestor::dcc:list/dcc:name/*") == ["Point 1", "Point 2"]
    assert texts(content, "//*[@refType='etalon_simulated']/dcc:name/*") == ["Simulated"]
    assert not list(checking.differences(content, marked("en")))
    assert "gives the warning as" in next(
        checking.differences(writing.write(marked("en") | {"simulated": False}), marked("en"))
    )


def test_ptbs_schematron_rules_hold():
    outcome = SchematronValidator.for_dcc().validate_str(writing.write(marked("sr")).decode())
    reports = outcome.failed_assertions + outcome.successful_reports
    assert reports
    assert [each.text for each in reports if each.role != "information"] == []


@pytest.mark.schemas
def test_it_follows_the_schema(adjusted):
    dccs.validate(dcc.of_certificate(adjusted))
    for code in ("en", "de", "sr"):
        dccs.validate(writing.write(marked(code)))
    for rule in ("simple", "rss", "method-6"):
        dccs.validate(writing.write(example() | {"conformity": {"rule": rule, "specification": " "}}))


def signed_with(certificate, monkeypatch, change):
    key, original = signing.load_key(), attachments.of
    data = certificate.snapshot | {
        "signing_certificates": signing.fingerprints([key.certificate, *key.chain])
    }
    monkeypatch.setattr(attachments, "of", lambda data: change(original(data)))
    return signing.sign(document.render(data), key, reason="Test")


def failure_of(pdf, folder):
    assert verify(pdf, []).seal
    (folder / "doctored.pdf").write_bytes(pdf)
    with pytest.raises(CommandError) as failure:
        call_command("verify", str(folder / "doctored.pdf"))
    assert failure.value.returncode == 1
    return str(failure.value)


def test_a_doctored_dcc_fails_under_a_good_signature(issued, monkeypatch, tmp_path, lab):
    def doctor(files):
        return files | {"dcc.xml": files["dcc.xml"].replace(b">-0.00017<", b">-0.00007<")}

    pdf = signed_with(issued, monkeypatch, doctor)
    assert "Point 1: dcc.xml gives the error as -0.00007 V" in failure_of(pdf, tmp_path)
    with pytest.raises(ValueError, match=r"fails its check\. Point 1: dcc.xml gives the error"):
        dccs.previewed(lab.device, pdf, lab.technician)


def test_so_does_a_missing_one(issued, monkeypatch, tmp_path):
    pdf = signed_with(issued, monkeypatch, lambda files: {"results.json": files["results.json"]})
    assert "carries no dcc.xml" in failure_of(pdf, tmp_path)


def test_so_does_a_doctored_result_that_the_dcc_repeats(issued, monkeypatch, tmp_path):
    def doctor(files):
        data = json.loads(files["results.json"])
        point = data["points"][0]
        point["result"] |= {"U": 0.0001, "reported": {"value": "-0.00017", "U": "0.00010"}}
        point["printed"] = printed.figures(point, Language("en"))
        return {"dcc.xml": writing.write(data), "results.json": json.dumps(data).encode()}

    failure = failure_of(signed_with(issued, monkeypatch, doctor), tmp_path)
    assert ("Point 1: U" in failure, "dcc.xml" in failure) == (True, False)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (r"\volt", r"\milli\volt", "the range"),
        (r"\volt", r"\ampere", "the range"),
        ("<si:valueExpandedMU>0.0", "<si:valueExpandedMU>0.00", "the error"),
        ("<si:coverageFactor>2", "<si:coverageFactor>3", "the error"),
        (">0.9545<", ">0.99<", "the error"),
        (r"\one", r"\percent", "the relative U"),
        ("conformity>pass<", "conformity>fail<", "the verdict"),
        ("basic_toleranceLimitUpper", "other_limit", "the upper tolerance limit as none"),
        ("basic_referenceValue", "basic_measuredValue", "the indication"),
        ("etalon_functionDCV", "etalon_functionVOUT", "the function"),
        (" etalon_notAdjusted", "", "the stage"),
        (">22.6<", ">20<", "the lowest temperature"),
        (">C-1<", ">C-2<", "the certificate number"),
        (">0002<", ">0003<", "the serial number"),
        ("<dcc:date>20", "<dcc:date>21", "the due date"),
        ("</dcc:list>", "</dcc:list><dcc:list/>", "has 4 points"),
        ("</dcc:list>", f"{dccs.quantity('', dccs.real('1'))}</dcc:list>", "without a known refType"),
        ("</dcc:list>", "", "cannot be read"),
    ],
)
def test_each_figure_is_compared(old, new, cause):
    data = example()
    text = writing.write(data).decode()
    assert old in text
    assert cause in " ".join(checking.differences(text.replace(old, new, 1).encode(), data))


def test_wording_layout_and_prefixes_are_not():
    data = example()
    text = "".join(line.strip() for line in writing.write(data).decode().splitlines())
    hundred = r"<si:value>0.1</si:value><si:unit>\volt"
    assert hundred in text
    text = text.replace(hundred, r"<si:value>1.00E2</si:value><si:unit>\milli\volt")
    text = text.replace(">Error<", ">Deviation<").replace(">v0.", ">v9.").replace("dcc:", "d:")
    assert not list(checking.differences(text.replace("xmlns:dcc", "xmlns:d").encode(), data))


def test_a_changed_pdf_is_not_imported(lab, issued):
    pdf = issued.path.read_bytes()
    assert "The PDF is intact" in dccs.previewed(lab.device, pdf, lab.technician).assurance
    repacked = dccs.pdf_with({"certificate.xml": dcc.of_certificate(issued)})
    for changed, cause in ((pdf + b"\n", "added after signing"), (repacked, "no signatures")):
        with pytest.raises(ValueError, match=f"made by Etalon, and fails its check.*{cause}"):
            dccs.previewed(lab.device, changed, lab.technician)


@pytest.mark.parametrize(
    ("mark", "is_demo", "cause"),
    [
        ("simulated", True, "were simulated"),
        ("sample", True, "certifies nothing"),
        ("demonstration", False, "certifies nothing"),
        ("demonstration", True, ""),
    ],
)
def test_what_certifies_nothing_stays_out_of_the_register(lab, mark, is_demo, cause):
    Lab.objects.update(is_demo=is_demo)
    content = writing.write(example() | {"sample": False, mark: True})
    seen = dccs.previewed(lab.device, content, lab.technician, identity="A test")
    done = dccs.importing.store(
        lab.device, seen.source, seen.answers.given, seen=seen.fingerprint, by=lab.quality
    )
    assert cause in " ".join(map(str, done.faults))
    assert lab.device.calibrations.exists() == (not cause)
