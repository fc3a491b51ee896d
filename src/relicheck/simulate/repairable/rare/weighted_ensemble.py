"""The weighted ensemble method (splitting with stratified resampling), with forced failures.

One run is a population of weighted particles. Each is a history of the system, and all move on
together, one event to a generation.

1. Each particle's weight is split over its branches by their exact probabilities.
2. Each branch goes to the least likely of the bins that it is expected to reach.
3. In each bin some branches are resampled in proportion to their weights, and share the bin's
   weight equally. Only these are simulated: by the plain kernel, with the branch's lives.

Every step keeps each weight's expectation, so the weight that reaches system failure is unbiased.
As a bin keeps its total weight too, no likelihood ratio builds up over a long mission.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats, Indices
from relicheck.simulate.compilation.jit import inline_jit, kernel
from relicheck.simulate.fault_tree_kernel import is_cut_down, is_system_down
from relicheck.simulate.repairable.rare import forced_failures as forcing
from relicheck.simulate.repairable.rare import scan_kernel as plain
from relicheck.simulate.repairable.rare.bins import Bins
from relicheck.simulate.repairable.rare.scan_kernel import Model

# A bin that is due fewer particles than this plays Russian roulette, so that runs end.
ROULETTE_THRESHOLD = 0.1
# The rows of the table of bins: the weight of the branches that reach a bin, and its peak over the
# generations; the weight assigned to it; that of each offspring; and that left before the next.
REACHING, PEAK, ASSIGNED, SPACING, GAP = range(ROWS := 5)


class Design(NamedTuple):
    """What is simulated, and how many particles a bin gets at its peak weight."""

    model: Model
    bins: Bins
    particles_per_bin: int


class Particles(NamedTuple):
    """One generation, by particle: the plain kernel's state, the time, and the weight."""

    units: Floats
    down: Indices
    times: Floats
    weights: Floats


class Branches(NamedTuple):
    """The next step of each particle.

    Attributes:
        steps, repaired: The length of the step, and the unit whose repair ends it.
        hazards: By unit, the cumulative hazard over the step.
        levels: By partition, the particle's present level.
        weights, bins: By branch.
    """

    steps: Floats
    repaired: Indices
    hazards: Floats
    levels: Indices
    weights: Floats
    bins: Indices


class Workspace(NamedTuple):
    """The memory that a batch reuses for every run."""

    parents: Particles
    offspring: Particles
    branches: Branches
    table: Floats
    # The weight that has failed in this run: in all, and then with each cut set down.
    scores: Floats


def new_workspace(design: Design) -> Workspace:
    (units, down), bins = plain.empty_state(design.model), design.bins
    size = (design.particles_per_bin + 1) * bins.first[-1]  # rounding may add one to a bin

    def floats(*shape: int) -> Floats:
        return np.zeros((size, *shape))

    def ints(*shape: int) -> Indices:
        return np.zeros((size, *shape), np.intp)

    n, scores = len(units), np.zeros(1 + len(design.model.tree.cuts))
    pair = [Particles(floats(*units.shape), ints(len(down)), floats(), floats()) for _ in range(2)]
    ahead = Branches(floats(), ints(), floats(n), ints(len(bins.caps)), floats(n + 1), ints(n + 1))
    return Workspace(pair[0], pair[1], ahead, np.zeros((ROWS, bins.first[-1])), scores)


@kernel
def evolve(
    rng: Generator, design: Design, workspace: Workspace, size: int, until: float, max_events: int
) -> tuple[int, float]:
    """Follow the first `size` parents up to `until`; if that is infinite, until all units work.

    Adds the weights that fail to the scores. Gives the events, and the weighted time that passed.
    """
    parents, offspring, branches, table, scores = workspace
    model, events, elapsed = design.model, 0, 0.0
    while size > 0 and events <= max_events:
        for parent in range(size):
            hazards = branches.hazards[parent]
            branches.steps[parent], branches.repaired[parent] = forcing.plan_step(
                rng, model, parents.units[parent], parents.times[parent], until, hazards
            )
            forcing.split_weight(parents.weights[parent], hazards, branches.weights[parent])
        _weigh_bins(design, parents.down, size, branches, table)
        _assign_bins(design, parents.down, size, branches, table)
        _start_resampling(rng, table, design.particles_per_bin)
        child = 0
        for parent in range(size):
            for branch in range(branches.weights.shape[1]):
                bin_, step = branches.bins[parent, branch], branches.steps[parent]
                table[GAP, bin_] -= branches.weights[parent, branch]
                while table[GAP, bin_] < 0:
                    table[GAP, bin_] += table[SPACING, bin_]
                    _copy(parents, parent, offspring, child, table[SPACING, bin_])
                    hazards = branches.hazards[parent]
                    forcing.draw_lives(rng, model, offspring.units[child], hazards, branch)
                    changes, time = _propagate(rng, model, offspring, child, step, until, scores)
                    events += changes
                    elapsed += table[SPACING, bin_] * time
                    child += offspring.weights[child] > 0
        parents, offspring, size = offspring, parents, child
    return events, elapsed


@inline_jit
def _weigh_bins(design: Design, down: Indices, size: int, ahead: Branches, table: Floats) -> None:
    """Add up the weight that reaches each bin, and update the peaks."""
    for bin_ in range(table.shape[1]):
        table[REACHING, bin_] = table[ASSIGNED, bin_] = 0.0
    for parent in range(size):
        for partition in range(len(design.bins.strides)):
            level = 0
            for block in range(design.model.tree.blocks):
                level += _level(design.bins, partition, block, down[parent, block])
            ahead.levels[parent, partition] = level
            for branch in range(ahead.weights.shape[1]):
                bin_ = _bin_reached(design, down, ahead, parent, branch, partition)
                table[REACHING, bin_] += ahead.weights[parent, branch]
    for bin_ in range(table.shape[1]):
        table[PEAK, bin_] = max(table[PEAK, bin_], table[REACHING, bin_])


@inline_jit
def _assign_bins(design: Design, down: Indices, size: int, ahead: Branches, table: Floats) -> None:
    """Of the bins that a branch reaches, one in each partition, assign it to the rarest."""
    for parent in range(size):
        for branch in range(ahead.weights.shape[1]):
            rarest = 0
            for partition in range(len(design.bins.strides)):
                bin_ = _bin_reached(design, down, ahead, parent, branch, partition)
                if partition == 0 or table[PEAK, bin_] < table[PEAK, rarest]:
                    rarest = bin_
            ahead.bins[parent, branch] = rarest
            table[ASSIGNED, rarest] += ahead.weights[parent, branch]


@inline_jit
def _bin_reached(
    design: Design, down: Indices, ahead: Branches, parent: int, branch: int, partition: int
) -> int:
    """The bin after the branch's failure, or in the last branch after the step's repair."""
    bins, blocks, level = design.bins, design.model.blocks, ahead.levels[parent, partition]
    unit, change = (branch, 1) if branch < len(blocks) else (ahead.repaired[parent], -1)
    if unit != forcing.NO_UNIT:
        block = blocks[unit]
        level += _level(bins, partition, block, down[parent, block] + change)
        level -= _level(bins, partition, block, down[parent, block])
    return int(min(bins.first[partition] + level, bins.first[partition + 1] - 1))


@inline_jit
def _level(bins: Bins, partition: int, block: int, down: int) -> int:
    return int(bins.strides[partition, block] * min(down, bins.caps[partition, block]))


@inline_jit
def _start_resampling(rng: Generator, table: Floats, particles_per_bin: int) -> None:
    """Systematic resampling. Below its peak weight a bin gets fewer particles in proportion."""
    for bin_ in range(table.shape[1]):
        if table[ASSIGNED, bin_] > 0:
            due = particles_per_bin * min(table[ASSIGNED, bin_] / table[PEAK, bin_], 1.0)
            given = due / ROULETTE_THRESHOLD if due < ROULETTE_THRESHOLD else math.ceil(due)
            table[SPACING, bin_] = table[ASSIGNED, bin_] / given
            table[GAP, bin_] = table[SPACING, bin_] * rng.random()


@inline_jit
def _copy(parents: Particles, parent: int, offspring: Particles, child: int, weight: float) -> None:
    for unit in range(parents.units.shape[1]):
        for column in range(parents.units.shape[2]):
            offspring.units[child, unit, column] = parents.units[parent, unit, column]
    for node in range(parents.down.shape[1]):
        offspring.down[child, node] = parents.down[parent, node]
    offspring.times[child], offspring.weights[child] = parents.times[parent], weight


@inline_jit
def _propagate(
    rng: Generator,
    model: Model,
    particles: Particles,
    index: int,
    step: float,
    until: float,
    scores: Floats,
) -> tuple[int, float]:
    """Gives the events and the time that passed. A particle that has ended gets the weight 0."""
    units, down, start = particles.units[index], particles.down[index], particles.times[index]
    now, failures, repairs = plain.advance(rng, model, units, down, start, start + step)
    if failures > 0:
        particles.weights[index] = _score(model, down, failures, particles.weights[index], scores)
    if until < math.inf:
        has_ended = failures + repairs == 0 and step == until - start
        particles.times[index] = now
    else:
        # A cycle's time stays at 0, where a short repair after a long life loses no digits.
        has_ended = now == math.inf or (repairs > 0 and plain.all_work(units))
    if has_ended:
        particles.weights[index] = 0.0
    return failures + repairs, now - start


@inline_jit
def _score(model: Model, down: Indices, failures: int, weight: float, scores: Floats) -> float:
    """Gives the weight that survives. A common cause is not drawn: it takes its exact share."""
    common = weight * plain.common_cause_probability(model, failures) if model.common_cause else 0.0
    own = weight - common if is_system_down(model.tree, down) else 0.0
    if common + own > 0:
        scores[0] += common + own
        for cut in range(len(model.tree.cuts)):
            scores[1 + cut] += common + own * is_cut_down(model.tree, cut, down)
    return weight - common - own
