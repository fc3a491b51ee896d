"""Rare failures, by a weighted ensemble of histories with forced failures.

One run is a swarm of weighted histories that move on together, one event to a generation.

1. Each history's weight is split over its `branches` by their exact probabilities.
2. Each branch is put on the least likely rung of the `ladders` that it is expected to reach.
3. On each rung some branches are picked in proportion to their weights, and share the rung's weight
   equally. Only these are played out, by the plain kernel with lives drawn as the branch says.

Every step keeps each weight's expectation, so the weight that reaches system failure is unbiased.
As a rung keeps its total weight too, no likelihood ratio builds up over a long mission.
"""

import math
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Floats
from relicheck.simulate.compilation.jit import kernel, lean
from relicheck.simulate.models.load_sharing.kernel import (
    advance,
    all_work,
    common_cause_chance,
    is_cut_down,
    is_system_down,
)
from relicheck.simulate.models.load_sharing.layout import Ints, Layout
from relicheck.simulate.models.load_sharing.rare.branches import (
    NO_UNIT,
    draw_lives,
    look_ahead,
    split_weight,
)
from relicheck.simulate.models.load_sharing.rare.ladders import Ladders

# A rung that is due less than this share of one pick plays Russian roulette, so that runs end.
DWINDLED = 0.1


class Swarm(NamedTuple):
    """One generation, by history."""

    units: Floats
    down: Ints
    times: Floats
    weights: Floats


class Outlook(NamedTuple):
    """What lies ahead of each history of a generation."""

    windows: Floats
    repaired: Ints
    # By unit, and by ladder.
    hazards: Floats
    heights: Ints
    # By branch.
    weights: Floats
    rungs: Ints


class Rungs(NamedTuple):
    # The weight of the branches that reach a rung, and the greatest such of any generation.
    reaching: Floats
    peak: Floats
    # The weight of the branches that are put on it, and of each that is picked from them.
    held: Floats
    spacing: Floats
    # The weight to pass over before the next pick.
    gap: Floats


@kernel
def evolve(
    rng: np.random.Generator,
    layout: Layout,
    ladders: Ladders,
    picks: int,
    swarm: Swarm,
    young: Swarm,
    outlook: Outlook,
    rungs: Rungs,
    size: int,
    until: float,
    max_events: int,
    scores: Floats,
) -> tuple[int, float]:
    """Follow the first `size` histories up to `until`; if that is infinite, until all work again.

    Adds the weights that fail to `scores`, and gives the events and the weighted time that passed.
    """
    events, elapsed = 0, 0.0
    while size > 0 and events <= max_events:
        for history in range(size):
            hazards = outlook.hazards[history]
            outlook.windows[history], outlook.repaired[history] = look_ahead(
                rng, layout, swarm.units[history], swarm.times[history], until, hazards
            )
            split_weight(swarm.weights[history], hazards, outlook.weights[history])
        weigh_rungs(layout, ladders, swarm, size, outlook, rungs)
        put_on_rungs(layout, ladders, swarm, size, outlook, rungs)
        space_picks(rng, rungs, picks)
        born = 0
        for history in range(size):
            for branch in range(outlook.weights.shape[1]):
                rung = outlook.rungs[history, branch]
                rungs.gap[rung] -= outlook.weights[history, branch]
                while rungs.gap[rung] < 0:
                    rungs.gap[rung] += rungs.spacing[rung]
                    copy_history(swarm, history, young, born, rungs.spacing[rung])
                    draw_lives(rng, layout, young.units[born], outlook.hazards[history], branch)
                    window = outlook.windows[history]
                    changes, time = play_out(rng, layout, young, born, window, until, scores)
                    events += changes
                    elapsed += rungs.spacing[rung] * time
                    born += young.weights[born] > 0
        swarm, young, size = young, swarm, born
    return events, elapsed


@lean
def weigh_rungs(
    layout: Layout, ladders: Ladders, swarm: Swarm, size: int, outlook: Outlook, rungs: Rungs
) -> None:
    for rung in range(len(rungs.peak)):
        rungs.reaching[rung] = rungs.held[rung] = 0.0
    for history in range(size):
        for ladder in range(len(ladders.steps)):
            height = 0
            for kind in range(ladders.steps.shape[1]):
                height += height_of(ladders, ladder, kind, swarm.down[history, kind])
            outlook.heights[history, ladder] = height
            for branch in range(outlook.weights.shape[1]):
                rung = rung_reached(layout, ladders, swarm, outlook, history, branch, ladder)
                rungs.reaching[rung] += outlook.weights[history, branch]
    for rung in range(len(rungs.peak)):
        rungs.peak[rung] = max(rungs.peak[rung], rungs.reaching[rung])


@lean
def put_on_rungs(
    layout: Layout, ladders: Ladders, swarm: Swarm, size: int, outlook: Outlook, rungs: Rungs
) -> None:
    for history in range(size):
        for branch in range(outlook.weights.shape[1]):
            rarest = 0
            for ladder in range(len(ladders.steps)):
                rung = rung_reached(layout, ladders, swarm, outlook, history, branch, ladder)
                if ladder == 0 or rungs.peak[rung] < rungs.peak[rarest]:
                    rarest = rung
            outlook.rungs[history, branch] = rarest
            rungs.held[rarest] += outlook.weights[history, branch]


@lean
def rung_reached(
    layout: Layout,
    ladders: Ladders,
    swarm: Swarm,
    outlook: Outlook,
    history: int,
    branch: int,
    ladder: int,
) -> int:
    height = outlook.heights[history, ladder]
    unit, change = (branch, 1) if branch < len(layout.kinds) else (outlook.repaired[history], -1)
    if unit != NO_UNIT:
        kind = layout.kinds[unit]
        down = swarm.down[history, kind]
        height += height_of(ladders, ladder, kind, down + change)
        height -= height_of(ladders, ladder, kind, down)
    return int(min(ladders.first[ladder] + height, ladders.first[ladder + 1] - 1))


@lean
def height_of(ladders: Ladders, ladder: int, kind: int, down: int) -> int:
    return int(ladders.steps[ladder, kind] * min(down, ladders.most[ladder, kind]))


@lean
def space_picks(rng: np.random.Generator, rungs: Rungs, picks: int) -> None:
    """Systematic sampling. A rung gets `picks` at its peak weight, and fewer in proportion."""
    for rung in range(len(rungs.held)):
        if rungs.held[rung] > 0:
            due = picks * min(rungs.held[rung] / rungs.peak[rung], 1.0)
            given = due / DWINDLED if due < DWINDLED else math.ceil(due)
            rungs.spacing[rung] = rungs.held[rung] / given
            rungs.gap[rung] = rungs.spacing[rung] * rng.random()


@lean
def copy_history(swarm: Swarm, history: int, young: Swarm, born: int, weight: float) -> None:
    for unit in range(swarm.units.shape[1]):
        for column in range(swarm.units.shape[2]):
            young.units[born, unit, column] = swarm.units[history, unit, column]
    for node in range(swarm.down.shape[1]):
        young.down[born, node] = swarm.down[history, node]
    young.times[born], young.weights[born] = swarm.times[history], weight


@lean
def play_out(
    rng: np.random.Generator,
    layout: Layout,
    swarm: Swarm,
    history: int,
    window: float,
    until: float,
    scores: Floats,
) -> tuple[int, float]:
    """Gives the events and the time that passed. A history that is over is left without weight."""
    units, down, start = swarm.units[history], swarm.down[history], swarm.times[history]
    now, failures, repairs = advance(rng, layout, units, down, start, start + window)
    if failures > 0:
        swarm.weights[history] = score(layout, down, failures, swarm.weights[history], scores)
    if until < math.inf:
        is_over = failures + repairs == 0 and window == until - start
        swarm.times[history] = now
    else:
        # A cycle's time stays at 0, where a short repair after a long life loses no digits.
        is_over = now == math.inf or (repairs > 0 and all_work(units))
    if is_over:
        swarm.weights[history] = 0.0
    return failures + repairs, now - start


@lean
def score(layout: Layout, down: Ints, failures: int, weight: float, scores: Floats) -> float:
    """Gives the weight that survives. A common cause is not drawn: it takes its exact share."""
    common = weight * common_cause_chance(layout, failures) if layout.common_cause > 0 else 0.0
    own = weight - common if is_system_down(layout, down) else 0.0
    if common + own > 0:
        scores[0] += common + own
        for cut in range(len(layout.cuts)):
            scores[1 + cut] += common + own * is_cut_down(layout, cut, down)
    return weight - common - own
