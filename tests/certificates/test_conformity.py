"""What the customer agreed: verdicts, a due date, and results as found and as left."""

from copy import deepcopy
from datetime import date, timedelta
from decimal import Decimal as D

import pytest

from budgets import gum
from certificates import conformity, document, printed, signing, snapshot
from certificates.languages import Language
from certificates.models import Wording
from certificates.style import sample
from certificates.verification import verify
from core.models import Lab
from core.refusal import Refusal
from instruments.functions import Function
from jobs import adjusting, workflow
from jobs.models import Job, Point
from tests import support
from tests.support import pdf_text


def example(code="en", count=1):
    lab, spots = Lab(name="Test Lab", address="1 Test Street"), list(sample.spots(count))
    return sample.certificate(lab, Wording(language=code), "C-1", spots, annex=False)


def judged(error, tolerance, rule, factor=None):
    """A point at 1 V whose U is 30 µV. The error and the tolerance are in µV."""
    point = example()["points"][0] | {"applied": "1", "range": "1"}
    value = 1 + D(error).scaleb(-6)
    point["readings"] = [{"series": "device", "value": str(value), "excluded": None}] * 2
    point["request"] = {
        "model": "E = X - (S + dS_spec)",
        "unit": "V",
        "inputs": [
            {"name": "X", "readings": [f"{value} V"] * 2},
            {"name": "S", "value": "1 V"},
            {"name": "dS_spec", "value": "0 V", "distribution": "normal", "standard": "15 µV"},
        ],
        "tolerance": Job(decision_rule=rule, guard_factor=factor).tolerance_request(
            D(tolerance).scaleb(-6), "V"
        ),
    }
    point["result"] = gum.evaluate(point["request"])
    return point | {"printed": printed.figures(point, Language("en"))}


@pytest.mark.parametrize(
    ("rule", "factor", "tolerance", "limit", "verdicts"),
    [
        ("simple", None, "100.5", "", {100: "pass", -101: "fail"}),
        ("guard-band", None, "100", "±70 µV", {-70: "pass", 71: "fail"}),
        # 100 − 0.83 × 30 = 75.1
        ("guard-band", D("0.83"), "100", "±75 µV", {75: "pass", 76: "fail"}),
        (
            "conditional",
            None,
            "100",
            "±70 µV",
            {
                70: "pass",
                100: "conditional pass",
                101: "conditional fail",
                130: "conditional fail",
                131: "fail",
            },
        ),
        # √(50² − 30²) = 40, and √(101² − 30²) = 96.4
        ("rss", None, "50", "±40 µV", {40: "pass", 41: "fail"}),
        ("rss", None, "101", "±96 µV", {96: "pass", 97: "fail"}),
        # At a TUR of 2, M = 0.2816, so 60 − 8.45 = 51.55, which must not print as 52.
        ("method-6", None, "60", "±51 µV", {51: "pass", 52: "fail"}),
        ("guard-band", None, "29", "—", {0: "fail"}),
        ("rss", None, "29", "—", {0: "fail"}),
    ],
)
def test_a_reader_reaches_the_verdict_from_the_printed_figures(rule, factor, tolerance, limit, verdicts):
    for error, verdict in verdicts.items():
        point = judged(error, tolerance, rule, factor)
        shown = [
            point["printed"][key].replace("\u00a0", " ")
            for key in ("U", "tolerance", "acceptance", "verdict")
        ]
        assert shown == ["30 µV", f"±{tolerance} µV", limit, verdict]
        assert not list(printed.differences(point, Language("en")))


def test_nothing_is_stated_unless_it_was_agreed(lab, job, measured):
    Point.objects.update(tolerance=D("0.0001"))
    data = snapshot.take(job)
    text = pdf_text(document.render_draft(data)).lower()
    assert not [word for word in ("toleran", "conform", "verdict", "fail", "due", "adjust") if word in text]
    assert "tolerance" not in data["points"][0]["request"]


def test_the_cover_owns_to_a_failure_as_found_that_an_adjustment_cured(lab, job, point, trust):
    Point.objects.update(tolerance=D("0.00025"))
    agreed = {"decision_rule": "guard-band", "specification": "Maker, 1 year", "due_interval": "30 days"}
    workflow.change(job.pk, agreed, by=lab.technician)
    first = lab.today - timedelta(2)
    support.measure(lab, point, day=first)
    adjusting.record(job.pk, "Gain trimmed.", ["ACV"], by=lab.technician)
    support.measure(lab, job.points.last(), ["2.000011", "2.000009"] * 5)
    workflow.submit(job.pk, by=lab.technician)
    text = pdf_text(support.issue(lab, job).path.read_bytes())
    cover = text.partition("Page 1 of")[0]
    assert "Conformity as found fail: 1 of 1 Conformity as left pass: 1 of 1" in cover
    assert f"Next calibration due {first + timedelta(30)}" in cover
    for wanted in (
        "Specification Maker, 1 year",
        "guard band (ILAC G8): w = 1 × U.",
        "Point 1: fail Conformity as left Point 2: pass",
        f"{lab.today} Gain trimmed. Functions affected: AC voltage",
        "AC voltage · as found",
        "−0.17 mV 0.13 mV 63 µV/V 2.00 ±0.25 mV ±0.12 mV fail",
        "AC voltage · as left",
        "±0.25 mV ±0.12 mV pass",
    ):
        assert wanted.replace(" ", "") in text.replace(" ", ""), wanted


def test_as_left_counts_what_was_not_adjusted_and_names_what_was_not_repeated():
    bad, good = judged(200, "100", "simple"), judged(0, "100", "simple")
    points = [bad, bad, bad | {"function": Function.OHMF}, good | {"stage": "left", "twin": 1}]
    data = {"points": points, "adjustments": [{"functions": ["DCV"]}]}
    found, left = conformity.tallies(data)
    assert (found.by_verdict, left.by_verdict) == ({"fail": [1, 2, 3]}, {"fail": [3], "pass": [4]})
    assert conformity.not_repeated(data) == [2]


@pytest.mark.parametrize(
    ("code", "shown"), [("en", "2024-02-29"), ("de", "29.02.2024"), ("sr", "29. 2. 2024.")]
)
def test_the_due_date_counts_from_the_first_day(code, shown):
    points = [{"days": ["2023-09-02"]}, {"days": ["2023-08-31", "2023-09-01"]}]
    assert conformity.due("6 months", points, Language(code))["printed"].replace("\u00a0", " ") == shown


def forgeries(data, words):
    """The point passes, with a tolerance of 2 µV."""
    shown, other_mark = ("points", 0, "printed"), "," if words.mark == "." else "."
    later = date.fromisoformat(data["due"]["on"]) + timedelta(1)
    yield (*shown, "tolerance"), words.figure("±2.10\u00a0µV"), "printed tolerance"
    yield (*shown, "tolerance"), words.figure("±2.00\u00a0µA"), "printed tolerance"
    yield (*shown, "tolerance"), f"±2{other_mark}000\u00a0µV", "printed tolerance"
    yield (*shown, "tolerance"), "", "printed tolerance"
    yield (*shown, "acceptance"), words.figure("±2.00\u00a0µV"), "printed acceptance"
    yield (*shown, "error"), words.figure("0.01\u00a0µV"), "printed error"
    yield (*shown, "verdict"), words.verdict("fail"), "printed verdict"
    yield ("points", 0, "result", "conformity", "verdict"), "fail", "verdict does not follow"
    yield ("points", 0, "stage"), "left", "no adjustment"
    yield ("conformity", "rule"), "simple", "decision rule"
    yield ("conformity", "factor"), "3", "decision rule"
    yield ("conformity",), None, "decision rule"
    yield ("due", "printed"), words.day(later), "due date"
    yield ("due", "on"), str(later), "due date"


def forged(data, path, value):
    data = part = deepcopy(data)
    for step in path[:-1]:
        part = part[step]
    part[path[-1]] = value
    return data


@pytest.mark.parametrize("code", ["en", "de", "sr"])
def test_a_doctored_tolerance_verdict_or_due_date_is_neither_issued_nor_verified(trust, code):
    key = signing.load_key()
    data = example(code) | {"signing_certificates": signing.fingerprints([key.certificate, *key.chain])}
    snapshot.check_fit_to_print(data)
    cases = list(forgeries(data, Language(code)))
    for path, value, cause in cases:
        with pytest.raises(Refusal, match=cause):
            snapshot.check_fit_to_print(forged(data, path, value))

    # One file with three of them, since rendering is slow.
    for path, value, _ in (cases[0], cases[6], cases[12]):
        data = forged(data, path, value)
    verdict = verify(signing.sign(document.render(data), key, reason="Test"), [])
    assert verdict.seal
    for fault, cause in zip(
        verdict.faults, ("printed tolerance", "printed verdict", "due date"), strict=True
    ):
        assert cause in fault
