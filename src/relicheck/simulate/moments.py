"""The means and variances of the laws, for the simulators. The solvers have their own."""

import math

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


def mean(law: DistributionSpec) -> float:
    match law:
        case Exponential():
            return 1 / law.rate if law.rate else float(law.mean or 0)
        case Weibull(scale=scale, shape=shape):
            return scale * math.gamma(1 + 1 / shape)
        case Gamma(shape=shape, scale=scale):
            return shape * scale
        case Lognormal(median=median, sigma=sigma):
            return median * math.exp(sigma**2 / 2)
        case Uniform(low=low, high=high):
            return (low + high) / 2
        case Beta(a=a, b=b):
            return a / (a + b)
        case Fixed(value=value):
            return value


def spread(law: DistributionSpec) -> float:
    """The variance over the squared mean. The length-biased mean is (1 + spread) × mean."""
    match law:
        case Exponential():
            return 1
        case Weibull(shape=shape):
            return max(0, math.expm1(math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape)))
        case Gamma(shape=shape):
            return 1 / shape
        case Lognormal(sigma=sigma):
            return math.expm1(sigma**2)
        case Uniform(low=low, high=high):
            return ((high - low) / (high + low)) ** 2 / 3
        case Beta(a=a, b=b):
            return b / (a * (a + b + 1))
        case Fixed():
            return 0
