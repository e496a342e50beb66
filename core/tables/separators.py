"""Which separator a text has. Commas and spaces also stand inside numbers, so they must prove it."""

import csv
import re
from collections import Counter
from itertools import islice, pairwise

from core.refusal import quoted
from core.tables.aligned import split_spaced
from core.tables.cells import counts_up, is_number, is_suspect, is_value, split_number
from core.tables.errors import Ambiguous
from core.tables.table import SAMPLE, Expected
from core.tables.units import header_unit, read_heading

SEPARATORS = {"tab": "\t", "space": " ", "none": "", ";": ";", ",": ",", "|": "|"}
COMMENT = re.compile(r"(?://|#+\s+(?![\s;,|])|#(?![^\W\d][\w/]*[!?]|N/?[AV]\b)(?=[^\W\d])|```|~~~|#$)")
LISTED = ", "  # as in "1,0001, 1,0002", where a comma alone is a decimal mark
_SURE = "\t;|"
_SETTING = re.compile(r"[^\W\d][^\t;,|:=]*[:=](?![0-9]{2}\b)")
_WHOLE = re.compile(r"\s*[+-]?[0-9]+")
_FRACTION = re.compile(r"[0-9]+(?:[eE][+-]?[0-9]+)?(?![0-9.,:/-])")

Lines = list[tuple[int, str]]


def find_separator(lines: list[str]) -> str:
    """The empty string stands for a single column, a space for aligned text."""
    filled = ((number, line.strip(" ")[:20_000]) for number, line in enumerate(lines, 1) if line.strip())
    sample = list(islice(((n, line) for n, line in filled if not COMMENT.match(line)), SAMPLE))
    for separator in _SURE:
        counts = {len(_split(line, separator)) for _, line in sample}
        if len(counts) == 1 and counts != {1} and not _only_pads(separator, sample[0][1]):
            return separator
    if len(sample) <= 2 and sample and _is_listed(sample[-1][1]):
        return LISTED
    # Lines with values decide; titles and headers only where there are none.
    ballots = [_vote(line, alone=len(sample) == 1) for _, line in sample]
    votes = Counter({"": 0})
    for separator, weight in ballots:
        votes[separator] += weight
    separator, weight = votes.most_common(1)[0]
    if not weight:
        return _separator_of_words(sample)
    if separator == ",":
        with_commas = sum(
            ballot[0] == "," and "," in line for ballot, (_, line) in zip(ballots, sample, strict=True)
        )
        if votes[""] >= with_commas and not _has_comma_header(sample):
            return ""  # a column with decimal commas and a typo
        _check_commas(sample)
    return separator or _separator_of_numbers(sample)


def separator_of_header(lines: list[str], expected: Expected) -> str | None:
    """The one that cuts a line into the most names that the caller knows, two at the least."""
    top = [line[:20_000] for line in islice(filter(str.strip, lines), 50)]
    counts = Counter[str]()
    for separator in (*_SURE, ","):
        rows = (_split(line, separator) for line in top if separator in line)
        counts[separator] = max(
            (sum(bool(expected(cell.strip())) for cell in row) for row in rows), default=0
        )
    (best, most), (_, fewer) = counts.most_common(2)
    return best if most > max(fewer, 1) else None


def _is_listed(line: str) -> bool:
    cells = [cell.strip() for cell in line.split(LISTED)]
    with_comma = sum("," in cell and is_number(cell) for cell in cells[:50])
    return len(cells) > 1 and 2 * with_comma >= len(cells[:50]) and not re.search('[\t;|"]', line)


def _has_comma_header(sample: Lines) -> bool:
    rows = (_split(line, ",") for _, line in sample[:8])
    return any(len(cells) > 1 and not any(is_suspect(cell.strip()) for cell in cells) for cells in rows)


def may_be_cut_number(cells: list[str]) -> bool:
    """Whether two neighbours might be the halves of a number with a decimal comma."""
    return any(_WHOLE.fullmatch(left) and _FRACTION.match(right) for left, right in pairwise(cells))


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _only_pads(separator: str, line: str) -> bool:
    return separator == "\t" and "\t" not in re.sub(r"[,;|]\t+", "", line)


def _count_values(cells: list[str]) -> int:
    return sum(is_value(cell.strip()) for cell in cells[:50]) if len(cells) > 1 else 0


def _vote(line: str, *, alone: bool) -> tuple[str, int]:
    if "\t" not in line and is_value(_unquoted(line)) and not line.endswith(","):
        return "", 1
    if _SETTING.match(line) and not alone:
        return "", 0
    for separator in _SURE:
        if not _only_pads(separator, line) and (count := _count_values(_split(line, separator))):
            return separator, count
    if "," not in line or " " in line:
        for gap in (2, 1):
            cells = [cell.text for cell in split_spaced(line, gap=gap)]
            count = _count_values(cells)
            commas_inside = all(is_value(cell) and cell[-1] != "," for cell in cells if "," in cell)
            if count and commas_inside and (gap == 2 or 2 * count > len(cells[:50])):
                return " ", count
    return ",", _count_values(_split(line, ","))


def _unquoted(line: str) -> str:
    return line[1:-1].strip() if line.count('"') == 2 and line[0] == line[-1] == '"' else line.strip()


def _separator_of_words(sample: Lines) -> str:
    for separator in (*_SURE, ",", "  "):
        split = [line for _, line in sample if separator in re.sub(r'"[^"]*"', "", line.strip())]
        # Titles above a header with no data.
        titled = bool(split) and split == [sample[-1][1]] and _may_head(split[0], separator)
        most = 2 * len(split) > len(sample)
        if titled or (most and not (separator == "," and all(map(_is_damaged_number, split)))):
            return separator[0]
    return ""


def _may_head(line: str, separator: str) -> bool:
    bare = re.sub(r'"[^"]*"', "", line)
    return separator in _SURE or (separator == "," and bare.count(",") > 1 and ", " not in bare)


def _is_damaged_number(line: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[0-9]\w*,+\w+", line))


def _check_commas(sample: Lines) -> None:
    """With no header to count them by, "1,99,2,01" may be four cells or two."""
    rows = [_split(line, ",") for _, line in sample]
    first = next(index for index, cells in enumerate(rows) if _count_values(cells))
    if any(len(cells) > 1 and not _count_values(cells) for cells in rows[: first + 8]):
        return
    shows_points = any(re.search(r"[0-9]\.[0-9]", line) for _, line in sample[first:])
    if shows_points and len(rows) > first + 1 and len({len(cells) for cells in rows[first:]}) == 1:
        return
    for (number, line), cells in zip(sample[first:], rows[first:], strict=True):
        if may_be_cut_number(cells):
            raise _doubt(number, line, ",")


def _separator_of_numbers(sample: Lines) -> str:
    """Most lines read as one number. But so do "1,20" and "1 999.837", which may be two cells."""
    first = next(index for index, (_, line) in enumerate(sample) if is_value(_unquoted(line)))
    header = next((line for _, line in reversed(sample[:first]) if not _count_values(_split(line, ","))), "")
    numbers = [parts[0] for _, line in sample[first:] if is_number(line) and (parts := split_number(line))]
    names = [name.strip() for name in _split(header, ",")]
    if len(names) > 1 and not any(map(is_suspect, names)) and any("," in number for number in numbers):
        if len(names) == 2 and header_unit(names[1]) and ", " in header:
            return ""  # "Reading, mV"
        plain = all(names) and ", " not in header and not header_unit(names[-1])
        if not plain or not all("," in number for number in numbers):
            raise _doubt(*sample[first], ",")
        return ","
    if numbers and all("," in number for number in numbers) and not header:
        wholes, rests = zip(*(number.split(",", 1) for number in numbers), strict=True)
        twice_marked = all(re.search("[.,]", rest) for rest in rests) or all("." in w for w in wholes)
        if twice_marked or (len(wholes) > 2 and counts_up(wholes)):
            raise _doubt(*sample[first], ",")
    if _spaces_may_separate([line.strip() for _, line in sample[first:]], header):
        raise _doubt(*sample[first], "space")
    return ""


def _spaces_may_separate(lines: list[str], header: str) -> bool:
    """Every number has a plain space in it, and each of its parts might stand alone."""
    numbers = [line for line in lines if is_number(line)]
    if not numbers or not all(re.search("[0-9] [0-9]", number) for number in numbers):
        return False
    if any(re.search(" 0[0-9]", number) for number in numbers):
        return False  # nobody writes 007 for a cell of its own
    name, unit = read_heading(header)
    return len(numbers) == 1 or not header or " " in name or (bool(unit) and header.count(" ") > 1)


def _doubt(number: int, line: str, separator: str) -> Ambiguous:
    sign = "comma" if separator == "," else separator
    return Ambiguous(
        f"In {quoted(line)} a {sign} may be a separator of cells or part of a number.",
        option="separator",
        choices=[separator, "none"],
        line=number,
    )
