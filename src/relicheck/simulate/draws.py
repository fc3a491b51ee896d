"""Random values from the laws, for the SimPy simulators, and the laws as numbers for kernels."""

import math
from collections.abc import Iterable

import numpy as np

from relicheck.scenarios.laws import (
    Beta,
    Exponential,
    Fixed,
    Gamma,
    Law,
    Lognormal,
    Uniform,
    Weibull,
)
from relicheck.simulate.experiment import Floats

EXPONENTIAL, WEIBULL, GAMMA, LOGNORMAL, UNIFORM, BETA, FIXED = range(7)


def draw(rng: np.random.Generator, law: Law) -> float:
    match law:
        case Exponential():
            return rng.exponential(_exponential_mean(law))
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


def pack(laws: Iterable[Law | None]) -> Floats:
    """One row (kind, first, second) for each law, as `variates.draw` takes them. None is never."""
    return np.array([_row(law) for law in laws], dtype=float).reshape(-1, 3)


def _row(law: Law | None) -> tuple[int, float, float]:
    match law:
        case Exponential():
            return EXPONENTIAL, _exponential_mean(law), 0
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


def _exponential_mean(law: Exponential) -> float:
    return 1 / law.rate if law.rate else float(law.mean or 0)
