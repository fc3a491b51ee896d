"""Tallies saved as they grow, so that an interrupted study resumes to the same digits.

The file is an SQLite database, whose transactions keep it whole however the process ends. SQLite
does not notice changed or missing bytes in a value, so each row ends with a checksum.
"""

import hashlib
import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from relicheck._version import __version__
from relicheck.scenarios.errors import InputError
from relicheck.simulate.compilation.sources import package_digest
from relicheck.simulate.tally import Tally

_APPLICATION_ID = int.from_bytes(b"RELI")
_TABLES = {
    "study": "description, checksum",
    "point": "key PRIMARY KEY, data, checksum",
    "tally": "stream, batches, keep, runs, events, sums, checksum, PRIMARY KEY (stream, batches)",
}
_DAMAGED = "it is damaged or cut short"
Row = tuple[Any, ...]


class Checkpoint:
    def __init__(self, path: Path, study: Mapping[str, object]) -> None:
        """Open or create the file. `study` is all that the digits depend on, as JSON data."""
        self.place = f"--checkpoint {path}"
        described = json.dumps({**study, "version": __version__, "source": package_digest()})
        with self._reading(), ExitStack() as on_failure:
            self._database = sqlite3.connect(path)
            on_failure.callback(self.close)
            # Garbled text is for the checksums to find.
            self._database.text_factory = lambda data: data.decode(errors="replace")
            self._claim(path, described)
            on_failure.pop_all()

    def saved(self, stream: str) -> Iterator[tuple[int, Tally]]:
        """Each saved total of a stream, with the number of batches in it."""
        rows = self._select("tally WHERE stream = ? ORDER BY batches", stream)
        for _, batches, _, runs, events, blob in rows:
            sums = np.frombuffer(blob, dtype="<f8").reshape(-1, 2 + 3**4)
            moments = sums[:, 2:].reshape(-1, 3, 3, 3, 3).copy()
            yield batches, Tally(runs, events, sums[:, 0].copy(), sums[:, 1].copy(), moments)

    def save(self, stream: str, batches: int, tally: Tally, *, keep: bool) -> None:
        """Save a total. Unless it is to be kept, the stream's next one replaces it."""
        sums = np.column_stack(
            [tally.numerator, tally.denominator, tally.moments.reshape(-1, 3**4)]
        )
        blob = sums.astype("<f8").tobytes()
        row = _signed(stream, batches, int(keep), int(tally.runs), int(tally.events), blob)
        with self._writing() as database:
            database.execute("DELETE FROM tally WHERE stream = ? AND NOT keep", (stream,))
            database.execute("INSERT OR REPLACE INTO tally VALUES (?, ?, ?, ?, ?, ?, ?)", row)

    def recall(self, key: str) -> Any:
        """The JSON data remembered under this key, or None."""
        rows = self._select("point WHERE key = ?", key)
        return json.loads(rows[0][1]) if rows else None

    def remember(self, key: str, data: object) -> None:
        row = _signed(key, json.dumps(data))
        with self._writing() as database:
            database.execute("INSERT OR REPLACE INTO point VALUES (?, ?, ?)", row)

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, UnicodeDecodeError, json.JSONDecodeError) as error:
            cause = _DAMAGED if isinstance(error, ValueError) else error
            raise InputError(f"{self.place} cannot be used: {cause}. Name a new file") from None

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._database as database:
                yield database
        except sqlite3.Error as error:
            raise InputError(f"{self.place} cannot be written: {error}") from None

    def _select(self, source: str, *parameters: object) -> list[Row]:
        """Whole rows, checked against their checksums and returned without them."""
        with self._reading():
            rows = self._database.execute(f"SELECT * FROM {source}", parameters).fetchall()
            _require_intact(all(row == _signed(*row[:-1]) for row in rows))
        return [row[:-1] for row in rows]

    def _claim(self, path: Path, study: str) -> None:
        """Start an empty file. Any other is only read, until it has passed every check."""
        run = self._database.execute
        with self._database:
            run("BEGIN")
            # The first read also undoes a transaction that a crash left unfinished.
            [(pages,)], [(page_size,)] = run("PRAGMA page_count"), run("PRAGMA page_size")
            if size := path.stat().st_size:
                _require_intact(size == pages * page_size)
                self._check_contents(json.loads(study))
            else:
                run(f"PRAGMA application_id = {_APPLICATION_ID}")
                for table in _TABLES:
                    run(_definition(table))
                run("INSERT INTO study VALUES (?, ?)", _signed(study))
        # Losing the last few saves in a power cut costs less than waiting for the disk each time.
        run("PRAGMA synchronous = NORMAL")

    def _check_contents(self, study: dict[str, object]) -> None:
        run = self._database.execute
        if run("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise InputError(f"{self.place} is not a relicheck checkpoint: name a new file")
        _require_intact(run("PRAGMA integrity_check").fetchall() == [("ok",)])
        saved = self._saved_study()
        self._check_build(saved)
        definitions = run("SELECT sql FROM sqlite_master WHERE type = 'table'")
        _require_intact({sql for (sql,) in definitions} == set(map(_definition, _TABLES)))
        for table in _TABLES:
            self._select(table)
        if differing := [key for key in saved | study if saved.get(key) != study.get(key)]:
            raise InputError(
                f"{self.place} is from a study with another {' and '.join(differing)}: "
                "repeat the command that wrote it, or name a new file"
            )

    def _saved_study(self) -> dict[str, object]:
        """Every version's file has this much in common. Those of 0.1.0 have no checksum."""
        row = self._database.execute("SELECT * FROM study").fetchone() or (0,)
        _require_intact(isinstance(row[0], str) and row in (row[:1], _signed(row[0])))
        return dict(json.loads(str(row[0])))

    def _check_build(self, saved: Mapping[str, object]) -> None:
        if (version := saved.get("version")) != __version__:
            writer = f"relicheck {version}, but this is {__version__}"
        elif saved.get("source") != package_digest():
            writer = f"another build of relicheck {version}, whose source code differs"
        else:
            return
        raise InputError(
            f"{self.place} was written by {writer}. It is left as it is: finish the study with "
            "the relicheck that began it, or name a new file"
        )


def _definition(table: str) -> str:
    return f"CREATE TABLE {table} ({_TABLES[table]})"


def _signed(*values: object) -> Row:
    return *values, hashlib.sha256(ascii(values).encode()).hexdigest()


def _require_intact(is_intact: bool) -> None:
    if not is_intact:
        raise sqlite3.DatabaseError(_DAMAGED)
