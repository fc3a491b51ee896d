"""Probability distributions for the solvers, one class each. The simulators have their own.

Each function keeps its relative accuracy far into the tail that it is named for. They call
`scipy.special` directly, which is many times quicker to import and to call than `scipy.stats`.
"""

from relicheck.analytic.distributions.base import (
    EVALUATION_ERROR,
    SAME_INSTANT_TOL,
    Distribution,
    phase_at,
)
from relicheck.analytic.distributions.bounded import Beta, Fixed, Triangular, Uniform
from relicheck.analytic.distributions.closed_forms import (
    Exponential,
    Gamma,
    Lognormal,
    Shifted,
    Weibull,
)
from relicheck.analytic.distributions.integrated import Gompertz, Normal
from relicheck.scenarios import distributions as specs

__all__ = [
    "EVALUATION_ERROR",
    "SAME_INSTANT_TOL",
    "Beta",
    "Distribution",
    "Exponential",
    "Fixed",
    "Gamma",
    "Gompertz",
    "Lognormal",
    "Normal",
    "Shifted",
    "Triangular",
    "Uniform",
    "Weibull",
    "distribution",
    "phase_at",
]


def distribution(spec: specs.DistributionSpec) -> Distribution:
    """The mathematics of a scenario's distribution."""
    match spec:
        case specs.Exponential(rate=rate, mean=mean):
            return Exponential(1 / rate if rate else float(mean or 0))
        case specs.Weibull():
            weibull = Weibull(spec.scale, spec.shape)
            return Shifted(weibull, spec.location) if spec.location else weibull
        case specs.Gamma():
            return Gamma(spec.shape, spec.scale)
        case specs.Lognormal():
            return Lognormal(spec.median, spec.sigma)
        case specs.Normal():
            return Normal(spec.mean, spec.sd)
        case specs.Gompertz():
            return Gompertz(spec.rate, spec.growth) if spec.growth else Exponential(1 / spec.rate)
        case specs.Uniform():
            return Uniform(spec.low, spec.high)
        case specs.Triangular():
            return Triangular(spec.low, spec.mode, spec.high)
        case specs.Beta():
            return Beta(spec.a, spec.b)
        case specs.Fixed():
            return Fixed(spec.value)
