"""Run length and initialisation bias: a stationary start, and a warm-up for dependent units.

The output is averaged from time 0 to `length`. Independent units start in their stationary state,
so a run of any length is unbiased, however slow or regular some units are. Common causes and crews
make that state only a first guess. The units that they touch then start some relaxation times
earlier, a relaxation time being that in which such an error falls by a factor of e.

A unit with only an unavailability has its mission from time -1 to 0, and stays as that leaves it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Flags, Floats
from relicheck.scenarios.errors import InputError, quote
from relicheck.simulate.models.redundancy.system import System
from relicheck.simulate.safety_factors import MAX_QUEUE_RELAXATION, WARM_UP_RELAXATIONS
from relicheck.simulate.steady_state import draw_stationary_cycles, relaxation_cycles

# The run length. Not a whole number, or a unit with fixed times would lose the same in every run.
# It cannot bias an estimate. Evidence: test_a_run_of_any_length_is_free_of_start_up_bias.
CYCLES_PER_RUN = 12.382
SHORT_RUN_CYCLES = 61.8  # of all the elements together, in the runs of a slow engine
MIN_CYCLES_PER_RUN = 0.382  # for each element, however many there are
# A clock that starts more than this many run lengths before 0 has too few digits for the run.
MAX_WARM_UP_RATIO = 1e11


@dataclass(frozen=True)
class RunPlan:
    """The `length` of a run, and by element the `warm_ups` before time 0.

    An element starts earlier still by a random share of its jitter. Otherwise regular units that
    synchronise during the warm-up would tend to reach time 0 at one phase.
    """

    length: float
    warm_ups: tuple[float, ...]
    jitters: tuple[float, ...]


class Cycles(NamedTuple):
    """When a unit fails, how long its repair takes, and whether the failure has a common cause."""

    failures: Floats
    repairs: Floats
    common: Flags


def plan_runs(system: System, *, short: bool) -> RunPlan:
    """A slow engine asks for `short` runs, so that it makes many even of a large plant."""
    count = len(system.elements)
    if not system.timed():
        return RunPlan(1.0, (0.0,) * count, (0.0,) * count)
    wait = _mean_wait(system)
    warm_ups, jitters = [0.0] * count, [0.0] * count
    for group, timing in system.timed():
        element, cycle = group.element, timing.cycle + wait
        jitters[element] = max(jitters[element], cycle)
        if cause := system.elements[element].common_cause:
            needed = WARM_UP_RELAXATIONS * relaxation_cycles(*timing, cause) * cycle
            warm_ups[element] = max(warm_ups[element], needed)
    if system.crews:
        warm_ups = [max(_queue_warm_up(system, wait), *warm_ups)] * count
        jitters = [max(jitters)] * count
    cycles = max(SHORT_RUN_CYCLES / count, MIN_CYCLES_PER_RUN) if short else math.inf
    length = _run_length(system, min(cycles, CYCLES_PER_RUN), warm_ups)
    for group, timing in system.timed():
        start = warm_ups[group.element] + timing.repair.length_biased_mean()
        if start > MAX_WARM_UP_RATIO * length:
            raise InputError(
                f"element {quote(system.elements[group.element].name)} has times over "
                f"{MAX_WARM_UP_RATIO:g} times as long as the plant's usual cycle, too long for one "
                "clock: give it an unavailability in place of life and repair"
            )
    return RunPlan(length, tuple(warm_ups), tuple(map(min, jitters, warm_ups)))


def _run_length(system: System, cycles: float, warm_ups: Sequence[float]) -> float:
    """A few cycles of the average make, doubled until the warm-up is at most a third of the work.

    So it seldom depends on the design, and two designs can keep common random numbers.
    """
    makes = [group.timing for group in system.groups if group.timing]
    usual = cycles * len(makes) / sum(1 / timing.cycle for timing in makes)
    rates = [(group, group.size / timing.cycle) for group, timing in system.timed()]
    work = sum(max(group.size / 4, 2 * rate * warm_ups[group.element]) for group, rate in rates)
    shortest = work / sum(rate for _, rate in rates)
    return math.ldexp(usual, max(0, math.ceil(math.log2(shortest / usual) - 1e-9)))


def _mean_wait(system: System) -> float:
    """A generous guess at the wait for a crew: an M/G/1 queue's, or a repair of every unit."""
    if not system.crews:
        return 0
    shares = [(group.size / system.crews, timing) for group, timing in system.timed()]
    all_repairs = sum(share * timing.repair.mean() for share, timing in shares)
    loads = [(share * timing.repair.mean() / timing.cycle, timing) for share, timing in shares]
    residual_work = sum(load * timing.repair.length_biased_mean() / 2 for load, timing in loads)
    idle = 1 - sum(load for load, _ in loads)
    return min(all_repairs, residual_work / idle) if idle > 0 else all_repairs


def _queue_warm_up(system: System, wait: float) -> float:
    """The time for the queue to settle, and for the units to follow it.

    Waiting changes a unit's rate of failures by the share wait / cycle. A very slow unit therefore
    starts almost right, and the fast ones need not run through several of its lives.
    """
    needed = []
    for _, timing in system.timed():
        cycle = timing.cycle + wait
        times = WARM_UP_RELAXATIONS + math.log(max(wait / cycle, math.exp(-WARM_UP_RELAXATIONS)))
        needed.append(times * relaxation_cycles(*timing, 1 / MAX_QUEUE_RELAXATION) * cycle)
        needed.append(WARM_UP_RELAXATIONS * (timing.repair.length_biased_mean() / 2 + wait))
    return max(needed)


def draw_starts(
    system: System, plan: RunPlan, rng: Generator, runs: int
) -> Iterator[tuple[slice, Cycles]]:
    """The runs in parts, each with the cycles that the units start in, by unit and run."""
    # Parts are a few megabytes at most, and the same for most designs.
    step = max(1, min(2**15 // len(system.elements), 2**20 // system.size))
    rngs = rng.spawn(len(system.groups))
    for done in range(0, runs, step):
        count = min(step, runs - done)
        # Elements that share crews start together.
        shares = rng.random((count, 1 if system.crews else len(system.elements)))
        leads = plan.warm_ups + shares * plan.jitters
        yield slice(done, done + count), _first_cycles(system, rngs, leads)


def _first_cycles(system: System, rngs: Sequence[Generator], leads: Floats) -> Cycles:
    """The stationary cycles, moved back by `leads`, which are by run and element."""
    shape = (system.size, len(leads))
    cycles = Cycles(np.empty(shape), np.empty(shape), np.zeros(shape, dtype=np.bool_))
    end = 0
    for rng, group in zip(rngs, system.groups, strict=True):
        if not (size := group.size * len(leads)):
            continue
        own, end = slice(end, end + group.size), end + group.size
        failures, repairs, common = (column[own].reshape(size) for column in cycles)
        if group.timing:
            failures[:], repairs[:] = draw_stationary_cycles(rng, *group.timing, size)
            cycles.failures[own] -= leads[:, group.element]
        else:
            failures[:] = mission_failures(rng, group.unavailability, size) - 1
            repairs[:] = math.inf
        if cause := system.elements[group.element].common_cause:
            common[:] = rng.random(size) < cause
    return cycles


def mission_failures(rng: Generator, probability: float, size: int) -> Floats:
    """When in a mission of length 1 each unit fails; infinity for those that last."""
    uniforms = rng.random(size)
    failing = np.flatnonzero(uniforms < probability)
    times = np.full(size, math.inf)
    times[failing] = uniforms[failing] / probability
    return times
