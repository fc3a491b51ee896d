"""Cumulative hazards, their inverses, and residual life by inversion.

With the cumulative hazard H = -ln(survival), a unit of age a fails at the age x that has
H(x) = H(a) + E, where E is a standard exponential variate. Both H and its inverse keep their
relative accuracy in either tail. A unit at or beyond its greatest possible age has no life left.

The functions take the three numbers of `Distribution.row`, so that Numba can compile them too.
"""

import math

from scipy import special

# The families, by their codes in a packed row.
EXPONENTIAL, WEIBULL, GAMMA, LOGNORMAL, UNIFORM, BETA, FIXED = range(7)
UNKNOWN_FAMILY = "a packed distribution has an unknown family"
# Beyond this cumulative hazard the survival is about to underflow.
FAR_TAIL = 600.0


def residual_life(family: float, first: float, second: float, age: float, hazard: float) -> float:
    """The time from `age` until the cumulative hazard has grown by `hazard`."""
    if family == EXPONENTIAL:
        return first * hazard
    reached = cumulative_hazard(family, first, second, age)
    if reached == math.inf:
        return 0.0
    return max(inverse_hazard(family, first, second, reached + hazard) - age, 0.0)


def cumulative_hazard(family: float, first: float, second: float, age: float) -> float:
    if age <= 0:
        return 0.0
    if age == math.inf:
        return math.inf
    if family == EXPONENTIAL:
        return age / first
    if family == WEIBULL:
        return math.pow(age / first, 1 / second)
    if family == LOGNORMAL:
        return -float(special.log_ndtr(math.log(first / age) / second))
    if family == GAMMA:
        return gamma_hazard(second, age / first)
    if family == UNIFORM:
        cdf = max(age - first, 0.0) / second
        return -math.log1p(-cdf) if cdf < 1 else math.inf
    if family == BETA:
        return beta_hazard(first, second, min(age, 1.0))
    if family == FIXED:
        return 0.0 if age < first else math.inf
    raise ValueError(UNKNOWN_FAMILY)


def inverse_hazard(family: float, first: float, second: float, hazard: float) -> float:
    """The inverse of `cumulative_hazard`."""
    if family == EXPONENTIAL:
        return first * hazard
    if family == WEIBULL:
        return first * math.pow(hazard, second)
    if family == LOGNORMAL:
        return first * math.exp(-second * special.ndtri_exp(-hazard))
    if family == GAMMA:
        return first * gamma_inverse_hazard(second, hazard)
    if family == UNIFORM:
        return first - second * math.expm1(-hazard)
    if family == BETA:
        if hazard < 1:
            return float(special.betaincinv(first, second, -math.expm1(-hazard)))
        return 1 - float(special.betaincinv(second, first, math.exp(-hazard)))
    if family == FIXED:
        return first
    raise ValueError(UNKNOWN_FAMILY)


def beta_hazard(a: float, b: float, age: float) -> float:
    """The cumulative hazard, from whichever of the CDF and the survival is smaller."""
    cdf = special.betainc(a, b, age)
    if cdf < 0.5:
        return -math.log1p(-cdf)
    survival = special.betainc(b, a, 1 - age)
    return -math.log(survival) if survival > 0 else math.inf


def gamma_hazard(shape: float, age: float) -> float:
    """The cumulative hazard at scale 1. In the far tail it is ln(hazard rate / density)."""
    if age < shape:
        return -math.log1p(-special.gammainc(shape, age))
    survival = special.gammaincc(shape, age)
    if survival > math.exp(-FAR_TAIL):
        return -math.log(survival)
    log_density = (shape - 1) * math.log(age) - age - math.lgamma(shape)
    return math.log(gamma_tail_rate(shape, age)) - log_density


def gamma_inverse_hazard(shape: float, hazard: float) -> float:
    if hazard < 1:
        return float(special.gammaincinv(shape, -math.expm1(-hazard)))
    age = float(special.gammainccinv(shape, math.exp(-min(hazard, FAR_TAIL))))
    if hazard > FAR_TAIL:
        for _ in range(8):  # Newton's method, on a function that is nearly straight out here
            age += (hazard - gamma_hazard(shape, age)) / gamma_tail_rate(shape, age)
    return age


def gamma_tail_rate(shape: float, age: float) -> float:
    """The hazard rate in the far tail, from the start of Legendre's continued fraction."""
    excess = age - shape
    return (excess + 1 + (shape - 1) / (excess + 3 + 2 * (shape - 2) / (excess + 5))) / age
