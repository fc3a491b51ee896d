"""The independent units whose state has a closed form at every instant."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from relicheck.analytic.distributions import SAME_INSTANT_TOL, Distribution
from relicheck.analytic.independent.unit import Schedule, States, Unit, density, exact, rows
from relicheck.arrays import Floats, Indices


class _ClosedForm:
    def method(self, *, long_run: bool) -> str:
        return "closed form"


@dataclass(frozen=True)
class BasicEvent(_ClosedForm):
    probability: float

    def from_new(self, times: Floats) -> States:
        return exact(rows(np.full_like(times, 1 - self.probability), self.probability))

    long_run = from_new


@dataclass(frozen=True)
class Unrepaired(_ClosedForm):
    life: Distribution
    probability: float

    def from_new(self, times: Floats) -> States:
        life, sound = self.life, 1 - self.probability
        ages = times if life.point_mass() is None else times * (1 + SAME_INSTANT_TOL)
        down = self.probability + sound * life.cdf(ages)
        return exact(rows(sound * life.survival(ages), down, sound * density(life, times)))

    def long_run(self, times: Floats) -> States:
        return exact(rows(np.zeros_like(times), 1))


@dataclass(frozen=True)
class RestoredAtTests(_ClosedForm):
    """An exponential life, so that after every test the unit is as good as new."""

    rate: float
    tests: Schedule
    probability: float

    def from_new(self, times: Floats) -> States:
        number, since = self.tests.latest(times)
        return self._after(np.where(number < 0, self.probability, 0), since)

    def long_run(self, times: Floats) -> States:
        return self._after(np.zeros_like(times), self.tests.phase(times))

    def _after(self, failed: Floats, since: Floats) -> States:
        up = (1 - failed) * np.exp(-self.rate * since)
        return exact(rows(up, failed - (1 - failed) * np.expm1(-self.rate * since), self.rate * up))


@dataclass(frozen=True)
class Markov(_ClosedForm):
    """Exponential life and repair: a chain on up, in repair and hidden, and a jump at each test."""

    failure_rate: float
    repair_rate: float
    tests: Schedule | None
    coverage: float
    probability: float

    def from_new(self, times: Floats) -> States:
        failed = self.probability
        initial = np.array([[1 - failed], [self.coverage * failed], [(1 - self.coverage) * failed]])
        if self.tests is None:
            return self._states(self._evolve(initial, times))
        number, since = self.tests.latest(times)
        tested = self._after_test(self._evolve(initial, np.array([self.tests.first])), number)
        return self._states(self._evolve(np.where(number < 0, initial, tested), since))

    def long_run(self, times: Floats) -> States:
        if self.tests is not None:
            return self._states(self._evolve(self._periodic[0], self.tests.phase(times)))
        rates = np.array([self.repair_rate, self.failure_rate, 0])
        return self._states(np.outer(rates / rates.sum(), np.ones_like(times)))

    def _states(self, state: Floats) -> States:
        up, in_repair, hidden = state
        flows = self.failure_rate * up, self.repair_rate * in_repair
        return exact(rows(up, in_repair + hidden, *flows, in_repair))

    @cached_property
    def _periodic(self) -> tuple[Floats, float]:
        """The steady state just after a test, and the share of a deviation lost in an interval."""
        assert self.tests
        up, in_repair, hidden = self._evolve(np.eye(3)[:, :2], np.full(2, self.tests.interval))
        failure, recovery = in_repair[0] + hidden[0], up[1]
        return np.array([[recovery], [failure], [0]]) / (recovery + failure), recovery + failure

    def _after_test(self, before_first: Floats, number: Indices) -> Floats:
        steady, ended = self._periodic
        first = np.array([before_first[0], before_first[1] + before_first[2], [0]])
        number = np.maximum(number, 0)
        kept = (1 - ended) ** number
        gone = -np.expm1(number * math.log1p(-ended)) if ended < 0.5 else 1 - kept
        return np.asarray(kept * first + gone * steady)

    def _evolve(self, state: Floats, times: Floats) -> Floats:
        """exp(M t) = exp(-a t) I + D(t) (M + a I), for the generator M on up and in repair.

        Its decay rates are a ≥ b, and D is the divided difference of their two exponentials. No
        entry is negative.
        """
        up, in_repair, hidden = state
        lam, mu, revealed = self.failure_rate, self.repair_rate, self.coverage * self.failure_rate
        gap = math.hypot(lam - mu, 2 * math.sqrt(revealed) * math.sqrt(mu))
        fast = (lam + mu + gap) / 2
        slow = (1 - self.coverage) * lam * (mu / fast)
        wide = (abs(lam - mu) + gap) / 2
        narrow = revealed * (mu / wide) if wide else 0
        to_up, to_repair = (wide, narrow) if mu > lam else (narrow, wide)
        decay = np.exp(-fast * times)
        divided = times * np.exp(-slow * times) * special.exprel(-gap * times)
        divided_integral = np.maximum(times * special.exprel(-slow * times) - divided, 0) / fast
        into_up, into_repair = to_up * up + mu * in_repair, revealed * up + to_repair * in_repair
        time_up = up * times * special.exprel(-fast * times) + divided_integral * into_up
        found = hidden + (1 - self.coverage) * lam * time_up
        return np.array(
            [decay * up + divided * into_up, decay * in_repair + divided * into_repair, found]
        )


class _Path(NamedTuple):
    """A history with its probability: when the unit first fails, and when that is found."""

    weight: float
    failure: float
    found: float


@dataclass(frozen=True)
class Periodic(_ClosedForm):
    """A fixed life and a fixed repair time, or none, with failures all hidden or all revealed."""

    life: float
    repair: float
    tests: Schedule | None
    probability: float

    @classmethod
    def of(cls, unit: Unit) -> "Periodic | None":
        life = unit.life.point_mass() if unit.life else None
        repair = unit.repair.point_mass() if unit.repair else 0.0 if unit.tests else None
        if life is None or repair is None or 0 < unit.coverage < 1:
            return None
        return cls(life, repair, unit.tests, unit.probability)

    @cached_property
    def period(self) -> float:
        cycle = self.life + self.repair
        return _next_test(Schedule(self.tests.interval, 0), cycle) if self.tests else cycle

    def failures(self, end: float, *, long_run: bool) -> Floats:
        """The instants from 0 to `end` at which it may fail."""
        first = [] if long_run or self.life > end else [self.life]
        return np.append(first, self._recurring(self.repair + self.life, end, long_run=long_run))

    def restorations(self, end: float, *, long_run: bool) -> Floats:
        return self._recurring(self.repair, end, long_run=long_run)

    def from_new(self, times: Floats) -> States:
        total = np.zeros((5, len(times)))
        for path in self._paths:
            is_new = times * (1 + self._lead) < path.found
            has_failed = times * (1 + SAME_INSTANT_TOL) >= path.failure
            at_first = rows(~has_failed, has_failed)
            total += path.weight * np.where(is_new, at_first, self._cycling(times, path.found))
        return exact(total)

    def long_run(self, times: Floats) -> States:
        later = times + self.period
        paths = (path.weight * self._cycling(later, path.found) for path in self._paths)
        return exact(sum(paths, np.zeros((5, len(times)))))

    @property
    def _lead(self) -> float:
        """A failure begins its repair at its very instant, but a test only just after its own."""
        return -SAME_INSTANT_TOL if self.tests else SAME_INSTANT_TOL

    @cached_property
    def _paths(self) -> list[_Path]:
        failures = (1 - self.probability, self.life), (self.probability, 0.0)
        return [
            _Path(weight, time, _next_test(self.tests, time) if self.tests else time)
            for weight, time in failures
            if weight
        ]

    def _cycling(self, times: Floats, found: float) -> Floats:
        began = found + self.period * np.floor((times * (1 + self._lead) - found) / self.period)
        age = times * (1 + SAME_INSTANT_TOL) - began
        is_up = (age >= self.repair) & (age < self.repair + self.life)
        return rows(is_up, ~is_up, in_repair=age < self.repair)

    def _recurring(self, delay: float, end: float, *, long_run: bool) -> Floats:
        starts = [path.found + delay for path in self._paths]
        starts = [start % self.period for start in starts] if long_run else starts
        last = end * (1 + 2 * SAME_INSTANT_TOL)
        return np.concatenate([Schedule(self.period, start).until(last) for start in starts])


def _next_test(tests: Schedule, time: float) -> float:
    """The first at or after this time."""
    return tests.first + tests.interval * tests.count_before(time)
