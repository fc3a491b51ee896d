"""The distributions that are drawn by a method of NumPy's own."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate.distributions import hazards
from relicheck.simulate.distributions.base import Distribution, Row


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
