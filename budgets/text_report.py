"""A budget and its result as plain text, for a terminal."""

import textwrap
from collections.abc import Container, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from budgets.gum.dimensions import coherent
from core.quantities import EXACT, display, plain, read_unit, shift

WIDTH = 100
_ASCII = {
    "µ": "u", "Ω": "ohm", "−": "-", "±": "+/-", "∞": "inf", "·": "*", "°": "deg", "“": '"', "”": '"',
    "…": "...", **{raised: f"^{power}" for power, raised in enumerate("²³⁴⁵⁶⁷⁸⁹", 2)},
}  # fmt: skip

Result = Mapping[str, Any]


def budget_text(request: Mapping[str, Any], result: Result) -> str:
    facts = [*_first_order(result), *_monte_carlo(result), *_conformity(request, result)]
    parts = [
        [one_line(request["model"])],
        _contributions(result),
        table(facts),
        [line for warning in result["warnings"] for line in wrapped(warning, "Warning: ")],
    ]
    return "\n\n".join("\n".join(lines) for lines in parts if lines).replace("\u00a0", " ")


def table(rows: Sequence[Sequence[str]], right: Container[int] = ()) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.rjust if column in right else str.ljust for column in range(len(widths))]
    return [
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)).rstrip()
        for row in rows
    ]


def wrapped(text: str, lead: str) -> list[str]:
    return textwrap.wrap(text, WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead))


def one_line(text: str) -> str:
    """Users' text, without anything that a terminal would act on."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def printable(text: str, encoding: str | None) -> str:
    """For a console with a narrow code page. A lost µ would change a figure, so signs are spelt out."""
    encoding = encoding or "utf-8"
    spelt = {ord(sign): word for sign, word in _ASCII.items() if not sign.encode(encoding, "ignore")}
    return text.translate(spelt).encode(encoding, "backslashreplace").decode(encoding)


def _contributions(result: Result) -> list[str]:
    rows = [
        [
            row["name"],
            row["type"],
            row["distribution"],
            str(display.trimmed(_matched(row["value"], row["u"]), row["unit"])),
            str(display.rounded(row["u"], row["unit"])),
            _dof(row["dof"]),
            _sensitivity(row, result["unit"]),
            str(display.rounded(row["contribution"], result["unit"])),
            f"{100 * row['share']:.1f} %",
            one_line(row["label"]),
        ]
        for row in result["contributions"]
    ]
    label = "Label" if any(row[-1] for row in rows) else ""
    head = ["Input", "Type", "Shape", "Value", "u", "dof", "Sensitivity", "Contribution", "Share", label]
    return table([head, *rows], right=range(3, 9)) if rows else []


def _sensitivity(row: Result, unit: str) -> str:
    """Without the result's prefix, so that a plain sum shows 1 V/V and not 1000000 µV/V."""
    above = read_unit(unit)
    number, top = display.rounded(row["sensitivity"] * float(above.scale)), str(coherent(above))
    if not row["unit"]:
        return f"{number} {top}".rstrip()
    parts = (f"({part})" if {"/", "·"} & set(part) else part for part in (top or "1", row["unit"]))
    return f"{number} {'/'.join(parts)}"


def _dof(dof: float | None) -> str:
    if dof is None:
        return "∞"
    # Cut, not rounded: k is taken at the whole number below.
    return f"{dof:.3g}" if dof >= 1e6 else f"{int(dof * 10 + 1e-9) / 10:g}"


def _matched(number: float, u: float) -> Decimal:
    """Down to the third digit of its uncertainty."""
    figure = Decimal(repr(number))
    if u:
        figure = figure.quantize(shift(Decimal(1), Decimal(u).adjusted() - 2), context=EXACT)
    return figure if figure else figure.copy_abs()


def _percent(share: float, digits: int = 4) -> str:
    return f"{100 * share:.{digits}g} %"


def _relative(ratio: Decimal, unit: str) -> str:
    base = read_unit(unit).unprefixed
    if ratio >= Decimal("0.001") or not ratio:
        return f"{plain(shift(ratio, 2))} %"
    return (
        f"{display.exact(ratio, str(base))}/{base}" if base.takes_prefix else f"{ratio:e}".replace("-", "−")
    )


def _first_order(result: Result) -> Iterator[tuple[str, str]]:
    unit = result["unit"]
    value, expanded = display.reported(result["reported"]["value"], result["reported"]["U"], unit)
    stated = f"({value.number} ± {expanded.number}) {value.unit}".rstrip()
    floor = ", with U raised to the CMC" if result["cmc_applied"] else ""
    yield "Result", f"{result['measurand']} = {stated}{floor}"
    if result["reported_relative_U"] is not None:
        yield "Relative U", _relative(Decimal(result["reported_relative_U"]), unit)
    yield "Standard uncertainty", f"u = {display.rounded(result['u'], unit)}"
    yield "Degrees of freedom", _dof(result["dof"]) if result["dof_known"] else "not known"
    yield "Coverage", f"k = {result['k']:.3g}, probability {_percent(result['probability'], _nines(result))}"
    yield "Calculated U", f"U = {display.rounded(result['U'], unit)}"


def _nines(part: Result) -> int:
    """Digits enough that a probability is not shown as 100 %."""
    return max(4, 2 - Decimal(1 - part["probability"]).adjusted())


def _monte_carlo(result: Result) -> Iterator[tuple[str, str]]:
    if not (found := result.get("monte_carlo")):
        return
    unit, half = result["unit"], (found["interval"][1] - found["interval"][0]) / 2
    power = display.natural_power(Decimal(max(map(abs, found["interval"]))), unit)

    def shown(number: float) -> str:
        return str(display.at_prefix(_matched(number, half), unit, power))

    yield "", ""
    yield "Monte Carlo", f"{found['trials']} trials, seed {found['seed']}"
    if found["has_variance"]:
        yield "Mean and u", f"{shown(found['mean'])}, {display.rounded(found['u'], unit, 3)}"
    else:
        yield "Mean and u", "not given: too few readings for a variance"
    for name, key in (("Symmetric", "interval"), ("Shortest", "shortest")):
        ends = " to ".join(map(shown, found[key]))
        yield f"{name} interval", f"{ends} ({_percent(found['probability'], _nines(found))})"
    yield "Trials within ±U", f"{100 * found['coverage']:.2f} %"


def _conformity(request: Mapping[str, Any], result: Result) -> Iterator[tuple[str, str]]:
    if not (found := result.get("conformity")):
        return
    tolerance = request["tolerance"]
    limits = [f"{end} {tolerance[end]}" for end in ("lower", "upper") if tolerance.get(end) is not None]
    yield "", ""
    yield "Verdict", f"{found['verdict']}, by the rule {found['rule']}"
    yield "Tolerance limits", one_line(", ".join(limits))
    yield "Guard band", str(display.rounded(found["guard_band"], result["unit"], 3))
    if found["tur"] is not None:
        yield "TUR", str(display.rounded(found["tur"], "", 3))
    yield "Specific risk", f"{_risk(found['specific_risk'])} that the true value is out of tolerance"
    if found["pfa"] is not None:
        prior = f"if {_percent(found['in_tolerance_probability'], 10)} of such items are in tolerance"
        yield "False accept, reject", f"{_risk(found['pfa'])}, {_risk(found['pfr'])}, {prior}"


def _risk(share: float) -> str:
    return _percent(share, 3) if share >= 1e-6 else "under 0.0001 %"
