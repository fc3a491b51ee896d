"""The local minima of one policy's cost rate C(δ), and the bounds they give for a base period T.

C is unimodal between two local maxima, so the best multiple of T is 1 or lies next to a local
minimum. And while T runs from a to b, C(mT) is never below both its ends unless mT crosses such a
minimum. So the list of minima gives the best multiple at any period, however large the multiple,
and a lower bound on the cost over any range of periods.

Under periodic inspection C oscillates like a sawtooth: it has up to one minimum for each whole
number k of inspections in a life, near δ = life/k, as long as the life's spread is small beside δ.
"""

import math

import numpy as np
from scipy import special

from relicheck.analytic.models.inspection.policies import (
    ObjectPolicy,
    Patrol,
    PeriodicInspection,
    Policy,
)
from relicheck.analytic.scalar_optimization import (
    local_minima,
    merge_grids,
    minimum_indices,
    refine_minima,
)
from relicheck.arrays import Floats

# A renewal that is to forestall a fixed life comes this share of that life before its end.
PREEMPTION_MARGIN = 1e-9
_MAX_OSCILLATIONS = 1000  # finer ones are bounded, not resolved
_POINTS_PER_OSCILLATION = 8  # enough to bracket each minimum
_LOG_STEP = 0.2  # of the grid, where the cost is smooth
_MAX_BATCH = 64  # minima tried at once, which bounds the memory
# The grid also has these quantiles of the life, evenly spaced in their normal score.
_PROBABILITIES = np.append(0, special.ndtr(np.linspace(-6, 4.5, 36)))


class CostMinima:
    """The local minima of a policy's allowed cost, at intervals from `shortest` up."""

    def __init__(self, policy: Policy, shortest: float) -> None:
        self.policy = policy
        self._grid = _grid(policy, shortest)
        self.intervals, self.costs = local_minima(policy.cost, self._grid)
        self._unresolved = _unresolved(policy)

    def cheapest(self, periods: Floats, costs: Floats) -> tuple[Floats, Floats]:
        """At each period, the least of `costs` and those next to a minimum, and its multiple."""
        costs, every = costs.copy(), np.ones_like(periods)
        # The lowest few minima rule most others out, so take them in batches.
        start = 0
        while start < len(self.costs) and self.costs[start] < costs.max():
            batch = slice(start, start := min(2 * start + 1, start + _MAX_BATCH))
            steps = np.floor(self.intervals[batch, None] / periods)
            promising = (self.costs[batch, None] < costs) & (steps >= 1)
            multiples = np.vstack([steps, steps + 1])
            tried = np.vstack([promising, promising]) & (multiples > 1)
            found = np.full(multiples.shape, np.inf)
            found[tried] = self.policy.cost((multiples * periods)[tried])
            best = found.argmin(axis=0), np.arange(len(periods))
            every = np.where(found[best] < costs, multiples[best], every)
            costs = np.minimum(found[best], costs)
        return costs, every

    def standalone_cost(self, trip_cost: float, shortest: float) -> float:
        """The least cost if each interval takes a trip of its own."""

        def cost(intervals: Floats) -> Floats:
            return self.policy.cost(intervals) + trip_cost / intervals

        longest = max(self._grid[-1], longest_interval(self.policy, trip_cost))
        grid = merge_grids(self._grid[self._grid > shortest], np.array([shortest, longest]))
        return float(refine_minima(cost, grid, minimum_indices(cost(grid)))[1].min(initial=np.inf))

    def bound(self, lows: Floats, highs: Floats, ends: Floats, max_multiple: float) -> Floats:
        """The least cost within each range of periods, given the lower of those at its `ends`."""
        lower = self.costs < ends.max()
        intervals = self.intervals[lower, None]
        crossed = np.minimum(np.floor(intervals / lows), max_multiple) * highs >= intervals
        minima = np.where(crossed, self.costs[lower, None], np.inf).min(axis=0, initial=np.inf)
        bounds = np.minimum(ends, minima)
        below, depth, least = self._unresolved
        unresolved = lows < below
        bounds[unresolved] = np.clip(least, bounds - depth, bounds)[unresolved]
        return np.asarray(bounds)


def longest_interval(policy: Policy, trip_cost: float) -> float:
    """Beyond this, the cost with a trip for each interval only rises or only falls."""
    if isinstance(policy, Patrol):
        return 2 * policy.best_interval(trip_cost)
    assert isinstance(policy, ObjectPolicy)
    # An object is failed for at least 1 - μ/δ of the time.
    over_cap = policy.mean_life / (1 - policy.cap) if policy.cap < 1 else policy.mean_life
    return 2 * max(over_cap, policy.life.support[1])


def _grid(policy: Policy, shortest: float) -> Floats:
    """Intervals close enough together to bracket every local minimum."""
    low, high = shortest / 2, 2 * max(shortest, longest_interval(policy, 0))
    grids = [np.exp(np.arange(math.log(low), math.log(high) + _LOG_STEP, _LOG_STEP))]
    if isinstance(policy, ObjectPolicy):
        ages = policy.life.quantile(_PROBABILITIES)
        grids += [ages, ages[:1] * (1 - PREEMPTION_MARGIN)]
    if isinstance(policy, PeriodicInspection):
        age, count = _oscillations(policy)
        points = np.arange(1, _POINTS_PER_OSCILLATION * min(count, _MAX_OSCILLATIONS) + 1)
        grids.append(age / (points / _POINTS_PER_OSCILLATION))
    grid = merge_grids(*(points[points >= low * (1 - 1e-12)] for points in grids))
    if policy.cap < 1:
        # A cap can leave islands of allowed intervals, far narrower than the grid's steps.
        grid = merge_grids(grid, local_minima(policy.unavailability, grid)[0])
    return grid


def _oscillations(policy: PeriodicInspection) -> tuple[float, float]:
    """The age whose fractions the minima lie at, and their number before they fade below 1e-8."""
    if policy.life.reflection():  # a singular end at 1 never smooths out
        return 1.0, math.inf
    return float(policy.life.quantile(1e-3, upper=True)), 2 * policy.life.sharpness


def _unresolved(policy: Policy) -> tuple[float, float, float]:
    """Bounds for oscillations too fine to resolve, as (below, depth, least).

    At intervals under `below` they lower the cost by at most `depth`, and never under `least`.
    """
    if not isinstance(policy, PeriodicInspection):
        return 0.0, 0.0, 0.0
    age, count = _oscillations(policy)
    if count <= _MAX_OSCILLATIONS:
        return 0.0, 0.0, 0.0
    # The wait strays from δ/2 by at most δ times the greatest probability of one interval.
    step = age / _MAX_OSCILLATIONS
    centres = policy.life.quantile(_PROBABILITIES)
    shares = policy.life.cdf(centres + step / 2) - policy.life.cdf(centres - step / 2)
    failed, working = policy.loss_rate, policy.repair_cost / policy.mean_life
    depth = abs(failed - working) * step / policy.mean_life * float(np.nanmax(shares))
    return step, depth, policy.inspection_cost / step + min(failed, working)
