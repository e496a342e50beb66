"""German and Serbian: that the catalogues are whole, and what is and is not translated."""

import ast
import re
import tomllib
from decimal import Decimal as D
from pathlib import Path
from string import Template

import pytest

from budgets.procedures import services as procedures
from budgets.procedures.definition import Definition
from certificates import snapshot
from certificates.languages import Language, catalogue
from certificates.verification import verify
from instruments.functions import Function
from jobs import deviations, preconditions, workflow
from jobs.agreement import Language as Offered
from tests import support

ROOT = Path(__file__).parents[2]
OTHERS = [code for code in Offered.values if code != "en"]
# Words that reach a certificate from a budget's sheet, and from the settings of a bench.
LOOSE = {"exact", "Type A", "normal", "rectangular", "triangular", "u-shaped", "over 1000", "not known"}
LOOSE |= {"on", "off", "synchronous", "analog", "random", "fast", "medium", "slow"}


def said_by_the_code():
    for file in (ROOT / "templates").rglob("*.html"):
        yield from re.findall(r'{% say "([^"]+)"', file.read_text("utf-8"))
    for file in (ROOT / "certificates").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            is_said = isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] == "say"
            if is_said and isinstance(node.args[0], ast.Constant):
                yield node.args[0].value
    yield from (*snapshot.SETTINGS.values(), *Function.labels, *LOOSE)
    library = (ROOT / "instruments/library/models.toml").read_text("utf-8")
    yield from re.findall(r'(?m)^description = "(.+)"', library)


def said_by_the_methods():
    for text in procedures.built_in().values():
        method = Definition(**tomllib.loads(text))
        sentences = [each.text for each in (*method.statements, *method.preparation.checklist)]
        sentences += [each.says for each in method.preconditions]
        yield from (method.title, method.summary, *sentences, *map(method.label_of, method.inputs))
        yield from (each.label for each in method.all_series.values())
        for each in method.parameters:
            if any(f"${each.name}" in sentence for sentence in sentences):
                yield from each.choices.values()


def said_of_breaches():
    """Each sentence that the code may put into a breach or a statement, as a pattern."""
    for file, is_printed in (
        ("jobs/preconditions.py", lambda name: name not in ("foreseen", "obstacles")),
        ("budgets/procedures/building.py", lambda name: name == "_acceptance"),
    ):
        for function in ast.parse((ROOT / file).read_text("utf-8")).body:
            if not (isinstance(function, ast.FunctionDef) and is_printed(function.name)):
                continue
            for node in ast.walk(function):
                text = getattr(node, "value", None) if isinstance(node, ast.Yield | ast.Return) else None
                if isinstance(node, ast.Call) and ast.unparse(node.func) == "Question":
                    text = node.args[0]
                parts = text.values if isinstance(text, ast.JoinedStr) else [text]
                words = [each.value if isinstance(each, ast.Constant) else None for each in parts]
                if isinstance(words[-1], str) and words[-1].endswith((".", "”")):
                    yield "".join(".*" if each is None else re.escape(each) for each in words)


@pytest.mark.parametrize("code", OTHERS)
def test_every_built_in_sentence_has_a_translation_and_none_is_left_over(code):
    known, wanted = catalogue(code), {*said_by_the_code(), *said_by_the_methods()}
    assert wanted - known.keys() == set()
    patterns = list(said_of_breaches())
    assert len(patterns) >= 12
    for pattern in patterns:
        fitting = {text for text in known if re.fullmatch(pattern, text)}
        assert fitting, pattern
        wanted |= fitting
    assert known.keys() - wanted == set()


@pytest.mark.parametrize("code", OTHERS)
def test_a_translation_keeps_every_gap_and_every_number(code):
    def fixed(text):
        return sorted(Template(text).get_identifiers()), sorted(re.findall(r"\d+(?:[.,]\d+)?", text))

    for english, translated in catalogue(code).items():
        assert Template(translated).is_valid(), translated
        assert fixed(translated) == fixed(re.sub(r"(?<=\d)(?<!Z540)\.(?=\d)", ",", english))


@pytest.mark.parametrize(
    ("english", "german"),
    [
        ("Loaded with 0.01\u00a0Ω.", "Belastet mit 0,01\u00a0Ω."),
        ("Loaded with a shunt of 1.25\u00a0Ω.", "Belastet mit einem Shunt von 1,25\u00a0Ω."),
        (
            "Peak to peak, positive from zero, into 50 Ω, measured with a terminator.",
            "Spitze-Spitze, positiv ab null, an 50 Ω, mit Abschlusswiderstand gemessen.",
        ),
        (
            "Precondition not met: “S.1 had been on for 1.5 h, or as long as its maker asks.”",
            "Voraussetzung nicht erfüllt: „S.1 war seit 1,5 h eingeschaltet, oder so lange, wie der "
            "Hersteller verlangt.“",
        ),
        (
            "The thermo-hygrometer S.1 had no valid calibration on 2026-03-04.",
            "Das Thermohygrometer S.1 hatte am 04.03.2026 keine gültige Kalibrierung.",
        ),
        (
            "A person accepted the circuit as settled while it moved 0.25\u00a0% a minute.",
            "Eine Person hat den Messkreis als eingeschwungen angenommen, während er sich um 0,25\u00a0% "
            "pro Minute änderte.",
        ),
        # A lab's own sentences, though they look like ours. Only a figure that Etalon filled in changes.
        ("Loaded with 2 cables, see 4.1.", "Loaded with 2 cables, see 4.1."),
        ("The bath had been on for 2 h.", "The bath had been on for 2 h."),
        ("Mit 1.125\u00a0V nach 4.1.", "Mit 1,125\u00a0V nach 4.1."),
    ],
)
def test_a_recorded_sentence_is_retold_whole_or_not_at_all(english, german):
    assert Language("de", {"S.1"}).retell(english) == german


def test_figures_keep_every_digit_and_are_never_grouped():
    for code in OTHERS:
        assert Language(code).figure("−12345.678901234567890100 V") == "−12345,678901234567890100 V"


@pytest.mark.parametrize(
    ("code", "wanted"),
    [
        (
            "de",
            [
                "Kalibrierschein",
                "Messgerät gegen einen Kalibrator",
                "Die Umgebungstemperatur, 22,5 bis 25,5 °C, verließ",
                "Voraussetzung nicht erfüllt: „Der Aufbau steht im Faradayschen Käfig",
                "Messpunkt 1 beruht auf 6 statt 10 Ablesungen.",
                "Spezifikation des Kalibrators",
                "Seite 1 von",
            ],
        ),
        (
            "sr",
            [
                "Уверење о еталонирању",
                "Температура околине, од 22,5 до 25,5 °C, изашла",
                "Предуслов није испуњен: „Мерна поставка је у Фарадејевом кавезу",
                "Спецификација калибратора",
                "Страна 1 од",
            ],
        ),
    ],
)
def test_a_certificate_is_in_its_language_but_for_what_people_typed(lab, job, point, trust, code, wanted):
    workflow.change(
        job.pk, {"language": code, "budget_annex": True, "temperature_high": D("25.5")}, by=lab.technician
    )
    cage = "The set-up stands in the Faraday cage, with the guard connected to LO."
    support.measure(lab, point, support.PUBLISHED[:6], unmet=[cage])
    job.refresh_from_db()
    for breach in preconditions.breaches(job):
        deviations.record(job.pk, breach.key, "Typed 1.5 as is.", by=lab.technician)
    workflow.submit(job.pk, by=lab.technician)
    pdf = support.issue(lab, job).path.read_bytes()
    text, verdict = support.pdf_text(pdf), verify(pdf, [])
    for each in (*wanted, "1,99983 V", "95,45 %", "Typed 1.5 as is.", "Front terminals"):
        assert each in text
    rest = text.replace("Typed 1.5 as is.", "")
    assert not re.search(r"\b(the|of|and|Page|Point|rectangular)\b", rest)
    assert not re.search(r"(?<![\d.])\d+\.\d+(?![\d.])", rest)
    (own,) = verdict.data["points"]
    assert (verdict.faults, own["method"], own["result"]["reported"]["value"]) == (
        [],
        "meter-direct",
        "-0.00017",
    )
    assert own["request"]["inputs"][0]["label"] == "Mean of the readings"
