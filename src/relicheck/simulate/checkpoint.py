"""Tallies saved as they grow, so that an interrupted study resumes to the same digits.

The file is an SQLite database, whose transactions keep it whole however the process ends.
"""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from relicheck.scenarios.errors import InputError
from relicheck.simulate.tally import Tally

_APPLICATION_ID = int.from_bytes(b"RELI")


class Checkpoint:
    def __init__(self, path: Path, study: Mapping[str, object]) -> None:
        """Open or create the file. `study` is all that the digits depend on, as JSON data."""
        self._place = f"--checkpoint {path}"
        try:
            self._database = sqlite3.connect(path)
            self._claim(json.loads(json.dumps(study)))
        except sqlite3.Error as error:
            raise InputError(f"{self._place} cannot be used: {error}. Name a new file") from None
        except InputError:
            self.close()
            raise

    def saved(self, stream: str) -> Iterator[tuple[int, Tally]]:
        """Each saved total of a stream, with the number of batches in it."""
        query = "SELECT batches, runs, events, sums FROM tally WHERE stream = ? ORDER BY batches"
        for batches, runs, events, blob in self._database.execute(query, (stream,)).fetchall():
            sums = np.frombuffer(blob, dtype="<f8").reshape(-1, 2 + 3**4)
            moments = sums[:, 2:].reshape(-1, 3, 3, 3, 3).copy()
            yield batches, Tally(runs, events, sums[:, 0].copy(), sums[:, 1].copy(), moments)

    def save(self, stream: str, batches: int, tally: Tally, *, keep: bool) -> None:
        """Save a total. Unless it is to be kept, the stream's next one replaces it."""
        sums = np.column_stack([tally.amount, tally.span, tally.moments.reshape(-1, 3**4)])
        row = (stream, batches, keep, tally.runs, tally.events, sums.astype("<f8").tobytes())
        with self._writing() as database:
            database.execute("DELETE FROM tally WHERE stream = ? AND NOT keep", (stream,))
            database.execute("INSERT OR REPLACE INTO tally VALUES (?, ?, ?, ?, ?, ?)", row)

    def recall(self, key: str) -> Any:
        """The JSON data remembered under this key, or None."""
        row = self._database.execute("SELECT data FROM point WHERE key = ?", (key,)).fetchone()
        return json.loads(row[0]) if row else None

    def remember(self, key: str, data: object) -> None:
        with self._writing() as database:
            database.execute("INSERT OR REPLACE INTO point VALUES (?, ?)", (key, json.dumps(data)))

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._database as database:
                yield database
        except sqlite3.Error as error:
            raise InputError(f"{self._place} cannot be written: {error}") from None

    def _claim(self, study: dict[str, object]) -> None:
        run = self._database.execute
        if not run("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            with self._database:
                run("BEGIN")
                run(f"PRAGMA application_id = {_APPLICATION_ID}")
                run("CREATE TABLE study (description)")
                run("CREATE TABLE point (key PRIMARY KEY, data)")
                run(
                    "CREATE TABLE tally "
                    "(stream, batches, keep, runs, events, sums, PRIMARY KEY (stream, batches))"
                )
                run("INSERT INTO study VALUES (?)", (json.dumps(study),))
        if run("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise InputError(f"{self._place} is not a relicheck checkpoint: name a new file")
        saved = json.loads(run("SELECT description FROM study").fetchone()[0])
        if differing := [key for key in saved | study if saved.get(key) != study.get(key)]:
            raise InputError(
                f"{self._place} is from a study with another {' and '.join(differing)}: "
                "repeat the command that wrote it, or name a new file"
            )
        # Losing the last few saves in a power cut costs less than waiting for the disk each time.
        run("PRAGMA synchronous = NORMAL")
