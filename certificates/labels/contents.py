"""What each kind of label says."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from certificates import conformity, facts
from certificates.languages import Language
from certificates.models import Certificate
from certificates.standing import require_valid
from core.models import Lab
from core.refusal import Refusal
from instruments.models import Instrument


@dataclass(frozen=True)
class Line:
    text: str
    scale: float = 1
    is_bold: bool = False
    # White on black.
    is_banner: bool = False
    # Only a name may lose its end. A number or a date never does.
    may_be_cut: bool = False


@dataclass(frozen=True)
class Label:
    subject: str
    code: str
    lines: list[Line]
    language: str = "en"


def _banner(text: str) -> Line:
    return Line(text.upper(), is_bold=True, is_banner=True)


def _of_instrument(instrument: Instrument, lab: Lab, site: str, said: list[Line]) -> Label:
    lines = [
        Line(lab.name, 0.85, may_be_cut=True),
        Line(instrument.number, 1.5, is_bold=True),
        Line(str(instrument.model), may_be_cut=True),
        Line(f"S/N {instrument.serial}"),
        *said,
        *[_banner("Demonstration")] * lab.is_demo,
    ]
    return Label(instrument.number, site + instrument.get_absolute_url(), lines)


def identity(instrument: Instrument, lab: Lab, site: str) -> Label:
    return _of_instrument(instrument, lab, site, [])


def _standing(standard: Instrument, today: date) -> Iterator[Line]:
    """Not its status on the pages, where "away" hides the rest."""
    latest = standard.calibration_on(today)
    if withdrawal := standard.withdrawal_on(today):
        yield from (_banner("Do not use"), Line(f"Withdrawn {withdrawal.on}", is_bold=True))
    elif not (latest and latest.due_on) or standard.repair_since(latest, today):
        yield from (_banner("Do not use"), Line("Not calibrated", is_bold=True))
    else:
        if latest.due_on < today:
            yield _banner("Do not use")
        yield Line(f"Calibrated {latest.calibrated_on}")
        earlier = standard.due_earlier(today)
        for day in sorted(set(earlier.values())):
            functions = ", ".join(sorted(each.value for each, due in earlier.items() if due == day))
            yield Line(f"{functions} due {day}", is_bold=True)
        yield Line(f"{'Others due' if earlier else 'Due'} {latest.due_on}", 1.15, is_bold=True)


def status(standard: Instrument, lab: Lab, site: str) -> Label:
    if not standard.is_standard:
        raise Refusal(
            f"{standard.number} is no standard of the lab, so it has no status label.", field="kind"
        )
    return _of_instrument(standard, lab, site, list(_standing(standard, lab.today())))


def calibration(certificate: Certificate, public_page: str) -> Label:
    require_valid(certificate, "it gets no label")
    data = certificate.snapshot
    words = Language(data["language"])
    say, (first, last) = words.say, map(words.day, facts.days(data["points"]))
    measured = first if first == last else f"{first} – {last}"
    lines = [
        Line(data["lab"]["name"], 0.85, may_be_cut=True),
        Line(certificate.number, 1.3, is_bold=True),
        Line(f"S/N {data['device']['serial']}"),
        Line(f"{say('Calibrated')} {measured}"),
    ]
    # The snapshot has one only if the customer agreed (ISO/IEC 17025, 7.8.4.3).
    if data["due"]:
        lines.append(Line(f"{say('Due')} {data['due']['printed']}", is_bold=True))
    left = conformity.tallies(data)[-1]
    if data["conformity"] and (set(left.by_verdict) - {"pass"} or conformity.not_repeated(data)):
        lines.append(Line(say("Limited: see the certificate"), is_bold=True))
    marks = {"demonstration": say("Demonstration"), "simulated": say("Simulated")}
    lines += [_banner(word) for mark, word in marks.items() if data[mark]]
    return Label(certificate.number, public_page, lines, words.code)
