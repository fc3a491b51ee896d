"""Random variate generation from packed distributions, inside compiled kernels."""

import math

from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate.compilation.jit import inline_jit
from relicheck.simulate.distributions.linking import hazards


@inline_jit
def draw(rng: Generator, packed: Floats, row: int) -> float:
    """One variate of the distribution in this row."""
    family, first, second = packed[row, 0], float(packed[row, 1]), float(packed[row, 2])
    if family == hazards.EXPONENTIAL:
        return first * rng.standard_exponential()
    if family == hazards.WEIBULL:
        return first * math.exp(second * math.log(rng.standard_exponential()))
    if family == hazards.LOGNORMAL:
        return first * math.exp(second * rng.standard_normal())
    if family == hazards.GAMMA:
        return first * rng.standard_gamma(second)
    if family == hazards.UNIFORM:
        return first + second * rng.random()
    if family == hazards.BETA:
        return rng.beta(first, second) if max(first, second) > 1 else _johnk(rng, first, second)
    if family == hazards.FIXED:
        return first
    return hazards.invert(family, first, second, packed[row, 3], rng.standard_exponential())


@inline_jit
def _johnk(rng: Generator, a: float, b: float) -> float:
    """A beta variate for shapes up to 1, by Jöhnk's method, as NumPy draws it.

    Numba's own rejects a pair whose powers both underflow, which biases very small shapes.
    """
    while True:
        u, v = rng.random(), rng.random()
        x, y = math.pow(u, 1 / a), math.pow(v, 1 / b)
        if x + y > 1:
            continue
        if x > 0 and y > 0:
            return x / (x + y)
        log_odds = math.log(u) / a - math.log(v) / b
        return math.exp(min(log_odds, 0.0)) / (1 + math.exp(-abs(log_odds)))
