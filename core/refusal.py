"""The one kind of error that users are meant to read."""


class Refusal(ValueError):
    """Input or an action is declined. The message names the cause and, where it can, the cure.

    `field` names the form field beside which the message belongs.
    """

    field: str | None = None

    def __init__(self, *args: object, field: str | None = None) -> None:
        super().__init__(*args)
        self.field = field or self.field

    @property
    def by_field(self) -> list[tuple[str | None, str, str]]:
        """For each fault: its field, its wording beside that field, and its wording elsewhere."""
        return [(self.field, str(self), str(self))]


class FieldFaults(Refusal):
    """A record's own rules are broken, perhaps in several fields."""

    def __init__(self, faults: list[tuple[str | None, str, str]]) -> None:
        super().__init__(" ".join(alone for *_, alone in faults))
        self.faults = faults

    @property
    def by_field(self) -> list[tuple[str | None, str, str]]:
        return self.faults


def quoted(text: object, limit: int = 60) -> str:
    """Users' text, cut short enough to stand inside a message."""
    shown = str(text)[: limit + 1]
    if not shown.isprintable():
        shown = "".join(c if c.isprintable() or c.isspace() else "\ufffd" for c in shown)
        shown = shown.replace("\n", " ").replace("\r", " ")
    return f"“{shown[:limit]}…”" if len(shown) > limit else f"“{shown}”"
