"""Repair crews in a compiled kernel: a multi-server queue, first come first served."""

import math
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Floats, Indices, UnsignedIndices
from relicheck.simulate.compilation.jit import inline_jit
from relicheck.simulate.event_calendar import Calendar, schedule

# The entries of `CrewQueue.counts`: the units waiting or in repair, and the ends of the buffer.
DOWN, HEAD, TAIL = range(3)


class CrewQueue(NamedTuple):
    """The waiting `units` and the durations of their `repairs`, in a circular buffer."""

    crews: int
    counts: Indices
    units: UnsignedIndices
    repairs: Floats


def new_queue(crews: int, units: int) -> CrewQueue:
    return CrewQueue(crews, np.zeros(3, np.intp), np.zeros(units, np.uint32), np.zeros(units))


@inline_jit
def clear(queue: CrewQueue) -> None:
    queue.counts[DOWN] = queue.counts[HEAD] = queue.counts[TAIL] = 0


@inline_jit
def request_crew(queue: CrewQueue, unit: int, repair: float) -> float:
    """For a unit that has failed: the time to the end of its repair, or infinity if it waits."""
    queue.counts[DOWN] += 1
    if queue.counts[DOWN] <= queue.crews:
        return repair
    last = queue.counts[TAIL] % len(queue.units)
    queue.units[last], queue.repairs[last] = unit, repair
    queue.counts[TAIL] += 1
    return math.inf


@inline_jit
def release_crew(queue: CrewQueue, calendar: Calendar, now: float) -> None:
    """A repair has ended: schedule the end of the next one, if a unit is waiting."""
    queue.counts[DOWN] -= 1
    if queue.counts[DOWN] >= queue.crews:
        first = queue.counts[HEAD] % len(queue.units)
        schedule(calendar, queue.units[first], now + queue.repairs[first])
        queue.counts[HEAD] += 1
