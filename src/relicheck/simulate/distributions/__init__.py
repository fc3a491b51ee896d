"""Probability distributions for simulation, one class each. The solvers have their own.

A model converts its scenario's distributions once, with `from_spec`, and SimPy draws from these
objects. Compiled kernels cannot take objects, so `pack` turns each into a row of three numbers,
which `variates` and `aged_variates` draw from. The cumulative hazard and its inverse are written
once for both, on such rows, in `hazards`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.scenarios import distributions as specs
from relicheck.simulate.distributions import hazards

Row = tuple[int, float, float]


class Distribution(ABC):
    """The distribution of a non-negative random variable T, such as a life or a repair time."""

    @abstractmethod
    def row(self) -> Row:
        """The code of its family and two parameters, as the compiled functions take them."""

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
        """Variates in bulk. Whole-array powers halve the cost of NumPy's Weibull and lognormal."""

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
        return hazards.EXPONENTIAL, self.scale, 0.0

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
        return hazards.WEIBULL, self.scale, 1 / self.shape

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
        return hazards.GAMMA, self.scale, self.shape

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
        return hazards.LOGNORMAL, self.median, self.sigma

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
        return hazards.UNIFORM, self.low, self.high - self.low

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
        return hazards.BETA, self.a, self.b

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
        return hazards.FIXED, self.value, 0.0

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


def from_spec(spec: specs.DistributionSpec) -> Distribution:
    """The distribution that a scenario describes."""
    match spec:
        case specs.Exponential():
            return Exponential(1 / spec.rate if spec.rate else float(spec.mean or 0))
        case specs.Weibull():
            return Weibull(spec.scale, spec.shape)
        case specs.Gamma():
            return Gamma(spec.scale, spec.shape)
        case specs.Lognormal():
            return Lognormal(spec.median, spec.sigma)
        case specs.Uniform():
            return Uniform(spec.low, spec.high)
        case specs.Beta():
            return Beta(spec.a, spec.b)
        case specs.Fixed():
            return Fixed(spec.value)


def pack(distributions: Iterable[Distribution]) -> Floats:
    """A table for the compiled functions, with one `row` for each distribution."""
    return np.array([each.row() for each in distributions], dtype=float).reshape(-1, 3)
