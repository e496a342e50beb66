"""Budget requests from JSON text, for the command line, the calculator and REST alike."""

import json
import re
from collections import Counter
from decimal import Decimal, InvalidOperation
from typing import Any

from core.refusal import Refusal, quoted

MAX_BYTES = 20_000_000
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")


def parse(text: str) -> Any:
    """One request or a list of them, with every digit of their numbers. The engine checks the rest."""
    found = _parse(text)
    return list(map(_unwrapped, found)) if isinstance(found, list) else _unwrapped(found)


def _unwrapped(found: Any) -> Any:
    """An exported budget, a certificate's point and a known-answer case each hold their request."""
    return (
        found["request"] if isinstance(found, dict) and "request" in found and "model" not in found else found
    )


def _parse(text: str) -> Any:
    # Editors leave byte-order marks before the text, and DOS tools an end mark after it.
    text = text.lstrip("\ufeff").rstrip("\x1a\x00 \r\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise Refusal("The file is empty.")
    try:
        return json.loads(text, parse_float=Decimal, parse_int=Decimal, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        raise Refusal(f"Not valid JSON at line {error.lineno}, column {error.colno}. {_why(error)}") from None
    except RecursionError:
        raise Refusal("The JSON is nested far deeper than any budget request.") from None
    except InvalidOperation:
        raise Refusal("A number has an exponent too large to read.") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    for key, entry in pairs:
        if isinstance(entry, str) and (stray := _NOT_TEXT.search(entry)):
            raise Refusal(f"The text of {quoted(key)} holds U+{ord(stray[0]):04X}, which is no character.")
    if len(found) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        where = f" in the input {quoted(found['name'])}" if isinstance(found.get("name"), str) else ""
        raise Refusal(f"The key {quoted(key)} is given twice{where}. Keep one.")
    return found


def _why(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not rest or error.msg.startswith("Unterminated"):
        return "The file ends too soon; is it cut off?"
    if (before.endswith(",") and rest[0] in "]}") or "trailing comma" in error.msg:
        return "Remove the comma after the last entry."
    if rest[0] in "'‘’“”„":
        return 'Texts and keys take straight double quotes (").'
    if rest.startswith(("//", "/*", "#")):
        return "JSON has no comments; an input can take a “label”."
    if error.msg == "Extra data" and rest[0] in "{,":
        return "Several requests go in a list: [{…}, {…}]."
    if rest[0].isspace() or not rest[0].isprintable():
        return f"Remove the invisible character U+{ord(rest[0]):04X}."
    return f"{error.msg.removesuffix(' at')} at {quoted(rest.splitlines()[0], 30)}."
