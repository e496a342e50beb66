"""Whether the scope covers a point, and the CMC under which its U may not be reported."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from budgets.scope.models import Devices, ScopeLine
from core.quantities import display
from core.records import source_of
from instruments.functions import Setting

CMC_LABEL = "Accredited CMC"


def deciding(lines: Iterable[ScopeLine], setting: Setting) -> ScopeLine | None:
    """Where lines overlap or meet, the larger CMC holds."""
    reaching = (line for line in lines if line.reaches(setting))
    return max(reaching, key=lambda line: (line.cmc.at(setting.value), -line.pk), default=None)


@dataclass(frozen=True)
class Cover:
    setting: Setting
    line: ScopeLine | None
    why_not: str = ""

    @property
    def cmc(self) -> Decimal | None:
        return self.line.cmc.at(self.setting.value) if self.line else None

    def stored(self) -> dict[str, Any]:
        if not (line := self.line):
            return {"inside": False, "line": None}
        return {
            "inside": True,
            "line": source_of(line),
            "cmc": line.cmc.stored(),
            "accreditation": line.accreditation,
        }


def cover_of(
    lines: Sequence[ScopeLine], setting: Setting, device_kind: str, days: Iterable[date], today: date
) -> Cover | None:
    """None in a lab without a scope. `today` stands for the day of approval, when the claim is made."""
    if not lines:
        return None
    devices = Devices.of(device_kind)
    reaching = [line for line in lines if line.reaches(setting)]
    serving = [line for line in reaching if line.serves(devices)]
    if not serving:
        why = f"Its lines there are not for {devices.label}." if reaching else "No line reaches it."
        return Cover(setting, None, why)
    days = sorted(days)
    for day in days:
        if not any(line.holds_on(day) for line in serving):
            return Cover(setting, None, f"No line for it was valid on {day}, when it was measured.")
    if not any(line.holds_on(today) for line in serving):
        return Cover(setting, None, "Its line has ended since it was measured.")
    holding = (line for line in serving if any(map(line.holds_on, [*days, today])))
    return Cover(setting, deciding(holding, setting))


def apply(cover: Cover | None, basis: dict[str, Any]) -> None:
    """Enters the cover in a budget's basis, and its CMC in the request."""
    basis["scope"] = cover and cover.stored()
    if cover and (line := cover.line):
        basis["request"]["cmc"] = cmc = " ".join(display.trimmed(line.cmc.at(cover.setting.value), line.unit))
        how = f"no term, but the reported U is never below its {cmc}, from {line.cmc}."
        basis["left_out"].append({"label": CMC_LABEL, "how": how, "sources": [source_of(line)]})
    elif cover:
        basis["warnings"].append(f"Outside the accredited scope, and marked so. {cover.why_not}")


def note_floor(request: dict[str, Any], result: dict[str, Any]) -> dict[str, Any]:
    """Only the result tells whether the CMC decided, so the reviewer's note goes among its warnings."""
    if result["cmc_applied"]:
        cmc, calculated = request["cmc"], display.rounded(result["U"], result["unit"])
        note = f"U is reported no lower than the accredited CMC of {cmc}; the budget gives {calculated}."
        return result | {"warnings": [*result["warnings"], note]}
    return result
