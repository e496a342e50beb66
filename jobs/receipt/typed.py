"""What has been typed into the receipt so far, and what Etalon has filled in."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress

from core.matching import tidy


def signature(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()[:10]


class Typed(dict[str, str]):
    """A field follows Etalon's proposals until somebody changes it. The page carries the last ones along."""

    def __init__(self, sent: Mapping[str, object]) -> None:
        super().__init__({name: str(text) for name, text in sent.items()})
        self._before: dict[str, object] = {}
        with suppress(ValueError, TypeError, RecursionError):
            self._before = dict(json.loads(self.get("proposed", "{}")))
        self._proposed: dict[str, str] = {}
        # Those that the page shows otherwise.
        self.changed: dict[str, str] = {}

    def text(self, name: str) -> str:
        """Fit for a look-up. The form's own field refuses what is cut off here."""
        return tidy(self.get(name, ""))

    def propose(self, name: str, value: object) -> None:
        text = self._proposed[name] = "" if value is None else str(value)
        if name not in self:
            self[name] = text
        elif self[name] == self._before.get(name) and self[name] != text:
            self[name] = self.changed[name] = text

    @property
    def proposed(self) -> str:
        return json.dumps(self._proposed)

    @property
    def changed_json(self) -> str:
        return json.dumps(self.changed)
