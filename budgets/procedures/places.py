"""The line on which each key and entry of a TOML file begins, which no TOML reader tells."""

import re
import tomllib
from collections.abc import Iterator

Path = tuple[str | int, ...]

_TOKEN = re.compile(
    r'"""(?:[^"\\]++|\\.|"{1,2}(?!"))*+"{3,5}'
    r"|'''(?:[^']++|'{1,2}(?!'))*+'{3,5}"
    r"""|"(?:[^"\\]++|\\.)*+"|'[^']*+'|#[^\n]*+|[^\s"'#\[\]{}=,]++|[^ \t\r]""",
    re.DOTALL,
)


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for token in _TOKEN.findall(text + "\n"):
        if not token.startswith("#"):
            yield token, line
        line += token.count("\n")


class _Scanner:
    """Of a text that is known to be TOML."""

    def __init__(self, text: str) -> None:
        self.ahead = list(_tokens(text))[::-1]
        self.lines: dict[Path, int] = {}
        self.counts: dict[Path, int] = {}

    def take(self, *tokens: str) -> bool:
        if found := bool(self.ahead) and self.ahead[-1][0] in tokens:
            self.ahead.pop()
        return found

    def more(self, closer: str = "") -> bool:
        while self.take("\n", ","):
            pass
        return bool(self.ahead) and not self.take(closer)

    def mark(self, path: Path) -> Path:
        for depth in range(1, len(path) + 1):
            self.lines.setdefault(path[:depth], self.ahead[-1][1])
        return path

    def key(self, closer: str) -> Path:
        spelt = ""
        while not self.take(closer):
            spelt += self.ahead.pop()[0]
        nested, parts = tomllib.loads(f"{spelt} = 0"), []
        while nested:
            part, nested = nested.popitem()
            parts.append(part)
        return tuple(parts)

    def value(self, path: Path) -> None:
        self.mark(path)
        if self.take("["):
            index = 0
            while self.more("]"):
                self.value((*path, index))
                index += 1
        elif self.take("{"):
            while self.more("}"):
                self.value((*path, *self.key("=")))
        else:
            while self.ahead[-1][0] not in ("\n", ",", "]", "}"):
                self.ahead.pop()

    def header(self) -> Path:
        is_entry = self.take("[")
        *outer, last = self.key("]")
        path: Path = ()
        for part in outer:
            path = (*path, part)
            if path in self.counts:
                path = (*path, self.counts[path])
        path = (*path, last)
        if is_entry and self.take("]"):
            self.counts[path] = self.counts.get(path, -1) + 1
            path = (*path, self.counts[path])
        return self.mark(path)


def lines_of(text: str) -> dict[Path, int]:
    scanner = _Scanner(text)
    table: Path = ()
    while scanner.more():
        if scanner.take("["):
            table = scanner.header()
        else:
            scanner.value((*table, *scanner.key("=")))
    return scanner.lines
