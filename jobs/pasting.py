"""From pasted text or a file to one point's readings. Nothing is dropped or guessed unseen."""

from dataclasses import dataclass
from decimal import Decimal

from budgets.procedures.scales import Scale
from core.fields import storable
from core.quantities import QuantityError, read_unit, shift
from core.refusal import Refusal, quoted
from core.tables import Ambiguous, Column, Table, TableError, read_table

SIGNS = {",": "comma", ".": "point", ";": "semicolon", "\t": "tab", "none": "none: it is one number"}


class Question(Refusal):
    """Reading again with `option` answered settles it. The unit has its choices already."""

    def __init__(self, message: str, option: str, choices: list[tuple[str, str]] | None = None) -> None:
        super().__init__(message)
        self.option, self.choices = option, choices


@dataclass(frozen=True, kw_only=True)
class Answers:
    unit: str = ""
    column: str = ""
    decimal_mark: str = ""
    date_order: str = ""
    encoding: str = ""
    sheet: str = ""
    separator: str = ""
    # The very lines that were shown, so that consent to them covers no others.
    leave_out: str = ""


def _table(source: str | bytes, answers: Answers) -> Table:
    try:
        return read_table(
            source,
            decimal_mark=answers.decimal_mark,
            date_order=answers.date_order or None,
            encoding=answers.encoding,
            sheet=answers.sheet,
            separator=answers.separator,
        )
    except Ambiguous as doubt:
        choices = [(choice, SIGNS.get(choice, choice)) for choice in doubt.choices]
        raise Question(str(doubt), doubt.option, choices) from doubt


def _columns(table: Table, answers: Answers) -> list[Column]:
    """One column, or all of a single row."""
    columns = table.columns
    if len(columns) == 1 or (len(table.lines) == 1 and not any(column.header for column in columns)):
        return columns
    # Named by their content, so that an answer about one paste is not taken for another.
    named = {
        f"{number}. {column.header} ({'; '.join(column.cells[:2])}; …)": column
        for number, column in enumerate(columns, 1)
    }
    if answers.column not in named:
        message = f"There are {len(columns)} columns. Choose the one with the readings."
        raise Question(message, "column", [(name, name) for name in named])
    return [named[answers.column]]


def _power(column: Column, scale: Scale, answers: Answers) -> int:
    """Of ten, which takes the column's values to the scale's unit."""
    if column.unit and column.unit != scale.unit:
        wanted = f"must be in {scale.unit}" if scale.unit else "must be plain ratios"
        raise Refusal(f"These readings are in {column.unit}, but they {wanted}.")
    if column.header_unit and answers.unit and read_unit(column.header_unit) != read_unit(answers.unit):
        raise Refusal(f"The heading says {column.header_unit}, but you chose {answers.unit}.")
    if column.unit or not scale.unit:
        return 0
    if not answers.unit:
        raise Question("The readings name no unit. Choose it.", "unit")
    return read_unit(answers.unit).prefix_exponent


def _checked(value: Decimal, cell: str, line: int, scale: Scale) -> Decimal:
    if beyond := scale.beyond(value):
        raise TableError(f"{quoted(cell)} is {beyond}: an overload, or the wrong unit.", line=line)
    try:
        return storable(value)
    except QuantityError as error:
        raise TableError(str(error), line=line) from error


def _left_out(table: Table) -> str:
    """A lone word above the numbers may as well be a reading gone wrong as a heading."""
    lines = [f"line {line}, {quoted(text, 40)}" for line, text in table.skipped]
    first, *others = table.columns
    if first.header and not first.header_unit and not others:
        lines.append(f"the heading {quoted(first.header, 40)}")
    return "; ".join(lines)


def readings_in(source: str | bytes, scale: Scale, answers: Answers) -> list[tuple[Decimal, str]]:
    """Each value in the scale's unit, with its cell as it was typed."""
    table = _table(source, answers)
    readings = []
    for column in _columns(table, answers):
        values, power = column.numbers(), _power(column, scale, answers)
        for value, cell, line in zip(values, column.cells, table.lines, strict=True):
            if value is None:
                raise TableError("The reading is missing. Remove the line, or fill it in.", line=line)
            readings.append((_checked(shift(value, power), cell, line, scale), cell))
    if not readings:
        raise Refusal("There are no readings in this.")
    if (left_out := _left_out(table)) and answers.leave_out != left_out:
        message = f"These are not readings: {left_out}. Mend them, or agree to leave them out."
        raise Question(message, "leave_out", [(left_out, "Leave these lines out")])
    return readings
