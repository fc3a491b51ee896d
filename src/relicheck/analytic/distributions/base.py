"""What every distribution gives the solvers."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from relicheck.arrays import Floats

SAME_INSTANT_TOL = 1e-13  # relative, so that 3 × 0.7 meets 2.1 in any unit of time
EVALUATION_ERROR = 1e-14  # relative, of a special function and the few operations around it
NEGLIGIBLE_TAIL = 1e-18  # below the spacing of doubles near 1
ROOT_TWO_PI = math.sqrt(2 * math.pi)


class Distribution(ABC):
    """The distribution of a time T >= 0.

    A new one gives the abstract members, and overrides the others only where their defaults do not
    hold.
    """

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @property
    @abstractmethod
    def scv(self) -> float:
        """The squared coefficient of variation: the variance over the squared mean."""

    @property
    def sharpness(self) -> float:
        """About how many times the finest feature of the density fits into the age where it lies.

        It sets the resolution of sums and grids, and is infinite for a density with a jump.
        """
        return math.inf

    @property
    def final_hazard(self) -> float:
        """The limit of the hazard rate at ever greater ages."""
        return math.inf

    @property
    def is_memoryless(self) -> bool:
        return False

    @cached_property
    def support(self) -> tuple[float, float]:
        """The times outside which no probability lies that a double could show."""
        low, high = (self.quantile(NEGLIGIBLE_TAIL, upper=upper) for upper in (False, True))
        return float(low), float(high)

    def breakpoints(self) -> tuple[float, ...]:
        """The positive ages at which the CDF is not smooth."""
        return ()

    def point_mass(self) -> float | None:
        """The value of T, if it is deterministic."""
        return None

    def reflection(self) -> "Distribution | None":
        """The distribution of 1 - T, if T ends at 1 with a density that may be singular there."""
        return None

    def exact_wait(self, intervals: Floats) -> tuple[Floats, Floats] | None:
        """`renewal.mean_wait` in closed form. Only `Shifted` is infinitely sharp without it."""
        return None

    @np.errstate(divide="ignore", over="ignore")
    def cdf(self, times: ArrayLike) -> Floats:
        """P(T <= t)."""
        return np.asarray(self._tail(_times(times), upper=False), dtype=float)

    @np.errstate(divide="ignore", over="ignore")
    def survival(self, times: ArrayLike) -> Floats:
        """P(T > t)."""
        return np.asarray(self._tail(_times(times), upper=True), dtype=float)

    @np.errstate(divide="ignore", over="ignore", invalid="ignore")
    def density(self, times: ArrayLike) -> Floats:
        """The derivative of the CDF from the right. It is 0 for a deterministic time."""
        t = np.asarray(times, dtype=float)
        return np.where((t >= 0) & (t < np.inf), self._density(_times(t)), 0.0)

    @np.errstate(divide="ignore", over="ignore")
    def quantile(self, probabilities: ArrayLike, *, upper: bool = False) -> Floats:
        """The time with this probability below it, or above it if `upper`."""
        p = np.asarray(probabilities, dtype=float)
        return np.asarray(self._quantile(p, upper=upper), dtype=float)

    @np.errstate(divide="ignore", over="ignore")
    def cdf_integral(self, times: ArrayLike) -> Floats:
        """The integral of the CDF from 0 to t, which is E[max(t - T, 0)]."""
        return np.asarray(self._cdf_integral(_times(times)), dtype=float)

    @np.errstate(all="ignore")
    def cumulative_hazard(self, times: ArrayLike) -> Floats:
        """-ln P(T > t), also where that probability underflows."""
        return np.asarray(self._cumulative_hazard(_times(times)), dtype=float)

    def _cumulative_hazard(self, t: Floats) -> ArrayLike:
        survival = self.survival(t)
        hazard, early = np.array(-np.log(survival)), survival > 0.5
        hazard[early] = -np.log1p(-self.cdf(t[early]))
        return hazard

    @abstractmethod
    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike: ...

    @abstractmethod
    def _density(self, t: Floats) -> ArrayLike: ...

    @abstractmethod
    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike: ...

    @abstractmethod
    def _cdf_integral(self, t: Floats) -> ArrayLike: ...

    def _by_parts(self, t: Floats, length_biased_cdf: Floats) -> ArrayLike:
        """t F(t) - E[T; T <= t]. Unlike t - E[min(T, t)], that keeps its digits for small t."""
        return np.maximum(t * self.cdf(t) - self.mean * length_biased_cdf, 0)


def phase_at(time: float, intervals: Floats) -> Floats:
    """The fractional part of time / interval, which is 0 if only rounding says otherwise."""
    count = time / intervals
    return np.where(abs(count - np.rint(count)) <= SAME_INSTANT_TOL * count, 0, count % 1)


def _times(times: ArrayLike) -> Floats:
    t: Floats = np.maximum(np.asarray(times, dtype=float), 0)
    return t
