"""The event calendar (future event list) of a compiled kernel, as a tournament tree.

Each unit has one next event, in a leaf. Every other node holds the earlier of its two children, so
the root, node 1, holds the next event of all, and rescheduling a unit costs log(units). A tie
goes to the unit that is being scheduled, and then to the one nearest to it in the tree.
"""

import math
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Floats, UnsignedIndices
from relicheck.simulate.compilation.jit import inline_jit, unsigned


class Calendar(NamedTuple):
    """By node: the time of the earliest event below it, and whose it is."""

    times: Floats
    units: UnsignedIndices


def new_calendar(units: int) -> Calendar:
    """An empty one. With a power of two of leaves, all paths are as long and so are predictable."""
    leaves = 1 << (units - 1).bit_length()
    return Calendar(np.full(2 * leaves, math.inf), np.tile(np.arange(leaves, dtype=np.uint32), 2))


@inline_jit
def schedule_all(calendar: Calendar, times: Floats) -> None:
    """Set every unit's next event, at a cost in proportion to the units."""
    for unit in range(len(times)):
        pencil_in(calendar, unit, times[unit])
    rebuild(calendar)


@inline_jit
def pencil_in(calendar: Calendar, unit: int, time: float) -> None:
    """Set a unit's next event, which takes effect at the next `rebuild`."""
    calendar.times[len(calendar.times) // 2 + unit] = time


@inline_jit
def rebuild(calendar: Calendar) -> None:
    for node in range(len(calendar.times) // 2 - 1, 0, -1):
        winner = 2 * node + (calendar.times[2 * node + 1] < calendar.times[2 * node])
        calendar.times[node], calendar.units[node] = calendar.times[winner], calendar.units[winner]


@inline_jit
def schedule(calendar: Calendar, unit: int, time: float) -> tuple[float, int]:
    """Set a unit's next event. Returns the earliest time of all, and whose it is."""
    node = unsigned(len(calendar.times) // 2 + unit)
    winner = unsigned(unit)
    calendar.times[node] = time
    while node > 1:
        sibling = calendar.times[node ^ 1]
        winner = calendar.units[node ^ (sibling < time)]
        time = min(time, sibling)
        node >>= 1
        calendar.times[node], calendar.units[node] = time, winner
    return time, winner


@inline_jit
def next_time_of_others(calendar: Calendar, unit: int) -> float:
    """The time of the earliest event that is not this unit's."""
    node, time = unsigned(len(calendar.times) // 2 + unit), math.inf
    while node > 1:
        time = min(time, calendar.times[node ^ 1])
        node >>= 1
    return time
