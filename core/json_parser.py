"""Reading the body of a REST request."""

import json
from collections import Counter
from typing import IO, Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig
from rest_framework.parsers import BaseParser

from core import limits
from core.refusal import Refusal, quoted

TOO_DEEP = f"The body is nested too deeply: the limit is {limits.DEPTH} levels."


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise Refusal(f"The key {quoted(key)} is given twice. Keep one.")
    return found


def _no_constant(name: str) -> None:
    raise Refusal(f"The body is not JSON, which has no {name}.")


def _refuse_depth(data: object) -> None:
    level = [data]
    for _ in range(limits.DEPTH + 1):
        holders = [each for each in level if isinstance(each, dict | list)]
        if not holders:
            return
        level = [inner for each in holders for inner in (each.values() if isinstance(each, dict) else each)]
    raise Refusal(TOO_DEEP)


class JsonParser(BaseParser):
    """Unlike the framework's, it has limits, and does not let a key's second value win unseen."""

    media_type = "application/json"

    def parse(self, stream: IO[bytes], media_type: str | None = None, parser_context: Any = None) -> Any:
        content = stream.read(settings.DATA_UPLOAD_MAX_MEMORY_SIZE + 1)
        if len(content) > settings.DATA_UPLOAD_MAX_MEMORY_SIZE:
            raise RequestDataTooBig
        try:
            data = json.loads(
                content.decode("utf-8-sig"), object_pairs_hook=_object, parse_constant=_no_constant
            )
        except Refusal:
            raise
        except ValueError as error:
            raise Refusal(f"The body is not JSON in UTF-8: {error}.") from error
        _refuse_depth(data)
        return data
