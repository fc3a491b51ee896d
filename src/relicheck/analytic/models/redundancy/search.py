"""The best choice from the menus: dynamic programming over the elements, pruned by bounds.

A sweep extends all partial designs by one element at a time. It drops those that another beats,
and those whose bound shows that they cannot improve on the best design so far. If more than its
width remain, it keeps the most promising and remembers the lowest bound among the others. Sweeps
widen until one has had to set nothing aside, which proves the optimum, or until the work runs out,
and then the remembered bound proves a gap.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relicheck.analytic.knapsack import undominated
from relicheck.analytic.models.redundancy.bounds import Partial, Relaxation
from relicheck.analytic.models.redundancy.evaluation import expected_loss
from relicheck.analytic.models.redundancy.goal import Goal
from relicheck.analytic.models.redundancy.menus import Menu
from relicheck.analytic.models.redundancy.plant import ROUNDING, Plant
from relicheck.analytic.models.redundancy.stages import Stage, stages
from relicheck.arrays import Flags, Floats, Indices

# Scores closer than this share are ties.
TIE = 1e-11
# Work is counted in partial designs bounded, and in numbers moved at a fraction of that.
MOST_WORK = 4e7
_NUMBERS_PER_DESIGN = 8
_FIRST_WIDTH, _WIDENING = 32, 8
_MOST_AT_ONCE = 2**21
_MOST_EVALUATIONS = 8


class Design(NamedTuple):
    counts: list[Indices]  # for each element, the units of each make
    uses: Floats
    loss: float


class Found(NamedTuple):
    """The best design found, if any, with its score and a bound below which no score lies."""

    design: Design | None
    score: float
    bound: float

    @property
    def proven(self) -> bool:
        return self.bound >= self.score * (1 - TIE)


class Sweep(NamedTuple):
    """The whole designs that came through. Their losses are lower bounds unless `exact`."""

    rows: Indices  # for each design, a row of each element's menu
    uses: Floats
    losses: Floats
    exact: bool
    set_aside: float
    work: float


def search(
    plant: Plant,
    menus: Sequence[Menu],
    goal: Goal,
    start: Design | None = None,
    most_work: float = MOST_WORK,
) -> Found:
    found = Found(start, goal.score(start.loss, start.uses) if start else math.inf, 0.0)
    width, work = _FIRST_WIDTH, 0.0
    while not found.proven:
        if not all(len(menu.uses) for menu in menus):
            return found._replace(bound=found.score)
        relaxation = Relaxation(plant, menus, goal)
        by_way = [_rounded(goal, relaxation.bounds_by_way(index)) for index in range(len(menus))]
        hopeful = [bounds < found.score * (1 - TIE) for bounds in by_way]
        kept = [menu.select(ways) for menu, ways in zip(menus, hopeful, strict=True)]
        if _ways(kept) < 0.8 * _ways(menus) or not all(ways.any() for ways in hopeful):
            menus = kept  # shorter menus give tighter bounds, which may shorten them again
            continue
        swept = sweep(plant, relaxation, _order(plant, relaxation, by_way), width, found.score)
        found = _improved(found, plant, menus, goal, swept)
        work += swept.work
        if work + 2 * swept.work > most_work or width > _MOST_AT_ONCE:
            break
        width = int(width * min(_WIDENING, (most_work - work) / max(swept.work, 1)))
    return found


def cheapest(plant: Plant, menus: Sequence[Menu], goal: Goal) -> Found:
    """For a goal of least resource: of the designs that use equally little, the best in output."""
    found = search(plant, menus, goal)
    if found.design is None:
        return found
    amount = found.design.uses[0] * (1 if goal.whole[0] else 1 + ROUNDING)
    as_cheap = goal.most_output().with_limit(0, min(amount, goal.limits[0]))
    best = search(plant, menus, as_cheap, found.design, MOST_WORK / 8).design or found.design
    return found._replace(design=best, score=goal.score(best.loss, best.uses))


def sweep(
    plant: Plant,
    relaxation: Relaxation,
    order: Sequence[int],
    width: int,
    to_beat: float = math.inf,
    *,
    all_or_none: bool = False,
) -> Sweep:
    """With `all_or_none` it gives up as soon as it would have to set a design aside."""
    menus, goal = relaxation.menus, relaxation.goal
    rows, uses, losses = np.ones((1, 1)), np.zeros((1, len(goal.limits))), np.zeros(1)
    remaining = np.ones(len(menus), dtype=bool)
    trail, exact, set_aside, work = [], True, math.inf, 0.0
    for stage, following in zip(
        stages(plant, order, [menu.losses for menu in menus]), [*order[1:], order[-1]], strict=True
    ):
        menu = menus[stage.element]
        remaining[stage.element] = False
        uses = (uses[:, None] + menu.uses).reshape(-1, uses.shape[1])
        numbers = stage.step.shape[0]
        widest = min(width, _MOST_AT_ONCE // max(len(menus[following].uses), numbers // 4) + 1)
        kept, lowest = _select(relaxation, remaining, stage, rows, uses, widest, to_beat)
        work += len(uses) + len(kept) * (1 + numbers / _NUMBERS_PER_DESIGN)
        exact, set_aside = exact and stage.exact, min(set_aside, lowest)
        if not len(kept) or (all_or_none and set_aside < math.inf):
            none = np.zeros((0, len(menus)), dtype=np.intp)
            return Sweep(none, uses[:0], losses[:0], exact, set_aside, work)
        parents, ways = np.divmod(kept, len(menu.uses))
        rows = stage.advance(rows[parents], menu.chances[ways])
        best = undominated(uses[kept], stage.risks(rows))
        rows, uses = rows[best], uses[kept[best]]
        losses = rows @ stage.floor
        trail.append(kept[best].astype(np.int32))
    chosen, at = np.zeros((len(rows), len(menus)), dtype=np.intp), np.arange(len(rows))
    for element, steps in zip(reversed(order), reversed(trail), strict=True):
        at, chosen[:, element] = np.divmod(steps[at], len(menus[element].uses))
    return Sweep(chosen, uses, losses, exact, set_aside, work)


def design(menus: Sequence[Menu], rows: Indices, uses: Floats, loss: float) -> Design:
    return Design([menu.counts[row] for menu, row in zip(menus, rows, strict=True)], uses, loss)


def _select(
    relaxation: Relaxation,
    remaining: Flags,
    stage: Stage,
    rows: Floats,
    uses: Floats,
    width: int,
    to_beat: float,
) -> tuple[Indices, float]:
    """The extensions to go on with, and the lowest bound of any set aside for lack of width."""
    chances, rest = relaxation.menus[stage.element].chances, relaxation.rest(remaining)
    loss = stage.expected(rows, chances, stage.floor).ravel()

    def bound(scale: float, among: Indices | slice) -> Floats:
        slope = stage.expected(rows, chances, np.maximum(1 - stage.floor / scale, 0)).ravel()
        return rest.bound(Partial(loss[among], slope[among], uses[among], scale))

    safe, fair = relaxation.scales(remaining)
    bounds = bound(safe, slice(None))
    kept = np.flatnonzero(_rounded(relaxation.goal, bounds) < to_beat * (1 - TIE))
    if len(kept) <= width:
        return kept, math.inf
    guesses = bounds[kept] if fair == safe else bound(fair, kept)
    kept = kept[np.lexsort((loss[kept], bounds[kept], guesses))]
    return kept[:width], float(_rounded(relaxation.goal, bounds[kept[width:]]).min())


def _rounded(goal: Goal, bounds: Floats) -> Floats:
    """A resource that comes in whole steps has a whole optimum."""
    if goal.counts_loss or not goal.whole[goal.prices > 0].all():
        return bounds
    return np.ceil(bounds * (1 - TIE))


def _order(plant: Plant, relaxation: Relaxation, by_way: Sequence[Floats]) -> list[int]:
    """Rising loss keeps the knots few. Leaving close calls to the end keeps the designs few."""
    free = plant.rule == "product" and not relaxation.by_bottleneck
    losses = [0 if free else menu.losses[0] for menu in relaxation.menus]
    runners_up = [np.sort(np.append(bounds, math.inf))[1] for bounds in by_way]
    return sorted(range(len(by_way)), key=lambda index: (losses[index], -runners_up[index]))


def _improved(found: Found, plant: Plant, menus: Sequence[Menu], goal: Goal, swept: Sweep) -> Found:
    best, score, doubt = found.design, found.score, swept.set_aside
    scores = goal.counts_loss * swept.losses + swept.uses @ goal.prices
    for tried, at in enumerate(np.lexsort((swept.losses, scores))):
        if scores[at] >= score * (1 - TIE):
            break
        loss = float(swept.losses[at])
        if not swept.exact:
            if tried == _MOST_EVALUATIONS:
                doubt = min(doubt, scores[at])
                break
            chosen = [menu.outcomes(row) for menu, row in zip(menus, swept.rows[at], strict=True)]
            loss = expected_loss(plant, chosen).value
        if (own := goal.score(loss, swept.uses[at])) < score:
            best, score = design(menus, swept.rows[at], swept.uses[at], loss), own
        if not swept.exact:
            # The designs that this one beat on the grid are known only to score no lower there.
            doubt = min(doubt, scores[at])
    return Found(best, score, max(found.bound, min(float(doubt), score)))


def _ways(menus: Sequence[Menu]) -> int:
    return sum(len(menu.uses) for menu in menus)
