"""A standard's traceability: up to a national institute, and down to what it has calibrated."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.urls import reverse

from certificates.models import Certificate
from core.status import Tone
from instruments import lookup
from instruments.functions import Function
from instruments.models import Calibration, Instrument, Origin

CERTIFICATES_SHOWN = 3
WIDTH, HEIGHT, ACROSS, DOWN = 260, 58, 276, 96


@dataclass
class Link:
    name: str
    detail: str
    url: str = ""
    tone: Tone = "quiet"
    further: list["Link"] = field(default_factory=list)

    @property
    def breadth(self) -> int:
        return sum(link.breadth for link in self.further) or 1

    @property
    def depth(self) -> int:
        return 1 + max((link.depth for link in self.further), default=0)


def _evidence(calibration: Calibration) -> str:
    what = "Artefact adjustment" if calibration.is_by_artefacts else calibration.number
    return f"{what}, {calibration.calibrated_on}"


def _above(calibration: Calibration) -> list[Link]:
    """A calibration rests only on earlier ones, so this ends."""
    if rests_on := list(calibration.rests_on.select_related("instrument__model").order_by("pk")):
        return [
            Link(
                str(each.instrument),
                _evidence(calibration),
                each.instrument.get_absolute_url(),
                "busy",
                _above(each),
            )
            if not each.void_because
            else Link(str(each.instrument), "Its calibration was voided", each.get_absolute_url(), "bad")
            for each in rests_on
        ]
    issuer = Link(calibration.issuer, _evidence(calibration), calibration.get_absolute_url())
    if calibration.origin == Origin.INSTITUTE:
        issuer.tone = "good"
    elif calibration.traceable_to:
        issuer.further = [Link(calibration.traceable_to, "National institute, as certified", tone="good")]
    else:
        issuer.further = [
            Link("Not recorded", "Enter the institute it names", calibration.get_absolute_url(), "bad")
        ]
    return [issuer]


def upward(standard: Instrument) -> list[Link]:
    """Through the calibrations that hold now, and after an artefact adjustment the last true one."""
    current = {lookup.governing(standard, function, date.max) for function in Function.values}
    if any(each and each.is_by_artefacts for each in current):
        true_ones = [each for each in standard.calibrations_until(date.max) if not each.is_by_artefacts]
        current.update(true_ones[-1:])
    return [
        link for each in sorted(filter(None, current), key=lambda each: -each.pk) for link in _above(each)
    ]


def downward(standard: Instrument, seen: frozenset[int] = frozenset()) -> list[Link]:
    seen |= {standard.pk}
    served = Calibration.objects.filter(rests_on__instrument=standard, void_because="").exclude(
        instrument__in=seen
    )
    latest = {
        each.instrument: each for each in served.select_related("instrument__model").order_by("calibrated_on")
    }
    links = [
        Link(str(other), _evidence(each), other.get_absolute_url(), "busy", downward(other, seen))
        for other, each in latest.items()
    ]
    issued = Certificate.objects.filter(job__in=standard.uses.values("job"), job__device__is_standard=False)
    issued = (
        issued.exclude(issued_at=None).select_related("job__device__model", "job__customer").defer("snapshot")
    )
    for each in issued[:CERTIFICATES_SHOWN]:
        links.append(
            Link(str(each.job.device), f"{each}, {each.job.customer or 'the lab'}", each.get_absolute_url())
        )
    if (more := issued.count() - CERTIFICATES_SHOWN) > 0:
        url = f"{reverse('certificates:certificates')}?standard={standard.pk}"
        links.append(Link(f"{more} more", "See all its certificates", url))
    return links


def _placed(links: list[Link], x: float, y: int, step: int) -> Iterator[dict[str, Any]]:
    """The boxes one level from the box centred at x, y, and all beyond them."""
    left = x - ACROSS * sum(link.breadth for link in links) / 2
    for link in links:
        middle = left + ACROSS * link.breadth / 2
        left += ACROSS * link.breadth
        edge = HEIGHT // 2 if step > 0 else -HEIGHT // 2
        path = f"M{x} {y + edge}V{y + step // 2}H{middle}V{y + step - edge}"
        yield {"link": link, "x": middle - WIDTH / 2, "y": y + step - HEIGHT // 2, "path": path}
        yield from _placed(link.further, middle, y + step, step)


def draw(standard: Instrument) -> dict[str, Any]:
    status = standard.status
    detail = f"{status.label}, due {standard.due_on}" if status and standard.due_on else "Not calibrated"
    up, down = (
        Link(str(standard), detail, further=links) for links in (upward(standard), downward(standard))
    )
    width = ACROSS * max(up.breadth, down.breadth)
    y = DOWN * (up.depth - 1) + HEIGHT // 2 + 2
    own = {"link": up, "x": (width - WIDTH) / 2, "y": y - HEIGHT // 2, "is_own": True}
    return {
        "width": width,
        "height": y + DOWN * (down.depth - 1) + HEIGHT // 2 + 2,
        "boxes": [*_placed(up.further, width / 2, y, -DOWN), own, *_placed(down.further, width / 2, y, DOWN)],
    }
