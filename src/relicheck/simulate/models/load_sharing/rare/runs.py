"""The runs of the weighted ensemble: missions, and cycles for the mean time to failure.

A cycle lasts from a moment when all units work until the next such moment or system failure. If a
failed system starts again as new, it fails once in mttf in the long run, so that

    mttf = E[length of a cycle] / P(a cycle ends in system failure)

for cycles that start from the long-run law of the ages. With exponential lives the ages do not
matter, and this is exact. With others, plain cycles are run until the ages forget their start.
"""

import math

import numpy as np

from relicheck.arrays import Floats
from relicheck.simulate.compilation.jit import kernel, lean
from relicheck.simulate.draws import EXPONENTIAL
from relicheck.simulate.experiment import Runs, check_events
from relicheck.simulate.models.load_sharing.kernel import (
    CLOCK,
    STATUS,
    WORKING,
    advance,
    all_work,
    brings_system_down,
    empty_state,
    share_load,
    start_new,
)
from relicheck.simulate.models.load_sharing.layout import Ints, Layout
from relicheck.simulate.models.load_sharing.rare.ensemble import Outlook, Rungs, Swarm, evolve
from relicheck.simulate.models.load_sharing.rare.ladders import Ladders

RENEWALS = 100
# Where one forced failure decides a mission, all runs would be equal, and a sample without spread
# gets no interval. So a mission starts with a weight of 1 give or take this much.
JITTER = 0.1


def missions(
    layout: Layout,
    ladders: Ladders,
    picks: int,
    horizon: float,
    rng: np.random.Generator,
    runs: int,
    max_events: int,
) -> Runs:
    ensemble = _Ensemble(layout, ladders, picks, rng, max_events)
    scores = np.zeros((runs, 1 + len(layout.cuts)))
    for run in range(runs):
        ensemble.follow(ensemble.new, rng.uniform(1 - JITTER, 1 + JITTER), horizon, scores[run])
    return Runs(ensemble.events, scores)


def cycles(
    layout: Layout,
    ladders: Ladders,
    picks: int,
    rng: np.random.Generator,
    runs: int,
    max_events: int,
) -> Runs:
    ensemble = _Ensemble(layout, ladders, picks, rng, max_events)
    ages_matter = (layout.lives[:, 0] != EXPONENTIAL).any()
    lengths, failures = np.empty((runs, 1)), np.zeros((runs, 1))
    for run in range(runs):
        starts = ensemble.warm_starts() if ages_matter else ensemble.new
        lengths[run] = ensemble.follow(starts, 1.0, math.inf, failures[run])
    return Runs(ensemble.events, lengths, failures)


class _Ensemble:
    """The working memory of a batch, and its count of events."""

    def __init__(
        self,
        layout: Layout,
        ladders: Ladders,
        picks: int,
        rng: np.random.Generator,
        max_events: int,
    ) -> None:
        self.layout, self.ladders, self.picks, self.rng = layout, ladders, picks, rng
        self.events, self.max_events = 0, max_events
        units, down = empty_state(layout)
        share_load(layout, units, down, 0)
        self.new = units[np.newaxis]
        size = (picks + 1) * ladders.first[-1]  # rounding may add a pick to a rung
        self.swarm, self.young = (
            Swarm(
                units=np.zeros((size, *units.shape)),
                down=np.zeros((size, len(down)), np.int64),
                times=np.zeros(size),
                weights=np.zeros(size),
            )
            for _ in range(2)
        )
        self.outlook = Outlook(
            windows=np.zeros(size),
            repaired=np.zeros(size, np.int64),
            hazards=np.zeros((size, len(units))),
            heights=np.zeros((size, len(ladders.steps)), np.int64),
            weights=np.zeros((size, len(units) + 1)),
            rungs=np.zeros((size, len(units) + 1), np.int64),
        )

    def follow(self, starts: Floats, weight: float, until: float, scores: Floats) -> float:
        """One run from states in which all units work. Gives the weighted time that passed."""
        swarm, size = self.swarm, len(starts)
        swarm.units[:size], swarm.weights[:size] = starts, weight / size
        swarm.down[:size], swarm.times[:size] = 0, 0.0
        rungs = Rungs(*np.zeros((len(Rungs._fields), self.ladders.first[-1])))
        plan = (self.rng, self.layout, self.ladders, self.picks)
        memory = (swarm, self.young, self.outlook, rungs)
        events, time = evolve(*plan, *memory, size, until, self.max_events - self.events, scores)
        # Histories in which nothing happens are work too, and must not escape the budget.
        self.events += max(events, self.picks)
        check_events(self.events, self.max_events)
        return time

    def warm_starts(self) -> Floats:
        units, down = empty_state(self.layout)
        starts, renewals = np.empty((self.picks, *units.shape)), np.zeros(len(units), np.int64)
        left = self.max_events - self.events
        events = warm_up(self.rng, self.layout, units, down, renewals, left, starts)
        self.events += events
        check_events(self.events, self.max_events)
        return starts


@kernel
def warm_up(
    rng: np.random.Generator,
    layout: Layout,
    units: Floats,
    down: Ints,
    renewals: Ints,
    max_events: int,
    starts: Floats,
) -> int:
    """Fill `starts` from one plain history, with about one life of the slowest unit between them.

    The moment when every unit has had its renewals is itself a biased one, just after a repair.
    So it only measures out the warm-up, which then goes on for as many cycles again.
    """
    start_new(rng, layout, units, down)
    events = cycle = measured = taken = 0
    while events <= max_events and taken < len(starts):
        events += plain_cycle(rng, layout, units, down, renewals, max_events - events)
        cycle += 1
        if measured == 0:
            measured = cycle if all_are_renewed(layout, renewals) else 0
        elif cycle == 2 * measured + taken * (1 + measured // RENEWALS):
            for unit in range(len(units)):
                for column in range(units.shape[1]):
                    starts[taken, unit, column] = units[unit, column]
            taken += 1
    return events


@lean
def all_are_renewed(layout: Layout, renewals: Ints) -> bool:
    behind = 0
    for unit in range(len(renewals)):
        behind += layout.lives[unit, 0] != EXPONENTIAL and renewals[unit] < RENEWALS
    return behind == 0


@lean
def plain_cycle(
    rng: np.random.Generator,
    layout: Layout,
    units: Floats,
    down: Ints,
    renewals: Ints,
    max_events: int,
) -> int:
    events = 0
    while events <= max_events:
        _, failures, repairs = advance(rng, layout, units, down, 0.0, math.inf)
        if failures + repairs == 0:  # stuck for ever
            return max_events + 1
        events += failures + repairs
        restarts = failures > 0 and brings_system_down(rng, layout, down, failures)
        for unit in range(len(units)):
            just_failed = units[unit, STATUS] != WORKING and units[unit, CLOCK] == 0
            renewals[unit] += restarts or (failures > 0 and just_failed)
        if restarts:
            start_new(rng, layout, units, down)
        if all_work(units):
            break
    return events
