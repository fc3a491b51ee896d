"""A scenario of any model as tables, for the report's section on inputs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from relicheck.present.blocks import Grid
from relicheck.present.formatting import number
from relicheck.scenarios.base import Scenario

MAX_ROWS = 60  # about a printed page
MAX_COLUMNS = 7  # entries with more keys are too wide to be rows
_SHOWN_ELSEWHERE = ("format", "title", "reality", "fitted")


def grids(scenario: Scenario) -> Iterator[Grid]:
    """The scenario's own keys, then a table for each of its lists."""
    data = {key: value for key, value in scenario.to_dict().items() if key not in _SHOWN_ELSEWHERE}
    yield from _table("", data)
    if fitted := [fit.model_dump(exclude={"parameters", "covariance"}) for fit in scenario.fitted]:
        yield from _entries("laws fitted to records", fitted)


def reality(scenario: Scenario) -> Grid | None:
    """How the simulated system departs from the assumptions; None if it does not."""
    changes = scenario.reality.model_dump(mode="json", exclude_defaults=True)
    rows = [(key, inline(value)) for key, value in (changes.pop("set", {}) | changes).items()]
    title = "The simulation departs from them, and the solver does not"
    return Grid(title, ("reality", "value"), rows, "ll") if rows else None


def _table(title: str, data: Mapping[str, Any]) -> Iterator[Grid]:
    lists = {key: value for key, value in data.items() if _is_entries(value)}
    rows = []
    for key, value in data.items():
        if isinstance(value, Mapping) and not _is_distribution(value):
            rows += [(f"{key}.{part}", inline(entry)) for part, entry in value.items()]
        elif key not in lists and value != []:
            rows.append((key, inline(value)))
    yield _truncated(title, ("key", "value"), rows)
    for key, entries in lists.items():
        yield from _entries(f"{title}: {key}" if title else key, entries)


def _entries(title: str, entries: Sequence[Mapping[str, Any]]) -> Iterator[Grid]:
    is_nested = any(_is_entries(value) for entry in entries for value in entry.values())
    if is_nested and len(entries) <= MAX_COLUMNS:
        for entry in entries:
            own = {key: value for key, value in entry.items() if key != "name"}
            yield from _table(f"{title} {entry['name']}", own)
        return
    given = (key for entry in entries for key, value in entry.items() if value not in ([], {}))
    keys = sorted(dict.fromkeys(given), key=lambda key: key != "name")
    columns = {key: [inline(entry.get(key, "")) for entry in entries] for key in keys}
    if len(keys) <= MAX_COLUMNS:
        yield _truncated(title, keys, list(zip(*columns.values(), strict=True)))
    elif len(entries) < MAX_COLUMNS - 1:
        heading, *rows = ([key, *cells] for key, cells in columns.items())
        yield _truncated(title, heading, rows)
    else:
        yield _narrowed(title, columns)


def _narrowed(title: str, columns: Mapping[str, Sequence[str]]) -> Grid:
    """What all entries share goes under the table, and headings may break at an underscore."""
    shared = {key: cells[0] for key, cells in columns.items() if len(set(cells)) == 1}
    own = {key.replace("_", "_\u200b"): one for key, one in columns.items() if key not in shared}
    grid = _truncated(title, list(own), list(zip(*own.values(), strict=True)))
    return replace(grid, caption=f"All have {inline(shared)}. {grid.caption}") if shared else grid


def _truncated(title: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> Grid:
    caption = ""
    if len(rows) > MAX_ROWS:
        caption = f"The first {MAX_ROWS} of {len(rows):,}; scenario.json, below, has them all."
    return Grid(title, columns, rows[:MAX_ROWS], "l" * len(columns), caption)


def _is_entries(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], Mapping)


def _is_distribution(table: Mapping[str, Any]) -> bool:
    """A resource or a grade may be called `dist` too, but then has a number."""
    return isinstance(table.get("dist"), str)


def inline(value: object) -> str:
    """Any value of a scenario on one line, such as `weibull: scale = 100, shape = 2`."""
    if isinstance(value, Mapping):
        keys = dict(value)
        family = f"{keys.pop('dist')}: " if _is_distribution(value) else ""
        return family + ", ".join(f"{key}\u00a0=\u00a0{_inner(one)}" for key, one in keys.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_inner, value)) or "none"
    if isinstance(value, bool):
        return str(value).lower()
    return number(value, 12) if isinstance(value, float) else str(value)


def _inner(value: object) -> str:
    return f"({inline(value)})" if isinstance(value, Mapping | list | tuple) else inline(value)
