"""Age and block replacement as renewal-reward processes, with continuous discounting.

A rate is the expected number of events in a cycle over its expected length. With events and time
both discounted at δ, the same ratio is δ × the present value of all cycles, the equivalent rate.

              planned             failures             length
    age       e^(-δT) S(T)        ∫₀ᵀ e^(-δt) dF       ∫₀ᵀ e^(-δt) S + planned τ_p + failures τ_f
    block     e^(-δT)             ∫₀ᵀ e^(-δt) dM       ∫₀ᵀ e^(-δt)

τ is the discounted mean time that a replacement takes, and M the renewal or g-renewal function.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from relicheck.analytic.distributions import EVALUATION_ERROR, SAME_INSTANT_TOL, Distribution, Fixed
from relicheck.analytic.quadrature import age_grid
from relicheck.analytic.renewal_function import (
    RenewalFunction,
    WithError,
    discounted_integral,
    present_value,
)
from relicheck.analytic.scalar_optimization import merge_grids
from relicheck.arrays import Floats

# Intervals that cost at most this share more than the best are as good, for a planner.
NEAR_BEST = 0.01
# A fixed life is best cut short by as little as every engine can tell from its end.
JUST_BEFORE = 1 - 1e-9
_ENDLESS = 1e300
_NO_TIME = Fixed(0)
# The present value of what comes later than this many times 1 / δ is lost in rounding.
_DISCOUNT_HORIZON = 60
_OCTAVE = np.linspace(-1, 0, 65)[1:]  # the intervals tried in each: 1.1% apart
_MAX_OCTAVES = 128  # of the search, which only a hazard that hardly grows at all can exhaust
# In median lives. Unless the hazard grows for good, M / T has had its deepest dip long before.
_SETTLED = 16
_FIXED_FAILURES_TRIED = 4096  # a best interval with more failures in it hardly depends on one


class Weights(NamedTuple):
    """What a planned replacement and a failure each add to a measure."""

    planned: float
    failure: float


class Rates(NamedTuple):
    """Events per unit of time at each of some intervals, and their absolute errors."""

    planned: Floats
    failures: Floats
    planned_error: Floats
    failure_error: Floats

    def shares(self, weights: Weights) -> tuple[Floats, Floats]:
        """Failures that weigh nothing add nothing, even if they are endless."""
        failures = weights.failure * self.failures if weights.failure else 0 * self.planned
        return weights.planned * self.planned, failures

    def total(self, weights: Weights) -> Floats:
        planned, failures = self.shares(weights)
        return planned + failures

    def error(self, weights: Weights) -> Floats:
        return weights.planned * self.planned_error + weights.failure * self.failure_error


class Policy(Protocol):
    life: Distribution

    def rates(self, intervals: Floats) -> Rates: ...

    @property
    def never(self) -> Rates:
        """The limit of ever longer intervals."""

    def candidates(self, weights: Weights) -> Floats:
        """Rising intervals, so close that they show every minimum that may be the lowest."""


class AgeReplacement:
    def __init__(
        self,
        life: Distribution,
        discount_rate: float,
        durations: tuple[Distribution, Distribution] = (_NO_TIME, _NO_TIME),
    ) -> None:
        self.life, self._discount_rate = life, discount_rate
        self._failures = present_value(life.cdf, life, discount_rate)
        self._stops = Weights(*(_discounted_mean(one, discount_rate)[0] for one in durations))

    def rates(self, intervals: Floats) -> Rates:
        is_fixed = self.life.point_mass() is not None
        ages = intervals * (1 + SAME_INSTANT_TOL) if is_fixed else intervals
        planned = np.exp(-self._discount_rate * ages) * self.life.survival(ages)
        return self._per_time(planned, self._failures(ages), self._uptime(ages))

    @cached_property
    def never(self) -> Rates:
        uptime, error = np.array(_discounted_mean(self.life, self._discount_rate))
        with np.errstate(over="ignore"):
            failures = self._failures(np.array(_ENDLESS))
        return self._per_time(np.zeros(()), failures, (uptime, error))

    def candidates(self, weights: Weights) -> Floats:
        if value := self.life.point_mass():
            return np.array([JUST_BEFORE * value])
        return age_grid(self.life)

    @cached_property
    def _uptime(self) -> WithError:
        return discounted_integral(self.life.survival, self.life, self._discount_rate)

    def _per_time(
        self, planned: Floats, failed: tuple[Floats, Floats], uptime: tuple[Floats, Floats]
    ) -> Rates:
        (failures, error), stops = failed, self._stops
        length = uptime[0] + stops.planned * planned + stops.failure * failures
        share = (uptime[1] + stops.failure * error) / length + EVALUATION_ERROR
        counts = planned, failures, share * planned, share * failures + error
        return Rates(*(count / length for count in counts))


class BlockReplacement:
    """`kept` is the share of the age that a repair leaves. `tolerance` is relative, of M."""

    def __init__(
        self, life: Distribution, discount_rate: float, kept: float, tolerance: float
    ) -> None:
        self.life, self._discount_rate, self._tolerance = life, discount_rate, tolerance
        self._failures = RenewalFunction(life, kept, discount_rate, tolerance)
        discounted = _DISCOUNT_HORIZON / discount_rate if discount_rate else math.inf
        self._horizon = self._failures.median + discounted

    def rates(self, intervals: Floats) -> Rates:
        length = intervals * special.exprel(-self._discount_rate * intervals)
        planned = np.exp(-self._discount_rate * intervals) / length
        is_endless = intervals >= self._failures.end
        failures, error = self._failures(
            np.where(is_endless, intervals, intervals.clip(max=self._horizon))
        )
        return Rates(planned, failures / length, EVALUATION_ERROR * planned, error / length)

    @cached_property
    def never(self) -> Rates:
        if not self._failures.kept:
            return AgeReplacement(self.life, self._discount_rate).never
        failures, error = self.life.final_hazard, 0.0
        if self._discount_rate and math.isinf(self._failures.end):
            (earlier, last), errors = self._failures(self._horizon * np.array([0.75, 1]))
            if last <= 2 * earlier < math.inf:  # else the hazard outgrows the discount factor
                failures = self._discount_rate * last
                error = self._discount_rate * (errors[1] + abs(last - earlier))
        return Rates(*np.array([0, failures, 0, error]))

    def candidates(self, weights: Weights) -> Floats:
        if self.life.point_mass():
            count = _FIXED_FAILURES_TRIED if self._failures.kept else 1
            return np.unique(JUST_BEFORE * self._failures.fixed_failure_times(count))
        early = age_grid(self.life)
        mean_hazards = self.life.cumulative_hazard(early) / early
        if (JUST_BEFORE * mean_hazards[1:] <= mean_hazards[:-1]).all():
            return np.empty(0)  # a new part is no better than a used one
        octaves, lowest = zip(*self._octaves(weights), strict=True)
        level = (1 + NEAR_BEST) * lowest[-1]
        # Shorter intervals cost more in planned replacements alone.
        is_worth_trying = weights.planned * np.exp(-self._discount_rate * early) <= level * early
        return merge_grids(early[is_worth_trying & (early < self._failures.median)], *octaves)

    def _octaves(self, weights: Weights) -> Iterator[tuple[Floats, float]]:
        """Ever longer intervals with the least cost so far, until no longer one can be near it."""
        failures = self._failures
        limit = 0 if self._discount_rate else float(self.never.total(weights))
        far = self.life.support[1]
        wears_out = self.life.cumulative_hazard(far) < JUST_BEFORE * self.life.final_hazard * far
        reach = min(JUST_BEFORE * failures.end, self._horizon)
        if not (failures.kept and wears_out and weights.failure):
            reach = min(reach, _SETTLED * failures.median / (failures.kept or 1))
        best = math.inf
        for octave in range(_MAX_OCTAVES):
            intervals = failures.time_at(octave + _OCTAVE)
            costs = self.rates(intervals).total(weights)
            best, last = min(best, costs.min()), intervals[-1]
            yield intervals, best
            # M is never a whole failure ahead of its trend, so no later dip is deeper than that.
            is_past = costs[-1] - weights.failure / last > (1 + NEAR_BEST) * best
            is_level = (abs(costs - limit) < self._tolerance * limit).all()
            if is_past or is_level or last >= reach:
                return


def _discounted_mean(time: Distribution, discount_rate: float) -> tuple[float, float]:
    """E ∫₀ᵀ e^(-δt) dt, and its error."""
    if not discount_rate or time.point_mass() is not None:
        mean = time.mean * special.exprel(-discount_rate * time.mean)
        return mean, EVALUATION_ERROR * mean
    mean, error = discounted_integral(time.survival, time, discount_rate)(np.array(_ENDLESS))
    return float(mean), float(error)
