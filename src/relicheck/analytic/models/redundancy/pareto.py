"""The Pareto frontier of output against one resource, within the goal's other limits.

It runs from the smallest design to one that adds twice as much as the optimum does, and at least to
twice the smallest. One pass of the search that keeps every non-dominated design gives all of it
where that fits. Otherwise it is sampled at about evenly spaced budgets (the ε-constraint method).
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from relicheck.analytic.models.redundancy import beam_search
from relicheck.analytic.models.redundancy.beam_search import TIE_TOL, Design
from relicheck.analytic.models.redundancy.configurations import (
    Configurations,
    design_space,
    least_uses,
)
from relicheck.analytic.models.redundancy.goal import Goal
from relicheck.analytic.models.redundancy.plant import Plant
from relicheck.analytic.models.redundancy.relaxation import Relaxation
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.redundancy import Redundancy

_BUDGETS = 12  # the points of a sampled frontier
_MAX_WORK = beam_search.MAX_WORK / 20 / _BUDGETS  # for each: little beside the optimum's search
_MAX_WIDTH = 30_000  # of the pass that tries for the whole frontier
_MIN_GAIN = 1e-9  # of the optimum's loss: a point that gains less is not listed


class Point(NamedTuple):
    design: Design
    proven: bool = True  # to be the best at its budget


def frontier(scenario: Redundancy, goal: Goal, optimum: Point) -> list[Point]:
    """By rising use of the goal's first resource. The optimum is one of the points."""
    best = optimum.design
    least = sum(float(least_uses(element, goal)[0]) for element in scenario.element)
    most = max(2 * float(best.uses[0]) - least, 2 * least)
    within = goal.most_output().with_limit(0, most)
    try:
        space = design_space(scenario, within, best.loss * TIE_TOL / len(scenario.element))
    except InputError:
        return []  # too many configurations, which is no reason to withhold the optimum
    plant = Plant.of(scenario)
    points = _whole(plant, space, within) or list(_sampled(plant, space, within, least))
    return _non_dominated(points, optimum)


def _whole(plant: Plant, space: Sequence[Configurations], goal: Goal) -> list[Point]:
    order = sorted(range(len(space)), key=lambda index: space[index].losses[0])
    relaxation = Relaxation(plant, space, goal)
    result = beam_search.beam_pass(relaxation, order, _MAX_WIDTH, all_or_none=True)
    if not result.exact:
        return []
    rising = np.lexsort((result.losses, result.uses[:, 0]))
    leading = rising[result.losses[rising] <= np.minimum.accumulate(result.losses[rising])]
    return [
        Point(Design.of(space, result.rows[at], result.uses[at], float(result.losses[at])))
        for at in leading
    ]


def _sampled(
    plant: Plant, space: Sequence[Configurations], goal: Goal, least: float
) -> Iterator[Point]:
    """From the top down, since another limit may end the frontier early."""
    budget = float(goal.limits[0])
    for left in range(_BUDGETS - 1, -1, -1):
        limited = goal.with_limit(0, np.floor(budget) if goal.whole[0] else budget * (1 + TIE_TOL))
        found = beam_search.search(plant, space, limited, max_work=_MAX_WORK)
        if found.design is None:
            return
        yield Point(found.design, found.proven)
        budget = least + (found.design.uses[0] - least) * (left - 1) / max(left, 1)


def _non_dominated(points: list[Point], best: Point) -> list[Point]:
    """Of those that use the same amount but for rounding one stays: the optimum, or the best."""
    kept: list[Point] = []
    for point in sorted([*points, best], key=lambda point: point.design.uses[0]):
        gain = kept[-1].design.loss - point.design.loss if kept else np.inf
        if kept and point.design.uses[0] <= kept[-1].design.uses[0] * (1 + TIE_TOL):
            if point is best or (kept[-1] is not best and gain > 0):
                kept[-1] = point
        elif point is best or gain > _MIN_GAIN * best.design.loss:
            kept.append(point)
    return kept
