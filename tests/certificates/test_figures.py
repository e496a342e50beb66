"""The printed results as CSV and XLSX, and what `etalon inspect` makes of them."""

import csv
import io
import json
from decimal import Decimal as D

import pytest
from django.core.management import call_command
from django.urls import reverse
from openpyxl import load_workbook

from certificates import figures
from certificates.models import Certificate, Wording
from certificates.style import sample
from core.models import Lab
from instruments.functions import Function
from jobs import adjusting, workflow
from jobs.models import Point
from tests import support
from tests.budgets.scope_support import add_line
from tests.certificates.handing import another, reworded, supersede, withdraw
from tests.support import force, words

FIGURES = (
    "Nominal",
    "Reference",
    "Indication",
    "Error",
    "U",
    "Relative U",
    "k",
    "Tolerance",
    "Acceptance limit",
)


@pytest.fixture
def get(as_):
    client = as_("admin")
    return lambda certificate, kind: client.get(
        reverse(f"certificates:{kind}", args=[certificate.pk]), follow=True
    )


def rows(response):
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


def inspected(response, folder):
    (folder / "file").write_bytes(response.content)
    out, complaints = io.StringIO(), io.StringIO()
    call_command("inspect", str(folder / "file"), "--json", stdout=out, stderr=complaints)
    assert complaints.getvalue() == ""
    return {each["name"]: each for each in json.loads(out.getvalue())["columns"]}


@pytest.mark.parametrize("code", ["en", "de", "sr"])
def test_the_rows_are_the_printed_ones_whatever_the_language(lab, job, point, trust, get, code):
    Point.objects.update(tolerance=D("0.00025"))
    add_line(lab, of_value="0", constant="100e-6")
    agreed = {"decision_rule": "guard-band", "specification": "Maker, 1 year", "language": code}
    workflow.change(job.pk, agreed, by=lab.technician)
    support.measure(lab, point)
    adjusting.record(job.pk, "Gain trimmed.", ["ACV"], by=lab.technician)
    support.measure(lab, job.points.last(), ["2.000001", "1.999999"] * 5)
    workflow.submit(job.pk, by=lab.technician)
    certificate = support.issue(lab, job)
    found, left = rows(get(certificate, "csv"))
    # The published budget: −0.17 mV ± 0.13 mV at 2 V, 1 kHz.
    assert ",".join(found.values()).startswith(
        f"{certificate},valid,1,ACV,as found,V,10,2,1000,2,1.99983,-0.00017,0.00013,0.000063,2.00,"
        "0.00025,0.00012,fail,,inside,M1,"
    )
    assert [left[key] for key in ("Stage", "Indication", "Error", "Verdict")] == [
        "as left",
        "2.00000",
        "0.00000",
        "pass",
    ]
    sheet = load_workbook(io.BytesIO(get(certificate, "xlsx").content)).active
    assert (sheet["K3"].value, sheet["K3"].number_format) == (2, "0.00000")


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_inspect_reads_every_digit_back_from_picoamperes_to_teraohms(lab, issued, get, tmp_path, kind):
    spots = [(Function.DCI, "2e-12"), (Function.DCV, "1"), (Function.OHM, "1e9"), (Function.OHM, "1e14")]
    spots = [sample.Spot(function, D(value), D(value)) for function, value in spots]
    points = sample.certificate(Lab.current(), Wording(language="de"), "", spots, annex=False)["points"]
    points[0]["printed"] |= {"error": "−0,120\u00a0pA", "U": "0,050\u00a0pA", "mark": "*", "acceptance": "—"}
    points[3]["printed"] |= {
        "error": "1\u00a0GΩ",
        "U": "12\u00a0GΩ",
        "relative_U": "0,12\u00a0%",
        "mark": "†",
    }
    force(Certificate.objects, number="0042")
    issued = reworded(issued, language="de", points=points, device={"serial": "=1+1"}, simulated=True)
    read = inspected(get(issued, kind), tmp_path)

    def ends(name):
        return read[name]["values"][::3]

    assert {read[name]["kind"] for name in FIGURES} == {"number"}
    assert read["Unit of figures"]["values"] == ["A", "V", "Ω", "Ω"]
    assert read["Nominal"]["values"] == ["0.000000000002", "1", "1000000000", "100000000000000"]
    assert (ends("Error"), ends("U")) == (
        ["-0.000000000000120", "1000000000"],
        ["0.000000000000050", "12000000000"],
    )
    assert (ends("Relative U")[1], ends("Scope"), ends("Mark")) == (
        "0.0012",
        ["outside", "at CMC"],
        ["*", "†"],
    )
    assert (ends("Acceptance limit")[0], ends("Notes")) == (
        None,
        ["simulated; no result can pass", "simulated"],
    )
    assert (ends("Certificate ID")[0], ends("Serial number")[0]) == ("0042", "=1+1")
    for name, key in (("Indication", "indication"), ("Tolerance", "tolerance"), ("k", "k")):
        assert [D(each) for each in read[name]["values"]] == [
            getattr(each, key) for each in figures.results(issued.snapshot)
        ]


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_single_row_is_read_back_too(issued, get, tmp_path, kind):
    read = inspected(get(issued, kind), tmp_path)
    assert [read[name]["values"] for name in ("Indication", "Error", "U")] == [
        ["1.99983"],
        ["-0.00017"],
        ["0.00013"],
    ]
    assert (read["Frequency"]["unit"], read["Frequency"]["values"], read["Verdict"]["values"]) == (
        "Hz",
        ["1000"],
        [None],
    )


def test_file_and_rows_say_that_a_certificate_has_ended(issued, get):
    successor = supersede(issued)
    withdraw(successor)
    for each, standing, after in ((issued, "superseded", "C-NEW"), (successor, "withdrawn", "")):
        response = get(each, "csv")
        assert [(row["Standing"], row["Successor ID"]) for row in rows(response)] == [(standing, after)]
        assert f"{each}-{standing}.csv" in response["Content-Disposition"]
    assert "C-3 is not signed yet." in words(get(another(issued, "C-3", is_signed=False), "xlsx"))
