"""The certificate's pages, made from its results.json and from nothing else."""

from typing import Any

from certificates import attachments, conformity, facts, printed, results
from certificates.conformity import Numbered
from certificates.languages import Language
from certificates.tables import Layout
from core import qr
from core.pdf import check_printable, render_pdf


def _by_text(points: Numbered, key: str, words: Language) -> list[tuple[str, str]]:
    """Each text once, with the points that it is said of unless those are all."""
    said: dict[str, list[int]] = {}
    for number, point in points:
        for text in point[key]:
            said.setdefault(text, []).append(number)
    return [(words.points(at) if len(at) < len(points) else "", text) for text, at in said.items()]


def _standards(data: dict[str, Any], words: Language) -> list[dict[str, Any]]:
    return [
        each | {"description": words.word(each["description"]), "day": words.day(each["calibrated_on"])}
        for each in facts.standards(data["points"], data)
    ]


def _summary(data: dict[str, Any], words: Language) -> list[dict[str, Any]]:
    return [
        {
            "stage": tally.stage,
            "covers": words.points(tally.numbers) if tally.numbers else "",
            "total": len(tally.numbers),
            "verdicts": [
                {"key": key, "word": words.verdict(key), "count": len(at), "points": words.points(at)}
                for key, at in tally.by_verdict.items()
            ],
        }
        for tally in conformity.tallies(data)
    ]


def _context(data: dict[str, Any]) -> dict[str, Any]:
    words, layout = Language(data["language"]), Layout()
    points, say = list(enumerate(data["points"], 1)), words.say
    marks = {
        "draft": say("Draft"),
        "sample": say("Sample"),
        "demonstration": say("Demonstration"),
        "simulated": say("Simulated"),
    }
    probability = 100 * printed.exactly(data["procedure"]["coverage_probability"])
    not_repeated = conformity.not_repeated(data)
    context = {
        **data,
        "words": words,
        "marks": " · ".join(word.upper() for mark, word in marks.items() if data.get(mark)),
        "qr": data.get("verify_at") and qr.svg(data["verify_at"]),
        "amended_on": data.get("amends") and words.day(data["amends"]["issued_on"]),
        "received_on": words.day(data["received_on"]),
        "issued_on": data.get("issued_on") and words.day(data["issued_on"]),
        "measured_on": words.span(*map(words.day, facts.days(data["points"]))),
        "ambient": facts.ambient(data, words),
        "probability": words.figure(f"{probability.normalize():f}\u00a0%"),
        "standards": _standards(data, words),
        "scope": results.scope_of(data["points"]),
        "is_corrected": any(point["printed"]["corrected"] for _, point in points),
        "settings": _by_text(points, "settings", words),
        "stated": _by_text(points, "stated", words),
        "is_read": printed.is_read(points[0][1]),
        "is_shown": any(point["printed"]["indication"] for _, point in points),
        "adjustments": [each | {"on": words.day(each["on"])} for each in data["adjustments"]],
        "adjusted": conformity.adjusted_functions(data),
        "not_repeated": not_repeated and words.points(not_repeated),
        "tables": results.tables(data, words, layout),
        "plot": results.error_plot(data, words),
        "budgets": [results.budget(*each, words, layout) for each in points] if data["annex"] else [],
    }
    if stated := data["conformity"]:
        context |= {
            "summary": _summary(data, words),
            "factor": words.figure(stated["factor"]),
            "verdict": {key.replace("-", "_"): words.verdict(key) for key in conformity.VERDICTS},
        }
    return context | {"paddings": layout.css}


def _pages(data: dict[str, Any], attached: dict[str, bytes]) -> bytes:
    return render_pdf("certificates/certificate.pdf.html", _context(data), attached)


def render(data: dict[str, Any]) -> bytes:
    # All else was checked before approval.
    check_printable(data.get("signer", ""))
    return _pages(data, attachments.of(data))


def render_draft(snapshot: dict[str, Any]) -> bytes:
    return _pages(snapshot | {"draft": True}, {})


def render_sample(sample: dict[str, Any]) -> bytes:
    return _pages(sample, {})
