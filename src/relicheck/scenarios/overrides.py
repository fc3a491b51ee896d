"""Dotted keys: `unit.G2.life.shape`, as `--set` and `reality.set` take them.

List entries go by name, or by their number from 1 where they have none. `*` means all of them.
"""

import copy
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.scenarios.limits import MAX_NESTING
from relicheck.scenarios.respelling import make_way
from relicheck.scenarios.roles import declared

_PART = r"""\s*(?:"[^"]*"|'[^']*'|[^."'=][^.=]*?)\s*"""
_KEY = re.compile(rf"{_PART}(?:\.{_PART})*")
_NEXT_PART = re.compile(rf"({_PART})(?:\.|\Z)")
# Two spellings of one number: setting either replaces the other.
_RECIPROCALS = {"rate": "mean", "mean": "rate"}
_PARAMETERS = {
    "rate",
    "mean",
    "scale",
    "shape",
    "location",
    "eta",
    "beta",
    "median",
    "sigma",
    "mu",
    "sd",
}


def parse_assignments(texts: Iterable[str]) -> dict[str, Any]:
    """Read `KEY=VALUE` texts. A value is TOML; a plain word needs no quotes."""
    changes: dict[str, Any] = {}
    for text in texts:
        if not (found := re.fullmatch(rf"({_KEY.pattern})=(.+)", text, re.DOTALL)):
            raise InputError(f"--set {quote(text)} must be KEY=VALUE, as in horizon=5000")
        key, value = found[1].strip(), found[2].strip()
        changes.pop(key, None)  # a repeated key takes effect in its later position
        try:
            changes[key] = tomllib.loads(f"value = {value}")["value"]
        except (ValueError, RecursionError):
            if value.startswith(("[", "{", '"', "'")):
                hint = 'write tables as {dist = "fixed", value = 5} and lists as [7, 20]'
                raise InputError(f"--set {key}: {quote(value)} is not TOML: {hint}") from None
            changes[key] = value
    return changes


def override(
    kind: type[BaseModel], data: Mapping[str, Any], changes: Mapping[str, Any], origin: str
) -> dict[str, Any]:
    """A copy of a `kind`'s raw data with the changes made in order. Missing tables are created."""
    result = copy.deepcopy(dict(data))
    for key, value in changes.items():
        if isinstance(value, BaseModel):
            value = value.model_dump(mode="json", exclude_none=True)
        try:
            _respell(kind, result, parts := split_key(key))
            for holder, last in slots(result, parts):
                if last == "records" and isinstance(holder.get("dist"), str) and last not in holder:
                    # It is now to be fitted, and parameters left beside it would be held.
                    for parameter in holder.keys() & _PARAMETERS:
                        del holder[parameter]
                holder[last] = copy.deepcopy(value)
                if last in _RECIPROCALS and holder.get("dist") == "exponential":
                    holder.pop(_RECIPROCALS[last], None)
        except InputError as error:
            raise InputError(f"{origin} {key}: {error}") from None
    return result


def _respell(kind: type[BaseModel], data: dict[str, Any], parts: list[str]) -> None:
    """Bring each table on a key's way into the form that the key speaks of."""
    for depth in range(len(parts)):
        place = declared(kind).at(*parts[:depth])
        for holder, step in slots(data, parts[: depth + 1]) if place.tables else ():
            if isinstance(holder, dict):
                make_way(holder, step, place)


def split_key(key: str) -> list[str]:
    if not isinstance(key, str) or not _KEY.fullmatch(key) or key.count(".") > MAX_NESTING:
        raise InputError("this is not a dotted key such as unit.G1.life.shape")
    parts = [part.strip() for part in _NEXT_PART.findall(key)]
    return [part[1:-1] if part[:1] in ("'", '"') else part for part in parts]


def join_key(parts: Iterable[str]) -> str:
    """The dotted key that `split_key` reads back as these parts."""

    def spell(part: str) -> str:
        if not re.search(r"""[.=]|^["'\s]|\s$""", part):
            return part
        return f"'{part}'" if '"' in part else f'"{part}"'

    return ".".join(map(spell, parts))


def slots(node: Any, parts: list[str]) -> Iterator[tuple[Any, Any]]:
    """Every table or list, with its key or index, that a split key points at."""
    head, rest = parts[0], parts[1:]
    keys: list[Any]
    if isinstance(node, list):
        keys = _entries(node, head)
    elif isinstance(node, dict):
        keys = list(node) if head == "*" else [head]
    else:
        raise InputError(f"{quote(node)} is a plain value, so it has no key {quote(head)}")
    if not keys:
        raise InputError("there is nothing for * to match")
    for key in keys:
        if not rest:
            yield node, key
        else:
            yield from slots(
                node.setdefault(key, {}) if isinstance(node, dict) else node[key], rest
            )


def tables_in(node: Any, place: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Every table in raw data with its split key, each before those that it holds."""
    if isinstance(node, dict):
        yield place, node
        for key, value in node.items():
            yield from tables_in(value, (*place, str(key)))
    elif isinstance(node, list):
        for name, entry in zip(_names(node), node, strict=True):
            yield from tables_in(entry, (*place, name))


def _names(entries: list[Any]) -> list[str]:
    return [
        str(entry["name"]) if isinstance(entry, dict) and "name" in entry else str(number)
        for number, entry in enumerate(entries, start=1)
    ]


def _entries(entries: list[Any], word: str) -> list[int]:
    if word == "*":
        return list(range(len(entries)))
    names = _names(entries)
    if word not in names:
        raise InputError(f"no entry is called {quote(word)}: {suggest(word, names)}")
    return [index for index, name in enumerate(names) if name == word]
