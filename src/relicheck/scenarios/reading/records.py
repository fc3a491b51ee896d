"""From a maintenance log to life data: failure times, suspensions and interval-censored lives."""

import difflib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from relicheck.arrays import Flags, Floats, Indices
from relicheck.scenarios import limits
from relicheck.scenarios.command_context import remark
from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.scenarios.reading import dates, numerals, tables
from relicheck.scenarios.reading.sources import Origin, RecordReading, TimeUnit, time_unit
from relicheck.scenarios.reading.tables import Table
from relicheck.scenarios.words import folded

if TYPE_CHECKING:
    import pandas as pd

HEADINGS = {
    "time": ("time",),
    "failed": ("failed", "status"),
    "censored": ("censored", "suspended"),
    "count": ("count", "quantity", "qty"),
    "start": ("start", "start_date", "installed"),
    "end": ("end", "end_date", "removed"),
    "last_ok": ("last_ok",),
    "found_failed": ("found_failed",),
}
_COLUMNS = {heading: column for column, headings in HEADINGS.items() for heading in headings}
_NEEDS = "records need a column time, or start and end, or last_ok and found_failed"
_YES = "1 yes y true ja wahr oui vrai sí si verdadero да истина так істина"
_NO = "0 no n false nein falsch non faux falso нет ложь ні хибність"
_TRUTH = dict.fromkeys(_YES.split(), 1.0) | dict.fromkeys(_NO.split(), 0.0) | {"": np.nan}
_STATUS = dict.fromkeys(("f", "failed", "failure"), 1.0) | dict.fromkeys(
    ("s", "suspended", "suspension", "censored", "survived", "running"), 0.0
)
_YEAR = 365.25 * dates.DAY
_SECONDS: dict[TimeUnit, float] = {
    "s": 1,
    "min": 60,
    "h": 3600,
    "d": dates.DAY,
    "week": 7 * dates.DAY,
    "month": _YEAR / 12,
    "year": _YEAR,
}
BLANK_GROUP = "(blank)"


@dataclass(frozen=True, eq=False)
class Lives:
    """`count` units each failed after the age `low` and by the age `high`.

    The two are equal for a failure that was seen, and `high` is infinite for a suspension.
    Other ages are NaN if they are unknown, in a reopened fit that was saved without them.
    """

    low: Floats
    high: Floats
    count: Floats

    @property
    def units(self) -> int:
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        return int(self.count[self.high != np.inf].sum())

    def __getitem__(self, rows: Flags | Indices) -> "Lives":
        return Lives(self.low[rows], self.high[rows], self.count[rows])


@dataclass(frozen=True)
class Records:
    lives: Lives
    # The same lives by the value in the column `by`; empty without one.
    groups: dict[str, Lives]
    # The unit of the ages, where dates or a heading tell it.
    time_unit: TimeUnit | None
    dated: bool


def read(
    source: "Path | pd.DataFrame",
    origin: Origin,
    reading: RecordReading,
    unit: TimeUnit | None = None,
) -> Records:
    """Ages whose unit is known, from dates or from a heading, are converted to `unit` if given."""

    def recognise(heading: str) -> str | None:
        grouped = reading.by is not None and folded(heading) == folded(reading.by)
        return _column(heading) or ("group" if grouped else None)

    table = tables.read(source, origin, reading, tables.Layout(recognise, "time", _NEEDS))
    ages = _age_columns(table)
    dated = "start" in ages
    numeric = [c for c in ("count", *(() if dated else ages)) if c in table.columns]
    values = {c: np.array(column) for c, column in numerals.numbers(table, numeric).items()}
    if dated:
        values |= _ages(table, ages, reading)
    own = "s" if dated else _heading_unit(table, ages, reading)
    unit = own and (reading.time_unit or unit or ("d" if dated else own))
    if own and unit and own != unit:
        with np.errstate(over="ignore"):
            values |= {c: values[c] * _SECONDS[own] / _SECONDS[unit] for c in {*values} - {"count"}}
    lives = Lives(*_bounds(table, values), _counts(table, values.get("count")))
    groups = _groups(table, lives, reading.by) if reading.by is not None else {}
    return Records(lives, groups, unit, dated)


def _column(heading: str) -> str | None:
    return _COLUMNS.get(re.sub("[ -]", "_", tables.name_and_unit(folded(heading[:100]))[0]))


def _heading_unit(table: Table, columns: list[str], reading: RecordReading) -> TimeUnit | None:
    labels = (tables.name_and_unit(folded(table.headings[c][:100]))[1] for c in columns)
    units = set(map(time_unit, labels)) - {None}
    if len(units) > 1:
        raise InputError(f"{table.origin}: the headings give ages in different units: use one")
    if reading.time_unit and not units:
        raise InputError(
            f"{table.origin}: the ages cannot be converted to {reading.time_unit}, since their own "
            'unit is not known: put it in the heading, as in "time (h)"'
        )
    return units.pop() if units else None


def _age_columns(table: Table) -> list[str]:
    """The columns that give the ages. A column `time` is taken before dates."""
    has = table.columns.keys()
    hidden = [c for c in ("last_ok", "found_failed") if c in has]
    if len(hidden) == 1 or not (hidden or "time" in has or {"start", "end"} <= has):
        missing = {"last_ok", "found_failed"} - has if hidden else {"start", "end"} - has
        column = missing.pop() if len(missing) == 1 else "time"
        option = table.origin.column_option(column)
        raise InputError(f"{table.origin}: {column} is missing: {_NEEDS}. Name it as in {option}")
    _check_other_columns(table, stated=bool(hidden or {"failed", "censored"} & has))
    if "time" in has or "start" not in has:
        return [c for c in ("time", *hidden) if c in has]
    return [c for c in ("start", "end", *hidden) if c in has]


def _check_other_columns(table: Table, *, stated: bool) -> None:
    """A status or a count that is passed over would change the answer."""
    lacking = [*(() if stated else ("failed", "status")), *({"count"} - table.columns.keys())]
    for heading in table.others:
        if near := difflib.get_close_matches(folded(heading), lacking, n=1, cutoff=0.85):
            raise InputError(
                f"{table.origin}: the heading {quote(heading)} is not known: did you mean "
                f"{quote(near[0])}? Rename it, to that or to something else"
            )
    if table.others and not stated:
        remark(
            f"{table.origin}: no column is called failed, so each row that ends is a failure. "
            f"If one of {quote(table.others)} says so, give {table.origin.column_option('failed')}."
        )


def _ages(table: Table, columns: list[str], reading: RecordReading) -> dict[str, Floats]:
    """The seconds from `start` to each other date, and to `until`."""
    read = dates.seconds(table, columns, reading.dates)
    moments = {column: np.array(moments) for column, moments in read.items()}
    start = moments.pop("start")
    _check(table, "start", np.isnan(start), "but must be the date on which the unit was new")
    for column, moment in moments.items():
        _check(table, column, moment < start, "which is before its start")
    if reading.until is not None:
        until = dates.one_moment(reading.until, reading.dates)
        if until is None:
            rule = "but must be a date that reads only one way, such as 2025-04-03"
            raise InputError(f"{table.origin}: until is {quote(reading.until)}, {rule}")
        running = np.isnan(list(moments.values())).all(axis=0)
        _check(table, "start", running & (start > until), f"which is after until, {reading.until}")
        moments["until"] = np.where(running, until, np.nan)
    return {column: moment - start for column, moment in moments.items()}


def _bounds(table: Table, values: dict[str, Floats]) -> tuple[Floats, Floats]:
    least, most = limits.RECORD_TIMES
    for column in (column for column in values if column in table.columns and column != "count"):
        age = values[column]
        _check(table, column, age < 0, "but an age must be at least 0")
        rule = f"but an age must lie between {least:g} and {most:g}"
        _check(table, column, (age > most) | ((age > 0) & (age < least)), rule)
    empty = np.full(len(table.numbers), np.nan)
    main = next(column for column in ("time", "end", "last_ok") if column in values)
    time = empty if main == "last_ok" else values[main]
    last_ok, found, until = (values.get(c, empty) for c in ("last_ok", "found_failed", "until"))
    timed, hidden = ~np.isnan(time), ~np.isnan(found)
    low = np.where(timed & ~hidden, time, np.fmax(last_ok, until))
    _check(table, main, np.isnan(low) & ~hidden, _no_age(table, main))
    _check(table, main, hidden & timed & (time != found), "but found_failed is given too: keep one")
    _check(table, "last_ok", last_ok > found, "which is after found_failed")
    failed = _failed(table, timed & ~hidden, hidden)
    high = np.where(hidden, found, np.where(failed, time, np.inf))
    rule = "so it failed at age 0, which no life law allows: give the age, or leave the row out"
    _check(table, "found_failed", hidden & (high == 0), rule)
    _check(table, main, high == 0, rule)
    return np.nan_to_num(low), high


def _no_age(table: Table, column: str) -> str:
    if column == "time" or "start" not in table.columns:
        return "but every row needs an age"
    option = table.origin.option("until", "2025-12-31")
    return f"so the unit seems to be running: say up to which date, as in {option}"


def _failed(table: Table, timed: Flags, hidden: Flags) -> Flags:
    """Which rows are failures. Only a row with one age needs to be told."""
    failed = timed | hidden
    for index, column in enumerate(c for c in ("failed", "censored") if c in table.columns):
        said = _flags(table, column) if column == "failed" else 1 - _flags(table, column)
        _check(table, column, timed & np.isnan(said), "but must say whether the unit failed")
        settled = ~np.isnan(said) & (~timed | bool(index))
        _check(table, column, settled & (said != failed), "which the rest of the row contradicts")
        failed = np.where(timed, said == 1, failed)
    return failed


def _flags(table: Table, column: str) -> Floats:
    known = _TRUTH | _STATUS if column == "failed" else _TRUTH
    cells = table.columns[column]
    words = {c: re.sub(r"[.,]0*$", "", folded(str(c))) for c in dict.fromkeys(cells)}
    # Beside Y or N, an S may be "sí" and an F "false".
    lettered = {"y", "n"} & set(words.values())
    for cell, word in words.items():
        if word not in known or (lettered and word in ("f", "s")):
            pairs = "1 or 0, yes or no, true or false" + (", F or S" if column == "failed" else "")
            raise table.refuse(column, cell, f"but must be {pairs}")
    flags = {cell: known[word] for cell, word in words.items()}
    return np.array([flags[cell] for cell in cells])


def _counts(table: Table, count: Floats | None) -> Floats:
    if count is None:
        return np.ones(len(table.numbers))
    wrong = (count != np.round(count)) | (count < 0) | (count > limits.MAX_COUNT)
    _check(table, "count", wrong, f"but must be a whole number from 0 to {limits.MAX_COUNT:,}")
    return count


def _groups(table: Table, lives: Lives, by: str) -> dict[str, Lives]:
    """Names that differ only in case or spaces are one group, under the first spelling."""
    if "group" not in table.columns:
        if _column(by):
            raise InputError(
                f"{table.origin}: {quote(by)} holds the records: group by another column"
            )
        hint = suggest(by, table.others)
        raise InputError(f"{table.origin}: there is no column {quote(by)} to group by: {hint}")
    names = table.texts("group")
    first: dict[str, tuple[int, str]] = {}
    numbers = {}
    for name in dict.fromkeys(names):
        shown = name or BLANK_GROUP
        numbers[name], _ = first.setdefault(folded(shown), (len(first), shown))
        if len(first) > limits.MAX_GROUPS:
            raise InputError(
                f"{table.origin}: {quote(by)} makes more groups than the limit of "
                f"{limits.MAX_GROUPS:,}: group by the kind of equipment, not by each unit"
            )
    group = np.array([numbers[name] for name in names])
    rows = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    return {name: lives[rows[number]] for number, name in first.values()}


def _check(table: Table, column: str, wrong: Flags, rule: str) -> None:
    if wrong.any():
        more = f" ({wrong.sum():,} rows are like this)" if wrong.sum() > 1 else ""
        raise table.error(column, int(wrong.argmax()), rule + more)
