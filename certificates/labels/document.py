"""Labels as a PDF."""

from collections.abc import Sequence
from typing import Any

from certificates.labels import fitting
from certificates.labels.contents import Label
from certificates.labels.papers import Paper
from core import qr
from core.pdf import check_printable, render_pdf
from core.refusal import Refusal

# Of a label's width, at most.
_SHARE_OF_CODE = 0.42


def _laid_out(label: Label, paper: Paper) -> dict[str, Any]:
    try:
        for line in label.lines:
            check_printable(line.text)
    except Refusal as refusal:
        raise Refusal(f"{label.subject}: {refusal}") from refusal
    # The code brings its own blank edge, which may lie where the printer cannot reach.
    side = min(paper.height - paper.margin, _SHARE_OF_CODE * paper.width)
    start = side + paper.margin / 2
    width = paper.width - start - paper.margin
    if not (fitted := fitting.fit(label.lines, width, paper.height - 2 * paper.margin)):
        raise Refusal(
            f"The label of {label.subject} does not fit this size. Choose a larger one.", field="paper"
        )
    size, rows = fitted
    height = sum(fitting.LEADING * size * row.scale for row in rows) * 25.4 / 72
    return {
        "language": label.language,
        "code": qr.svg(label.code),
        "code_at": _box(paper.margin / 2, (paper.height - side) / 2, side, side),
        "text_at": _box(start, (paper.height - height) / 2, width, height),
        "rows": [(row, f"{size * row.scale:.2f}") for row in rows],
    }


def _box(left: float, top: float, width: float, height: float) -> str:
    return f"left: {left:.2f}mm; top: {top:.2f}mm; width: {width:.2f}mm; height: {height:.2f}mm"


def render(labels: Sequence[Label], paper: Paper, first: int = 1) -> bytes:
    """`first` is the first free position on a sheet, counted from 1 along the rows."""
    pages: dict[int, list[dict[str, Any]]] = {}
    for index, label in enumerate(labels, first - 1):
        page, position = divmod(index, paper.count)
        at = _box(*paper.corner(position), paper.width, paper.height)
        pages.setdefault(page, []).append(_laid_out(label, paper) | {"at": at})
    size = "{:g}mm {:g}mm".format(*paper.page)
    context = {"pages": pages.values(), "size": size, "leading": str(fitting.LEADING)}
    return render_pdf("labels/labels.pdf.html", context)
