"""Random values from packed laws, inside compiled kernels."""

import math

import numpy as np

from relicheck.arrays import Floats
from relicheck.simulate.compilation.jit import lean
from relicheck.simulate.draws import BETA, EXPONENTIAL, GAMMA, LOGNORMAL, UNIFORM, WEIBULL


@lean
def draw(rng: np.random.Generator, laws: Floats, row: int) -> float:
    kind, first, second = laws[row, 0], float(laws[row, 1]), float(laws[row, 2])
    if kind == EXPONENTIAL:
        return first * rng.standard_exponential()
    if kind == WEIBULL:
        return first * math.exp(second * math.log(rng.standard_exponential()))
    if kind == LOGNORMAL:
        return first * math.exp(second * rng.standard_normal())
    if kind == GAMMA:
        return first * rng.standard_gamma(second)
    if kind == UNIFORM:
        return first + second * rng.random()
    if kind == BETA:
        return rng.beta(first, second)
    return first
