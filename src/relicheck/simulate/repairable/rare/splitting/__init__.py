"""RESTART splitting with forced failures, for any repairable plant with a coherent structure.

`kernel` is the method, `forced_failures` and `long_repairs` make its clones, and `importance` says
how many, from a table over the `bins` that `tuning` fills in. This module puts them together.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate.distributions import Exponential
from relicheck.simulate.experiment import check_events
from relicheck.simulate.fault_tree import UnitSet
from relicheck.simulate.repairable import state as at
from relicheck.simulate.repairable.observation import AREAS, Window
from relicheck.simulate.repairable.rare.splitting import kernel, particles, tuning
from relicheck.simulate.repairable.rare.splitting.bins import Bins
from relicheck.simulate.repairable.rare.splitting.particles import Design, Plan
from relicheck.simulate.repairable.rare.weights import tuning_generator
from relicheck.simulate.repairable.system import System

# A run has at least this many clones on each level, which makes its scores nearly normal.
MIN_CLONES = 48
NO_TALLIES: Floats = np.empty((0, 0))
# In nanoseconds: a step itself, each slot, each unit that ages, and each digit of the bins.
STEP_COST, SLOT_COST, AGEING_COST, DIGIT_COST = 400, 25, 100, 8

# Gives the warm-ups and the starts of so many runs.
Windows = Callable[[Generator, int], Window]


def steps_per_second(system: System, bins: Bins) -> float:
    slots = system.size + sum(block.shock is not None for block in system.blocks)
    ageing = sum(b.count for b in system.blocks if b.life and not isinstance(b.life, Exponential))
    cost = STEP_COST + SLOT_COST * slots + AGEING_COST * ageing + DIGIT_COST * len(bins.digits)
    return 1e9 / cost


def from_new(rng: Generator, runs: int) -> Window:
    return Window()


class Splitter:
    """Runs of one plan. It tunes its importance function when it is first asked for any."""

    def __init__(
        self,
        system: System,
        bins: Bins,
        plan: Plan,
        windows: Windows = from_new,
        cuts: Sequence[UnitSet] = (),
    ) -> None:
        model = at.pack_system(system, cuts)
        chances = model.chances[model.owners[: system.size], at.FAILED_AT_START]
        initial, table = np.flatnonzero(chances % 1), np.full(len(bins.levels), tuning.UNKNOWN)
        self.design, self.windows = Design(model, plan, bins, initial, table, NO_TALLIES), windows
        # Only the long run has measures of the blocks and the crews.
        self.areas = len(system.blocks) + len(system.pools) if plan.period else 0
        self.tuning: tuning.Tuning | None = None

    def scores(
        self, rng: Generator, runs: int, max_events: int, max_boost: float = 1
    ) -> tuple[int, Floats]:
        """The events, and a row of scores for each run."""
        self.tuning = self.tuning or tuning.tune(self.design.bins, self._pilot(), max_events)
        # Each step of the boost has about as many clones as a run without one.
        steps = 1 + math.log(max_boost, kernel.BOOST_FACTOR)
        clones = max(self.tuning.events, MIN_CLONES) / steps
        plan = self.design.plan._replace(max_boost=float(max_boost))
        design = self.design._replace(plan=plan, table=self.tuning.table(clones))
        return self._checked(design, rng, runs, max_events)

    def plain_scores(self, rng: Generator, runs: int, max_events: int) -> tuple[int, Floats]:
        """The same without any clones."""
        return self._checked(self.design, rng, runs, max_events)

    def _checked(
        self, design: Design, rng: Generator, runs: int, max_events: int
    ) -> tuple[int, Floats]:
        events, scores = self._split(design, rng, runs, max_events)
        check_events(events, max_events)
        return int(events), scores

    def _pilot(self) -> tuning.Pilot:
        rng = tuning_generator()

        def pilot(table: Floats, runs: int, tallies: Floats, max_events: int) -> float:
            design = self.design._replace(table=table, tallies=tallies)
            return self._split(design, rng, runs, max_events)[0]

        return pilot

    def _split(
        self, design: Design, rng: Generator, runs: int, max_events: int
    ) -> tuple[float, Floats]:
        model, window = design.model, self.windows(rng, runs)
        state = at.new_state(model)
        state.forced[model.owners[design.initial], at.FAILED_AT_START] = 0
        scores = np.zeros((runs, AREAS + self.areas + len(model.tree.cuts) + 1))
        one = particles.new_particle(design)
        work = state, one, particles.new_stack(state, one)
        events = kernel.split(rng, design, work, window.warm_ups, window.starts, scores, max_events)
        return events, scores
