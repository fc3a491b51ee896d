"""A unit that depends on no other, its proof tests, and what a method tells of it."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from relicheck.analytic.distributions import (
    EVALUATION_ERROR,
    SAME_INSTANT_TOL,
    Distribution,
    distribution,
    phase_at,
)
from relicheck.arrays import Floats, Indices
from relicheck.scenarios.blocks import Block
from relicheck.scenarios.errors import InputError

MAX_COUNT = 1e10  # of intervals, where the same instant is a thousandth of one
MAX_INSTANTS = 50_000  # daily for over a century; each needs dozens of points of quadrature


class Schedule(NamedTuple):
    """Tests at first, first + interval, ... An instant counts as before its test, except for 0."""

    interval: float
    first: float

    def latest(self, times: Floats) -> tuple[Indices, Floats]:
        """The number of the last test and the time since, or else -1 and the time itself."""
        count = (times * (1 - SAME_INSTANT_TOL) - self.first) / self.interval
        if count.max(initial=0) > MAX_COUNT:
            raise InputError("there are so many tests that rounding would blur their times")
        number = np.maximum(np.ceil(count) - 1, -1 if self.first else 0).astype(np.intp)
        return number, times - np.where(number < 0, 0, self.first + number * self.interval)

    def phase(self, times: Floats) -> Floats:
        """The time since the last test, had there always been tests."""
        return Schedule(self.interval, self.offset).latest(times + self.interval)[1]

    @property
    def offset(self) -> float:
        """The first test at or after time 0, had there always been tests."""
        return self.interval * float(phase_at(self.first, np.array(self.interval)))

    def count_before(self, end: float) -> int:
        return max(math.ceil((end * (1 - SAME_INSTANT_TOL) - self.first) / self.interval), 0)

    def until(self, end: float) -> Floats:
        """The tests before the end."""
        if (count := self.count_before(end)) > MAX_INSTANTS:
            raise InputError(
                f"there are more than {MAX_INSTANTS:,} tests or fixed cycles to follow"
            )
        return self.first + self.interval * np.arange(count, dtype=float)


def schedule_of(block: Block) -> Schedule | None:
    if (test := block.test) is None:
        return None
    return Schedule(test.interval, test.interval if test.first is None else test.first)


class Unit(NamedTuple):
    """One unit of a block. Equal ones behave alike, whatever their names."""

    life: Distribution | None
    repair: Distribution | None
    tests: Schedule | None  # none also where they have nothing to find
    coverage: float  # the share of its failures whose repair begins at once
    probability: float  # of being failed from the start


def unit_of(block: Block) -> Unit:
    life = distribution(block.life) if block.life else None
    repair = distribution(block.repair) if block.repair else None
    coverage = 1.0 if block.running or not block.test else block.diagnostic_coverage
    coverage = coverage if repair else 0.0
    tests = schedule_of(block) if coverage < 1 else None
    return Unit(life, repair, tests, coverage, block.probability or 0.0)


class States(NamedTuple):
    """Values and their absolute errors, each with the rows of `rows` and a column for each time."""

    value: Floats
    error: Floats


def rows(
    up: ArrayLike,
    down: ArrayLike,
    failing: ArrayLike = 0,
    restoring: ArrayLike = 0,
    in_repair: ArrayLike = 0,
) -> Floats:
    """Three probabilities and two frequencies. The frequencies leave out jumps at fixed times."""
    stacked = np.empty((5, *np.shape(up)))
    stacked[0], stacked[1], stacked[2] = up, down, failing
    stacked[3], stacked[4] = restoring, in_repair
    return stacked


def density(time: Distribution, ages: Floats) -> Floats:
    """With 0 where it is infinite, since one point adds nothing to an integral."""
    values = time.density(ages)
    return np.where((ages >= 0) & np.isfinite(values), values, 0)


def exact(value: Floats) -> States:
    return States(value, EVALUATION_ERROR * value)


class SolvedUnit(Protocol):
    """As `SolvedModule`, for one unit."""

    def method(self, *, long_run: bool) -> str: ...

    def from_new(self, times: Floats) -> States: ...

    def long_run(self, times: Floats) -> States: ...


def stationary(life: Distribution, repair: Distribution, times: Floats) -> States:
    """The renewal-reward theorem: only the means matter."""
    rate = np.full_like(times, 1 / (life.mean + repair.mean))
    return exact(rows(rate * life.mean, rate * repair.mean, rate, rate, rate * repair.mean))
