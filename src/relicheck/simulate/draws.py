"""Random values from the laws, for the SimPy simulators, and the laws as numbers for kernels."""

import math
from collections.abc import Iterable

import numpy as np

from relicheck.arrays import Floats
from relicheck.scenarios.distributions import (
    Beta,
    DistributionSpec,
    Exponential,
    Fixed,
    Gamma,
    Lognormal,
    Uniform,
    Weibull,
)
from relicheck.simulate.moments import mean

EXPONENTIAL, WEIBULL, GAMMA, LOGNORMAL, UNIFORM, BETA, FIXED = range(7)


def draw(rng: np.random.Generator, law: DistributionSpec) -> float:
    match law:
        case Exponential():
            return rng.exponential(mean(law))
        case Weibull(scale=scale, shape=shape):
            return scale * rng.weibull(shape)
        case Gamma(shape=shape, scale=scale):
            return rng.gamma(shape, scale)
        case Lognormal(median=median, sigma=sigma):
            return median * rng.lognormal(0, sigma)
        case Uniform(low=low, high=high):
            return rng.uniform(low, high)
        case Beta(a=a, b=b):
            return rng.beta(a, b)
        case Fixed(value=value):
            return value


def draw_many(rng: np.random.Generator, law: DistributionSpec, size: int) -> Floats:
    # NumPy's own weibull and lognormal take powers one at a time, at twice the cost.
    match law:
        case Exponential():
            return mean(law) * rng.standard_exponential(size)
        case Weibull(scale=scale, shape=shape):
            return scale * np.power(rng.standard_exponential(size), 1 / shape)
        case Gamma(shape=shape, scale=scale):
            return scale * rng.standard_gamma(shape, size)
        case Lognormal(median=median, sigma=sigma):
            return median * np.exp(sigma * rng.standard_normal(size))
        case Uniform(low=low, high=high):
            return rng.uniform(low, high, size)
        case Beta(a=a, b=b):
            return rng.beta(a, b, size)
        case Fixed(value=value):
            return np.full(size, float(value))


def pack(laws: Iterable[DistributionSpec | None]) -> Floats:
    """One row (kind, first, second) for each law, as `variates.draw` takes them. None is never."""
    return np.array([_row(law) for law in laws], dtype=float).reshape(-1, 3)


def _row(law: DistributionSpec | None) -> tuple[int, float, float]:
    match law:
        case Exponential():
            return EXPONENTIAL, mean(law), 0
        case Weibull(scale=scale, shape=shape):
            return WEIBULL, scale, 1 / shape
        case Gamma(shape=shape, scale=scale):
            return GAMMA, scale, shape
        case Lognormal(median=median, sigma=sigma):
            return LOGNORMAL, median, sigma
        case Uniform(low=low, high=high):
            return UNIFORM, low, high - low
        case Beta(a=a, b=b):
            return BETA, a, b
        case Fixed(value=value):
            return FIXED, value, 0
        case None:
            return FIXED, math.inf, 0
