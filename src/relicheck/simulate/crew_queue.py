"""Repair crews in a compiled kernel: multi-server queues, first come first served."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Floats, Indices
from relicheck.simulate.compilation.jit import inline_jit
from relicheck.simulate.event_calendar import Calendar, schedule

# The columns of `CrewQueue.pools`: the crews, the units waiting or in repair, the ends of the
# queue, and the ends of the circular buffer that holds it.
CREWS, DOWN, HEAD, TAIL, FIRST, LAST = range(6)
NOBODY = -1


class CrewQueue(NamedTuple):
    """A row for each of the `pools`, and its waiting `units` with their `repairs`' durations."""

    pools: Indices
    units: Indices
    repairs: Floats


def new_queue(crews: Sequence[int], units: Sequence[int]) -> CrewQueue:
    """Empty queues, given each pool's crews and the units that it serves."""
    pools, ends = np.zeros((len(crews), 6), np.intp), np.cumsum([0, *units])
    pools[:, CREWS], pools[:, LAST] = crews, ends[1:] - 1
    pools[:, HEAD] = pools[:, TAIL] = pools[:, FIRST] = ends[:-1]
    return CrewQueue(pools, np.zeros(ends[-1], np.intp), np.zeros(ends[-1]))


@inline_jit
def clear(queue: CrewQueue, pool: int) -> None:
    queue.pools[pool, DOWN], queue.pools[pool, HEAD] = 0, queue.pools[pool, TAIL]


@inline_jit
def busy_crews(queue: CrewQueue, pool: int) -> int:
    return int(min(queue.pools[pool, DOWN], queue.pools[pool, CREWS]))


@inline_jit
def request_crew(queue: CrewQueue, pool: int, unit: int, repair: float) -> float:
    """For a unit that has failed: the time to the end of its repair, or infinity if it waits."""
    queue.pools[pool, DOWN] += 1
    if queue.pools[pool, DOWN] <= queue.pools[pool, CREWS]:
        return repair
    last = _move_on(queue.pools, pool, TAIL)
    queue.units[last], queue.repairs[last] = unit, repair
    return math.inf


@inline_jit
def release_crew(queue: CrewQueue, pool: int, calendar: Calendar, now: float) -> int:
    """A repair has ended: schedule the end of the next one. Gives its unit, or `NOBODY`."""
    queue.pools[pool, DOWN] -= 1
    if queue.pools[pool, DOWN] < queue.pools[pool, CREWS]:
        return NOBODY
    first = _move_on(queue.pools, pool, HEAD)
    schedule(calendar, queue.units[first], now + queue.repairs[first])
    return int(queue.units[first])


@inline_jit
def _move_on(pools: Indices, pool: int, end: int) -> int:
    """Gives the place of one end of a queue, and moves that end to the next place."""
    place: int = pools[pool, end]
    pools[pool, end] = pools[pool, FIRST] if place == pools[pool, LAST] else place + 1
    return place
