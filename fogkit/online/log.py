"""The SQLite log of a live run, and the clinic database that logs merge into. Both have one format."""

import json
import re
import sqlite3
import uuid
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import pandas as pd

from fogkit.errors import FogkitError, option

APPLICATION_ID = int.from_bytes(b"fogk")
VERSION = 1

# Each table's key, then its other columns. A row is written once, except that `end_s` and `monitored_s` may grow.
TABLES = {
    "recordings": ("recording TEXT", "patient TEXT, name TEXT, started TEXT, settings TEXT, monitored_s REAL"),
    "decisions": ("recording TEXT, sensor TEXT, time_s REAL", "score REAL, frozen INTEGER, features TEXT"),
    "episodes": ("recording TEXT, start_s REAL", "end_s REAL"),
    "cues": ("recording TEXT, start_s REAL", "end_s REAL, tempo_bpm REAL, pattern TEXT, reason TEXT"),
    "restarts": ("recording TEXT, sensor TEXT, time_s REAL", "reason TEXT"),
    "samples": ("recording TEXT, sensor TEXT, start_s REAL", "rate_hz REAL, columns INTEGER, acc_g BLOB"),
}


def _names(columns: str) -> list[str]:
    return [column.split()[0] for column in columns.split(", ")]


def _upsert(table: str) -> str:
    """Adds a row, or lets one that is there grow; an older copy of it changes nothing."""
    key, rest = map(_names, TABLES[table])
    growing = [f"{name} = max({name}, excluded.{name})" for name in rest if name in ("end_s", "monitored_s")]
    action = f"UPDATE SET {growing[0]}" if growing else "NOTHING"
    marks = ", ".join("?" * len(key + rest))
    return f"INSERT INTO {table} VALUES ({marks}) ON CONFLICT ({', '.join(key)}) DO {action}"


_UPSERTS = {table: _upsert(table) for table in TABLES}


@contextmanager
def _explained(path: str | Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise FogkitError(f"Cannot use {path} as a fogkit log: {error}. Check the path, or choose another.") from None


def _create_tables(database: sqlite3.Connection) -> None:
    statements = ["BEGIN IMMEDIATE"]
    for name, (key, rest) in TABLES.items():
        key_names = ", ".join(_names(key))
        statements.append(f"CREATE TABLE IF NOT EXISTS {name} ({key}, {rest}, PRIMARY KEY ({key_names}))")
    statements += [f"PRAGMA application_id = {APPLICATION_ID}", f"PRAGMA user_version = {VERSION}", "COMMIT"]
    database.executescript(";".join(statements))


def _require_log(database: sqlite3.Connection, path: str | Path) -> None:
    (application,) = database.execute("PRAGMA application_id").fetchone()
    if application != APPLICATION_ID:
        raise sqlite3.DatabaseError("it is some other database")
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > VERSION:
        raise FogkitError(f"{path} has log format {version}, newer than {VERSION}. Upgrade fogkit to use it.")


def _connect(path: str | Path, create: bool) -> sqlite3.Connection:
    uri = re.sub("^file://(?!/)", "file:////", Path(path).resolve().as_uri())  # SQLite's way for a network share
    mode = "rwc" if create else "rw"
    with _explained(path):
        database = sqlite3.connect(f"{uri}?mode={mode}", timeout=30, uri=True)
        try:
            if create and not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                _create_tables(database)
            _require_log(database, path)
        except BaseException:
            database.close()
            raise
    return database


class Log:
    """Adds one recording to a log file, which is made if need be. What was committed survives a killed process.

    Args:
        patient, name: Whose recording it is, and what it is called.
        raw: Whether to keep the samples too. Mazilu's phone does not, for privacy; GaitAssist's does.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     with Log(f"{folder}/phone.sqlite", patient="P01") as log:
        ...         log.add("episodes", 12.0, 18.0)
        ...     merge_logs([f"{folder}/phone.sqlite"], f"{folder}/clinic.sqlite")
        ...     episodes = read_log(f"{folder}/clinic.sqlite", "episodes")
        ...     view = clinic_view(f"{folder}/clinic.sqlite", "P01")
        >>> episodes.start_s.tolist(), view.frozen_s.tolist()
        ([12.0], [6.0])
    """

    def __init__(self, path: str | Path, patient: str, name: str = "", raw: bool = False) -> None:
        self.path = path
        self.raw = raw
        self.recording = uuid.uuid4().hex
        self._about = [patient, name, datetime.now().astimezone().isoformat(timespec="milliseconds")]
        self.settings: dict[str, Any] = {}
        self.monitored_s = 0.0
        self._waiting: list[tuple[str, tuple]] = []
        self._database = _connect(path, create=True)

    def add(self, table: str, *values: Any) -> None:
        """Add a row for this recording. It waits in memory, so that the file is locked only during `commit`."""
        self._waiting.append((table, values))

    def commit(self) -> None:
        about = (*self._about, json.dumps(self.settings, default=str), self.monitored_s)
        with _explained(self.path), self._database:
            for table, values in [("recordings", about), *self._waiting]:
                self._database.execute(_UPSERTS[table], (self.recording, *values))
        self._waiting.clear()

    def close(self) -> None:
        """Commit, and close the file."""
        with closing(self._database):
            if self._waiting:
                self.commit()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def merge_logs(logs: Iterable[str | Path], clinic: str | Path) -> None:
    """Copy logs into a clinic database, all or nothing. Merging a log again adds only what is new in it."""
    with closing(_connect(clinic, create=True)) as target, _explained(clinic), target:
        for path in logs:
            if Path(path).resolve() == Path(clinic).resolve():
                continue
            with closing(_connect(path, create=False)) as source, _explained(path):
                source.execute("BEGIN")  # one view of a log that may still be growing
                for table, statement in _UPSERTS.items():
                    target.executemany(statement, source.execute(f"SELECT * FROM {table}"))


def read_log(path: str | Path, table: str) -> pd.DataFrame:
    """One table of a log or a clinic database."""
    key, _ = TABLES[option("table", table, TABLES)]
    return _query(path, f"SELECT * FROM {table} ORDER BY {', '.join(_names(key))}")


def clinic_view(path: str | Path, patient: str) -> pd.DataFrame:
    """A row for each of a patient's recordings, oldest first: time monitored, episodes detected and time frozen."""
    query = """SELECT recording, name, started, monitored_s, count(start_s) AS episodes, total(end_s - start_s) AS
        frozen_s FROM recordings LEFT JOIN episodes USING (recording) WHERE patient = ?
        GROUP BY recording ORDER BY julianday(started), name"""
    return _query(path, query, patient)


def _query(path: str | Path, query: str, *values: str) -> pd.DataFrame:
    with closing(_connect(path, create=False)) as database, _explained(path):
        rows = database.execute(query, values)
        return pd.DataFrame(rows.fetchall(), columns=[column[0] for column in rows.description])
