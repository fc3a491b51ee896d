"""The design space: the counts, crews and test intervals that have a range, and what they cost."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from relicheck.scenarios.blocks import ProofTest, counts_to_try
from relicheck.scenarios.contract import Decision
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.system import DEFINITION, System
from relicheck.scenarios.models.system.goal import SystemGoal

# The value of each variable.
Design = tuple[float, ...]
RANGE_TOL = 1e-9  # relative: a multiple that only rounding parts from the range's end is that end


class Variable(NamedTuple):
    """A `key` of the decision, its `block` if it has one, and its values, the cheapest first."""

    key: str
    block: str | None
    values: tuple[float, ...]

    @property
    def label(self) -> str:
        noun = {"own_crews": "crews", "interval": "test interval"}.get(self.key, self.key)
        return f"{noun} of {self.block}" if self.block else noun


def variables_of(scenario: System, goal: SystemGoal) -> list[Variable]:
    found = []
    for unit in scenario.unit:
        if unit.max_count:
            found.append(Variable("count", unit.name, tuple(counts_to_try(unit))))
        if unit.max_crews:
            found.append(Variable("own_crews", unit.name, tuple(range(1, unit.max_crews + 1))))
        if unit.test and (unit.test.min_interval or unit.test.max_interval):
            found.append(Variable("interval", unit.name, _intervals(unit.test)))
    if goal.max_crews:
        found.append(Variable("crews", None, tuple(range(1, goal.max_crews + 1))))
    return found


def _intervals(test: ProofTest) -> tuple[float, ...]:
    """The multiples of the shortest, so that tests stay on one calendar, and the longest."""
    low, high = test.min_interval or test.interval, test.max_interval or test.interval
    below = math.ceil(high / low * (1 - RANGE_TOL))
    return high, *(k * low for k in range(below - 1, 0, -1))


def as_decision(variables: Sequence[Variable], design: Design) -> Decision:
    decision: dict[str, Any] = {"count": {}, "crews": None, "own_crews": {}, "interval": {}}
    for (key, block, _), value in zip(variables, design, strict=True):
        decision[key] = decision[key] | {block: value} if block else value
    return decision


def decided(scenario: System, variables: Sequence[Variable], design: Design) -> System | None:
    """None where the design is no valid system, as with fewer units than a gate counts."""
    try:
        return scenario.with_decision(as_decision(variables, design))
    except InputError:
        return None


def design_of(variables: Sequence[Variable], scenario: System) -> Design:
    """The scenario's own, which may lie outside the ranges."""
    choices = DEFINITION.choices(scenario)
    return tuple(choices[key][block] if block else choices[key] for key, block, _ in variables)


def neighbours(variables: Sequence[Variable], design: Design) -> Iterator[tuple[int, Design]]:
    """The designs one step away, each with the number of the variable that differs."""
    for index, (variable, value) in enumerate(zip(variables, design, strict=True)):
        lower = max((other for other in variable.values if other < value), default=None)
        higher = min((other for other in variable.values if other > value), default=None)
        for other in filter(None, (lower, higher)):
            yield index, (*design[:index], other, *design[index + 1 :])


def cost_of(scenario: System, goal: SystemGoal) -> float:
    """Of the units, the crews, and the tests over the service life."""
    service_life, crew_cost = goal.service_life or scenario.horizon or 0, goal.crew_cost or 0
    costs = [crew_cost * (scenario.crews or 0)]
    for unit in scenario.unit:
        tests = (unit.test.cost or 0) * service_life / unit.test.interval if unit.test else 0
        costs += [unit.count * ((unit.cost or 0) + tests), crew_cost * (unit.crews or 0)]
    return math.fsum(costs)
