"""Which repair times have a tail long enough to be split on, and at which durations."""

import math

import numpy as np

from relicheck.arrays import Floats
from relicheck.simulate.distributions import Distribution
from relicheck.simulate.repairable.system import System

# The cumulative hazards of the thresholds. One repair in seven that passes one reaches the next.
HAZARDS = 2.0 * np.arange(1, 15)
# The thresholds go on until a repair of that length adds this share of what the worst length does.
MIN_SHARE = 0.01


def thresholds(system: System, depth: int) -> Floats:
    """The durations by block and threshold, for cut sets of up to `depth` units."""
    rows = [_durations(block.repair, depth) if block.repair else [] for block in system.blocks]
    most = max(map(len, rows))
    return np.array([row + [math.inf] * (most - len(row)) for row in rows], float)


@np.errstate(all="ignore")
def _durations(repair: Distribution, depth: int) -> list[float]:
    """A repair of length r holds a share of the down time that is proportional to r ** depth.

    It needs no thresholds unless what is left of it grows so fast with its age that the longest
    repairs would rule the fourth moment, on which the effective sample size rests.
    """
    try:
        ages = np.array([repair.residual_life(0.0, hazard) for hazard in (1.0, *HAZARDS)])
        first, *later = np.log([repair.residual_life(age, 1.0) for age in ages.tolist()])
    except OverflowError:
        return []
    if not np.any(4 * depth * (later - first) > HAZARDS):
        return []
    shares = depth * np.log(ages[1:]) - HAZARDS
    needed = np.flatnonzero(shares >= shares.max() + math.log(MIN_SHARE))
    return [*ages[1 : needed.max(initial=-1) + 2].tolist()]
