"""A lower bound on a design's measure that is a sum over the independent parts of a series.

With U_i the unavailability or the unreliability of part i,

    -ln(1 - U) = Σ -ln(1 - U_i),

which makes the choice a multiple-choice knapsack problem. Only the time averages of n > 1 parts
under proof tests do not factor. For those, with peaks P_i, Bonferroni's inequality gives
U ≥ Σ U_i (1 - (n - 1) P_i / 2). A block that is in no such part adds its cost, and a term of 0.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relicheck.analytic.contract import Request, Solution
from relicheck.analytic.models.system.optimizer.designs import (
    Design,
    Variable,
    as_decision,
    cost_of,
)
from relicheck.analytic.models.system.parts import joins_all, shares_crews
from relicheck.arrays import Floats
from relicheck.scenarios.blocks import Block
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.system import System
from relicheck.scenarios.models.system.goal import SystemGoal, criterion_of

MAX_PART_DESIGNS = 400  # each is solved, so a part with more gets no bound
PEAK_MARGIN = 1.5  # on the highest point of a curve, which may peak between its points

Solve = Callable[[System, Request], Solution]


class Part(NamedTuple):
    """The numbers of some variables, their joint `designs`, and the cost and the term of each."""

    variables: list[int]
    designs: list[Design]
    costs: Floats
    terms: Floats


def parts_of(
    scenario: System,
    goal: SystemGoal,
    variables: Sequence[Variable],
    solve: Solve,
    request: Request,
) -> Iterator[Part]:
    groups = _independent_groups(scenario)
    tested = sum(any(block.test for block in group) for group in groups)
    is_bounded = criterion_of(goal) != "lost_output" and request.method == "precise"

    def numbers_in(group: Sequence[Block], has_crews: bool) -> list[int]:
        names = {*(block.name for block in group), *[None] * has_crews}
        return [number for number, one in enumerate(variables) if one.block in names]

    def part(group: Sequence[Block], has_crews: bool, *, is_solved: bool) -> Part:
        own = [variables[number] for number in numbers_in(group, has_crews)]
        designs = list(itertools.product(*(one.values for one in own)))
        plant = _alone(group, scenario.horizon, scenario.crews if has_crews else None)
        plants = [plant.with_decision(as_decision(own, design)) for design in designs]
        terms = [_term(one, goal, tested, solve, request) if is_solved else 0 for one in plants]
        costs = [cost_of(one, goal) for one in plants]
        return Part(numbers_in(group, has_crews), designs, np.array(costs), np.array(terms))

    for index, group in enumerate(groups):
        size = math.prod(len(variables[n].values) for n in numbers_in(group, index == 0))
        if is_bounded and groups[1:] and size <= MAX_PART_DESIGNS:
            yield part(group, index == 0, is_solved=True)
        else:
            for place, block in enumerate(group):
                yield part([block], index == place == 0, is_solved=False)


def _independent_groups(scenario: System) -> list[Sequence[Block]]:
    """Blocks in series that share nothing. Those that use the shared crews come first."""
    is_series = not (scenario.needed or scenario.top or scenario.diagram)
    if not is_series or joins_all(scenario):
        return [scenario.unit]
    sharing = [one for one in scenario.unit if scenario.crews and shares_crews(one)]
    names = {block.name for block in sharing}
    others = ([block] for block in scenario.unit if block.name not in names)
    return [group for group in (sharing, *others) if group]


def _alone(blocks: Sequence[Block], horizon: float | None, crews: int | None) -> System:
    """These blocks in series, with nothing that refers to the others."""
    units = tuple(block.model_copy(update={"capacity": None}) for block in blocks)
    return System(unit=units, horizon=horizon, crews=crews)


def _term(plant: System, goal: SystemGoal, tested: int, solve: Solve, request: Request) -> float:
    name = criterion_of(goal)
    is_averaged = name == "unavailability" and tested > 1 and any(one.test for one in plant.unit)
    plant = plant.model_copy(update={"horizon": None}) if is_averaged else plant
    try:
        solution = solve(plant, replace(request, measures=frozenset([name]), tables=is_averaged))
    except InputError:
        return 0.0
    value, error = solution.measures.get(name, (0, 0))
    least = min(max(value - error, 0), 1 - 1e-16)
    if not is_averaged:
        return -math.log1p(-least)
    curve = solution.tables.get("periodic_curve", ())
    peak = PEAK_MARGIN * max((row["point_unavailability"] for row in curve), default=1)
    return float(least * max(1 - (tested - 1) * peak / 2, 0))
