"""The one kind of error that users are meant to read."""


class Refusal(ValueError):
    """Input or an action is declined. The message names the cause and, where it can, the cure."""


def quoted(text: object, limit: int = 60) -> str:
    """Users' text, cut short enough to stand inside a message."""
    shown = "".join(c if c.isprintable() or c.isspace() else "\ufffd" for c in str(text)[: limit + 1])
    shown = shown.replace("\n", " ").replace("\r", " ")
    return f"“{shown[:limit]}…”" if len(shown) > limit else f"“{shown}”"
