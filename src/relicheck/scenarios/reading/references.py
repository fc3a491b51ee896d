"""Resolves a scenario's references to equipment lists and failure records, so it stands alone."""

import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import Field

from relicheck.scenarios.base import Scenario
from relicheck.scenarios.command_context import remark
from relicheck.scenarios.contract import Definition
from relicheck.scenarios.distributions import PARAMETERS, Family
from relicheck.scenarios.dotted import is_distribution
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.forms import LognormalMu, WeibullBeta, WeibullEta
from relicheck.scenarios.models import MODELS, definition_named
from relicheck.scenarios.overrides import join_key, override, split_key, tables_in
from relicheck.scenarios.reading.sources import RecordReading, TableSource
from relicheck.scenarios.roles import declared
from relicheck.scenarios.spec import Name, Positive, Problem, Spec, parse
from relicheck.scenarios.uncertainty import Fitted
from relicheck.scenarios.words import folded

_HELD = "held at this value, while the other parameter is fitted"


class LawSource(RecordReading):
    """A distribution that is fitted to failure records."""

    forms = (WeibullEta, WeibullBeta, LognormalMu)

    records: Name = Field(description="a CSV or xlsx file, relative to the scenario")
    dist: Family | None = Field(default=None, description="none: the one with the least AIC")
    group: Name | None = Field(default=None, description="the rows with this value under `by`")
    scale: Positive | None = Field(default=None, description=_HELD)
    shape: Positive | None = Field(default=None, description=_HELD)
    median: Positive | None = Field(default=None, description=_HELD)
    sigma: Positive | None = Field(default=None, description=_HELD)

    @property
    def held(self) -> dict[str, float]:
        return self.model_dump(include={"scale", "shape", "median", "sigma"}, exclude_none=True)

    def _problems(self) -> Iterator[Problem]:
        yield from super()._problems()
        if (self.by is None) != (self.group is None):
            key = "by" if self.by is None else "group"
            yield Problem((key,), 'is missing: choose rows as in by = "kind", group = "pump"')
        for name in self.held:
            if name not in (PARAMETERS[self.dist] if self.dist else ()):
                yield Problem((name,), "is given, so dist must name a law that has it")


# Fits a distribution to the file at a path, for a scenario with this time unit. `fitting` has one.
Fitter = Callable[[LawSource, Path, str | None], Fitted]


def with_tables(
    data: dict[str, Any],
    changes: Mapping[str, Any],
    model: Definition[Scenario],
    folder: Path,
    origin: str,
) -> dict[str, Any]:
    """The data with the changes made and the tables' rows in place.

    A table is read just before the first change to its rows, so a change before that can name
    another file.
    """
    unit = str(changes.get("time_unit", data.get("time_unit")) or "")
    for key, value in changes.items():
        for name, entry in model.tables.items():
            if _is_table(data.get(name)):
                data[name] = _source(data[name])
                if _reaches_rows(key, value, name):
                    data[name] = _rows(name, entry, data[name], folder, origin, unit)
        data = override(model.scenario, data, {key: value}, f"{origin}: --set")
    for name, entry in model.tables.items():
        if _is_table(data.get(name)):
            data[name] = _rows(name, entry, _source(data[name]), folder, origin, unit)
    return data


def with_fits(data: dict[str, Any], folder: Path, origin: str, fit: Fitter) -> dict[str, Any]:
    """The data with each distribution that names records fitted, and the fits under `fitted`."""
    fits: dict[tuple[Path, str], Fitted] = {}
    unit = data.get("time_unit") if isinstance(data.get("time_unit"), str) else None
    for place, table in _naming_records(data):
        key = join_key(place)
        try:
            source = parse(LawSource, _with_text_paths(table), "")
            table.clear()
            if source.dist and source.held.keys() == {*PARAMETERS[source.dist]}:
                remark(f"{origin}: {key}: every parameter is given, so its records are not used.")
                table.update(dist=source.dist, **source.held)
                continue
            path = _path(folder, source.records)
            same = (Path(os.path.realpath(path)), source.model_dump_json(exclude={"records"}))
            found = fits[same] if same in fits else fit(source, path, unit)
        except InputError as error:
            lines = (line.removeprefix(": ") for line in str(error).split("\n"))
            raise InputError("\n".join(f"{origin}: {key}: {line}" for line in lines)) from None
        table.update(found.law.model_dump(mode="json", exclude_none=True))
        own = (
            () if place[0] in ("reality", "uncertain") else (key,)
        )  # the system's own distributions
        fits[same] = found.model_copy(update={"keys": found.keys + own})
    earlier = data.get("fitted", [])
    if not fits or not isinstance(earlier, list):
        return data
    redone = {key for found in fits.values() for key in found.keys}
    for entry in earlier:
        if isinstance(entry, dict) and isinstance(entry.get("keys"), list):
            entry["keys"] = [key for key in entry["keys"] if str(key) not in redone]
    return data | {"fitted": [*earlier, *(found for found in fits.values() if found.keys)]}


def _is_table(value: object) -> bool:
    return isinstance(value, str | os.PathLike) or (isinstance(value, dict) and "table" in value)


def _source(value: Any) -> dict[str, Any]:
    return _with_text_paths(value if isinstance(value, dict) else {"table": value})


def _with_text_paths(table: dict[str, Any]) -> dict[str, Any]:
    return {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in table.items()}


def _reaches_rows(key: str, value: object, name: str) -> bool:
    try:
        head, *rest = split_key(key)
    except InputError:
        return False
    if head not in (name, "*") or not rest:
        return False
    own = rest[0] == "columns" or (len(rest) == 1 and not isinstance(value, Mapping | Spec))
    return not (own and rest[0] in TableSource.model_fields)


def _rows(
    name: str, entry: type[Spec], raw: dict[str, Any], folder: Path, origin: str, unit: str
) -> list[dict[str, Any]]:
    from relicheck.scenarios.reading import lists

    source = parse(TableSource, raw, f"{origin}: {name}")
    try:
        return lists.entries(_path(folder, source.table), source, entry, unit)
    except InputError as error:
        raise InputError(f"{origin}: {name}: {error}") from None


def _path(folder: Path, name: str) -> Path:
    """A scenario that was written on Windows must work elsewhere too."""
    return folder / name.replace("\\", "/").replace("\0", "?")


def _naming_records(data: dict[str, Any]) -> list[tuple[tuple[str, ...], dict[str, Any]]]:
    """The distributions that are to be fitted. A resource or a grade may be called `records`."""
    if (model := folded(str(data.get("model")))) not in MODELS:
        return []  # validation says what is wrong with the model
    kind: type[Scenario] = definition_named(model).scenario
    scenario = declared(kind)
    return [
        (place, table)
        for place, table in tables_in(data)
        if place[:1] != ("fitted",) and is_distribution(scenario, place, table, "records")
    ]
