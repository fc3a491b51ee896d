"""One part under its policy: its measures at any interval, and its best interval.

The policy lays a grid that shows every minimum that may be the lowest. The lowest few are refined,
and the best of them must beat the limit of never replacing by more than the errors of both.
"""

import math
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from relicheck.analytic.contract import Value
from relicheck.analytic.distributions import Distribution, Fixed, distribution
from relicheck.analytic.models.replacement.policies import (
    NEAR_BEST,
    AgeReplacement,
    BlockReplacement,
    Policy,
    Rates,
    Weights,
)
from relicheck.analytic.scalar_optimization import minimum_indices, refine_minima, sublevel_end
from relicheck.arrays import Floats
from relicheck.scenarios.models.replacement import Duration, Part, Replacement

MIN_SAVING = 1e-9  # relative: less is rounding, as where the hazard is constant
_MINIMA_REFINED = 8  # the lowest on the grid; the rest are higher teeth of one saw, or rounding
_SHORTEST_NEAR_BEST = 1e-9  # of the best interval: a range that reaches so far down starts at 0
_ROUGH_ACCURACY = 0.01  # enough for a plot, or to tell a clear saving
_FAILURES = Weights(0, 1)


class Optimum(NamedTuple):
    outcome: Literal["optimum", "never", "at-limit"]
    interval: float  # infinite for never
    # Under `never`, the interval of a local minimum that loses to it, if there is one.
    local: float | None = None


class SolvedPart:
    """`measures` covers all `count` parts. The objective, the goal's measure, is that of one."""

    def __init__(self, part: Part, goal: str, discount_rate: float, accuracy: float) -> None:
        self.part, self.life = part, distribution(part.life)
        self._durations = _duration(part.preventive_time), _duration(part.failure_time)
        self._costs = Weights(part.preventive_cost or 0, part.failure_cost or 0)
        self._times = Weights(*(one.mean for one in self._durations))
        self._long_run = self._policy(0, accuracy)
        self._discounted = (
            self._policy(discount_rate, accuracy) if discount_rate else self._long_run
        )
        # The policy and the weights that give the measure to be minimized.
        self._goal, self.weights = self._discounted, self._costs
        if goal == "unavailability":
            self._goal, self.weights = self._long_run, self._times
        self._goal_rate = discount_rate if goal == "cost_rate" else 0
        # A discounted limit under imperfect repair takes many lattices, and is seldom the best.
        is_dear = self._goal_rate and 0 < part.restoration_factor < 1
        self._rough = self._policy(self._goal_rate, _ROUGH_ACCURACY) if is_dear else self._goal

    def measures(self, interval: float) -> dict[str, Value]:
        count, long_run = self.part.count, _rates(self._long_run, interval)
        found = {
            "cost_rate": _value(_rates(self._discounted, interval), self._costs, count),
            "failure_rate": _value(long_run, _FAILURES, count),
        }
        if self.part.has_times:
            found["unavailability"] = _value(long_run, self._times)
        return found

    def objective(self, interval: float) -> Value:
        return _value(_rates(self._goal, interval), self.weights)

    def shares(self, interval: float) -> tuple[Floats, Floats]:
        """What planned replacements and what failures add to the objective."""
        return _rates(self._goal, interval).shares(self.weights)

    def plotted_shares(self, intervals: Floats) -> tuple[Floats, Floats]:
        return self._policy(self._goal_rate, _ROUGH_ACCURACY).rates(intervals).shares(self.weights)

    def run_to_failure(self) -> float:
        """The objective if every failure, and nothing else, brought a new part."""
        policy = AgeReplacement(self.life, self._goal_rate, self._durations)
        return float(policy.never.total(self.weights))

    @cached_property
    def optimum(self) -> Optimum:
        if self.part.policy == "run-to-failure" or not (grid := self._grid).size:
            return Optimum("never", math.inf)
        values = self._values
        starts = minimum_indices(values)
        starts = starts[values[starts].argsort(kind="stable")[:_MINIMA_REFINED]]
        points, lowest = grid[starts], values[starts]
        if self.life.point_mass() is None:
            points, lowest = refine_minima(self._curve, grid, starts)
        best = float(points[lowest.argmin()])
        own = self.objective(best)
        if not (_beats(own, self.limit) or _beats(own, self.objective(math.inf))):
            # A dip counts only if the curve rises from it by more than rounding and errors could.
            highest_after = np.maximum.accumulate(values[::-1])[::-1][starts]
            dips = points[(highest_after > (1 + NEAR_BEST) * lowest) & (starts > 0)]
            return Optimum("never", math.inf, float(dips[0]) if dips.size else None)
        if values[0] <= (1 + MIN_SAVING) * own.value and not self.life.quantile(0):
            return Optimum("at-limit", float(grid[0]))
        return Optimum("optimum", best)

    def near_best(self) -> tuple[float, float] | None:
        """The unbroken range of intervals around the best that are nearly as good."""
        outcome, best, _ = self.optimum
        if outcome != "optimum":
            return None
        level = (1 + NEAR_BEST) * self.objective(best).value
        dearer = self._grid[self._values > level]
        shortest = dearer[dearer < best].max(initial=_SHORTEST_NEAR_BEST * best)
        longest = dearer[dearer > best].min(initial=max(self._grid[-1], best))
        if shortest < self._grid[0] and self._curve(self._grid[:1] / 2) > level:
            shortest = self._grid[0] / 2
        low, high = (sublevel_end(self._curve, best, end, level) for end in (shortest, longest))
        is_endless = high == longest > best and self.limit.value <= level
        return 0 if low == shortest else low, math.inf if is_endless else high

    @cached_property
    def limit(self) -> Value:
        """The objective if the part is never replaced, perhaps only roughly."""
        return _value(self._rough.never, self.weights)

    @cached_property
    def _values(self) -> Floats:
        return self._curve(self._grid)

    @cached_property
    def _grid(self) -> Floats:
        return self._goal.candidates(self.weights)

    def _curve(self, intervals: Floats) -> Floats:
        return self._goal.rates(intervals).total(self.weights)

    def _policy(self, discount_rate: float, accuracy: float) -> Policy:
        if self.part.policy == "block":
            kept = 1 - self.part.restoration_factor
            return BlockReplacement(self.life, discount_rate, kept, accuracy)
        return AgeReplacement(self.life, discount_rate, self._durations)


def solved_part(scenario: Replacement, part: Part, accuracy: float) -> SolvedPart:
    return _remembered(part, scenario.goal.minimize, scenario.discount_rate, accuracy)


# A stress study solves many variants that differ in one part.
_remembered = lru_cache(maxsize=64)(SolvedPart)


def _beats(own: Value, other: Value) -> bool:
    return own.value + own.error < (1 - MIN_SAVING) * other.value - other.error


def _duration(time: Duration | None) -> Distribution:
    return Fixed(time or 0) if time is None or isinstance(time, float) else distribution(time)


def _rates(policy: Policy, intervals: float | Floats) -> Rates:
    return policy.never if np.isinf(intervals).all() else policy.rates(np.atleast_1d(intervals))


def _value(rates: Rates, weights: Weights, count: int = 1) -> Value:
    return Value(count * rates.total(weights).item(), count * rates.error(weights).item())
