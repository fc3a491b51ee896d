"""The local minima of one routine's cost C(δ), and what they tell about a base period T.

Between two peaks C falls and then rises, so the best multiple of T is 1 or lies next to the floor
of a valley. And while T runs from a to b, C(mT) is never below both its ends unless mT crosses such
a floor. So the list of valleys gives the best multiple at any period, however large the multiple,
and a lower bound on the cost over any range of periods.

Under `repair` there is up to one valley for each whole number k of looks in a life, near
δ = life/k, for as long as the law is narrow beside δ. The grid has eight points to each such tooth.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from relicheck.analytic.distributions import distribution
from relicheck.analytic.models.inspection.minima import descend, dips, local_minima, merged
from relicheck.analytic.models.inspection.routines import ObjectRoutine, Patrol, Repair, Routine
from relicheck.analytic.models.inspection.waiting import sharpness, support
from relicheck.arrays import Floats
from relicheck.scenarios.distributions import Beta

# A renewal that is to forestall a fixed life comes this share of that life before its end.
JUST_BEFORE = 1e-9
_MOST_TEETH = 1000
_POINTS_PER_TOOTH = 8
_LOG_STEP = 0.2
_SHARES = np.append(0, special.ndtr(np.linspace(-6, 4.5, 36)))


class Ripple(NamedTuple):
    """Teeth too fine to follow: below which interval, how deep, and the least cost among them."""

    below: float = 0.0
    depth: float = 0.0
    least: float = 0.0


class Valleys:
    """The valleys of a routine's allowed cost at intervals from `shortest` up."""

    def __init__(self, routine: Routine, shortest: float) -> None:
        self.routine = routine
        self._grid = _grid(routine, shortest)
        self.intervals, self.costs = local_minima(routine.cost, self._grid)
        self._ripple = _ripple(routine)

    def cheapest(self, periods: Floats, costs: Floats) -> tuple[Floats, Floats]:
        """At each period, the least cost by the valleys that can beat `costs`, and its multiple."""
        costs, every = costs.copy(), np.ones_like(periods)
        # The deepest few valleys leave most others without a chance, so take them in batches.
        start = 0
        while start < len(self.costs) and self.costs[start] < costs.max():
            batch = slice(start, start := min(2 * start + 1, start + 64))
            steps = np.floor(self.intervals[batch, None] / periods)
            hopeful = (self.costs[batch, None] < costs) & (steps >= 1)
            multiples = np.vstack([steps, steps + 1])
            tried = np.vstack([hopeful, hopeful]) & (multiples > 1)
            found = np.full(multiples.shape, np.inf)
            found[tried] = self.routine.cost((multiples * periods)[tried])
            best = found.argmin(axis=0), np.arange(len(periods))
            every = np.where(found[best] < costs, multiples[best], every)
            costs = np.minimum(found[best], costs)
        return costs, every

    def alone(self, trip_cost: float, shortest: float) -> float:
        """The least cost if each interval takes a trip of its own."""

        def cost(intervals: Floats) -> Floats:
            return self.routine.cost(intervals) + trip_cost / intervals

        longest = max(self._grid[-1], longest_interval(self.routine, trip_cost))
        grid = merged(self._grid[self._grid > shortest], np.array([shortest, longest]))
        return float(descend(cost, grid, dips(cost(grid)))[1].min(initial=np.inf))

    def bound(self, lows: Floats, highs: Floats, ends: Floats, most_every: float) -> Floats:
        """The least cost within each range of periods, given the lower of those at its `ends`."""
        deep = self.costs < ends.max()
        intervals = self.intervals[deep, None]
        crossed = np.minimum(np.floor(intervals / lows), most_every) * highs >= intervals
        floors = np.where(crossed, self.costs[deep, None], np.inf).min(axis=0, initial=np.inf)
        bounds = np.minimum(ends, floors)
        below, depth, least = self._ripple
        rippled = lows < below
        bounds[rippled] = np.clip(least, bounds - depth, bounds)[rippled]
        return np.asarray(bounds)


def longest_interval(routine: Routine, trip_cost: float) -> float:
    """Beyond this, the cost with a trip for each interval only rises or only falls."""
    if isinstance(routine, Patrol):
        return 2 * routine.best_interval(trip_cost)
    assert isinstance(routine, ObjectRoutine)
    # An object is failed for at least 1 - μ/δ of the time.
    over_cap = routine.mean_life / (1 - routine.cap) if routine.cap < 1 else routine.mean_life
    return 2 * max(over_cap, support(routine.life)[1])


def _grid(routine: Routine, shortest: float) -> Floats:
    low, high = shortest / 2, 2 * max(shortest, longest_interval(routine, 0))
    grids = [np.exp(np.arange(math.log(low), math.log(high) + _LOG_STEP, _LOG_STEP))]
    if isinstance(routine, ObjectRoutine):
        ages = distribution(routine.life).quantile(_SHARES)
        grids += [ages, ages[:1] * (1 - JUST_BEFORE)]
    if isinstance(routine, Repair):
        age, teeth = _teeth(routine)
        points = np.arange(1, _POINTS_PER_TOOTH * min(teeth, _MOST_TEETH) + 1)
        grids.append(age / (points / _POINTS_PER_TOOTH))
    grid = merged(*(points[points >= low * (1 - 1e-12)] for points in grids))
    if routine.cap < 1:
        # A cap can leave islands of allowed intervals, far narrower than the grid's steps.
        grid = merged(grid, local_minima(routine.unavailability, grid)[0])
    return grid


def _teeth(routine: Repair) -> tuple[float, float]:
    """The age that the teeth divide, and how many there are before they fade below 1e-8."""
    if isinstance(routine.life, Beta):
        return 1.0, math.inf
    return float(distribution(routine.life).quantile(1e-3, upper=True)), 2 * sharpness(routine.life)


def _ripple(routine: Routine) -> Ripple:
    if not isinstance(routine, Repair):
        return Ripple()
    age, teeth = _teeth(routine)
    if teeth <= _MOST_TEETH:
        return Ripple()
    # The wait strays from δ/2 by at most δ times the greatest share of the law in one interval.
    step = age / _MOST_TEETH
    centres = distribution(routine.life).quantile(_SHARES)
    shares = distribution(routine.life).cdf(centres + step / 2) - distribution(routine.life).cdf(
        centres - step / 2
    )
    failed, sound = routine.loss_rate, routine.repair_cost / routine.mean_life
    depth = abs(failed - sound) * step / routine.mean_life * float(np.nanmax(shares))
    return Ripple(step, depth, routine.look_cost / step + min(failed, sound))
