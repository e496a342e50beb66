"""What the certificate says of the scope."""

import re
from copy import deepcopy

import pytest

from budgets.scope import services
from certificates import document, printed, snapshot
from certificates.languages import Language
from certificates.verification import verify
from jobs import point_entry, workflow
from tests import support
from tests.budgets.scope_support import add_line, line
from tests.support import pdf_text, settled


def taken(job):
    return snapshot.take(settled(job))


def test_a_lab_without_a_scope_claims_nothing(issued):
    assert not any(word in pdf_text(issued.path.read_bytes()) for word in ("ccredit", "CMC", "*", "†"))


def test_floored_and_outside_points_are_marked_and_verify_and_stay_so(lab, job, measured, trust):
    used = add_line(lab, value_from="1.5")
    point_entry.add_points(job.pk, [support.point("1")], by=lab.technician)
    support.measure(lab, job.points.last(), ["1.000001", "1.000003"] * 5)
    workflow.submit(job.pk, by=lab.technician)
    certificate = support.issue(lab, job)
    pdf = certificate.path.read_bytes()
    text, verdict = pdf_text(pdf), verify(pdf, [])
    assert "Test Body, no. 7 Results marked * are outside the accredited scope." in text
    assert re.search(r"1 ?\* ?10 ?V ?1 ?V", text)
    assert "2†10V2V1kHz1.99983V−0.17mV0.15mV75µV/V2.00" in text.replace(" ", "")
    assert "* Outside the accredited scope. † U is the accredited CMC." in text
    assert (verdict.faults, verdict.data["points"][1]["result"]["reported"]["U"]) == ([], "0.00015")

    services.replace_line(used.pk, line(lab, constant="90e-6"), by=lab.quality, reason="Assessment")
    assert settled(measured).budget.result["reported"]["U"] == "0.00015"
    assert settled(used).cmc == used.cmc


@pytest.mark.parametrize(
    ("cmc", "U", "relative", "mark"),
    [
        ("100e-6", "0.13 mV", "63 µV/V", ""),
        # U = 126.5 µV clears it, but 63.26 µV/V would round to under its 63.1 µV/V.
        ("126.2e-6", "0.13 mV", "64 µV/V", ""),
        ("131e-6", "0.14 mV", "70 µV/V", "†"),
    ],
)
def test_neither_u_is_rounded_to_under_the_cmc(lab, submitted, cmc, U, relative, mark):
    add_line(lab, of_value="0", constant=cmc)
    figures = taken(submitted)["points"][0]["printed"]
    assert [figures[key].replace("\u00a0", " ") for key in ("U", "relative_U", "mark")] == [U, relative, mark]


def test_with_no_point_inside_no_accreditation_is_named(lab, submitted):
    add_line(lab, ends=-1)
    text = pdf_text(document.render_draft(taken(submitted)))
    assert ("None of these results is covered" in text, "Test Body" in text) == (True, False)


def test_the_check_finds_a_floor_or_mark_that_is_not_the_scopes(lab, submitted):
    add_line(lab)
    (point,) = taken(submitted)["points"]
    assert not list(printed.differences(point, Language("en")))
    lowered, unmarked = deepcopy(point), deepcopy(point)
    lowered["request"]["cmc"], unmarked["printed"]["mark"] = "149 µV", ""
    assert "not that of its line" in next(printed.differences(lowered, Language("en")))
    assert "its mark" in next(printed.differences(unmarked, Language("en")))
