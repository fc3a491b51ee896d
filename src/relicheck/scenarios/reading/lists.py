"""Equipment lists: a scenario's units, elements or objects, read from a CSV or xlsx table.

A row is an entry, a heading is a dotted key within it, and an empty cell leaves that key out. The
entry's class tells which keys hold text, and under which the names are the user's own.
"""

import difflib
import math
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from relicheck.scenarios import limits
from relicheck.scenarios.command_context import remark
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.overrides import join_key, split_key
from relicheck.scenarios.reading import numerals, tables
from relicheck.scenarios.reading.sources import Origin, RecordReading, TableSource, time_unit
from relicheck.scenarios.reading.text import is_undecodable
from relicheck.scenarios.spec import Spec, keywords_of, takes
from relicheck.scenarios.words import folded, trimmed

# The keys of a distribution that hold text.
_DISTRIBUTION_TEXTS = ("dist", "records", "group", *RecordReading.model_fields)


def entries(
    path: Path, source: TableSource, kind: type[Spec], unit: str = ""
) -> list[dict[str, Any]]:
    """The raw entries in a table, each to become a `kind`. A heading may end in this time unit."""
    known = kind.known_keys()
    needs = f"the table needs a column name, and others from {', '.join(known)}"
    layout = tables.Layout(lambda heading: _column(_without(unit, heading), kind), "name", needs)
    table = tables.read(path, Origin(str(path), "scenario"), source, layout)
    spare = _spare_forms(table, kind)
    _check_units(table, kind, spare)
    _check(table, [key for key in known if key not in spare])
    if unused := [quote(table.headings[key]) for key in spare if key in table.columns]:
        remark(f"{table.origin}: left out {', '.join(unused)}, since other columns give the same.")
    parts = {column: split_key(column) for column in table.columns if column not in spare}
    texts = [column for column in parts if _is_text(parts[column], kind)]
    values: dict[str, list[Any]] = {column: table.texts(column) for column in texts}
    values |= _numbers(table, [column for column in parts if column not in texts], kind)
    found = []
    for row, name in enumerate(values["name"]):
        if not name:
            raise table.error("name", row, "but every row needs a name")
        entry: dict[str, Any] = {}
        for column, keys in parts.items():
            value = values[column][row]
            empty = not value if isinstance(value, str) else math.isnan(value)
            if not empty and not _put(entry, keys, value):
                raise table.error(column, row, "but another column gives that key too")
        found.append(_with_lists(entry, kind))
    return found


def _spare_forms(table: tables.Table, kind: type[Spec]) -> list[str]:
    """The short forms that no row needs, such as an MTBF listed for the reader beside each life."""

    def rows_with(keys: Collection[str]) -> set[int]:
        columns = (cells for name, cells in table.columns.items() if split_key(name)[0] in keys)
        return {n for cells in columns for n, cell in enumerate(cells) if not tables.is_blank(cell)}

    return [
        key
        for form in kind.forms
        if (in_full := rows_with({*form.replaces, *kind.in_place_of_forms}))
        for key in form.model_fields
        if rows_with({key}) <= in_full
    ]


def _numbers(table: tables.Table, columns: list[str], kind: type[Spec]) -> dict[str, list[Any]]:
    """Columns of numbers, among which a key's own keywords may stand, such as "never"."""
    words = {
        (column, row): folded(cell)
        for column in columns
        if (field := kind.model_fields.get(column)) and (keywords := keywords_of(field))
        for row, cell in enumerate(table.columns[column])
        if isinstance(cell, str) and folded(cell) in keywords
    }
    cells = {column: list(table.columns[column]) for column in columns}
    for column, row in words:
        cells[column][row] = ""
    values: dict[str, list[Any]] = numerals.numbers(replace(table, columns=cells), columns)
    for (column, row), word in words.items():
        values[column][row] = word
    return values


def _without(unit: str, heading: str) -> str:
    name, own = tables.name_and_unit(trimmed(heading)[:200])
    return name if own and (time_unit(own) or own) == (time_unit(unit) or unit) else heading


def _check_units(table: tables.Table, kind: type[Spec], spare: Collection[str]) -> None:
    """A column in another unit must be neither taken as it stands, nor left out."""
    for heading in table.others:
        name, unit = tables.name_and_unit(heading[:200])
        key = _column(name, kind) if unit else None
        if key and key not in (*table.columns, *spare) and not _is_text(split_key(key), kind):
            raise InputError(
                f"{table.origin}: the heading {quote(heading)} has a unit that is not the "
                f"scenario's time_unit, and nothing is converted. If the numbers are right as they "
                f"stand, rename it to {quote(key)}"
            )


def _column(heading: str, kind: type[Spec]) -> str | None:
    """The dotted key that a heading spells."""
    try:
        typed = split_key(kind.synonyms.get(_as_key(heading[:200])) or trimmed(heading)[:200])
    except InputError:
        return None
    if _as_key(typed[0]) not in kind.known_keys() or len(typed) > limits.MAX_NESTING:
        return None
    return join_key(_spelled(typed, kind))


def _spelled(typed: list[str], kind: type[Spec]) -> list[str]:
    """Keys may be typed in any way. The user's own names keep their letter case."""
    parts = [_as_key(part) for part in typed]
    if len(parts) > 1 and (field := kind.model_fields.get(parts[0])):
        if inner := _listed_under(parts[0], kind):
            return [parts[0], typed[1], *_spelled(typed[2:], inner)]
        if takes(field, dict):
            return [parts[0], typed[1], *parts[2:]]
    return parts


def _as_key(word: str) -> str:
    return folded(word).replace(" ", "_")


def _listed_under(key: str, kind: type[Spec]) -> type[Spec] | None:
    """The class of the entries, if this key holds a list of tables."""
    field = kind.model_fields.get(key)
    match get_args(field.annotation) if field and takes(field, tuple) else ():
        case (type() as inner, _) if issubclass(inner, Spec):
            return inner
    return None


def _with_lists(entry: dict[str, Any], kind: type[Spec]) -> dict[str, Any]:
    """Headings reach the entries of an inner list by name, which has made a table of it."""
    for key, value in entry.items():
        if isinstance(value, dict) and _listed_under(key, kind):
            entry[key] = [
                {"name": name} | inner if isinstance(inner, dict) else inner
                for name, inner in value.items()
            ]
    return entry


def _check(table: tables.Table, known: list[str]) -> None:
    origin = table.origin
    if any(map(is_undecodable, table.columns)):
        raise InputError(f"{origin}: a heading's encoding cannot be told: {origin.encoding_remedy}")
    if "name" not in table.columns:
        raise InputError(
            f"{origin}: the column name is missing: give {origin.column_option('name')}"
        )
    if len(table.numbers) > limits.MAX_ENTRIES:
        size = f"{len(table.numbers):,} rows, but the limit is {limits.MAX_ENTRIES:,}"
        raise InputError(f"{origin}: the list has {size}: split the system")
    for heading in table.others:
        head, dot, rest = folded(heading).partition(".")
        near = difflib.get_close_matches(head, known, n=1, cutoff=0.75)
        if near and not table.reading.columns.keys() & {near[0] + dot + rest}:
            raise InputError(
                f"{origin}: the heading {quote(heading)} is not a known key: did you mean "
                f"{quote(near[0] + dot + rest)}? Rename it, to that or to something else"
            )
    if table.others:
        unused = ", ".join(map(quote, table.others))
        remark(f"{origin}: left out the columns whose headings are no keys: {unused}.")


def _is_text(parts: list[str], kind: type[Spec]) -> bool:
    key, *rest = parts
    field = kind.model_fields.get(key)
    if field is None:
        return False
    if not rest:
        return takes(field, str) or bool(keywords_of(field) and not takes(field, float))
    if inner := _listed_under(key, kind):
        return len(rest) > 1 and _is_text(rest[1:], inner)
    return not takes(field, dict) and (rest[0] == "columns" or rest[-1] in _DISTRIBUTION_TEXTS)


def _put(entry: dict[str, Any], keys: list[str], value: str | float) -> bool:
    """False if the place is taken."""
    for key in keys[:-1]:
        entry = entry.setdefault(key, {})
        if not isinstance(entry, dict):
            return False
    if keys[-1] in entry:
        return False
    if isinstance(value, str):
        entry[keys[-1]] = folded(value) if keys[-1] == "dist" else value
    else:
        entry[keys[-1]] = int(value) if value.is_integer() and abs(value) < 2**53 else value
    return True
