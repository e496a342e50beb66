"""The letter that tells a customer what a recall means for their certificates."""

from collections.abc import Sequence
from typing import Any

from certificates import snapshot
from certificates.languages import Language
from certificates.recall.knowledge import Kind
from certificates.recall.models import Assumption, Case, Cause, Decision, Recall
from certificates.recall.outcomes import Outcome
from core.models import Lab
from core.pdf import check_printable, render_pdf
from core.quantities import display


def language_of(cases: Sequence[Case]) -> Language:
    """That of the latest certificate."""
    return Language(cases[-1].certificate.snapshot["language"])


def _what_happened(recall: Recall, words: Language) -> list[str]:
    if recall.model:
        return [words.say("A specification that we relied on has turned out to be wrong.")]
    if recall.cause == Cause.VALUES:
        return [
            words.say("The certified values of one of our reference standards have turned out to be wrong.")
        ]
    return [
        words.say("One of our reference standards was found to differ from the value that we had relied on."),
        words.say("Nobody can tell when it changed. We have assumed that its error grew evenly over time.")
        if recall.assumption == Assumption.LINEAR
        else words.say(
            "Nobody can tell when it changed. We have assumed its whole error, as the worst case."
        ),
    ]


def _consequence(case: Case, words: Language) -> str:
    end = case.certificate.end
    if end and end.successor:
        return words.say("It is replaced by the amendment $number.", number=end.successor.number)
    if end:
        return words.say("It is withdrawn. Please do not rely on it.")
    if case.decision == Decision.AMEND:
        return words.say(
            "We are preparing an amendment. Until then, please do not rely on the results below."
        )
    if case.decision == Decision.WITHDRAW:
        return words.say("We are about to withdraw it. Please do not rely on it.")
    return words.say("It remains valid.")


def _row(outcome: Outcome, point: dict[str, Any], words: Language) -> dict[str, Any]:
    def side(figures: dict[str, Any] | None) -> list[str]:
        if not figures:
            return []
        shown = display.reported(figures["value"], figures["U"], point["unit"])
        return [*map(words.figure, shown), words.verdict(figures["verdict"]) if figures["verdict"] else ""]

    applied, frequency = (
        words.figure(point["printed"][key].replace(",", ".")) for key in ("applied", "frequency")
    )
    return {
        "number": outcome.number,
        "what": f"{words.word(point['quantity'])} {applied} {frequency}",
        "before": side(outcome.before),
        "after": side(outcome.after),
        "is_estimate": outcome.kind == Kind.ESTIMATED,
        "is_grave": outcome.has_moved or outcome.flips,
    }


def _section(case: Case, words: Language) -> dict[str, Any]:
    data = case.certificate.snapshot
    found = [each for each in map(Outcome, case.outcomes) if each.kind != Kind.CLEARED]
    rows = [_row(each, data["points"][each.number - 1], words) for each in found]
    return {
        "number": case.certificate.number,
        "device": data["device"],
        "order": data["order"],
        "consequence": _consequence(case, words),
        "reason": case.reason,
        "rows": rows,
        "has_verdicts": bool(data["conformity"]),
    }


def render(recall: Recall, cases: Sequence[Case]) -> bytes:
    """`cases` are of one customer, who learns nothing of any other."""
    lab, words, customer = Lab.current(), language_of(cases), cases[0].certificate.job.customer
    assert customer
    people = ", ".join(dict.fromkeys(str(case.decided_by) for case in cases))
    for text in (lab.name, lab.address, lab.contact, customer.name, customer.address, people):
        check_printable(text)
    for case in cases:
        check_printable(case.reason)
    context = {
        "words": words,
        "language": words.code,
        "lab": snapshot.letterhead(lab),
        "demonstration": lab.is_demo,
        "customer": customer,
        "number": recall.number,
        "day": words.day(lab.today()),
        "what_happened": _what_happened(recall, words),
        "sections": [_section(case, words) for case in cases],
        "people": people,
    }
    return render_pdf("certificates/notice.pdf.html", context)
