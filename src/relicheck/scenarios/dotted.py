"""The two tables of a scenario whose keys are dotted keys: `uncertain` and `reality.set`.

TOML makes nested tables of dotted keys that are not quoted. The nesting ends at a distribution,
and the scenario's declarations say where one may stand.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from relicheck.scenarios.errors import InputError
from relicheck.scenarios.overrides import split_key
from relicheck.scenarios.roles import Declaration, Role

_UNCERTAIN = ("uncertain",)
_REALITY_SET = ("reality", "set")


def is_distribution(
    scenario: Declaration, place: Sequence[str], table: Mapping[str, Any], tag: str
) -> bool:
    """Whether the table at this place in raw data is a distribution that has the key `tag`."""
    if tag not in table:
        return False
    if tuple(place[:1]) == _UNCERTAIN:  # every value there is one, so only nesting is not
        return len(place) > 1 and not isinstance(table[tag], Mapping | BaseModel)
    if tuple(place[:2]) == _REALITY_SET:
        try:
            place = split_key(".".join(place[2:]))
        except InputError:  # the key is refused when it is applied
            return False
    return Role.DISTRIBUTION in scenario.at(*place)


def flattened(scenario: Declaration, data: Mapping[str, Any]) -> dict[str, Any]:
    """Raw data with the nesting in those two tables undone. A distribution stays one value."""

    def pairs(
        start: Sequence[str], table: Mapping[str, Any], way: Sequence[str] = ()
    ) -> Iterator[tuple[str, Any]]:
        for name, value in table.items():
            key = (*way, str(name))
            is_table = isinstance(value, Mapping) and value
            if is_table and not is_distribution(scenario, (*start, *key), value, "dist"):
                yield from pairs(start, value, key)
            else:
                yield ".".join(key), value

    result = dict(data)
    if isinstance(uncertain := data.get("uncertain"), Mapping):
        result["uncertain"] = dict(pairs(_UNCERTAIN, uncertain))
    reality = data.get("reality")
    if isinstance(reality, Mapping) and isinstance(reality.get("set"), Mapping):
        result["reality"] = {**reality, "set": dict(pairs(_REALITY_SET, reality["set"]))}
    elif isinstance(reality, BaseModel) and (changes := dict(reality).get("set")):
        result["reality"] = reality.model_copy(update={"set": dict(pairs(_REALITY_SET, changes))})
    return result
