"""Budget requests from a JSON file."""

from pathlib import Path
from typing import Any

from budgets.request_json import MAX_BYTES, parse
from core.commands import read_file
from core.refusal import Refusal
from core.tables.decoding import decode
from core.tables.errors import Ambiguous

MAX_REQUESTS = 5_000


def read_requests(path: Path, encoding: str | None) -> Any:
    content = read_file(path, max_bytes=MAX_BYTES)
    try:
        found = parse(decode(content, encoding))
    except Ambiguous as doubt:
        raise Refusal(f"{path}: {doubt} Save it as UTF-8, or add --encoding {doubt.choices[0]}.") from None
    except Refusal as refusal:
        raise Refusal(f"{path}: {refusal}") from None
    if found == []:
        raise Refusal(f"{path} holds an empty list, and no request.")
    if isinstance(found, list) and len(found) > MAX_REQUESTS:
        raise Refusal(f"{path} holds {len(found)} requests, more than the limit of {MAX_REQUESTS}.")
    return found
