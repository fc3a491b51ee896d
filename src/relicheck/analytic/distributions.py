"""Probability distributions for the solvers, one class each. The simulators have their own.

Each function keeps its relative accuracy far into the tail that it is named for. They call
`scipy.special` directly, which is many times quicker to import and to call than `scipy.stats`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relicheck.arrays import Floats
from relicheck.scenarios import distributions as specs

SAME_INSTANT_TOL = 1e-13  # relative, so that 3 × 0.7 meets 2.1 in any unit of time
EVALUATION_ERROR = 1e-14  # relative, of a special function and the few operations around it
_NEGLIGIBLE_TAIL = 1e-18  # below the spacing of doubles near 1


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

    @cached_property
    def support(self) -> tuple[float, float]:
        """The times outside which no probability lies that a double could show."""
        low, high = (self.quantile(_NEGLIGIBLE_TAIL, upper=upper) for upper in (False, True))
        return float(low), float(high)

    def point_mass(self) -> float | None:
        """The value of T, if it is deterministic."""
        return None

    def reflection(self) -> "Distribution | None":
        """The distribution of 1 - T, if T ends at 1 with a density that may be singular there."""
        return None

    def exact_wait(self, intervals: Floats) -> tuple[Floats, Floats] | None:
        """`renewal.mean_wait` in closed form. Required where `sharpness` is infinite."""
        return None

    @np.errstate(divide="ignore", over="ignore")
    def cdf(self, times: ArrayLike) -> Floats:
        """P(T <= t)."""
        return np.asarray(self._tail(_times(times), upper=False), dtype=float)

    @np.errstate(divide="ignore", over="ignore")
    def survival(self, times: ArrayLike) -> Floats:
        """P(T > t)."""
        return np.asarray(self._tail(_times(times), upper=True), dtype=float)

    @np.errstate(divide="ignore", over="ignore")
    def quantile(self, probabilities: ArrayLike, *, upper: bool = False) -> Floats:
        """The time with this probability below it, or above it if `upper`."""
        p = np.asarray(probabilities, dtype=float)
        return np.asarray(self._quantile(p, upper=upper), dtype=float)

    @np.errstate(divide="ignore", over="ignore")
    def cdf_integral(self, times: ArrayLike) -> Floats:
        """The integral of the CDF from 0 to t, which is E[max(t - T, 0)]."""
        return np.asarray(self._cdf_integral(_times(times)), dtype=float)

    @abstractmethod
    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike: ...

    @abstractmethod
    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike: ...

    @abstractmethod
    def _cdf_integral(self, t: Floats) -> ArrayLike: ...

    def _by_parts(self, t: Floats, length_biased_cdf: Floats) -> ArrayLike:
        """t F(t) - E[T; T <= t]. Unlike t - E[min(T, t)], that keeps its digits for small t."""
        return np.maximum(t * self.cdf(t) - self.mean * length_biased_cdf, 0)


@dataclass(frozen=True)
class Exponential(Distribution):
    scale: float
    scv = 1.0
    sharpness = 1.0

    @property
    def mean(self) -> float:
        return self.scale

    def exact_wait(self, intervals: Floats) -> tuple[Floats, Floats]:
        wait = self.cdf_integral(intervals) / self.cdf(intervals)
        return wait, EVALUATION_ERROR * wait

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        return np.exp(-t / self.scale) if upper else -np.expm1(-t / self.scale)

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        return -self.scale * (np.log(p) if upper else np.log1p(-p))

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        return self._by_parts(t, special.gammainc(2, t / self.scale))


@dataclass(frozen=True)
class Weibull(Distribution):
    scale: float
    shape: float

    @property
    def mean(self) -> float:
        return self.scale * float(special.gamma(1 + 1 / self.shape))

    @property
    def scv(self) -> float:
        return math.expm1(math.lgamma(1 + 2 / self.shape) - 2 * math.lgamma(1 + 1 / self.shape))

    @property
    def sharpness(self) -> float:
        return max(1.0, self.shape)

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        hazard = (t / self.scale) ** self.shape
        return np.exp(-hazard) if upper else -np.expm1(-hazard)

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        return self.scale * (-np.log(p) if upper else -np.log1p(-p)) ** (1 / self.shape)

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        hazard = (t / self.scale) ** self.shape
        return self._by_parts(t, special.gammainc(1 + 1 / self.shape, hazard))


@dataclass(frozen=True)
class Gamma(Distribution):
    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self.shape * self.scale

    @property
    def scv(self) -> float:
        return 1 / self.shape

    @property
    def sharpness(self) -> float:
        return max(1.0, math.sqrt(self.shape))

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        tail = special.gammaincc if upper else special.gammainc
        return np.asarray(tail(self.shape, t / self.scale))

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        inverse = special.gammainccinv if upper else special.gammaincinv
        return np.asarray(self.scale * inverse(self.shape, p))

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        return self._by_parts(t, special.gammainc(self.shape + 1, t / self.scale))


@dataclass(frozen=True)
class Lognormal(Distribution):
    median: float
    sigma: float

    @property
    def mean(self) -> float:
        return self.median * math.exp(self.sigma**2 / 2)

    @property
    def scv(self) -> float:
        return math.expm1(self.sigma**2)

    @property
    def sharpness(self) -> float:
        return max(1.0, 1 / self.sigma)

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        sigma = -self.sigma if upper else self.sigma
        return np.asarray(special.ndtr(np.log(t / self.median) / sigma))

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        sigma = -self.sigma if upper else self.sigma
        return np.asarray(self.median * np.exp(sigma * special.ndtri(p)))

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        return self._by_parts(t, special.ndtr(np.log(t / self.median) / self.sigma - self.sigma))


@dataclass(frozen=True)
class Uniform(Distribution):
    low: float
    high: float

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    @property
    def scv(self) -> float:
        return ((self.high - self.low) / (self.high + self.low)) ** 2 / 3

    def exact_wait(self, intervals: Floats) -> tuple[Floats, Floats]:
        first, last = self.low / intervals % 1, self.high / intervals % 1
        weight = intervals / (self.high - self.low)
        wait = intervals / 2 * (1 + weight * (last - first) * (1 - first - last))
        return wait, EVALUATION_ERROR * weight * self.high

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        return np.clip((self.high - t if upper else t - self.low) / (self.high - self.low), 0, 1)

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        width = self.high - self.low
        return self.high - p * width if upper else self.low + p * width

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        inside = (np.clip(t, self.low, self.high) - self.low) * self.cdf(t) / 2
        return inside + np.maximum(t - self.high, 0)


@dataclass(frozen=True)
class Beta(Distribution):
    a: float
    b: float

    @property
    def mean(self) -> float:
        return self.a / (self.a + self.b)

    @property
    def scv(self) -> float:
        return self.b / (self.a * (self.a + self.b + 1))

    @property
    def sharpness(self) -> float:
        return math.sqrt(1 + self.a + self.b)

    @cached_property
    def support(self) -> tuple[float, float]:
        # SciPy's inverse can give up this far out.
        return float(np.nan_to_num(self.quantile(_NEGLIGIBLE_TAIL))), 1.0

    def reflection(self) -> Distribution:
        return Beta(self.b, self.a)

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        a, b, x = self.a, self.b, np.minimum(t, 1)
        return np.asarray(special.betainc(b, a, 1 - x) if upper else special.betainc(a, b, x))

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        a, b = self.a, self.b
        return np.asarray(1 - special.betaincinv(b, a, p) if upper else special.betaincinv(a, b, p))

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        return self._by_parts(t, special.betainc(self.a + 1, self.b, np.minimum(t, 1)))


@dataclass(frozen=True)
class Fixed(Distribution):
    value: float
    scv = 0.0

    @property
    def mean(self) -> float:
        return self.value

    def point_mass(self) -> float:
        return self.value

    def exact_wait(self, intervals: Floats) -> tuple[Floats, Floats]:
        wait = intervals * (-phase_at(self.value, intervals) % 1)
        error = EVALUATION_ERROR * (wait + self.value)
        return np.where(intervals > self.value, intervals - self.value, wait), error

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        return t < self.value if upper else t >= self.value

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        return np.full_like(p, self.value)

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        return np.maximum(t - self.value, 0)


def distribution(spec: specs.DistributionSpec) -> Distribution:
    """The mathematics of a scenario's distribution."""
    match spec:
        case specs.Exponential(rate=rate, mean=mean):
            return Exponential(1 / rate if rate else float(mean or 0))
        case specs.Weibull():
            return Weibull(spec.scale, spec.shape)
        case specs.Gamma():
            return Gamma(spec.shape, spec.scale)
        case specs.Lognormal():
            return Lognormal(spec.median, spec.sigma)
        case specs.Uniform():
            return Uniform(spec.low, spec.high)
        case specs.Beta():
            return Beta(spec.a, spec.b)
        case specs.Fixed():
            return Fixed(spec.value)


def phase_at(time: float, intervals: Floats) -> Floats:
    """The fractional part of time / interval, which is 0 if only rounding says otherwise."""
    count = time / intervals
    return np.where(abs(count - np.rint(count)) <= SAME_INSTANT_TOL * count, 0, count % 1)


def _times(times: ArrayLike) -> Floats:
    t: Floats = np.maximum(np.asarray(times, dtype=float), 0)
    return t
