"""The engine's one error."""

from core.refusal import Refusal


class BudgetError(Refusal):
    """A request is refused. `input` and `field` say where, so that a page can put the message there."""

    def __init__(self, message: str, *, input: str | None = None, field: str | None = None) -> None:
        super().__init__(f"Input {input}: {message}" if input else message)
        self.input = input
        self.field = field


def listed(words: list[str], most: int = 6) -> str:
    """a, b and c."""
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
