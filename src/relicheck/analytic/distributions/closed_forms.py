"""The usual life distributions, whose functions all have closed forms."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relicheck.analytic.distributions.base import (
    EVALUATION_ERROR,
    ROOT_TWO_PI,
    Distribution,
)
from relicheck.arrays import Floats

_FAR_HAZARD = 600  # a little short of where a survival probability underflows
_FRACTION_TERMS = 8  # so far out, a continued fraction gains two digits or more with each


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

    @property
    def final_hazard(self) -> float:
        return 1 / self.scale

    @property
    def is_memoryless(self) -> bool:
        return True

    def _cumulative_hazard(self, t: Floats) -> ArrayLike:
        return t / self.scale

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        return np.exp(-t / self.scale) if upper else -np.expm1(-t / self.scale)

    def _density(self, t: Floats) -> ArrayLike:
        return np.exp(-t / self.scale) / self.scale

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

    @property
    def final_hazard(self) -> float:
        return 1 / self.scale if self.shape == 1 else 0 if self.shape < 1 else math.inf

    @property
    def is_memoryless(self) -> bool:
        return self.shape == 1

    def _cumulative_hazard(self, t: Floats) -> ArrayLike:
        return (t / self.scale) ** self.shape

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        hazard = (t / self.scale) ** self.shape
        return np.exp(-hazard) if upper else -np.expm1(-hazard)

    def _density(self, t: Floats) -> ArrayLike:
        x = t / self.scale
        log = special.xlogy(self.shape - 1, x) - x**self.shape
        return np.asarray(self.shape / self.scale * np.exp(log))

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

    @property
    def final_hazard(self) -> float:
        return 1 / self.scale

    @property
    def is_memoryless(self) -> bool:
        return self.shape == 1

    def _cumulative_hazard(self, t: Floats) -> ArrayLike:
        hazard = np.array(super()._cumulative_hazard(t))
        if (far := hazard > _FAR_HAZARD).any():
            # Legendre's continued fraction for the incomplete gamma function, from its far end.
            a, x, rest = self.shape, t[far] / self.scale, np.zeros(())
            for k in range(_FRACTION_TERMS, 0, -1):
                rest = k * (k - a) / (x + 2 * k + 1 - a - rest)
            hazard[far] = x - a * np.log(x) + math.lgamma(a) + np.log(x + 1 - a - rest)
        return hazard

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        tail = special.gammaincc if upper else special.gammainc
        return np.asarray(tail(self.shape, t / self.scale))

    def _density(self, t: Floats) -> ArrayLike:
        x = t / self.scale
        log = special.xlogy(self.shape - 1, x) - x - math.lgamma(self.shape)
        return np.asarray(np.exp(log) / self.scale)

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

    @property
    def final_hazard(self) -> float:
        return 0

    def _cumulative_hazard(self, t: Floats) -> ArrayLike:
        return np.asarray(-special.log_ndtr(-np.log(t / self.median) / self.sigma))

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        sigma = -self.sigma if upper else self.sigma
        return np.asarray(special.ndtr(np.log(t / self.median) / sigma))

    def _density(self, t: Floats) -> ArrayLike:
        score = np.log(t / self.median) / self.sigma
        return np.where(t > 0, np.exp(-(score**2) / 2) / (ROOT_TWO_PI * self.sigma * t), 0)

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        sigma = -self.sigma if upper else self.sigma
        return np.asarray(self.median * np.exp(sigma * special.ndtri(p)))

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        return self._by_parts(t, special.ndtr(np.log(t / self.median) / self.sigma - self.sigma))


@dataclass(frozen=True)
class Shifted(Distribution):
    """`location` + T for the `base` T, such as the three-parameter Weibull distribution."""

    base: Distribution
    location: float

    @property
    def mean(self) -> float:
        return self.location + self.base.mean

    @property
    def scv(self) -> float:
        return self.base.scv * (self.base.mean / self.mean) ** 2

    def breakpoints(self) -> tuple[float, ...]:
        return tuple(self.location + age for age in (0, *self.base.breakpoints()))

    @property
    def final_hazard(self) -> float:
        return self.base.final_hazard

    def _cumulative_hazard(self, t: Floats) -> ArrayLike:
        return self.base.cumulative_hazard(t - self.location)

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        return (self.base.survival if upper else self.base.cdf)(t - self.location)

    def _density(self, t: Floats) -> ArrayLike:
        return self.base.density(t - self.location)

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        return self.location + self.base.quantile(p, upper=upper)

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        return self.base.cdf_integral(t - self.location)
