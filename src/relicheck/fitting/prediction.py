"""What a fitted distribution predicts: the mean life, the CDF and its confidence band.

The band is pointwise, by the delta method. The variance of a function g of the estimates is about
∇gᵀ Σ ∇g, where Σ is their covariance. Here the estimates are the logarithms of the parameters.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from relicheck.analytic.distributions import distribution
from relicheck.arrays import Floats
from relicheck.fitting.maximum_likelihood import Candidate

DIFFERENCE_STEP = 1e-4  # of the central differences, in the logarithm of a parameter


def mean_life(candidate: Candidate) -> float:
    return distribution(candidate.law).mean


def cdf(candidate: Candidate, ages: Floats) -> Floats:
    return distribution(candidate.law).cdf(ages)


def band_half_width(
    candidate: Candidate, ages: Floats, transform: Callable[[Floats], Floats], confidence: float
) -> Floats:
    """The half-width of the confidence interval of `transform(CDF)` at each age."""

    def shifted(name: str, step: float) -> Floats:
        value = candidate.parameters[name].estimate * math.exp(step)
        return transform(distribution(candidate.law.model_copy(update={name: value})).cdf(ages))

    step = DIFFERENCE_STEP
    differences = [shifted(name, step) - shifted(name, -step) for name in candidate.parameters]
    gradient = np.array(differences) / (2 * step)
    variance = np.einsum("ia,ij,ja->a", gradient, candidate.covariance, gradient)
    return np.asarray(np.sqrt(variance.clip(0)) * special.ndtri(0.5 + confidence / 2))
