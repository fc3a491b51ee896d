"""Importance sampling of a plant of independent units at one instant, whatever its structure.

At the horizon that gives the point unavailability, and at a uniform instant the mean one. A
coherent plant that is never repaired stays down once it is, so its first failure follows too.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate.distributions import Fixed, pack
from relicheck.simulate.experiment import Experiment, Total, check_events
from relicheck.simulate.repairable.experiments import Reading
from relicheck.simulate.repairable.observation import DOWN_TIME, FAILURES, HAS_FAILED, IS_DOWN
from relicheck.simulate.repairable.rare.unit_histories import fill_probabilities
from relicheck.simulate.repairable.rare.weights import tuning_generator, weighted_experiment
from relicheck.simulate.repairable.system import Block, System
from relicheck.simulate.steady_state import Method
from relicheck.simulate.top_event import kernel, tuning
from relicheck.simulate.top_event.normal_form import NormalForm, normal_form

METHOD = Method("importance sampling of the fault tree", key="top event")
# An event is a failure, a repair, or this many units and edges of the tree in one run.
EDGES_PER_EVENT = 4
EVENTS_PER_SECOND = 1e7
# Wide k-out-of-n gates take k picks among n inputs. Beyond this many, a run takes over 10 ms.
MAX_OPEN_EDGES = 1_000_000
NO_FLOWS: Floats = np.empty((0, 0))


def experiments(
    system: System, readings: Sequence[Reading], totals: Sequence[Total]
) -> list[Experiment]:
    """For those readings of a mission that follow from one instant."""
    if not _are_independent(system):
        return []
    form, offered = normal_form(system.tree), []
    if kernel.most_open_edges(form) > MAX_OPEN_EDGES:
        return []
    for name, quantities in (("instant", _like_the_last_instant(system)), ("mean", {DOWN_TIME})):
        sampler = _Sampler(system, form, is_uniform=name == "mean")
        own = [Reading(one.measure, 0) for one in readings if one.quantity in quantities]
        offered += weighted_experiment(
            f"rare {name}", METHOD, sampler.weights, EVENTS_PER_SECOND, own, totals
        )
    return offered


def _are_independent(system: System) -> bool:
    """And whether `unit_histories` knows all that happens to them."""
    has_queue = any(pool.crews < pool.units for pool in system.pools)
    is_joined = system.shares_load or system.stop_when_down or has_queue
    is_ideal = not (system.reality.repair_keeps or system.reality.test_delay)
    return is_ideal and not is_joined and all(map(_is_independent, system.blocks))


def _is_independent(block: Block) -> bool:
    is_joined = block.shock or block.running or block.chances.common_cause
    has_ties = block.is_restored and isinstance(block.life, Fixed)
    return not (is_joined or has_ties or block.chances.test_misses)


def _like_the_last_instant(system: System) -> set[int]:
    """The quantities whose means are the probability of being down at the horizon."""
    if not system.tree.is_coherent or any(block.is_restored for block in system.blocks):
        return {IS_DOWN}
    may_start_down = system.tree.is_down(
        [block.count * bool(block.chances.failed_at_start) for block in system.blocks]
    )
    return {IS_DOWN, HAS_FAILED} if may_start_down else {IS_DOWN, HAS_FAILED, FAILURES}


class _Sampler:
    """It tunes its boosts when it is first asked for runs."""

    def __init__(self, system: System, form: NormalForm, *, is_uniform: bool) -> None:
        blocks, never = system.blocks, (math.inf, math.inf)
        each = partial(np.repeat, repeats=system.tree.counts, axis=0)
        rows = [
            (b.chances.failed_at_start, b.chances.undetected, bool(b.repair), *(b.test or never))
            for b in blocks
        ]
        self.units = each(np.array(rows, float))
        self.lives = each(pack(block.life or Fixed(math.inf) for block in blocks))
        self.repairs = each(pack(block.repair or Fixed(0.0) for block in blocks))
        self.has_lives = any(block.life for block in blocks)
        self.form, self.horizon, self.is_uniform = form, system.horizon, is_uniform
        self.boosts: Floats | None = None

    def weights(self, rng: Generator, runs: int, max_events: int) -> tuple[int, Floats]:
        form, weights = self.form, np.empty(runs)
        events = runs * math.ceil((len(form.inputs) + form.literals) / EDGES_PER_EVENT)
        check_events(events, max_events)
        more, probabilities = self._probabilities(rng, runs, max_events - events)
        if self.boosts is None:
            self.boosts = self._tuned(max_events)
        work = kernel.new_workspace(form)
        kernel.sample(
            rng, form, self.boosts, probabilities, kernel.NO_NODE, work, weights, NO_FLOWS
        )
        return events + more, weights[:, np.newaxis]

    def _tuned(self, max_events: int) -> Floats:
        rng = tuning_generator()
        _, probabilities = self._probabilities(rng, tuning.HISTORIES, tuning.HISTORIES * max_events)
        return tuning.tuned_boosts(rng, self.form, probabilities)

    def _probabilities(self, rng: Generator, runs: int, max_events: int) -> tuple[int, Floats]:
        """The events, and a row for each run or one for all."""
        if not self.has_lives:
            return 0, self.units[np.newaxis, :, 0].copy()
        instants = self.horizon * (1 - rng.random(runs) if self.is_uniform else np.ones(runs))
        found = np.empty((runs, len(self.units)))
        times = self.units, self.lives, self.repairs
        events = fill_probabilities(rng, *times, instants, found, max_events)
        check_events(events, max_events)
        return events, found
