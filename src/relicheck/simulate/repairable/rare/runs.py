"""The runs of the weighted ensemble: missions, and cycles for the mean time to failure.

A cycle lasts from a moment when all units work until the next such moment or system failure. If a
failed system starts again as new, it fails once in mttf in the long run, so that

    mttf = E[length of a cycle] / P(a cycle ends in system failure)

for cycles that start from the stationary distribution of the ages. With exponential lives the ages
do not matter: the cycles are regenerative, and this is exact. Otherwise a warm-up comes first.
"""

import math

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats, Indices
from relicheck.simulate.compilation.jit import inline_jit, kernel
from relicheck.simulate.distributions.hazards import EXPONENTIAL
from relicheck.simulate.experiment import Runs, check_events
from relicheck.simulate.repairable.rare import scan_kernel as plain
from relicheck.simulate.repairable.rare import weighted_ensemble as ensemble
from relicheck.simulate.repairable.rare.scan_kernel import CLOCK, STATUS, WORKING, Model
from relicheck.simulate.repairable.rare.weighted_ensemble import Design
from relicheck.simulate.safety_factors import WARM_UP_RENEWALS

# Where one forced failure decides a mission, all runs would be equal, and a sample without variance
# gets no interval. So a mission starts with a weight of 1 give or take this much.
WEIGHT_JITTER = 0.1


def missions(design: Design, horizon: float, rng: Generator, runs: int, max_events: int) -> Runs:
    """Each run's weight of failure by the horizon: in all, and with each cut set down."""
    batch, scores = _Batch(design, rng, max_events), []
    for _ in range(runs):
        weight = rng.uniform(1 - WEIGHT_JITTER, 1 + WEIGHT_JITTER)
        scores.append(batch.run(batch.all_new, weight, horizon)[1])
    return Runs(batch.events, np.array(scores))


def cycles(design: Design, rng: Generator, runs: int, max_events: int) -> Runs:
    """Each run's estimates of a cycle's mean length, and of its probability of failure."""
    batch = _Batch(design, rng, max_events)
    ages_matter = (design.model.lives[:, 0] != EXPONENTIAL).any()
    lengths, failures = np.empty((2, runs, 1))
    for run in range(runs):
        starts = batch.warm_starts() if ages_matter else batch.all_new
        lengths[run], failures[run] = batch.run(starts, 1.0, math.inf)
    return Runs(batch.events, lengths, failures)


class _Batch:
    """The working memory of a batch, and its count of events."""

    def __init__(self, design: Design, rng: Generator, max_events: int) -> None:
        self.design, self.workspace, self.rng = design, ensemble.new_workspace(design), rng
        self.events, self.max_events = 0, max_events
        units, down = plain.empty_state(design.model)
        plain.share_load(design.model, units, down, 0)
        self.all_new = units[np.newaxis]

    def run(self, starts: Floats, weight: float, until: float) -> tuple[float, Floats]:
        """One run from states in which all units work. Gives its weighted time and its scores."""
        parents, _, _, table, scores = self.workspace
        size, left = len(starts), self.max_events - self.events
        parents.units[:size], parents.weights[:size] = starts, weight / size
        parents.down[:size] = parents.times[:size] = table[:] = scores[:] = 0
        events, time = ensemble.evolve(self.rng, self.design, self.workspace, size, until, left)
        # Particles to which nothing happens are work too, and must not escape the budget.
        self.events += max(events, self.design.particles_per_bin)
        check_events(self.events, self.max_events)
        return time, scores.copy()

    def warm_starts(self) -> Floats:
        """States in which all units work, with ages from their stationary distribution."""
        starts = np.empty((self.design.particles_per_bin, *self.all_new.shape[1:]))
        self.events += _warm_up(self.rng, self.design.model, self.max_events - self.events, starts)
        check_events(self.events, self.max_events)
        return starts


@kernel
def _warm_up(rng: Generator, model: Model, max_events: int, starts: Floats) -> int:
    """Fill `starts` from one plain history, with about one life of the slowest unit between them.

    The moment when every unit has had its renewals is itself a biased one, just after a repair.
    So it only measures out the warm-up, which then goes on for as many cycles again.
    """
    units, down = plain.empty_state(model)
    renewals = np.zeros(len(units), np.intp)
    plain.start_new(rng, model, units, down)
    events = cycle = measured = taken = 0
    while events <= max_events and taken < len(starts):
        events += _plain_cycle(rng, model, units, down, renewals, max_events - events)
        cycle += 1
        if measured == 0:
            measured = cycle if _all_are_renewed(model, renewals) else 0
        elif cycle == 2 * measured + taken * (1 + measured // WARM_UP_RENEWALS):
            for unit in range(len(units)):
                for column in range(units.shape[1]):
                    starts[taken, unit, column] = units[unit, column]
            taken += 1
    return events


@inline_jit
def _all_are_renewed(model: Model, renewals: Indices) -> bool:
    behind = 0
    for unit in range(len(renewals)):
        behind += model.lives[unit, 0] != EXPONENTIAL and renewals[unit] < WARM_UP_RENEWALS
    return behind == 0


@inline_jit
def _plain_cycle(
    rng: Generator, model: Model, units: Floats, down: Indices, renewals: Indices, max_events: int
) -> int:
    """Simulate until all units work again, and count each unit's renewals. Gives the events."""
    events = 0
    while events <= max_events:
        _, failures, repairs = plain.advance(rng, model, units, down, 0.0, math.inf)
        if failures + repairs == 0:  # stuck for ever
            return max_events + 1
        events += failures + repairs
        restarts = failures > 0 and plain.brings_system_down(rng, model, down, failures)
        for unit in range(len(units)):
            just_failed = units[unit, STATUS] != WORKING and units[unit, CLOCK] == 0
            renewals[unit] += restarts or (failures > 0 and just_failed)
        if restarts:
            plain.start_new(rng, model, units, down)
        if plain.all_work(units):
            break
    return events
