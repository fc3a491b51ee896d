"""`[[derived]]`: the numbers of a scenario that follow its `[parameters]` and its horizon.

Every number stands in its usual place, so nothing else needs to know of formulas. When a parameter
or the horizon changes, by `--set`, in a sweep or in a draw, the numbers are worked out again. One
that was itself changed no longer follows its formula.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pydantic import Field

from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.scenarios.formulas.evaluation import evaluate, parameters_in
from relicheck.scenarios.overrides import split_key
from relicheck.scenarios.spec import Name, Number, Problem, Spec, refuse


class Derived(Spec):
    """One number that is given by a formula."""

    key: Name = Field(description="the dotted key of the number")
    formula: Name | list[Any] = Field(
        description='an operator and its arguments, as in ["mul", 2, "lambda"]'
    )
    value: Number = Field(description="what it last gave; any other number at the key is kept")


def refresh(data: dict[str, Any]) -> bool:
    """Work out the formulas of a valid scenario's data in order, and tell if a number changed."""
    units = {unit["name"]: unit for unit in data["unit"]}
    tables, has_changed = data | {"unit": units}, False
    for index, entry in enumerate(data["derived"]):
        try:
            *way, last = split_key(entry["key"])
            holder = _table_at(tables, way)
            if holder.get(last) != entry["value"]:
                continue
            value = evaluate(entry["formula"], data.get("parameters", {}), data.get("horizon"))
        except InputError as error:
            refuse([Problem(("derived", index), f"for {entry['key']} fails: {error}")], data)
        has_changed |= value != entry["value"]
        holder[last] = entry["value"] = value
    return has_changed


def unused_parameters(parameters: Iterable[str], derived: Iterable[Derived]) -> Iterator[Problem]:
    """A misspelt name in `--set` would otherwise add a parameter and change nothing."""
    used = dict.fromkeys(name for one in derived for name in parameters_in(one.formula))
    for name in parameters:
        if name not in used:
            text = f"has {quote(name)}, on which nothing depends: {suggest(name, used)}"
            yield Problem(("parameters",), text)


def _table_at(data: Mapping[str, Any], way: Iterable[str]) -> dict[str, Any]:
    table: Any = data
    for part in way:
        table = table.get(part) if isinstance(table, dict) else None
    return table if isinstance(table, dict) else {}
