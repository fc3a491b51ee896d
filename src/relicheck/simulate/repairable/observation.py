"""What is asked of either engine: which stretch of each history it observes, and what it gives."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Floats, Indices
from relicheck.simulate.fault_tree import UnitSet

# What a run adds up: the time observed, the part of it in which the system was down, its failures,
# and the output lost. Then whether it was ever down, and whether it is at the end. After these come
# the time integrals of the failed units by block, and of the busy crews by pool.
LENGTH, DOWN_TIME, FAILURES, LOST_OUTPUT, HAS_FAILED, IS_DOWN = range(AREAS := 6)
FROM_NEW: Floats = np.empty((0, 0))
NO_WARM_UP: Floats = np.empty(0)


class Window(NamedTuple):
    """The stretch of each history that is observed.

    Attributes:
        is_mission: Whether its end is a horizon, at which no test is made.
        ends_at_failure: Whether it ends sooner if the system goes down.
        period: If not 0, the window is lengthened in steps of this until it ends in the
            regeneration state, in which no more units are down than at the start.
        warm_ups: By run, the time at which it begins. Otherwise that is 0.
        starts: By run and slot: a unit's first life or, as a negative number, the rest of the
            repair that it starts in; the time of a block's first test. NaN leaves it as usual.
        quantities: How many of a run's quantities are kept.
        cuts: The sets of units whose being down at a failure is counted.
    """

    length: float = math.inf
    is_mission: bool = False
    ends_at_failure: bool = False
    period: float = 0.0
    warm_ups: Floats = NO_WARM_UP
    starts: Floats = FROM_NEW
    quantities: int = 0
    cuts: Sequence[UnitSet] = ()


class Observations(NamedTuple):
    """The `sums` by run and quantity. `hits`: the runs that failed, then those with each cut."""

    events: int
    sums: Floats
    hits: Indices
