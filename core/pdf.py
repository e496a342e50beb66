"""HTML to PDF, loading nothing but our own fonts, and pictures that the HTML itself holds."""

import threading
import unicodedata
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from django.template.loader import render_to_string

from core.refusal import Refusal, quoted

FONTS = {
    "regular": Path(__file__).resolve().parent / "fonts" / "DejaVuSansCondensed.ttf",
    "bold": Path(__file__).resolve().parent / "fonts" / "DejaVuSansCondensed-Bold.ttf",
    "italic": Path(__file__).resolve().parent / "fonts" / "DejaVuSansCondensed-Oblique.ttf",
}
SYSTEM_PACKAGES = "libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0"
# Pango and Fontconfig are not safe to share between the web threads and the worker.
_one_at_a_time = threading.Lock()


@cache
def _advances(face: str) -> dict[str, float]:
    """Of each character, in ems."""
    from fontTools.ttLib import TTFont

    with TTFont(FONTS[face], lazy=True) as font:
        metrics, em = font["hmtx"], font["head"].unitsPerEm
        return {chr(code): metrics[glyph][0] / em for code, glyph in font.getBestCmap().items()}


@cache
def _printable() -> frozenset[str]:
    # An override of the direction of writing would print digits backwards.
    return frozenset(
        _advances("regular").keys() & _advances("bold").keys() - set("\u202d\u202e") | set("\t\r\n")
    )


def width_of(text: str, *, bold: bool = False) -> float:
    """In ems, without kerning."""
    advances = _advances("bold" if bold else "regular")
    return sum(advances.get(character, 1) for character in text)


def check_printable(text: str) -> None:
    """A character that the fonts lack would print as a box, or in whatever font the server has."""
    if _printable().issuperset(text):
        return
    for index, character in enumerate(text):
        if character not in _printable():
            name = unicodedata.name(character, "a control character")
            raise Refusal(
                f"The PDF's font has no U+{ord(character):04X} ({name}), found in "
                f"{quoted(text[max(0, index - 20) : index + 20].strip())}. Write it another way."
            )


def render_pdf(template: str, context: Mapping[str, Any], attachments: Mapping[str, bytes] = {}) -> bytes:
    try:
        import weasyprint
        from weasyprint.text.fonts import FontConfiguration
    except OSError as error:
        raise Refusal(
            f"PDFs need Pango and HarfBuzz on the server. On Debian: apt-get install {SYSTEM_PACKAGES}"
        ) from error

    fonts = {face: path.as_uri() for face, path in FONTS.items()}

    class FontsOnly(weasyprint.URLFetcher):
        def fetch(self, url: str, headers: Any = None) -> Any:
            if url not in fonts.values() and not url.startswith("data:image/png;base64,"):
                raise ValueError(f"A PDF may not load {url}.")
            return super().fetch(url, headers)

    html = render_to_string(template, {**context, "fonts": fonts})
    files = [
        weasyprint.Attachment(string=data, name=name, relationship="Data")
        for name, data in attachments.items()
    ]
    with _one_at_a_time:
        document = weasyprint.HTML(string=html, url_fetcher=FontsOnly())
        pdf: bytes = document.write_pdf(
            font_config=FontConfiguration(), attachments=files, pdf_variant="pdf/a-3b"
        )
    return pdf
