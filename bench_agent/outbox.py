"""What the server has yet to hear, kept in a SQLite file in the state folder."""

import json
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

# Stored as the file's user_version. A release that changes the tables must still open this format.
FORMAT = 1
SCHEMA = f"""
BEGIN;
CREATE TABLE runs (
    lease TEXT PRIMARY KEY,
    run INTEGER NOT NULL,
    sources TEXT NOT NULL,  -- JSON: register numbers of the sources that may be on
    finish TEXT,            -- JSON: the body of the finish call; null until the run has ended, {{}} if told
    refusal TEXT            -- why the server refused the finish
);
CREATE TABLE records (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    lease TEXT NOT NULL,
    run INTEGER NOT NULL,
    kind TEXT NOT NULL CHECK (kind IN ('reading', 'note')),
    body TEXT NOT NULL,     -- JSON, as it is posted
    refusal TEXT            -- why the server refused it
);
CREATE TABLE memory (
    name TEXT PRIMARY KEY,
    value TEXT NOT NULL     -- JSON: what one run leaves for the next, such as an autocalibration
);
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class StateError(Exception):
    """The state folder cannot be used."""


@dataclass(frozen=True)
class StoredRun:
    lease: str
    id: int
    sources: list[str]
    finish: dict[str, Any] | None


@dataclass(frozen=True)
class Record:
    number: int
    run: int
    kind: str
    body: dict[str, Any]
    refusal: str | None


class Outbox:
    """Each change is on the disk when its call returns. Threads may share one outbox."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._lock = threading.Lock()

    def begin(self, lease: str, run: int, sources: list[str]) -> None:
        self._execute("INSERT INTO runs VALUES (?, ?, ?, NULL, NULL)", lease, run, json.dumps(sources))

    def set_sources(self, lease: str, sources: list[str]) -> None:
        self._execute("UPDATE runs SET sources = ? WHERE lease = ?", json.dumps(sources), lease)

    def remember(self, name: str, value: dict[str, Any]) -> None:
        self._execute("INSERT OR REPLACE INTO memory VALUES (?, ?)", name, json.dumps(value))

    def recall(self, name: str) -> dict[str, Any]:
        rows = self._execute("SELECT value FROM memory WHERE name = ?", name)
        return dict(json.loads(rows[0][0])) if rows else {}

    def add(self, lease: str, run: int, kind: Literal["reading", "note"], *bodies: dict[str, Any]) -> None:
        rows = ", ".join(["(NULL, ?, ?, ?, ?, NULL)"] * len(bodies))
        values = (value for body in bodies for value in (lease, run, kind, json.dumps(body)))
        self._execute(f"INSERT INTO records VALUES {rows}", *values)

    def finish(self, lease: str, outcome: str, message: str, *, standby_confirmed: bool) -> None:
        body = {
            "lease": lease,
            "outcome": outcome,
            "message": message,
            "standby_confirmed": standby_confirmed,
        }
        self._execute("UPDATE runs SET finish = ? WHERE lease = ?", json.dumps(body), lease)

    def runs(self) -> list[StoredRun]:
        """Those whose finish the server has yet to hear, oldest first."""
        rows = self._execute(
            "SELECT lease, run, sources, finish FROM runs WHERE refusal IS NULL ORDER BY rowid"
        )
        return [
            StoredRun(lease, run, json.loads(sources), json.loads(finish) if finish else None)
            for lease, run, sources, finish in rows
        ]

    def waiting(self, lease: str, limit: int = -1) -> list[Record]:
        return self._records("lease = ? AND refusal IS NULL ORDER BY number LIMIT ?", lease, limit)

    def refused(self, lease: str | None = None) -> list[Record]:
        return self._records("lease = coalesce(?, lease) AND refusal IS NOT NULL ORDER BY number", lease)

    def delivered(self, records: list[Record]) -> None:
        marks = ",".join("?" * len(records))
        self._execute(f"DELETE FROM records WHERE number IN ({marks})", *(r.number for r in records))

    def set_aside(self, records: list[Record], refusal: str) -> None:
        marks = ",".join("?" * len(records))
        numbers = (record.number for record in records)
        self._execute(f"UPDATE records SET refusal = ? WHERE number IN ({marks})", refusal, *numbers)

    def requeue(self) -> int:
        """Puts back what was set aside, and returns how many records that was."""
        count = len(self.refused())
        self._execute("INSERT OR IGNORE INTO runs SELECT DISTINCT lease, run, '[]', '{}', NULL FROM records")
        self._execute("UPDATE runs SET refusal = NULL")
        self._execute("UPDATE records SET refusal = NULL")
        return count

    def finish_delivered(self, lease: str) -> None:
        self._execute("DELETE FROM runs WHERE lease = ?", lease)

    def set_finish_aside(self, lease: str, refusal: str) -> None:
        self._execute("UPDATE runs SET refusal = ? WHERE lease = ?", refusal, lease)

    def _records(self, where: str, *values: Any) -> list[Record]:
        rows = self._execute(f"SELECT number, run, kind, body, refusal FROM records WHERE {where}", *values)
        return [Record(number, run, kind, json.loads(body), why) for number, run, kind, body, why in rows]

    def _execute(self, statement: str, *values: Any) -> list[Any]:
        try:
            with self._lock:
                return self._database.execute(statement, values).fetchall()
        except sqlite3.Error as error:
            raise StateError(f"The outbox cannot be read or written: {error}.") from error


@contextmanager
def lock_state(folder: Path, name: str = "agent.lock", *, wait: float = 0) -> Iterator[None]:
    """Keeps other agents out. SQLite's lock works on any system and ends with its process."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(folder / name, timeout=wait, isolation_level=None)
    except (OSError, sqlite3.Error) as error:
        raise StateError(f"The state folder {folder} cannot be used: {error}.") from error
    with closing(lock):
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise StateError(f"Another agent is using the state folder {folder}.") from error
            raise StateError(f"The state folder {folder} cannot be used: {error}.") from error
        yield


@contextmanager
def open_outbox(folder: Path) -> Iterator[Outbox]:
    path = folder / "outbox.sqlite3"
    try:
        database = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    except sqlite3.Error as error:
        raise StateError(f"The outbox {path} cannot be opened: {error}.") from error
    with closing(database):
        try:
            (found,) = database.execute("PRAGMA user_version").fetchone()
            if found not in (0, FORMAT):
                raise StateError(
                    f"The outbox {path} has format {found}, and this agent knows format {FORMAT}. "
                    "Use the newer agent that wrote it."
                )
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = FULL")
            if not found:
                database.executescript(SCHEMA)
        except sqlite3.Error as error:
            raise StateError(f"The outbox {path} cannot be opened: {error}. Keep the file.") from error
        yield Outbox(database)
