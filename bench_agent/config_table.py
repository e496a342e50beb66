"""One table of bench.toml, whose getters refuse a wrong value by the name of its key."""

import re
from collections.abc import Collection
from decimal import Decimal
from typing import Any

PREFIXES = {"": 0, "k": 3, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "p": -12}
KINDS = {str: "text in quotes", bool: "true or false", int: "a whole number", dict: "a table", list: "a list"}


class ConfigError(Exception):
    pass


class Table:
    """One table of the file. Each getter takes a default, or None where the key is required."""

    def __init__(self, values: dict[str, Any], path: str = "") -> None:
        self.values = values
        self.path = path

    def name(self, key: str) -> str:
        key = key if re.fullmatch(r"[a-z_][a-z_0-9]*", key) else f'"{key}"'
        return f"{self.path}.{key}" if self.path else key

    def error(self, key: str, problem: str) -> ConfigError:
        return ConfigError(f"{self.name(key)} {problem}.")

    def allow(self, *keys: str) -> None:
        for key in self.values:
            if key not in keys:
                raise self.error(key, f"is not a known key; known here are {', '.join(keys)}")

    def get(self, key: str, kind: type, default: Any = None) -> Any:
        value = self.values.get(key, default)
        if value is None:
            raise self.error(key, "is missing")
        if type(value) is not kind:
            raise self.error(key, f"must be {KINDS[kind]}")
        return value

    def table(self, key: str) -> "Table":
        return Table(self.get(key, dict, {}), self.name(key))

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        value: str = self.get(key, str, default)
        if value not in choices:
            raise self.error(key, f"must be one of {', '.join(choices)}, not {value!r}")
        return value

    def number(self, key: str, default: float | None, low: float, high: float) -> float:
        value = self.values.get(key, default)
        if value is None:
            raise self.error(key, "is missing")
        if type(value) not in (int, float) or not low <= value <= high:
            raise self.error(key, f"must be a number from {low:g} to {high:g}")
        return float(value)

    def count(self, key: str, default: int | None, low: int, high: int | None = None) -> int:
        value: int = self.get(key, int, default)
        if value < low:
            raise self.error(key, f"must be at least {low}")
        if high is not None and value > high:
            raise self.error(key, f"must be at most {high}")
        return value

    def quantity(self, key: str, unit: str) -> Decimal:
        if key not in self.values:
            raise self.error(key, "is missing")
        pattern = rf"([0-9]{{1,9}}(?:\.[0-9]{{1,9}})?) ?([{''.join(PREFIXES)}]?){unit}"
        match = re.fullmatch(pattern, str(self.values[key]).strip())
        if not match:
            raise self.error(key, f'must be a value with its unit, such as "2 {unit}" or "0.5 m{unit}"')
        return Decimal(match[1]).scaleb(PREFIXES[match[2]])
