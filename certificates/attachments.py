"""The files inside a certificate's PDF."""

import json
from typing import Any

from certificates.dcc import terms, writing

RESULTS = "results.json"


def of(data: dict[str, Any]) -> dict[str, bytes]:
    # In the order of their names, as a PDF's name tree has to be.
    return {
        terms.FILE_NAME: writing.write(data),
        RESULTS: json.dumps(data, ensure_ascii=False, allow_nan=False).encode(),
    }
