"""Beam search over the elements: dynamic programming, pruned by dominance and by bounds.

A pass extends all partial designs by one element at a time. It drops the dominated ones, and those
whose bound shows that they cannot improve on the incumbent. If more than the beam's width remain,
it keeps the most promising and remembers the lowest bound among the others. The beam widens until a
pass discards none for lack of width, which proves the optimum, or until the work runs out, and then
the remembered bound proves an optimality gap.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from relicheck.analytic.knapsack import undominated
from relicheck.analytic.models.redundancy.configurations import Configurations
from relicheck.analytic.models.redundancy.dynamic_program import transitions
from relicheck.analytic.models.redundancy.goal import Goal
from relicheck.analytic.models.redundancy.plant import INPUT_TOL, Plant
from relicheck.analytic.models.redundancy.relaxation import PartialDesigns, Relaxation
from relicheck.analytic.models.redundancy.ugf import expected_loss
from relicheck.arrays import Floats, Indices

TIE_TOL = 1e-11  # scores closer than this share are equal
MAX_WORK = 4e7  # counted in partial designs bounded, so that no result depends on the clock
_NUMBERS_PER_DESIGN = 8  # moving so many numbers counts as bounding one design
_INITIAL_WIDTH = 32  # a narrow first pass finds an incumbent cheaply
_WIDENING = 8  # so that all the earlier passes cost little beside the last
_MAX_EXTENSIONS = 2**21  # held at once, which bounds the memory
_MAX_EVALUATIONS = 8  # exact ones after a pass whose losses are only bounds
_MIN_REDUCTION = 0.8  # a design space pruned to this share is worth a new relaxation


class Design(NamedTuple):
    counts: list[Indices]  # for each element, the units of each make
    uses: Floats
    loss: float

    @classmethod
    def of(cls, space: Sequence[Configurations], rows: Indices, uses: Floats, loss: float) -> Self:
        counts = [configs.counts[row] for configs, row in zip(space, rows, strict=True)]
        return cls(counts, uses, loss)


class Incumbent(NamedTuple):
    """The best design found, if any, with its score and a bound below which no score lies."""

    design: Design | None
    score: float
    bound: float

    @property
    def proven(self) -> bool:
        return self.bound >= self.score * (1 - TIE_TOL)


class BeamResult(NamedTuple):
    """The whole designs that came through. Their losses are lower bounds unless `exact`."""

    rows: Indices  # for each design, a row of each element's configurations
    uses: Floats
    losses: Floats
    exact: bool
    cut_bound: float  # the lowest bound among the designs discarded for lack of width
    work: float


def search(
    plant: Plant,
    space: Sequence[Configurations],
    goal: Goal,
    start: Design | None = None,
    max_work: float = MAX_WORK,
) -> Incumbent:
    """The best design for a goal, from the incumbent `start` and within a limit of work."""
    found = Incumbent(start, goal.score(start.loss, start.uses) if start else math.inf, 0.0)
    width, work = _INITIAL_WIDTH, 0.0
    while not found.proven:
        if not all(len(configs.uses) for configs in space):
            return found._replace(bound=found.score)
        relaxation = Relaxation(plant, space, goal)
        bounds_by_row = [_rounded(goal, relaxation.bounds_given(at)) for at in range(len(space))]
        promising = [bounds < found.score * (1 - TIE_TOL) for bounds in bounds_by_row]
        kept = [configs.select(rows) for configs, rows in zip(space, promising, strict=True)]
        if np.concatenate(promising).mean() < _MIN_REDUCTION or not all(map(np.any, promising)):
            space = kept  # a smaller space gives tighter bounds, which may shrink it again
            continue
        result = beam_pass(relaxation, _order(relaxation, bounds_by_row), width, found.score)
        found = _improved(found, relaxation, result)
        work += result.work
        if work + 2 * result.work > max_work or width > _MAX_EXTENSIONS:
            break
        width = int(width * min(_WIDENING, (max_work - work) / max(result.work, 1)))
    return found


def cheapest(plant: Plant, space: Sequence[Configurations], goal: Goal) -> Incumbent:
    """For a goal of least resource: of the designs that use equally little, the best in output."""
    found = search(plant, space, goal)
    if found.design is None:
        return found
    amount = found.design.uses[0] * (1 if goal.whole[0] else 1 + INPUT_TOL)
    as_cheap = goal.most_output().with_limit(0, min(amount, goal.limits[0]))
    best = search(plant, space, as_cheap, found.design, MAX_WORK / 8).design or found.design
    return found._replace(design=best, score=goal.score(best.loss, best.uses))


def beam_pass(
    relaxation: Relaxation,
    order: Sequence[int],
    width: int,
    to_beat: float = math.inf,
    *,
    all_or_none: bool = False,
) -> BeamResult:
    """One pass over the elements. With `all_or_none` it gives up if the beam is too narrow."""
    space, goal = relaxation.space, relaxation.goal
    rows, uses, losses = np.ones((1, 1)), np.zeros((1, len(goal.limits))), np.zeros(1)
    remaining = np.ones(len(space), dtype=bool)
    trail, exact, cut_bound, work = [], True, math.inf, 0.0
    steps = transitions(relaxation.plant, order, [configs.losses for configs in space])
    for transition, following in zip(steps, [*order[1:], order[-1]], strict=True):
        # Extend every partial design by every configuration, and bound the extensions.
        configs, numbers = space[transition.element], transition.step.shape[0]
        remaining[transition.element] = False
        uses = (uses[:, None] + configs.uses).reshape(-1, uses.shape[1])
        rest, (safe, fair) = relaxation.rest(remaining), relaxation.scales(remaining)
        loss = transition.expected(rows, configs.probs, transition.min_loss).ravel()
        slopes = transition.slopes(rows, configs.probs, safe)
        bounds = rest.bound(PartialDesigns(loss, slopes, uses, safe))
        kept = np.flatnonzero(_rounded(goal, bounds) < to_beat * (1 - TIE_TOL))
        # Cut them down to the beam's width, by a heuristic estimate of their final score.
        widest = min(width, _MAX_EXTENSIONS // max(len(space[following].uses), numbers // 4) + 1)
        if len(kept) > widest:
            estimates = bounds[kept]
            if fair != safe:
                slopes = transition.slopes(rows, configs.probs, fair)
                estimates = rest.bound(PartialDesigns(loss[kept], slopes[kept], uses[kept], fair))
            kept, cut = np.split(kept[np.lexsort((loss[kept], bounds[kept], estimates))], [widest])
            cut_bound = min(cut_bound, float(_rounded(goal, bounds[cut]).min()))
        work += len(uses) + len(kept) * (1 + numbers / _NUMBERS_PER_DESIGN)
        exact &= transition.exact
        if not len(kept) or (all_or_none and cut_bound < math.inf):
            none = np.zeros((0, len(space)), dtype=np.intp)
            return BeamResult(none, uses[:0], losses[:0], exact, cut_bound, work)
        # Advance those that are left, and drop the dominated ones.
        parents, added = np.divmod(kept, len(configs.uses))
        rows = transition.advance(rows[parents], configs.probs[added])
        best = undominated(uses[kept], transition.dominance_keys(rows))
        rows, uses = rows[best], uses[kept[best]]
        losses = rows @ transition.min_loss
        trail.append(kept[best].astype(np.int32))
    # Backtrack: each entry of the trail is parent × number of configurations + configuration.
    chosen, at = np.zeros((len(rows), len(space)), dtype=np.intp), np.arange(len(rows))
    for element, links in zip(reversed(order), reversed(trail), strict=True):
        at, chosen[:, element] = np.divmod(links[at], len(space[element].uses))
    return BeamResult(chosen, uses, losses, exact, cut_bound, work)


def _rounded(goal: Goal, bounds: Floats) -> Floats:
    """A resource that comes in whole steps has a whole optimum."""
    if goal.counts_loss or not goal.whole[goal.prices > 0].all():
        return bounds
    return np.ceil(bounds * (1 - TIE_TOL))


def _order(relaxation: Relaxation, bounds_by_row: Sequence[Floats]) -> list[int]:
    """Rising loss keeps the knots few. Leaving close calls to the end keeps the designs few."""
    free = relaxation.plant.rule == "product" and not relaxation.by_bottleneck
    losses = [0 if free else configs.losses[0] for configs in relaxation.space]
    runners_up = [np.sort(np.append(bounds, math.inf))[1] for bounds in bounds_by_row]
    return sorted(range(len(bounds_by_row)), key=lambda index: (losses[index], -runners_up[index]))


def _improved(found: Incumbent, relaxation: Relaxation, result: BeamResult) -> Incumbent:
    """The incumbent and the bound after a pass."""
    space, goal = relaxation.space, relaxation.goal
    best, score, bound = found.design, found.score, result.cut_bound
    scores = goal.counts_loss * result.losses + result.uses @ goal.prices
    for tried, at in enumerate(np.lexsort((result.losses, scores))):
        if scores[at] >= score * (1 - TIE_TOL):
            break
        loss = float(result.losses[at])
        if not result.exact:
            if tried == _MAX_EVALUATIONS:
                bound = min(bound, scores[at])
                break
            chosen = list(map(Configurations.outcomes, space, result.rows[at]))
            loss = expected_loss(relaxation.plant, chosen).value
        if (own := goal.score(loss, result.uses[at])) < score:
            best, score = Design.of(space, result.rows[at], result.uses[at], loss), own
        if not result.exact:
            # The designs that this one beat on the grid are known only to score no lower there.
            bound = min(bound, scores[at])
    return Incumbent(best, score, max(found.bound, min(float(bound), score)))
