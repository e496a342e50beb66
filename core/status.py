from typing import Literal, NamedTuple

Tone = Literal["quiet", "busy", "waiting", "good", "bad"]


class Status(NamedTuple):
    """Shown as word and colour, never as colour alone."""

    label: str
    tone: Tone
