"""Refusals that say where in the table the trouble is."""

from collections.abc import Iterable

from core.refusal import Refusal, quoted


class TableError(Refusal):
    """`line` and `column` count from 1 and are None where the whole file or line is meant."""

    def __init__(
        self, reason: str, *, line: int | None = None, column: int | None = None, name: str = ""
    ) -> None:
        self.reason, self.line, self.column = reason, line, column
        places = [f"line {line}"] if line else []
        if column:
            places.append(f"column {column}" + (f" ({quoted(name)})" if name else ""))
        place = ", ".join(places)
        super().__init__(f"{place[0].upper()}{place[1:]}: {reason}" if place else reason)


class Ambiguous(TableError):
    """Reading again with the keyword `option` set to one of `choices` settles it."""

    def __init__(
        self,
        reason: str,
        *,
        option: str,
        choices: Iterable[str],
        line: int | None = None,
        column: int | None = None,
        name: str = "",
    ) -> None:
        super().__init__(reason, line=line, column=column, name=name)
        self.option, self.choices = option, list(choices)
