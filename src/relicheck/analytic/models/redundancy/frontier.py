"""The most output for each amount of one resource, within the goal's other limits.

It runs from the smallest design to one that adds twice as much as the optimum does, and at least
to twice the smallest. One sweep that keeps every unbeaten design gives all of it where that fits.
Otherwise it is sampled at about evenly spaced budgets.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from relicheck.analytic.models.redundancy.bounds import Relaxation
from relicheck.analytic.models.redundancy.goal import Goal
from relicheck.analytic.models.redundancy.menus import Menu, least_uses, menus
from relicheck.analytic.models.redundancy.plant import Plant
from relicheck.analytic.models.redundancy.search import (
    MOST_WORK,
    TIE,
    Design,
    design,
    search,
    sweep,
)
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.redundancy import Redundancy

BUDGETS = 12
_WIDTH = 30_000
# Points are not listed for a gain below this share of the optimum's loss.
_SMALLEST_GAIN = 1e-9


class Point(NamedTuple):
    design: Design
    proven: bool = True


def frontier(scenario: Redundancy, goal: Goal, optimum: Point) -> list[Point]:
    """By rising use of the goal's first resource. The optimum is one of the points."""
    best = optimum.design
    least = sum(float(least_uses(element, goal)[0]) for element in scenario.element)
    most = max(2 * float(best.uses[0]) - least, 2 * least)
    within = goal.most_output().with_limit(0, most)
    try:
        choices = menus(scenario, within, negligible=best.loss * TIE / len(scenario.element))
    except InputError:
        return []  # too many ways at the larger budget, which is no reason to withhold the optimum
    plant = Plant.of(scenario)
    points = _whole(plant, choices, within) or list(_sampled(plant, choices, within, least))
    return _unbeaten(points, optimum)


def _whole(plant: Plant, choices: Sequence[Menu], goal: Goal) -> list[Point]:
    order = sorted(range(len(choices)), key=lambda index: choices[index].losses[0])
    swept = sweep(plant, Relaxation(plant, choices, goal), order, _WIDTH, all_or_none=True)
    if not swept.exact:
        return []
    rising = np.lexsort((swept.losses, swept.uses[:, 0]))
    leading = rising[swept.losses[rising] <= np.minimum.accumulate(swept.losses[rising])]
    return [
        Point(design(choices, swept.rows[at], swept.uses[at], float(swept.losses[at])))
        for at in leading
    ]


def _sampled(plant: Plant, choices: Sequence[Menu], goal: Goal, least: float) -> Iterator[Point]:
    """From the top down, since another limit may end the frontier early."""
    budget = float(goal.limits[0])
    for left in range(BUDGETS - 1, -1, -1):
        limited = goal.with_limit(0, np.floor(budget) if goal.whole[0] else budget * (1 + TIE))
        found = search(plant, choices, limited, most_work=MOST_WORK / 20 / BUDGETS)
        if found.design is None:
            return
        yield Point(found.design, found.proven)
        budget = least + (found.design.uses[0] - least) * (left - 1) / max(left, 1)


def _unbeaten(points: list[Point], best: Point) -> list[Point]:
    """Of those that use the same amount but for rounding one stays: the optimum, or the best."""
    kept: list[Point] = []
    for point in sorted([*points, best], key=lambda point: point.design.uses[0]):
        if kept and point.design.uses[0] <= kept[-1].design.uses[0] * (1 + TIE):
            if point is best or (kept[-1] is not best and point.design.loss < kept[-1].design.loss):
                kept[-1] = point
        elif (
            point is best or not kept or _gain(kept[-1], point) > _SMALLEST_GAIN * best.design.loss
        ):
            kept.append(point)
    return kept


def _gain(before: Point, after: Point) -> float:
    return before.design.loss - after.design.loss
