"""Probability distributions for simulation, one class each. The solvers have their own.

A model converts its scenario's distributions once, with `from_spec`, and SimPy draws from these
objects. Compiled kernels cannot take objects, so `pack` turns each into a row of four numbers,
which `variates` and `aged_variates` draw from. The cumulative hazard and its inverse are written
once for both, on such rows, in `hazards`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy import special

from relicheck.arrays import Floats
from relicheck.scenarios import distributions as specs
from relicheck.simulate.distributions import hazards

Row = tuple[int, float, float, float]
# A survival of exp(-40) is below the spacing of doubles near 1.
NEGLIGIBLE_SURVIVAL_HAZARD = 40.0


class Distribution(ABC):
    """The distribution of a non-negative random variable T, such as a life or a repair time."""

    @abstractmethod
    def row(self) -> Row:
        """The code of its family and three parameters, as the compiled functions take them."""

    @abstractmethod
    def mean(self) -> float:
        """E[T]."""

    @abstractmethod
    def scv(self) -> float:
        """The squared coefficient of variation, Var[T] / E[T]²."""

    @abstractmethod
    def draw(self, rng: Generator) -> float:
        """One variate."""

    @abstractmethod
    def draw_many(self, rng: Generator, size: int) -> Floats:
        """What so many calls of `draw` give, to rounding, as a replay requires.

        Whole-array powers halve the cost of NumPy's Weibull and lognormal.
        """

    @abstractmethod
    def draw_length_biased(self, rng: Generator, size: int) -> Floats:
        """Variates of density t f(t) / E[T]: the interval that covers an arbitrary instant.

        A uniform share of one is the stationary excess, or equilibrium residual life.
        """

    def length_biased_mean(self) -> float:
        """E[T²] / E[T]."""
        return self.mean() * (1 + self.scv())

    def residual_life(self, age: float, hazard: float) -> float:
        """The time from `age` until the cumulative hazard has grown by `hazard`."""
        return float(hazards.residual_life(*self.row(), age, hazard))

    def draw_residual_life(self, rng: Generator, age: float) -> float:
        """A variate of T - age given T > age. At age 0 it is `draw`, digit for digit."""
        try:
            return self.residual_life(age, rng.standard_exponential()) if age else self.draw(rng)
        except OverflowError:  # where NumPy and the kernels give infinity
            return math.inf

    def cumulative_hazard(self, age: float) -> float:
        """H(age) = -ln P(T > age)."""
        return hazards.cumulative_hazard(*self.row(), age)

    def hazard_over(self, age: float, time: float) -> float:
        """H(age + time) - H(age), and infinity if survival to either age is impossible."""
        try:
            before, after = self.cumulative_hazard(age), self.cumulative_hazard(age + time)
        except OverflowError:
            return math.inf
        return after - before if before < math.inf else math.inf

    def quantile(self, probability: float) -> float:
        """The inverse of the CDF, kept above 0 so that it can be divided by."""
        try:
            return max(hazards.inverse_hazard(*self.row(), -math.log1p(-probability)), 1e-300)
        except OverflowError:
            return math.inf


@dataclass(frozen=True)
class Exponential(Distribution):
    """Survival exp(-t / scale)."""

    scale: float

    def row(self) -> Row:
        return hazards.EXPONENTIAL, self.scale, 0.0, 0.0

    def mean(self) -> float:
        return self.scale

    def scv(self) -> float:
        return 1

    def draw(self, rng: Generator) -> float:
        return rng.exponential(self.scale)

    def draw_many(self, rng: Generator, size: int) -> Floats:
        return self.scale * rng.standard_exponential(size)

    def draw_length_biased(self, rng: Generator, size: int) -> Floats:
        return self.scale * (rng.standard_exponential(size) + rng.standard_exponential(size))


@dataclass(frozen=True)
class Weibull(Distribution):
    """Survival exp(-(t / scale) ** shape)."""

    scale: float
    shape: float

    def row(self) -> Row:
        return hazards.WEIBULL, self.scale, 1 / self.shape, 0.0

    def mean(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    def scv(self) -> float:
        log_ratio = math.lgamma(1 + 2 / self.shape) - 2 * math.lgamma(1 + 1 / self.shape)
        return max(0, math.expm1(log_ratio))

    def draw(self, rng: Generator) -> float:
        return self.scale * rng.weibull(self.shape)

    def draw_many(self, rng: Generator, size: int) -> Floats:
        return self.scale * np.power(rng.standard_exponential(size), 1 / self.shape)

    def draw_length_biased(self, rng: Generator, size: int) -> Floats:
        return self.scale * np.power(rng.standard_gamma(1 + 1 / self.shape, size), 1 / self.shape)


@dataclass(frozen=True)
class Gamma(Distribution):
    """Density proportional to t ** (shape - 1) × exp(-t / scale)."""

    scale: float
    shape: float

    def row(self) -> Row:
        return hazards.GAMMA, self.scale, self.shape, 0.0

    def mean(self) -> float:
        return self.shape * self.scale

    def scv(self) -> float:
        return 1 / self.shape

    def draw(self, rng: Generator) -> float:
        return rng.gamma(self.shape, self.scale)

    def draw_many(self, rng: Generator, size: int) -> Floats:
        return self.scale * rng.standard_gamma(self.shape, size)

    def draw_length_biased(self, rng: Generator, size: int) -> Floats:
        return self.scale * rng.standard_gamma(self.shape + 1, size)


@dataclass(frozen=True)
class Lognormal(Distribution):
    """median × exp(sigma × Z), for a standard normal Z."""

    median: float
    sigma: float

    def row(self) -> Row:
        return hazards.LOGNORMAL, self.median, self.sigma, 0.0

    def mean(self) -> float:
        return self.median * math.exp(self.sigma**2 / 2)

    def scv(self) -> float:
        return math.expm1(self.sigma**2)

    def draw(self, rng: Generator) -> float:
        return self.median * rng.lognormal(0, self.sigma)

    def draw_many(self, rng: Generator, size: int) -> Floats:
        return self.median * np.exp(self.sigma * rng.standard_normal(size))

    def draw_length_biased(self, rng: Generator, size: int) -> Floats:
        return self.median * np.exp(self.sigma * (self.sigma + rng.standard_normal(size)))


@dataclass(frozen=True)
class Uniform(Distribution):
    """Constant density from `low` to `high`."""

    low: float
    high: float

    def row(self) -> Row:
        return hazards.UNIFORM, self.low, self.high - self.low, 0.0

    def mean(self) -> float:
        return (self.low + self.high) / 2

    def scv(self) -> float:
        return ((self.high - self.low) / (self.high + self.low)) ** 2 / 3

    def draw(self, rng: Generator) -> float:
        return rng.uniform(self.low, self.high)

    def draw_many(self, rng: Generator, size: int) -> Floats:
        return rng.uniform(self.low, self.high, size)

    def draw_length_biased(self, rng: Generator, size: int) -> Floats:
        return self.high * np.sqrt(rng.uniform((self.low / self.high) ** 2, 1, size))


@dataclass(frozen=True)
class Beta(Distribution):
    """Density proportional to t ** (a - 1) × (1 - t) ** (b - 1), from 0 to 1."""

    a: float
    b: float

    def row(self) -> Row:
        return hazards.BETA, self.a, self.b, 0.0

    def mean(self) -> float:
        return self.a / (self.a + self.b)

    def scv(self) -> float:
        return self.b / (self.a * (self.a + self.b + 1))

    def draw(self, rng: Generator) -> float:
        return rng.beta(self.a, self.b)

    def draw_many(self, rng: Generator, size: int) -> Floats:
        return rng.beta(self.a, self.b, size)

    def draw_length_biased(self, rng: Generator, size: int) -> Floats:
        return rng.beta(self.a + 1, self.b, size)


@dataclass(frozen=True)
class Fixed(Distribution):
    """Always `value`. It takes no random numbers."""

    value: float

    def row(self) -> Row:
        return hazards.FIXED, self.value, 0.0, 0.0

    def mean(self) -> float:
        return self.value

    def scv(self) -> float:
        return 0

    def draw(self, rng: Generator) -> float:
        return self.value

    def draw_many(self, rng: Generator, size: int) -> Floats:
        return np.full(size, float(self.value))

    def draw_length_biased(self, rng: Generator, size: int) -> Floats:
        return self.draw_many(rng, size)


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


def from_spec(spec: specs.DistributionSpec) -> Distribution:
    """The distribution that a scenario describes."""
    match spec:
        case specs.Exponential():
            return Exponential(1 / spec.rate if spec.rate else float(spec.mean or 0))
        case specs.Weibull(location=location) if location:
            return ShiftedWeibull(spec.scale, spec.shape, location)
        case specs.Weibull():
            return Weibull(spec.scale, spec.shape)
        case specs.Gamma():
            return Gamma(spec.scale, spec.shape)
        case specs.Lognormal():
            return Lognormal(spec.median, spec.sigma)
        case specs.Normal():
            return Normal(spec.mean, spec.sd)
        case specs.Gompertz():
            return Gompertz(spec.rate, spec.growth) if spec.growth else Exponential(1 / spec.rate)
        case specs.Uniform():
            return Uniform(spec.low, spec.high)
        case specs.Triangular():
            return Triangular(spec.low, spec.mode, spec.high)
        case specs.Beta():
            return Beta(spec.a, spec.b)
        case specs.Fixed():
            return Fixed(spec.value)


def pack(distributions: Iterable[Distribution]) -> Floats:
    """A table for the compiled functions, with one `row` for each distribution."""
    return np.array([each.row() for each in distributions], dtype=float).reshape(-1, 4)
