"""The most output for each amount of one resource, within the goal's other limits.

It runs from the smallest design to one that adds twice as much as the optimum does, and at least
to twice the smallest. One sweep that keeps every unbeaten design gives all of it where that fits.
Otherwise it is sampled at evenly spaced budgets.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from relicheck.analytic.redundancy.bounds import Relaxation
from relicheck.analytic.redundancy.goal import Goal
from relicheck.analytic.redundancy.menus import Menu, least_uses, menus
from relicheck.analytic.redundancy.plant import Plant
from relicheck.analytic.redundancy.search import MOST_WORK, TIE, Design, design, search, sweep
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.redundancy import Redundancy

BUDGETS = 12
_WIDTH = 30_000
# Points are not listed for a gain below this share of the optimum's loss.
_SMALLEST_GAIN = 1e-9


def frontier(
    scenario: Redundancy, goal: Goal, best: Design, *, proven: bool
) -> list[tuple[Design, bool]]:
    """The designs by rising use of the first resource, and whether each is proven best for it."""
    least = sum(float(least_uses(element, goal)[0]) for element in scenario.element)
    most = max(2 * float(best.uses[0]) - least, 2 * least)
    within = goal.most_output().with_limit(0, most)
    try:
        choices = menus(scenario, within, negligible=best.loss * TIE / len(scenario.element))
    except InputError:
        return []  # too many ways at the larger budget, which is no reason to withhold the optimum
    plant = Plant.of(scenario)
    points = _whole(plant, choices, within) or list(_sampled(plant, choices, within, least))
    return list(_unbeaten(points, best, proven))


def _whole(plant: Plant, choices: Sequence[Menu], goal: Goal) -> list[tuple[Design, bool]]:
    order = sorted(range(len(choices)), key=lambda index: choices[index].losses[0])
    swept = sweep(plant, Relaxation(plant, choices, goal), order, _WIDTH, all_or_none=True)
    if not swept.exact:
        return []
    rising = np.lexsort((swept.losses, swept.uses[:, 0]))
    leading = rising[swept.losses[rising] <= np.minimum.accumulate(swept.losses[rising])]
    return [
        (design(choices, swept.rows[at], swept.uses[at], float(swept.losses[at])), True)
        for at in leading
    ]


def _sampled(
    plant: Plant, choices: Sequence[Menu], goal: Goal, least: float
) -> Iterator[tuple[Design, bool]]:
    for budget in np.linspace(least, goal.limits[0], BUDGETS):
        limited = goal.with_limit(0, np.floor(budget) if goal.whole[0] else budget * (1 + TIE))
        found = search(plant, choices, limited, most_work=MOST_WORK / 10 / BUDGETS)
        if found.design:
            yield found.design, found.proven


def _unbeaten(
    points: list[tuple[Design, bool]], best: Design, proven: bool
) -> Iterator[tuple[Design, bool]]:
    """The optimum stands in for any point that uses as much."""
    others = [
        point for point in points if abs(point[0].uses[0] - best.uses[0]) > TIE * best.uses[0]
    ]
    loss = np.inf
    for point in sorted([*others, (best, proven)], key=lambda p: (p[0].uses[0], p[0].loss)):
        if point[0] is best or point[0].loss < loss - _SMALLEST_GAIN * best.loss:
            loss = point[0].loss
            yield point
