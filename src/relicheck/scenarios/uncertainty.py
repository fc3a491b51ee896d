"""Parameter uncertainty, which `stress` reads: `[uncertain]`, and the covariance of fits."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pydantic import Field

from relicheck.scenarios.distributions import DistributionSpec
from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.scenarios.overrides import join_key, slots, split_key, tables_in
from relicheck.scenarios.respelling import other_spelling
from relicheck.scenarios.roles import Declaration
from relicheck.scenarios.spec import Count, Name, Number, Problem, Spec, Whole

# Tables that speak about the system's numbers, and are none of them.
METADATA = ("format", "uncertain", "fitted", "derived")


class Fitted(Spec):
    """One fit to failure records, written into the scenario in place of `records`."""

    records: str = Field(description="where the records came from")
    keys: tuple[Name, ...] = Field(description="the dotted keys of the laws that share this fit")
    law: DistributionSpec = Field(description="the law that fits best")
    units: Count = Field(description="how many units the records cover")
    failures: Whole = Field(description="how many of them failed")
    oldest: Number | None = Field(default=None, description="the greatest age in the records")
    parameters: tuple[Name, ...] = Field(min_length=1, description="the law's fitted parameters")
    covariance: tuple[tuple[Number, ...], ...] = Field(
        description="the covariance of the natural logarithms of these parameters"
    )

    def _problems(self) -> Iterator[Problem]:
        size = len(self.parameters)
        if [len(row) for row in self.covariance] != [size] * size:
            yield Problem(("covariance",), f"must have {size} rows of {size}, as parameters has")
        for name in self.parameters:
            if not isinstance(getattr(self.law, name, None), float):
                yield Problem(("parameters",), f"names {quote(name)}, which the law does not have")


def still_fitted(fits: Iterable[Fitted], data: dict[str, Any]) -> tuple[Fitted, ...]:
    """The fits, less the distributions that have been changed since."""
    tables = {join_key(place): table for place, table in tables_in(data)}
    kept = []
    for fit in fits:
        fitted = fit.law.model_dump(mode="json", exclude_none=True)
        if keys := tuple(key for key in fit.keys if tables.get(key) == fitted):
            kept.append(fit.model_copy(update={"keys": keys}))
    return tuple(kept)


def uncertain_problems(
    scenario: Declaration, keys: Iterable[str], data: Mapping[str, Any]
) -> Iterator[Problem]:
    system = {key: value for key, value in data.items() if key not in METADATA}
    for key in keys:
        try:
            for value in _values_at(scenario, system, key):
                if isinstance(value, bool) or not isinstance(value, int | float):
                    raise InputError(f"it points at {quote(value)}")
        except InputError as error:
            yield Problem(("uncertain",), f"has {quote(key)}, which is not a number's key: {error}")


def _values_at(place: Declaration, data: dict[str, Any], key: str) -> list[Any]:
    nodes: list[Any] = [data]
    for part in split_key(key):
        nodes = [
            node | other_spelling(node, part, place) if isinstance(node, dict) else node
            for node in nodes
        ]
        places = [slot for node in nodes for slot in slots(node, [part])]
        for holder, last in places:
            if isinstance(holder, dict) and last not in holder:
                raise InputError(f"{quote(last)} has no value here: {suggest(last, holder)}")
        nodes, place = [holder[last] for holder, last in places], place.at(part)
    return nodes
