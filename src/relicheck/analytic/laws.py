"""The mathematics of the probability laws, for the solvers. The simulators have their own.

Each function keeps its relative accuracy far into the tail that it is named for. They call
`scipy.special` directly, which is many times quicker to import and to call than `scipy.stats`.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relicheck.analytic.arrays import Floats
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


def mean(law: Law) -> float:
    match law:
        case Exponential(rate=rate, mean=given):
            return 1 / rate if rate else float(given or 0)
        case Weibull(scale=scale, shape=shape):
            return scale * float(special.gamma(1 + 1 / shape))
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


def squared_variation(law: Law) -> float:
    """The variance divided by the squared mean."""
    match law:
        case Exponential():
            return 1.0
        case Weibull(shape=shape):
            return math.expm1(math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape))
        case Gamma(shape=shape):
            return 1 / shape
        case Lognormal(sigma=sigma):
            return math.expm1(sigma**2)
        case Uniform(low=low, high=high):
            return ((high - low) / (high + low)) ** 2 / 3
        case Beta(a=a, b=b):
            return b / (a * (a + b + 1))
        case Fixed():
            return 0.0


def cdf(law: Law, times: ArrayLike) -> Floats:
    """P(T <= t)."""
    return _tail(law, times, upper=False)


def survival(law: Law, times: ArrayLike) -> Floats:
    """P(T > t)."""
    return _tail(law, times, upper=True)


def quantile(law: Law, shares: ArrayLike, *, upper: bool = False) -> Floats:
    """The time with this share of the law below it, or above it if `upper`."""
    p = np.asarray(shares, dtype=float)
    with np.errstate(divide="ignore", over="ignore"):
        match law:
            case Exponential():
                times = -mean(law) * (np.log(p) if upper else np.log1p(-p))
            case Weibull(scale=scale, shape=shape):
                times = scale * (-np.log(p) if upper else -np.log1p(-p)) ** (1 / shape)
            case Gamma(shape=shape, scale=scale):
                times = scale * (special.gammainccinv if upper else special.gammaincinv)(shape, p)
            case Lognormal(median=median, sigma=sigma):
                times = median * np.exp((-sigma if upper else sigma) * special.ndtri(p))
            case Uniform(low=low, high=high):
                times = high - p * (high - low) if upper else low + p * (high - low)
            case Beta(a=a, b=b):
                times = 1 - special.betaincinv(b, a, p) if upper else special.betaincinv(a, b, p)
            case Fixed(value=value):
                times = np.full_like(p, value)
    return np.asarray(times, dtype=float)


def shortfall(law: Law, times: ArrayLike) -> Floats:
    """E[max(t - T, 0)], which is the integral of the cdf from 0 to t."""
    t = np.maximum(np.asarray(times, dtype=float), 0)
    # Mostly t F(t) - E[T; T <= t]. Unlike t - E[min(T, t)], that keeps its digits for small t.
    with np.errstate(divide="ignore", over="ignore"):
        match law:
            case Exponential():
                share_of_mean = special.gammainc(2, t / mean(law))
            case Weibull(scale=scale, shape=shape):
                share_of_mean = special.gammainc(1 + 1 / shape, (t / scale) ** shape)
            case Gamma(shape=shape, scale=scale):
                share_of_mean = special.gammainc(shape + 1, t / scale)
            case Lognormal(median=median, sigma=sigma):
                share_of_mean = special.ndtr(np.log(t / median) / sigma - sigma)
            case Beta(a=a, b=b):
                share_of_mean = special.betainc(a + 1, b, np.minimum(t, 1))
            case Uniform(low=low, high=high):
                inside = (np.clip(t, low, high) - low) * cdf(law, t) / 2
                return np.asarray(inside + np.maximum(t - high, 0), dtype=float)
            case Fixed(value=value):
                return np.asarray(np.maximum(t - value, 0), dtype=float)
    return np.asarray(np.maximum(t * cdf(law, t) - mean(law) * share_of_mean, 0), dtype=float)


def _tail(law: Law, times: ArrayLike, *, upper: bool) -> Floats:
    t = np.maximum(np.asarray(times, dtype=float), 0)
    with np.errstate(divide="ignore", over="ignore"):
        match law:
            case Exponential():
                share = np.exp(-t / mean(law)) if upper else -np.expm1(-t / mean(law))
            case Weibull(scale=scale, shape=shape):
                hazard = (t / scale) ** shape
                share = np.exp(-hazard) if upper else -np.expm1(-hazard)
            case Gamma(shape=shape, scale=scale):
                share = (special.gammaincc if upper else special.gammainc)(shape, t / scale)
            case Lognormal(median=median, sigma=sigma):
                share = special.ndtr(np.log(t / median) / (-sigma if upper else sigma))
            case Uniform(low=low, high=high):
                share = np.clip((high - t if upper else t - low) / (high - low), 0, 1)
            case Beta(a=a, b=b):
                x = np.minimum(t, 1)
                share = special.betainc(b, a, 1 - x) if upper else special.betainc(a, b, x)
            case Fixed(value=value):
                share = t < value if upper else t >= value
    return np.asarray(share, dtype=float)
