"""QR codes for paper."""

import segno
from django.utils.html import format_html
from django.utils.safestring import SafeString

QUIET_ZONE = 4  # modules


def svg(text: str) -> SafeString:
    """It fills the width that its place gives it."""
    code = segno.make_qr(text, error="M")
    dark = "".join(
        f"M{x} {y}h1v1h-1z" for y, row in enumerate(code.matrix) for x, bit in enumerate(row) if bit
    )
    return format_html(
        '<svg xmlns="http://www.w3.org/2000/svg" class="qr" viewBox="-{0} -{0} {1} {1}">'
        '<path d="{2}"/></svg>',
        QUIET_ZONE,
        len(code.matrix) + 2 * QUIET_ZONE,
        dark,
    )
