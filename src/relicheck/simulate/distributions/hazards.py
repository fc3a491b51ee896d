"""Cumulative hazards, their inverses, and residual life by inversion.

With the cumulative hazard H = -ln(survival), a unit of age a fails at the age x that has
H(x) = H(a) + E, where E is a standard exponential variate. Both H and its inverse keep their
relative accuracy in either tail. A unit at or beyond its greatest possible age has no life left.

The functions take the four numbers of `Distribution.row`, so that Numba can compile them too.
"""

import math

from scipy import special

# The families, by their codes in a packed row.
EXPONENTIAL, WEIBULL, GAMMA, LOGNORMAL, UNIFORM, BETA, FIXED = range(7)
# These are always drawn by inversion.
SHIFTED_WEIBULL, NORMAL, GOMPERTZ, TRIANGULAR = range(7, 11)
UNKNOWN_FAMILY = "a packed distribution has an unknown family"
# Beyond this cumulative hazard the survival is about to underflow.
FAR_TAIL = 600.0
MAX_EXPONENT = 709.0  # beyond it exp overflows
# While a normal hazard rate has grown by less than this share, its integral is taken by Simpson's
# rule, which then has eleven digits. The closed form has no more, and fewer at younger ages.
NEARLY_CONSTANT = 0.01


def residual_life(
    family: float, first: float, second: float, third: float, age: float, hazard: float
) -> float:
    """The time from `age` until the cumulative hazard has grown by `hazard`."""
    if family == EXPONENTIAL:
        return first * hazard
    reached = cumulative_hazard(family, first, second, third, age)
    if reached == math.inf:
        return 0.0
    return max(inverse_hazard(family, first, second, third, reached + hazard) - age, 0.0)


def cumulative_hazard(
    family: float, first: float, second: float, third: float, age: float
) -> float:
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
    if family == SHIFTED_WEIBULL:
        return math.pow(max(age - third, 0.0) / first, 1 / second)
    if family == NORMAL:
        return normal_hazard(first / second, third, age / second)
    if family == GOMPERTZ:
        return math.expm1(second * age) / first if second * age < MAX_EXPONENT else math.inf
    if family == TRIANGULAR:
        return triangular_hazard(first, second, third, age)
    raise ValueError(UNKNOWN_FAMILY)


def inverse_hazard(
    family: float, first: float, second: float, third: float, hazard: float
) -> float:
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
    return invert(family, first, second, third, hazard)


def invert(family: float, first: float, second: float, third: float, hazard: float) -> float:
    """`inverse_hazard` for the families that are always drawn by it."""
    if family == SHIFTED_WEIBULL:
        return third + first * math.pow(hazard, second)
    if family == NORMAL:
        return second * normal_inverse_hazard(first / second, third, hazard)
    if family == GOMPERTZ:
        return math.log1p(first * hazard) / second
    if family == TRIANGULAR:
        return triangular_inverse_hazard(first, second, third, hazard)
    raise ValueError(UNKNOWN_FAMILY)


def normal_hazard(centre: float, log_kept: float, age: float) -> float:
    """The cumulative hazard in units of the deviation. `log_kept` is ln Φ(centre)."""
    if age * (1 + centre) > NEARLY_CONSTANT:
        return log_kept - float(special.log_ndtr(centre - age))
    ends = normal_rate(-centre) + normal_rate(age - centre)
    return age * (ends + 4 * normal_rate(age / 2 - centre)) / 6


def normal_inverse_hazard(centre: float, log_kept: float, hazard: float) -> float:
    age = centre - float(special.ndtri_exp(log_kept - hazard))
    if age * (1 + centre) > NEARLY_CONSTANT:
        return age
    age = 0.0
    for _ in range(4 if normal_rate(-centre) else 0):  # Newton's method
        age += (hazard - normal_hazard(centre, log_kept, age)) / normal_rate(age - centre)
    return age


def normal_rate(score: float) -> float:
    """The hazard rate of the standard normal distribution, for a score that is not far above 0."""
    return math.sqrt(2 / math.pi) * math.exp(-score * score / 2) / math.erfc(score / math.sqrt(2))


def triangular_hazard(low: float, mode: float, high: float, age: float) -> float:
    """Up to the mode the CDF is a parabola from `low`, and after it the survival one to `high`."""
    if age <= low or age >= high:
        return 0.0 if age <= low else math.inf
    if age < mode:
        return -math.log1p(-(age - low) / (high - low) * ((age - low) / (mode - low)))
    if age - low < high - age:
        return -math.log1p((low - age) / (high - low)) - math.log1p((mode - age) / (high - mode))
    return -math.log((high - age) / (high - low) * ((high - age) / (high - mode)))


def triangular_inverse_hazard(low: float, mode: float, high: float, hazard: float) -> float:
    cdf, peak = -math.expm1(-hazard), (mode - low) / (high - low)
    if cdf <= peak:
        return low + (high - low) * math.sqrt(cdf * peak)
    return low - (high - low) * math.expm1((math.log1p(-peak) - hazard) / 2)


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
