"""A certificate's printed results as exact numbers, for spreadsheets and other systems."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from certificates import conformity, printed
from certificates.languages import ENGLISH, Language
from certificates.models import Certificate
from certificates.standing import Standing, standing_of, successor_of
from core import spreadsheets
from core.quantities import Quantity, plain, read_quantity
from core.refusal import Refusal
from jobs.models import Stage

TYPES = {"csv": spreadsheets.CSV_TYPE, "xlsx": spreadsheets.XLSX_TYPE}
_MARKS = {printed.OUTSIDE_SCOPE: "outside", printed.AT_CMC: "at CMC"}


@dataclass(frozen=True, kw_only=True)
class Result:
    """Figures are in `unit`, which has no prefix, and keep the printed digits."""

    point: int
    function: str
    stage: str
    unit: str
    range: Decimal | None
    nominal: Decimal
    frequency: Decimal | None
    reference: Decimal
    indication: Decimal
    error: Decimal | None
    U: Decimal | None
    relative_U: Decimal | None
    k: Decimal | None
    tolerance: Decimal | None
    acceptance_limit: Decimal | None
    nothing_passes: bool
    verdict: str | None
    mark: str
    scope: str
    conditions: str


def _result(number: int, point: dict[str, Any], words: Language) -> Result:
    """Read back from the frozen text, so that no later release can round otherwise."""
    texts = point["printed"]

    def quantity(name: str) -> Quantity | None:
        text = texts[name].removeprefix("±").replace(words.mark, ".")
        return None if text in ("", printed.NO_LIMIT) else read_quantity(text, decimal_mark=".")

    def figure(name: str) -> Decimal | None:
        return found.expressed_in(point["unit"]) if (found := quantity(name)) else None

    def setting(name: str) -> Decimal | None:
        """1 kHz is exactly 1000 Hz, while a U of 1.2 kΩ has no further digits."""
        return Decimal(plain(found.unprefixed)) if (found := quantity(name)) else None

    nominal, relative, k = setting("applied") or Decimal(0), quantity("relative_U"), quantity("k")
    reference, indication = figure("corrected"), figure("indication")
    return Result(
        point=number,
        function=point["function"],
        stage=point["stage"],
        unit=point["unit"],
        range=setting("range"),
        nominal=nominal,
        frequency=setting("frequency"),
        reference=nominal if reference is None else reference,
        indication=nominal if indication is None else indication,
        error=figure("error"),
        U=figure("U"),
        relative_U=relative.si if relative else None,
        k=k.number if k else None,
        tolerance=figure("tolerance"),
        acceptance_limit=figure("acceptance"),
        nothing_passes=texts["acceptance"] == printed.NO_LIMIT,
        verdict=conformity.verdict(point),
        mark=texts["mark"],
        scope=_MARKS.get(texts["mark"], "inside" if point["scope"] else ""),
        conditions=" ".join(point["stated"]),
    )


def results(data: dict[str, Any]) -> list[Result]:
    words = Language(data["language"])
    return [_result(number, point, words) for number, point in enumerate(data["points"], 1)]


def _rows(certificate: Certificate) -> Iterator[dict[str, object]]:
    """Each row stands alone, so that the files of many certificates can be joined."""
    data, standing, successor = certificate.snapshot, standing_of(certificate), successor_of(certificate)
    marks = [mark for mark in ("demonstration", "simulated") if data[mark]]
    for each in results(data):
        yield {
            "Certificate ID": certificate.number,
            "Standing": standing.value,
            "Point": each.point,
            "Function": each.function,
            "Stage": Stage(each.stage).label,
            # The table reader gives a plain "Unit" to some columns, and these may not mix V and A.
            "Unit of figures": each.unit,
            "Range": each.range,
            "Nominal": each.nominal,
            "Frequency (Hz)": each.frequency,
            "Reference": each.reference,
            "Indication": each.indication,
            "Error": each.error,
            "U": each.U,
            "Relative U": each.relative_U,
            "k": each.k,
            "Tolerance": each.tolerance,
            "Acceptance limit": each.acceptance_limit,
            "Verdict": each.verdict and Language(ENGLISH).verdict(each.verdict),
            "Mark": each.mark or None,
            "Scope": each.scope or None,
            "Serial number": data["device"]["serial"],
            "Successor ID": successor and successor.number,
            "Conditions": each.conditions or None,
            "Notes": "; ".join(marks + ["no result can pass"] * each.nothing_passes) or None,
        }


def table(certificate: Certificate, extension: str) -> tuple[bytes, str, str]:
    """The file's content, name and type. The name of one that has ended says so."""
    standing = standing_of(certificate)
    if not certificate.issued_at:
        raise Refusal(f"{certificate} is not signed yet.")
    records = list(_rows(certificate))
    rows: list[list[Any]] = [list(records[0]), *(list(each.values()) for each in records)]
    content = spreadsheets.to_csv(rows) if extension == "csv" else spreadsheets.to_xlsx(rows, "Results")
    name = certificate.file_stem + ("" if standing == Standing.VALID else f"-{standing}")
    return content, f"{name}.{extension}", TYPES[extension]
