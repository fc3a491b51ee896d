"""The life that is left to a unit which has already reached some age.

With the cumulative hazard H = -ln(survival), a unit of age a fails at the age x that has
H(x) = H(a) + E, where E is a standard exponential variate. Both H and its inverse keep their
relative accuracy in either tail. A unit at or beyond the greatest age of its law has no life left.

From `time_to_gather` on, the functions take the three numbers of a packed law, so that
`aged_variates` can compile them.
"""

import math

import numpy as np
from scipy import special

from relicheck.scenarios.distributions import DistributionSpec
from relicheck.simulate.draws import (
    BETA,
    EXPONENTIAL,
    GAMMA,
    LOGNORMAL,
    UNIFORM,
    WEIBULL,
    draw,
    pack,
)

# Beyond this cumulative hazard the survival is about to underflow.
FAR_TAIL = 600.0


def draw_remaining(rng: np.random.Generator, law: DistributionSpec, age: float) -> float:
    """The rest of a life that has lasted `age`. At age 0 it is `draw`, digit for digit."""
    if age == 0:
        return draw(rng, law)
    kind, first, second = pack([law])[0].tolist()
    return float(time_to_gather(kind, first, second, age, rng.standard_exponential()))


def quantile(law: DistributionSpec, share: float) -> float:
    kind, first, second = pack([law])[0].tolist()
    try:
        return max(age_at(kind, first, second, -math.log1p(-share)), 1e-300)
    except OverflowError:
        return math.inf


def hazard_between(life: DistributionSpec, age: float, time: float) -> float:
    kind, first, second = pack([life])[0].tolist()
    try:
        before, after = (cumulative_hazard(kind, first, second, at) for at in (age, age + time))
    except OverflowError:
        return math.inf
    return after - before if before < math.inf else math.inf


def typical_life(life: DistributionSpec) -> float:
    kind, first, second = pack([life])[0].tolist()
    return time_to_gather(kind, first, second, 0.0, 1.0)


def time_to_gather(kind: float, first: float, second: float, age: float, hazard: float) -> float:
    """How long it takes, from `age` on, until the cumulative hazard has grown by `hazard`."""
    if kind == EXPONENTIAL:
        return first * hazard
    reached = cumulative_hazard(kind, first, second, age)
    if reached == math.inf:
        return 0.0
    return max(age_at(kind, first, second, reached + hazard) - age, 0.0)


def cumulative_hazard(kind: float, first: float, second: float, age: float) -> float:
    if age <= 0:
        return 0.0
    if age == math.inf:
        return math.inf
    if kind == EXPONENTIAL:
        return age / first
    if kind == WEIBULL:
        return math.pow(age / first, 1 / second)
    if kind == LOGNORMAL:
        return -float(special.log_ndtr(math.log(first / age) / second))
    if kind == GAMMA:
        return gamma_hazard(second, age / first)
    if kind == UNIFORM:
        failed = max(age - first, 0.0) / second
        return -math.log1p(-failed) if failed < 1 else math.inf
    if kind == BETA:
        return beta_hazard(first, second, min(age, 1.0))
    return 0.0 if age < first else math.inf


def age_at(kind: float, first: float, second: float, hazard: float) -> float:
    """The inverse of `cumulative_hazard`."""
    if kind == EXPONENTIAL:
        return first * hazard
    if kind == WEIBULL:
        return first * math.pow(hazard, second)
    if kind == LOGNORMAL:
        return first * math.exp(-second * special.ndtri_exp(-hazard))
    if kind == GAMMA:
        return first * gamma_age(second, hazard)
    if kind == UNIFORM:
        return first - second * math.expm1(-hazard)
    if kind == BETA:
        if hazard < 1:
            return float(special.betaincinv(first, second, -math.expm1(-hazard)))
        return 1 - float(special.betaincinv(second, first, math.exp(-hazard)))
    return first


def beta_hazard(a: float, b: float, age: float) -> float:
    failed = special.betainc(a, b, age)
    if failed < 0.5:
        return -math.log1p(-failed)
    survival = special.betainc(b, a, 1 - age)
    return -math.log(survival) if survival > 0 else math.inf


def gamma_hazard(shape: float, age: float) -> float:
    if age < shape:
        return -math.log1p(-special.gammainc(shape, age))
    survival = special.gammaincc(shape, age)
    if survival > math.exp(-FAR_TAIL):
        return -math.log(survival)
    log_density = (shape - 1) * math.log(age) - age - math.lgamma(shape)
    return math.log(far_gamma_rate(shape, age)) - log_density


def gamma_age(shape: float, hazard: float) -> float:
    if hazard < 1:
        return float(special.gammaincinv(shape, -math.expm1(-hazard)))
    age = float(special.gammainccinv(shape, math.exp(-min(hazard, FAR_TAIL))))
    if hazard > FAR_TAIL:
        for _ in range(8):  # Newton's method, on a function that is nearly straight out here
            age += (hazard - gamma_hazard(shape, age)) / far_gamma_rate(shape, age)
    return age


def far_gamma_rate(shape: float, age: float) -> float:
    """The hazard rate in the far tail, from the start of Legendre's continued fraction."""
    excess = age - shape
    return (excess + 1 + (shape - 1) / (excess + 3 + 2 * (shape - 2) / (excess + 5))) / age
