"""A budget as a file. JSON, CSV and XLSX carry unrounded figures; the PDF is for reading."""

import json
from collections.abc import Iterator, Sequence
from decimal import Decimal
from importlib.metadata import version
from typing import Any

from django.http import Http404, HttpResponse
from django.utils.text import slugify

from budgets.sheet import Sheet
from core import spreadsheets
from core.pages import download
from core.pdf import check_printable, render_pdf

FORMATS = ("json", "csv", "xlsx", "pdf")


def json_number(number: Decimal) -> int | float | str:
    """A JSON number where that loses no digit, else text, which the engine reads just as well."""
    if number.adjusted() < 40 and number == number.to_integral_value():
        return int(number)
    return float(number) if Decimal(repr(float(number))) == number else str(number)


def _json(sheet: Sheet, title: str) -> bytes:
    data = {"format": 1, "title": title, "request": sheet.request, "result": sheet.result}
    return json.dumps(data, indent=1, ensure_ascii=False, default=json_number).encode()


def _input_rows(sheet: Sheet) -> Iterator[Sequence[object]]:
    yield [
        *("Input", "Label", "Type", "Distribution", "Estimate", "u", "Unit", "Degrees of freedom"),
        *("Sensitivity", "Contribution", "Unit of the contribution", "Share", "Origin"),
    ]
    terms = {term["name"]: term for term in sheet.result["contributions"]}
    for line in sheet.lines:
        origin = line.origin and "; ".join(
            [line.origin["how"], *(each["label"] for each in line.origin["sources"])]
        )
        if term := terms.get(line.name):
            figures = [
                term[key] for key in ("type", "distribution", "value", "u", "unit", "dof", "sensitivity")
            ]
            yield [line.name, line.label, *figures, term["contribution"], sheet.unit, term["share"], origin]
        else:
            number = Decimal(line.value.number.replace("−", "-"))
            yield [line.name, line.label, None, "exact", number, 0, line.value.unit, *[None] * 5, origin]


def _rows(sheet: Sheet, title: str) -> Iterator[Sequence[object]]:
    request, result, unit = sheet.request, sheet.result, sheet.unit
    yield ["Budget", title]
    yield ["Model", request["model"]]
    yield []
    yield from _input_rows(sheet)
    yield []
    for term in sheet.left_out:
        yield [term["label"], term["how"]]
    for one, other, coefficient in request.get("correlations") or []:
        yield [f"Correlation of {one} and {other}", coefficient]
    yield [f"Estimate of {sheet.measurand}", result["value"], unit]
    yield ["Standard uncertainty u", result["u"], unit]
    yield ["Effective degrees of freedom", result["dof"] or sheet.dof]
    yield ["Coverage factor k", result["k"]]
    yield ["Coverage probability", result["probability"]]
    yield ["Expanded uncertainty U", result["U"], unit]
    yield ["Reported", sheet.reported]
    if sheet.relative_U:
        yield ["Reported relative U", sheet.relative_U]
    if result["cmc_applied"]:
        yield ["Reported U raised to the CMC", request["cmc"]]
    if trials := result.get("monte_carlo"):
        yield ["Monte Carlo trials", trials["trials"]]
        yield ["Monte Carlo mean", trials["mean"], unit]
        yield ["Monte Carlo u", trials["u"] if trials["has_variance"] else "not defined", unit]
        for name, key in (("symmetric", "interval"), ("shortest", "shortest")):
            for end, figure in zip(("from", "to"), trials[key], strict=True):
                yield [f"Monte Carlo {name} interval, {end}", figure, unit]
        yield ["Share of trials within ±U", trials["coverage"]]
    if sheet.verdict:
        yield ["Verdict", sheet.verdict.label]
        yield from sheet.conformity
    for warning in result["warnings"]:
        yield ["Warning", warning]


def _pdf(sheet: Sheet, title: str) -> bytes:
    for text in (title, sheet.request["model"], *(line.label for line in sheet.lines)):
        check_printable(text)
    context = {"sheet": sheet, "title": title, "version": version("etalon-lab"), "on_paper": True}
    return render_pdf("budgets/budget.pdf.html", context, {"budget.json": _json(sheet, title)})


def export(sheet: Sheet, title: str, kind: Any) -> HttpResponse:
    name = f"{slugify(title)[:80] or 'budget'}.{kind}"
    match kind:
        case "json":
            return download(_json(sheet, title), name, "application/json")
        case "csv":
            return download(spreadsheets.to_csv(_rows(sheet, title)), name, spreadsheets.CSV_TYPE)
        case "xlsx":
            return download(spreadsheets.to_xlsx(_rows(sheet, title), "Budget"), name, spreadsheets.XLSX_TYPE)
        case "pdf":
            return download(_pdf(sheet, title), name, "application/pdf")
    raise Http404
