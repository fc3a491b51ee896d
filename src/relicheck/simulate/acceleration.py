"""Accelerated life: distributions on another time scale, to make failure common in a replay."""

import math
from dataclasses import replace

from relicheck.simulate.distributions import (
    Distribution,
    Exponential,
    Fixed,
    Gamma,
    Gompertz,
    Lognormal,
    Normal,
    ShiftedWeibull,
    Triangular,
    Uniform,
    Weibull,
)

# A probability that is not 0 is raised to this, so that a short replay sees what it stands for.
MIN_PROBABILITY = 0.15
# Beyond this power of two, scaling could overflow.
MAX_DOUBLINGS = 400


def with_median_near(distribution: Distribution, median: float) -> Distribution:
    """Scaled by a power of two, which keeps fixed times in whole ratios, and so keeps their ties.

    A beta distribution has no scale, and gives way to a uniform one.
    """
    doublings = math.log2(median) - math.log2(distribution.quantile(0.5))
    factor = 2.0 ** round(min(max(doublings, -MAX_DOUBLINGS), MAX_DOUBLINGS))
    match distribution:
        case Exponential() | Weibull() | Gamma():
            return replace(distribution, scale=factor * distribution.scale)
        case ShiftedWeibull(scale, shape, location):
            return ShiftedWeibull(factor * scale, shape, factor * location)
        case Normal(centre, sd):
            return Normal(factor * centre, factor * sd)
        case Gompertz(rate, growth):
            return Gompertz(rate / factor, growth / factor)
        case Triangular(low, mode, high):
            return Triangular(factor * low, factor * mode, factor * high)
        case Lognormal():
            return replace(distribution, median=factor * distribution.median)
        case Uniform():
            return Uniform(factor * distribution.low, factor * distribution.high)
        case Fixed():
            return Fixed(factor * distribution.value)
    return Uniform(0.0, 2 * median)


def made_likely(probability: float) -> float:
    return max(probability, MIN_PROBABILITY) if probability else 0.0
