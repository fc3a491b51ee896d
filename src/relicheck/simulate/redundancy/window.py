"""When a run starts and ends, and the state that it starts from.

The output is averaged from time 0 to `length`. Independent units start in their stationary state,
so a run of any length is unbiased, however slow or regular some units are. Common causes and crews
make that state only a first guess. The units that they touch then start earlier, by eight times
the time in which such an error falls by a factor of e.

A unit with only an unavailability has its mission from time -1 to 0, and stays as that leaves it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicheck.simulate.experiment import Floats
from relicheck.simulate.redundancy.plant import Plant, Timing
from relicheck.simulate.stationary import draw_current_cycles, mean, spread

# Not a whole number, or a unit with fixed times would give the same loss in every run.
CYCLES_PER_RUN = 12.382
E_FOLDS = 8
# Units with fixed times never forget their phases, but a queue settles them within a few rounds.
LONGEST_QUEUE_MEMORY = 30


@dataclass(frozen=True)
class Window:
    length: float
    # How long before time 0 each stage starts.
    warm_ups: tuple[float, ...]


class Cycles(NamedTuple):
    """When a unit fails, how long its repair takes, and whether the failure has a common cause."""

    failures: Floats
    repairs: Floats
    common: NDArray[np.bool_]


def plan_window(plant: Plant) -> Window:
    if not plant.timed():
        return Window(1.0, (0.0,) * len(plant.stages))
    wait = _mean_wait(plant)
    warm_ups = [0.0] * len(plant.stages)
    for group, timing in plant.timed():
        if cause := plant.stages[group.stage].common_cause:
            needed = E_FOLDS * _memory(timing, cause) * (timing.cycle + wait)
            warm_ups[group.stage] = max(warm_ups[group.stage], needed)
    if plant.crews:
        warm_ups = [max(_queue_warm_up(plant, wait), *warm_ups)] * len(warm_ups)
    return Window(_length(plant, warm_ups), tuple(warm_ups))


def _length(plant: Plant, warm_ups: Sequence[float]) -> float:
    """A few cycles of the average make, doubled until the warm-up is at most a third of the work.

    So it seldom depends on the design, and two designs can use their random numbers in step.
    """
    makes = [group.timing for group in plant.groups if group.timing]
    usual = CYCLES_PER_RUN * len(makes) / sum(1 / timing.cycle for timing in makes)
    rates = [(group, group.size / timing.cycle) for group, timing in plant.timed()]
    cycles = sum(max(group.size, 2 * rate * warm_ups[group.stage]) for group, rate in rates)
    least = cycles / sum(rate for _, rate in rates)
    return math.ldexp(usual, max(0, math.ceil(math.log2(least / usual) - 1e-9)))


def _memory(timing: Timing, resets: float) -> float:
    """The number of cycles in which a unit forgets its start by a factor of e.

    With a spread c of the cycle, an erratic unit takes its mean residual cycle, (1 + c) / 2. A
    regular one loses its phase at the rate 2π²c, and by `resets` per cycle from outside.
    """
    c = sum(spread(law) * (mean(law) / timing.cycle) ** 2 for law in timing)
    return max((1 + c) / 2, 1 / (2 * math.pi**2 * c + resets))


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


def first_cycles(
    rngs: Sequence[np.random.Generator], plant: Plant, window: Window, runs: int
) -> Cycles:
    """The cycle that each unit starts in, by unit and run. Each group has its own generator."""
    shape = (plant.size, runs)
    cycles = Cycles(np.empty(shape), np.empty(shape), np.zeros(shape, dtype=np.bool_))
    failures, repairs, common = (column.reshape(-1) for column in cycles)
    end = 0
    for rng, group in zip(rngs, plant.groups, strict=True):
        if not (size := group.size * runs):
            continue
        own, end = slice(end, end + size), end + size
        if group.timing:
            failures[own], repairs[own] = draw_current_cycles(rng, *group.timing, size)
            failures[own] -= window.warm_ups[group.stage]
        else:
            failures[own] = mission_failures(rng, group.unavailability, size) - 1
            repairs[own] = math.inf
        if cause := plant.stages[group.stage].common_cause:
            common[own] = rng.random(size) < cause
    return cycles


def mission_failures(rng: np.random.Generator, probability: float, size: int) -> Floats:
    """When in a mission of length 1 each unit fails; infinity for those that last."""
    chances = rng.random(size)
    failing = np.flatnonzero(chances < probability)
    times = np.full(size, math.inf)
    times[failing] = chances[failing] / probability
    return times


def runs_at_once(plant: Plant) -> int:
    """How many starts to draw together: the same for most designs, and a few megabytes."""
    return max(1, min(2**15 // len(plant.stages), 2**20 // plant.size))
