"""The public import path of the probability distributions."""

from relicheck.scenarios.distributions import (
    Beta,
    Exponential,
    Fixed,
    Gamma,
    Gompertz,
    Lognormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
)

__all__ = [
    "Beta",
    "Exponential",
    "Fixed",
    "Gamma",
    "Gompertz",
    "Lognormal",
    "Normal",
    "Triangular",
    "Uniform",
    "Weibull",
]
