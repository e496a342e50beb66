"""The certificate's pages, made from its results.json and from nothing else."""

import json
import re
from itertools import groupby
from typing import Any

from core.pdf import render_pdf

ATTACHMENT = "results.json"


def _spans(numbers: list[int]) -> str:
    """1 to 3, 7."""
    runs = [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda at: at[1] - at[0])]
    return ", ".join(f"{run[0]} to {run[-1]}" if run[2:] else ", ".join(map(str, run)) for run in runs)


def _aligned(texts: list[str]) -> list[dict[str, Any]]:
    """Each figure cut at its decimal mark, with the widths that put a column's marks under each other."""
    wholes = [re.split("[.\u00a0]", text)[0] for text in texts]
    tails = [text[len(whole) :] for text, whole in zip(texts, wholes, strict=True)]
    # In digit widths. A minus sign and an m are wider than a digit.
    widths = {
        "whole_width": max(len(whole) + 0.4 * ("−" in whole) for whole in wholes),
        "tail_width": max(len(tail) + 0.5 * ("m" in tail) - 0.4 * ("." in tail) for tail in tails),
    }
    return [{"whole": whole, "tail": tail, **widths} for whole, tail in zip(wholes, tails, strict=True)]


def _table(quantity: str, rows: list[tuple[int, dict[str, Any]]]) -> dict[str, Any]:
    headings = {
        "range": "Range",
        "applied": "Applied",
        "frequency": "Frequency",
        "corrected": "Applied",
        "indication": "Indication",
        "error": "Error",
        "U": "U",
        "relative_U": "U, relative",
        "k": "k",
    }
    texts = {key: [point["printed"][key] for _, point in rows] for key in headings}
    if any(texts["corrected"]):
        headings["applied"] = "Nominal"
        texts["corrected"] = [
            true or nominal for true, nominal in zip(texts["corrected"], texts["applied"], strict=True)
        ]
    texts = {key: column for key, column in texts.items() if any(column)}
    columns = [_aligned(column) for column in texts.values()]
    return {
        "quantity": quantity,
        "headings": [headings[key] for key in texts],
        "rows": [(number, cells) for (number, _), *cells in zip(rows, *columns, strict=True)],
    }


def _context(data: dict[str, Any]) -> dict[str, Any]:
    points = list(enumerate(data["points"], 1))
    days = sorted({day for _, point in points for day in point["days"]})
    standards = {
        json.dumps(each["source"], sort_keys=True): each
        for _, point in points
        for standard in point["standards"]
        for each in (standard, *standard.get("through", []))
    }
    settings: dict[str, list[int]] = {}
    for number, point in points:
        for text in point["settings"]:
            settings.setdefault(text, []).append(number)
    return {
        **data,
        "marks": " · ".join(
            mark.upper() for mark in ("draft", "demonstration", "simulated") if data.get(mark)
        ),
        "measured_on": " to ".join(dict.fromkeys([days[0], days[-1]])),
        "standards": list(standards.values()),
        "is_corrected": any(point["printed"]["corrected"] for _, point in points),
        "settings": [(text, _spans(numbers), len(numbers)) for text, numbers in settings.items()],
        "tables": [
            _table(name, list(rows)) for name, rows in groupby(points, lambda row: row[1]["quantity"])
        ],
    }


def render(data: dict[str, Any]) -> bytes:
    attachment = json.dumps(data, ensure_ascii=False, allow_nan=False, indent=1).encode()
    return render_pdf("certificates/certificate.pdf.html", _context(data), {ATTACHMENT: attachment})


def render_draft(snapshot: dict[str, Any]) -> bytes:
    return render_pdf("certificates/certificate.pdf.html", _context(snapshot | {"draft": True}))
