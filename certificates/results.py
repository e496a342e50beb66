"""A certificate's results as its pages show them: the tables, the plot and the annex of budgets."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby
from typing import Any

from django.utils.safestring import SafeString

from budgets.sheet import Line, Sheet
from certificates import conformity, plot, printed
from certificates.conformity import Numbered
from certificates.languages import Language
from certificates.tables import Column, Layout
from jobs.models import Stage

_PLOT_WIDTH = 760


def scope_of(points: list[dict[str, Any]]) -> dict[str, Any]:
    """In a lab without a scope all of this is empty, and nothing is claimed."""
    marks = {point["printed"]["mark"] for point in points}
    inside = [point["scope"] for point in points if point["scope"] and point["scope"]["inside"]]
    return {
        "accreditations": list(dict.fromkeys(each["accreditation"] for each in inside)),
        "outside": printed.OUTSIDE_SCOPE if printed.OUTSIDE_SCOPE in marks else "",
        "at_cmc": printed.AT_CMC if printed.AT_CMC in marks else "",
    }


def headings(points: list[dict[str, Any]], device_kind: str, words: Language) -> dict[str, str]:
    say = words.say
    if printed.is_read(points[0]):
        is_corrected = any(point["printed"]["corrected"] for point in points)
        nominal = say("Nominal") if is_corrected else say("Applied")
        own = {"corrected": say("Applied"), "indication": say("Indication")}
    else:
        nominal = say("Nominal") if device_kind == "fixed" else say("Setting")
        own = {"indication": say("Shown"), "corrected": say("Measured")}
    return {
        "range": say("Range"),
        "applied": nominal,
        "frequency": say("Frequency"),
        **own,
        "error": say("Error"),
        "U": "U",
        "relative_U": say("U, relative"),
        "k": "k",
        "tolerance": say("Tolerance"),
        "acceptance": say("Acceptance limit"),
    }


def _columns(rows: Numbered, device_kind: str, words: Language) -> Iterator[Column]:
    points = [point for _, point in rows]
    numbers = [f"{number}\u00a0{point['printed']['mark']}".rstrip() for number, point in rows]
    yield Column(words.say("Point"), numbers)
    for key, heading in headings(points, device_kind, words).items():
        texts = [point["printed"][key] for point in points]
        if key in ("corrected", "indication") and any(texts):
            texts = [text or point["printed"]["applied"] for text, point in zip(texts, points, strict=True)]
        if any(texts):
            yield Column(heading, texts)
    if any(verdicts := [point["printed"]["verdict"] for point in points]):
        looks = [conformity.verdict(point) or "" for point in points]
        yield Column(words.say("Verdict"), verdicts, wraps_at=8.4, looks=looks)


def _table(rows: Numbered, device_kind: str, words: Language, layout: Layout) -> dict[str, Any]:
    points = [point for _, point in rows]
    table = layout.table(list(_columns(rows, device_kind, words)))
    # Else two rows could look alike, as one resistor at two voltages does.
    is_mixed = any(point["stated"] != points[0]["stated"] for point in points)
    ranges = [point["printed"]["range"] for point in points]
    lines, shaded = [], False
    for index, (point, cells) in enumerate(zip(points, table.rows, strict=True)):
        shaded ^= index > 0 and ranges[index] != ranges[index - 1]
        lines.append((cells, shaded, " ".join(point["stated"]) if is_mixed else ""))
    return {
        "quantity": points[0]["quantity"],
        "function": points[0]["function"],
        "stage": points[0]["stage"],
        "scope": scope_of(points),
        "has_no_limit": any(point["printed"]["acceptance"] == printed.NO_LIMIT for point in points),
        "layout": table,
        "rows": lines,
    }


def tables(data: dict[str, Any], words: Language, layout: Layout) -> list[dict[str, Any]]:
    groups = groupby(enumerate(data["points"], 1), lambda row: (row[1]["stage"], row[1]["function"]))
    return [_table(list(rows), data["device"]["kind"], words, layout) for _, rows in groups]


def _mark(number: int, point: dict[str, Any]) -> plot.Mark:
    result, tolerance = point["result"], conformity.tolerance(point)
    return plot.Mark(
        label=str(number),
        group=point["quantity"],
        range=point["printed"]["range"],
        error=float(result["reported"]["value"]),
        expanded=float(result["reported"]["U"]),
        unit=point["unit"],
        tolerance=float(tolerance) if tolerance else None,
        guard_band=result["conformity"]["guard_band"] if tolerance else 0,
        is_left=point["stage"] == Stage.LEFT,
        has_failed=conformity.verdict(point) not in (None, "pass"),
    )


def error_plot(data: dict[str, Any], words: Language) -> list[SafeString]:
    marks: dict[int, list[plot.Mark]] = {}
    for number, point in enumerate(data["points"], 1):
        marks.setdefault(point["twin"] or number, []).append(_mark(number, point))
    groups = list(dict.fromkeys(point["quantity"] for point in data["points"]))
    columns = sorted(map(plot.Column, marks.values()), key=lambda each: groups.index(each.last.group))
    say = words.say
    legend = plot.Words(
        of_tolerance=say("Error in % of the tolerance"),
        of_uncertainty=say("Error in multiples of U"),
        in_unit=say("Error in $unit", unit="{unit}"),
        points=say("$low to $high", low="{first}", high="{last}"),
        range=say("Range"),
        result=say("error ± U"),
        found=say("as found"),
        left=say("as left"),
        failed=say("not passed"),
        tolerance=say("tolerance"),
        acceptance=say("acceptance limit"),
        off_scale=say("off the scale"),
        decimal_mark=words.mark,
    )
    return plot.draw(columns, legend, _PLOT_WIDTH)


def _distribution(line: Line, words: Language) -> str:
    shape, comma, freedom = line.distribution.partition(", ")
    return f"{words.word(shape)}{comma}{words.figure(freedom)}"


def budget(number: int, point: dict[str, Any], words: Language, layout: Layout) -> dict[str, Any]:
    sheet = Sheet(point["request"], point["result"], {}, point["left_out"], Decimal(point["applied"]))
    lines, say = sheet.lines, words.say

    def figures(heading: str, name: str) -> Column:
        return Column(heading, [words.figure(getattr(line, name) or "") for line in lines])

    shares = ["" if line.share is None else words.figure(f"{100 * line.share:.1f}\u00a0%") for line in lines]
    columns = [
        Column(say("Symbol"), [line.name for line in lines], wraps_at=8),
        Column(say("Quantity"), [words.word(line.label) for line in lines], wraps_at=18),
        figures(say("Estimate"), "value"),
        Column(say("Distribution"), [_distribution(line, words) for line in lines], wraps_at=9),
        figures("u", "u"),
        figures(say("Sensitivity"), "sensitivity"),
        figures(say("Contribution"), "contribution"),
        Column(say("Share"), shares),
    ]
    shown = point["printed"]
    return {
        "number": number,
        "point": point,
        "setting": [each for each in (shown["applied"], shown["frequency"]) if each],
        "layout": layout.table(columns, size=7.5),
        "u": words.figure(sheet.u),
        "dof": words.figure(words.word(sheet.dof)),
    }
