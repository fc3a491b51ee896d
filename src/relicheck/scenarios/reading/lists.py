"""The lists of elements, units and objects, where they come from a table.

A row is an entry, a heading is a dotted key within it, and an empty cell leaves that key out.
"""

import difflib
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from relicheck.scenarios import limits
from relicheck.scenarios.errors import InputError, quote, remark
from relicheck.scenarios.overrides import join_key, split_key
from relicheck.scenarios.reading import numerals, tables
from relicheck.scenarios.reading.sources import Origin, RecordReading, TableSource
from relicheck.scenarios.reading.text import is_riddle
from relicheck.scenarios.words import folded, trimmed

_KEYWORDS = ("dist", "strategy")
_TEXTS = ("name", "records", "group", *_KEYWORDS, *RecordReading.model_fields)
# The names under these keys are the user's own: resources, and makes.
_FREE_NAMES = ("uses", "option")


def entries(path: Path, source: TableSource, keys: Iterable[str]) -> list[dict[str, Any]]:
    """The raw entries in a table. `keys` are those that an entry can have."""
    known = list(keys)
    needs = f"the table needs a column name, and others from {', '.join(known)}"
    layout = tables.Layout(lambda heading: _column(heading, known), "name", needs)
    table = tables.read(path, Origin(str(path), "scenario"), source, layout)
    _check(table, known)
    parts = {column: split_key(column) for column in table.columns}
    texts = [column for column in parts if _is_text(parts[column])]
    values: dict[str, list[Any]] = {column: table.texts(column) for column in texts}
    values |= numerals.numbers(table, (column for column in parts if column not in texts))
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
        if isinstance(entry.get("option"), dict):
            makes = entry["option"].items()
            entry["option"] = [{"name": n} | m if isinstance(m, dict) else m for n, m in makes]
        found.append(entry)
    return found


def _column(heading: str, known: list[str]) -> str | None:
    """The dotted key that a heading spells. The user's own names keep their letter case."""
    try:
        typed = split_key(trimmed(heading)[:200])
    except InputError:
        return None
    parts = [folded(part).replace(" ", "_") for part in typed]
    if parts[0] not in known or len(parts) > limits.NESTING:
        return None
    for index, part in enumerate(typed[:-1]):
        if part in _FREE_NAMES:
            parts[index + 1] = typed[index + 1]
    return join_key(parts)


def _check(table: tables.Table, known: list[str]) -> None:
    origin = table.origin
    if any(map(is_riddle, table.columns)):
        raise InputError(f"{origin}: a heading's encoding cannot be told: {origin.encoding_remedy}")
    if "name" not in table.columns:
        raise InputError(
            f"{origin}: the column name is missing: give {origin.column_option('name')}"
        )
    if len(table.numbers) > limits.ENTRIES:
        size = f"{len(table.numbers):,} rows, but the limit is {limits.ENTRIES:,}"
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


def _is_text(parts: list[str]) -> bool:
    return "columns" in parts[:-1] or (parts[-1] in _TEXTS and parts[-2:-1] != ["uses"])


def _put(entry: dict[str, Any], keys: list[str], value: str | float) -> bool:
    """False if the place is taken."""
    for key in keys[:-1]:
        entry = entry.setdefault(key, {})
        if not isinstance(entry, dict):
            return False
    if keys[-1] in entry:
        return False
    if isinstance(value, str):
        entry[keys[-1]] = folded(value) if keys[-1] in _KEYWORDS else value
    else:
        entry[keys[-1]] = int(value) if value.is_integer() and abs(value) < 2**53 else value
    return True
