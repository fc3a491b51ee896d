"""When a run starts and ends, and the state that it starts from.

The output is averaged from time 0 to `length`. Independent units start in their stationary state,
so a run of any length is unbiased, however slow or regular some units are. Common causes and crews
make that state only a first guess. The units that they touch then start earlier, by eight times
the time in which such an error falls by a factor of e.

A unit with only an unavailability has its mission from time -1 to 0, and stays as that leaves it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicheck.arrays import Floats
from relicheck.scenarios.errors import InputError, quote
from relicheck.simulate.models.redundancy.plant import Plant, Timing
from relicheck.simulate.moments import mean, spread
from relicheck.simulate.stationary import draw_current_cycles

# Not a whole number, or a unit with fixed times would give the same loss in every run.
CYCLES_PER_RUN = 12.382
# Short runs have these cycles in all, down to a least number for each stage.
SHORT_RUN_CYCLES, LEAST_CYCLES = 61.8, 0.382
E_FOLDS = 8
# Units with fixed times never forget their phases, but a queue settles them within a few rounds.
LONGEST_QUEUE_MEMORY = 30
# More cycles than any budget holds. Counting further would only overflow.
ENDLESS_MEMORY = 1e12
# A clock that starts more than this many run lengths before 0 has too few digits for the run.
FARTHEST_START = 1e11


@dataclass(frozen=True)
class Window:
    length: float
    # How long before time 0 each stage starts.
    warm_ups: tuple[float, ...]
    # It starts earlier still by a random share of this, or regular units that fall into step
    # during the warm-up would reach time 0 at a favourite phase.
    staggers: tuple[float, ...]


class Cycles(NamedTuple):
    """When a unit fails, how long its repair takes, and whether the failure has a common cause."""

    failures: Floats
    repairs: Floats
    common: NDArray[np.bool_]


def plan_window(plant: Plant, *, short: bool) -> Window:
    """A slow engine asks for `short` runs, so that it makes many even of a large plant."""
    count = len(plant.stages)
    if not plant.timed():
        return Window(1.0, (0.0,) * count, (0.0,) * count)
    wait = _mean_wait(plant)
    warm_ups, staggers = [0.0] * count, [0.0] * count
    for group, timing in plant.timed():
        stage, cycle = group.stage, timing.cycle + wait
        staggers[stage] = max(staggers[stage], cycle)
        if cause := plant.stages[stage].common_cause:
            warm_ups[stage] = max(warm_ups[stage], E_FOLDS * _memory(timing, cause) * cycle)
    if plant.crews:
        warm_ups = [max(_queue_warm_up(plant, wait), *warm_ups)] * count
        staggers = [max(staggers)] * count
    cycles = max(SHORT_RUN_CYCLES / count, LEAST_CYCLES) if short else math.inf
    length = _length(plant, min(cycles, CYCLES_PER_RUN), warm_ups)
    for group, timing in plant.timed():
        if warm_ups[group.stage] + timing.repair_under_way > FARTHEST_START * length:
            raise InputError(
                f"element {quote(plant.stages[group.stage].name)} has times over "
                f"{FARTHEST_START:g} times as long as the plant's usual cycle, too long for one "
                "clock: give it an unavailability in place of life and repair"
            )
    return Window(length, tuple(warm_ups), tuple(map(min, staggers, warm_ups)))


def _length(plant: Plant, cycles: float, warm_ups: Sequence[float]) -> float:
    """A few cycles of the average make, doubled until the warm-up is at most a third of the work.

    So it seldom depends on the design, and two designs can use their random numbers in step.
    """
    makes = [group.timing for group in plant.groups if group.timing]
    usual = cycles * len(makes) / sum(1 / timing.cycle for timing in makes)
    rates = [(group, group.size / timing.cycle) for group, timing in plant.timed()]
    work = sum(max(group.size / 4, 2 * rate * warm_ups[group.stage]) for group, rate in rates)
    least = work / sum(rate for _, rate in rates)
    return math.ldexp(usual, max(0, math.ceil(math.log2(least / usual) - 1e-9)))


def _memory(timing: Timing, resets: float) -> float:
    """The number of cycles in which a unit forgets its start by a factor of e.

    With a spread c of the cycle, an erratic unit takes its mean residual cycle, (1 + c) / 2. A
    regular one loses its phase at the rate 2π²c, and by `resets` per cycle from outside.
    """
    c = sum(spread(law) * (mean(law) / timing.cycle) ** 2 for law in timing)
    return min(max((1 + c) / 2, 1 / (2 * math.pi**2 * c + resets)), ENDLESS_MEMORY)


def _mean_wait(plant: Plant) -> float:
    """A generous guess: that of an open queue, or in overload the time to repair every unit."""
    if not plant.crews:
        return 0
    shares = [(group.size / plant.crews, timing) for group, timing in plant.timed()]
    whole_round = sum(share * mean(timing.repair) for share, timing in shares)
    loads = [(share * mean(timing.repair) / timing.cycle, timing) for share, timing in shares]
    work_in_hand = sum(load * timing.repair_under_way / 2 for load, timing in loads)
    slack = 1 - sum(load for load, _ in loads)
    return min(whole_round, work_in_hand / slack) if slack > 0 else whole_round


def _queue_warm_up(plant: Plant, wait: float) -> float:
    """The time for the queue to settle, and for the units to follow it.

    Waiting changes a unit's rate of failures by the share wait / cycle. A very slow unit therefore
    starts almost right, and the fast ones need not run through several of its lives.
    """
    needed = []
    for _, timing in plant.timed():
        cycle = timing.cycle + wait
        e_folds = E_FOLDS + math.log(max(wait / cycle, math.exp(-E_FOLDS)))
        needed.append(e_folds * _memory(timing, 1 / LONGEST_QUEUE_MEMORY) * cycle)
        needed.append(E_FOLDS * (timing.repair_under_way / 2 + wait))
    return max(needed)


def draw_starts(
    plant: Plant, window: Window, rng: np.random.Generator, runs: int
) -> Iterator[tuple[slice, Cycles]]:
    """The runs in parts, each with the cycles that the units start in, by unit and run."""
    # Parts are a few megabytes at most, and the same for most designs.
    step = max(1, min(2**15 // len(plant.stages), 2**20 // plant.size))
    rngs = rng.spawn(len(plant.groups))
    for done in range(0, runs, step):
        count = min(step, runs - done)
        # Stages that share crews start together.
        shares = rng.random((count, 1 if plant.crews else len(plant.stages)))
        leads = window.warm_ups + shares * window.staggers
        yield slice(done, done + count), _first_cycles(plant, rngs, leads)


def _first_cycles(plant: Plant, rngs: Sequence[np.random.Generator], leads: Floats) -> Cycles:
    shape = (plant.size, len(leads))
    cycles = Cycles(np.empty(shape), np.empty(shape), np.zeros(shape, dtype=np.bool_))
    end = 0
    for rng, group in zip(rngs, plant.groups, strict=True):
        if not (size := group.size * len(leads)):
            continue
        own, end = slice(end, end + group.size), end + group.size
        failures, repairs, common = (column[own].reshape(size) for column in cycles)
        if group.timing:
            failures[:], repairs[:] = draw_current_cycles(rng, *group.timing, size)
            cycles.failures[own] -= leads[:, group.stage]
        else:
            failures[:] = mission_failures(rng, group.unavailability, size) - 1
            repairs[:] = math.inf
        if cause := plant.stages[group.stage].common_cause:
            common[:] = rng.random(size) < cause
    return cycles


def mission_failures(rng: np.random.Generator, probability: float, size: int) -> Floats:
    """When in a mission of length 1 each unit fails; infinity for those that last."""
    chances = rng.random(size)
    failing = np.flatnonzero(chances < probability)
    times = np.full(size, math.inf)
    times[failing] = chances[failing] / probability
    return times
