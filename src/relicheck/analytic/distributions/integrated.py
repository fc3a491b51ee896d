"""The truncated normal and Gompertz distributions, whose CDFs are integrated numerically."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relicheck.analytic.distributions.base import (
    NEGLIGIBLE_TAIL,
    ROOT_TWO_PI,
    Distribution,
)
from relicheck.arrays import Floats

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(16)


class _Integrated(Distribution):
    """One whose CDF is integrated by Gauss's rule, since the closed form loses its digits."""

    @property
    @abstractmethod
    def _edges(self) -> Floats:
        """Times from 0 to the end of all survival, between which the CDF is nearly a polynomial."""

    @cached_property
    def _areas(self) -> Floats:
        return np.append(0, np.cumsum(_gauss(self.cdf, self._edges[:-1], self._edges[1:])))

    def _cdf_integral(self, t: Floats) -> ArrayLike:
        panel = np.searchsorted(self._edges, t, side="right") - 1
        return self._areas[panel] + _gauss(self.cdf, self._edges[panel], t)


@dataclass(frozen=True)
class Normal(_Integrated):
    """The normal distribution of mean `centre` > 0 and deviation `sd`, given that T >= 0."""

    centre: float
    sd: float

    @property
    def mean(self) -> float:
        return self.centre + self.sd * self._height

    @property
    def scv(self) -> float:
        return (self.sd / self.mean) ** 2 * (1 - self._height * self.mean / self.sd)

    @property
    def sharpness(self) -> float:
        return 1 + self.centre / self.sd

    @cached_property
    def _kept(self) -> float:
        return float(special.ndtr(self.centre / self.sd))

    @cached_property
    def _height(self) -> float:
        """The density of T / sd at 0."""
        return self.sd * float(self._density(np.zeros(())))

    @cached_property
    def _edges(self) -> Floats:
        # 39 deviations below the centre the CDF underflows, and 9 above it rounds to 1.
        return np.union1d(0, np.maximum(self.centre + self.sd * np.arange(-39, 9.1, 0.25), 0))

    def _density(self, t: Floats) -> Floats:
        score = np.minimum(np.abs(t - self.centre) / self.sd, 1e3)  # its square must not overflow
        return np.asarray(np.exp(-(score**2) / 2) / (ROOT_TWO_PI * self.sd * self._kept))

    def _cumulative_hazard(self, t: Floats) -> ArrayLike:
        late = math.log(self._kept) - special.log_ndtr((self.centre - t) / self.sd)
        return np.where(t > self.centre + self.sd, late, super()._cumulative_hazard(t))

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        score = (t - self.centre) / self.sd
        if upper:
            return np.asarray(special.ndtr(-score) / self._kept)
        cdf = np.array((special.ndtr(score) - special.ndtr(-self.centre / self.sd)) / self._kept)
        early = t < self.sd / (8 * self.sharpness)  # where that difference cancels
        cdf[early] = _gauss(self._density, np.zeros(()), t[early])
        return np.where(score > 1, 1 - special.ndtr(-score) / self._kept, cdf)

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        below, above = (1 - p, p) if upper else (p, 1 - p)
        from_below = special.ndtri(special.ndtr(-self.centre / self.sd) + below * self._kept)
        score = np.where(below < above, from_below, -special.ndtri(above * self._kept))
        t = np.array(np.maximum(self.centre + self.sd * score, 0))
        early = t < self.sd / (8 * self.sharpness)
        if self._height and early.any():
            wanted = np.asarray(below)[early]
            found = wanted * self.sd / self._height
            for _ in range(4):  # Newton's method, from within 7% on a nearly straight line
                found += (wanted - self.cdf(found)) / self._density(found)
            t[early] = found
        return t


@dataclass(frozen=True)
class Gompertz(_Integrated):
    """The cumulative hazard is rate (exp(growth t) - 1) / growth."""

    rate: float
    growth: float

    @cached_property
    def mean(self) -> float:
        return float(_gauss(self.survival, self._edges[:-1], self._edges[1:]).sum())

    @cached_property
    def scv(self) -> float:
        mean, starts, ends = self.mean, self._edges[:-1], self._edges[1:]
        return float(
            2 * _gauss(lambda t: t / mean * self.survival(t), starts, ends).sum() / mean - 1
        )

    @property
    def sharpness(self) -> float:
        return 1 + math.log1p(self.growth / self.rate)

    @cached_property
    def _edges(self) -> Floats:
        # Within a panel the hazard rate grows by a factor of e at most, and its integral by 1.
        by_hazard = self._age_at(np.arange(1 - math.log(NEGLIGIBLE_TAIL)))
        return np.union1d(by_hazard, np.arange(self.growth * by_hazard[-1]) / self.growth)

    def _age_at(self, hazard: Floats) -> Floats:
        return np.log1p(hazard * (self.growth / self.rate)) / self.growth

    def _cumulative_hazard(self, t: Floats) -> ArrayLike:
        return self.rate / self.growth * np.expm1(self.growth * t)

    def _tail(self, t: Floats, *, upper: bool) -> ArrayLike:
        hazard = self.cumulative_hazard(t)
        return np.exp(-hazard) if upper else -np.expm1(-hazard)

    def _density(self, t: Floats) -> ArrayLike:
        exponent = self.growth * t
        return self.rate * np.exp(exponent - self.rate / self.growth * np.expm1(exponent))

    def _quantile(self, p: Floats, *, upper: bool) -> ArrayLike:
        return self._age_at(-np.log(p) if upper else -np.log1p(-p))


def _gauss(function: Callable[[Floats], Floats], starts: Floats, ends: Floats) -> Floats:
    """The integral over each range, by one Gauss-Legendre rule."""
    half = (ends - starts) / 2
    points = starts[..., None] + half[..., None] * (1 + _GAUSS_POINTS)
    return np.asarray(half * (function(points) @ _GAUSS_WEIGHTS))
