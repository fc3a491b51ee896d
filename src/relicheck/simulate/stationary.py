"""Alternating up and down times, met at a moment that has nothing to do with them.

Such a moment falls into a spell in proportion to its length. So it finds a repair with probability
E[R] / (E[L] + E[R]), the spell that it finds has the length-biased density t f(t) / E[T], and it
cuts that spell at a uniform point. A process that starts like this has no start-up to wait for.
"""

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
from relicheck.simulate.draws import draw_many
from relicheck.simulate.moments import mean


def draw_length_biased(rng: np.random.Generator, law: DistributionSpec, size: int) -> Floats:
    match law:
        case Exponential():
            return mean(law) * (rng.standard_exponential(size) + rng.standard_exponential(size))
        case Weibull(scale=scale, shape=shape):
            return scale * np.power(rng.standard_gamma(1 + 1 / shape, size), 1 / shape)
        case Gamma(shape=shape, scale=scale):
            return scale * rng.standard_gamma(shape + 1, size)
        case Lognormal(median=median, sigma=sigma):
            return median * np.exp(sigma * (sigma + rng.standard_normal(size)))
        case Uniform(low=low, high=high):
            return high * np.sqrt(rng.uniform((low / high) ** 2, 1, size))
        case Beta(a=a, b=b):
            return rng.beta(a + 1, b, size)
        case Fixed(value=value):
            return np.full(size, float(value))


def draw_current_cycles(
    rng: np.random.Generator, life: DistributionSpec, repair: DistributionSpec, size: int
) -> tuple[Floats, Floats]:
    """The failure times and repair times of the cycles that are under way at time 0.

    A failure time below 0 means that the repair has begun and is not over.
    """
    cuts = rng.random(size)
    failures, repairs = cuts * draw_length_biased(rng, life, size), draw_many(rng, repair, size)
    down = np.flatnonzero(rng.random(size) * (mean(life) + mean(repair)) < mean(repair))
    repairs[down] = draw_length_biased(rng, repair, down.size)
    failures[down] = -cuts[down] * repairs[down]
    return failures, repairs
