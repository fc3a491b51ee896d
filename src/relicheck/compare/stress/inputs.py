"""The numbers and laws in a scenario's raw data, found without knowing what they mean."""

import copy
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from relicheck.scenarios.overrides import join_key
from relicheck.scenarios.uncertainty import COMMENTARY

Path = tuple[str | int, ...]
_NOT_THE_SYSTEM = (*COMMENTARY, "reality", "goal")


class Input(NamedTuple):
    path: Path
    # The parts of its dotted key, and the same with * for each name in a list.
    key: tuple[str, ...]
    pattern: tuple[str, ...]
    value: Any


def numbers_in(data: Mapping[str, Any]) -> list[Input]:
    return _find(data, lambda value: type(value) in (int, float))


def laws_in(data: Mapping[str, Any]) -> list[Input]:
    return _find(data, lambda value: isinstance(value, dict) and "dist" in value)


def by_pattern(inputs: Iterable[Input]) -> dict[str, list[Input]]:
    """The same input of all entries of a list taken together, for systems with too many."""
    groups: dict[str, list[Input]] = {}
    for one in inputs:
        groups.setdefault(join_key(one.pattern), []).append(one)
    return groups


def with_values(data: Mapping[str, Any], values: Mapping[Path, Any]) -> dict[str, Any]:
    """A copy with other values. In a table of probabilities the others make room."""
    result = copy.deepcopy(dict(data))
    for (*way, last), value in values.items():
        holder: Any = result
        for part in way:
            holder = holder[part]
        if _is_distribution(holder) and holder[last] < 1:
            scale = (1 - value) / (1 - holder[last])
            holder.update({key: share * scale for key, share in holder.items()})
        holder[last] = value
    return result


def _is_distribution(holder: object) -> bool:
    if not isinstance(holder, dict) or not all(type(v) is float for v in holder.values()):
        return False
    return math.isclose(sum(holder.values()), 1, abs_tol=1e-6)


def _find(data: Mapping[str, Any], is_wanted: Callable[[object], bool]) -> list[Input]:
    def walk(at: Input) -> Iterator[Input]:
        if is_wanted(at.value):
            yield at
            return
        for step, name, general in _steps(at.value):
            yield from walk(
                Input((*at.path, step), (*at.key, name), (*at.pattern, general), at.value[step])
            )

    system = {key: value for key, value in data.items() if key not in _NOT_THE_SYSTEM}
    return list(walk(Input((), (), (), system)))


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
