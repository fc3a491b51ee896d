"""The numbers and distributions in a scenario, found by what its class declares of them."""

import copy
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from relicheck.scenarios.base import Scenario
from relicheck.scenarios.overrides import join_key, override, slots, split_key
from relicheck.scenarios.roles import Declaration, Role, declared
from relicheck.scenarios.uncertainty import METADATA

Path = tuple[str | int, ...]
_NOT_THE_SYSTEM = (*METADATA, "reality", "goal")


class Input(NamedTuple):
    path: Path
    # The parts of its dotted key, and the same with * for each name in a list.
    key: tuple[str, ...]
    pattern: tuple[str, ...]
    value: Any
    declared: Declaration


def numbers_in(scenario: Scenario) -> list[Input]:
    return _find(scenario, lambda one: type(one.value) in (int, float))


def distributions_in(scenario: Scenario) -> list[Input]:
    return _find(scenario, lambda one: one.declared.is_distribution(one.value))


def by_pattern(inputs: Iterable[Input]) -> dict[str, list[Input]]:
    """The same input of all entries of a list taken together, for systems with too many."""
    groups: dict[str, list[Input]] = {}
    for one in inputs:
        groups.setdefault(join_key(one.pattern), []).append(one)
    return groups


def with_values(
    kind: type[Scenario], data: Mapping[str, Any], values: Mapping[Path, Any]
) -> dict[str, Any]:
    """A copy with other values. In a table of probabilities the others make room."""
    result = copy.deepcopy(dict(data))
    for (*way, last), value in values.items():
        holder: Any = result
        for part in way:
            holder = holder[part]
        holder[last] = value
        if Role.PROBABILITIES in declared(kind).at(*_key_of(way)):
            _renormalize(holder, [last])
    return result


def with_keys(
    kind: type[Scenario], data: Mapping[str, Any], changes: Mapping[str, Any], origin: str
) -> dict[str, Any]:
    """The same for dotted keys. Several of them may set probabilities in one table."""
    result = override(kind, data, changes, origin)
    tables: dict[int, tuple[dict[str, Any], list[str]]] = {}
    for parts in map(split_key, changes):
        if Role.PROBABILITIES in declared(kind).at(*parts[:-1]):
            for table, name in slots(result, parts):
                tables.setdefault(id(table), (table, []))[1].append(name)
    for table, names in tables.values():
        _renormalize(table, names)
    return result


def _key_of(path: Iterable[str | int]) -> list[str]:
    return [part if isinstance(part, str) else str(part + 1) for part in path]


def _renormalize(table: dict[str, Any], held: Collection[str | int]) -> None:
    """Scale the other probabilities to a sum of 1. Where none can be, validation says why."""
    if not all(isinstance(value, int | float) for value in table.values()):
        return
    others = {name: value for name, value in table.items() if name not in held}
    left = 1 - sum(value for name, value in table.items() if name in held)
    if left >= 0 and (total := sum(others.values())) > 0:
        table.update({name: left * (value / total) for name, value in others.items()})


def _find(scenario: Scenario, is_wanted: Callable[[Input], bool]) -> list[Input]:
    def walk(at: Input) -> Iterator[Input]:
        if is_wanted(at):
            yield at
            return
        for step, name, general in _steps(at.value):
            place = (*at.path, step), (*at.key, name), (*at.pattern, general)
            yield from walk(Input(*place, at.value[step], at.declared.at(name)))

    system = {key: value for key, value in scenario.to_dict().items() if key not in _NOT_THE_SYSTEM}
    return list(walk(Input((), (), (), system, declared(type(scenario)))))


def _steps(node: object) -> Iterator[tuple[str | int, str, str]]:
    """Each way down from a node: its index or key, its name, and what stands for all like it."""
    if isinstance(node, dict):
        yield from ((key, key, key) for key in node)
    elif isinstance(node, list):
        names = [entry.get("name") if isinstance(entry, dict) else None for entry in node]
        times = Counter(names)
        for index, name in enumerate(names):
            number = str(index + 1)
            if name is None:
                yield index, number, "*" if isinstance(node[index], dict) else number
            else:
                yield index, name if times[name] == 1 else f"{name} (entry {number})", "*"
