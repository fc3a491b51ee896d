"""The distributions that are drawn by inversion, from one standard exponential variate."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy import special

from relicheck.arrays import Floats
from relicheck.simulate.distributions import hazards
from relicheck.simulate.distributions.base import Distribution, Row
from relicheck.simulate.distributions.direct import Weibull

# A survival of exp(-40) is below the spacing of doubles near 1.
NEGLIGIBLE_SURVIVAL_HAZARD = 40.0


class _Inverted(Distribution):
    """One that is drawn by inverting its cumulative hazard at a standard exponential variate."""

    def draw(self, rng: Generator) -> float:
        try:
            return hazards.invert(*self.row(), rng.standard_exponential())
        except OverflowError:  # where NumPy and the kernels give infinity
            return math.inf

    def draw_length_biased(self, rng: Generator, size: int) -> Floats:
        """By rejection: a plain variate is kept with a probability in proportion to its length."""
        longest, kept = hazards.invert(*self.row(), NEGLIGIBLE_SURVIVAL_HAZARD), np.empty(0)
        while len(kept) < size:
            tries = math.ceil((size - len(kept)) * longest / self.mean())
            times = self.draw_many(rng, tries)
            kept = np.append(kept, times[longest * rng.random(tries) < times])
        return kept[:size]


@dataclass(frozen=True)
class ShiftedWeibull(_Inverted):
    """A Weibull time that begins at `location`."""

    scale: float
    shape: float
    location: float

    @property
    def unshifted(self) -> Weibull:
        return Weibull(self.scale, self.shape)

    def row(self) -> Row:
        return hazards.SHIFTED_WEIBULL, self.scale, 1 / self.shape, self.location

    def mean(self) -> float:
        return self.location + self.unshifted.mean()

    def scv(self) -> float:
        return self.unshifted.scv() / (1 + self.location / self.unshifted.mean()) ** 2

    def draw_many(self, rng: Generator, size: int) -> Floats:
        return self.location + self.unshifted.draw_many(rng, size)

    def draw_length_biased(self, rng: Generator, size: int) -> Floats:
        """The instant lies before the location, and then says nothing of the rest, or after it."""
        is_before = rng.random(size) < self.location / self.mean()
        rests = self.unshifted.draw_many(rng, size), self.unshifted.draw_length_biased(rng, size)
        return self.location + np.where(is_before, *rests)


@dataclass(frozen=True)
class Normal(_Inverted):
    """centre + sd × Z for a standard normal Z, given that this is above 0."""

    centre: float
    sd: float

    @cached_property
    def _log_kept(self) -> float:
        return float(special.log_ndtr(self.centre / self.sd))

    def row(self) -> Row:
        return hazards.NORMAL, self.centre, self.sd, self._log_kept

    def mean(self) -> float:
        return self.centre + self.sd * hazards.normal_rate(-self.centre / self.sd)

    def scv(self) -> float:
        """Stein's identity gives E[T²] = centre × E[T] + sd²."""
        lift = self.sd * hazards.normal_rate(-self.centre / self.sd)
        return (self.sd / self.mean()) ** 2 - lift / self.mean()

    def draw_many(self, rng: Generator, size: int) -> Floats:
        scores = special.ndtri_exp(self._log_kept - rng.standard_exponential(size))
        return np.asarray(np.maximum(self.centre - self.sd * scores, 0))


@dataclass(frozen=True)
class Gompertz(_Inverted):
    """The hazard rate is rate × exp(growth × t)."""

    rate: float
    growth: float

    def row(self) -> Row:
        return hazards.GOMPERTZ, self.growth / self.rate, self.growth, 0.0

    def mean(self) -> float:
        return self._moments[0]

    def scv(self) -> float:
        return self._moments[1]

    def draw_many(self, rng: Generator, size: int) -> Floats:
        return self._age_at(rng.standard_exponential(size))

    def _age_at(self, hazard: Floats) -> Floats:
        return np.log1p(self.growth / self.rate * hazard) / self.growth

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """The trapezoidal rule over the logarithm of the hazard converges geometrically."""
        hazard = np.exp(np.arange(-45, 4, 0.2))
        ages, weights = self._age_at(hazard), hazard * np.exp(-hazard)
        mean = float(np.average(ages, weights=weights))
        return mean, float(np.average((ages / mean - 1) ** 2, weights=weights))


@dataclass(frozen=True)
class Triangular(_Inverted):
    """A density that is linear on both sides of `mode`, and 0 at `low` and `high`."""

    low: float
    mode: float
    high: float

    def row(self) -> Row:
        return hazards.TRIANGULAR, self.low, self.mode, self.high

    def mean(self) -> float:
        return (self.low + self.mode + self.high) / 3

    def scv(self) -> float:
        return sum((corner / self.mean() - 1) ** 2 for corner in self.row()[1:]) / 12

    def draw_many(self, rng: Generator, size: int) -> Floats:
        hazard, width = rng.standard_exponential(size), self.high - self.low
        cdf, peak = -np.expm1(-hazard), (self.mode - self.low) / width
        falling = 1 - np.sqrt((1 - peak) * np.exp(-hazard))
        return self.low + width * np.where(cdf <= peak, np.sqrt(cdf * peak), falling)
