"""Probability distributions for simulation, one class each. The solvers have their own.

A model converts its scenario's distributions once, with `from_spec`, and SimPy draws from these
objects. Compiled kernels cannot take objects, so `pack` turns each into a row of four numbers,
which `variates` and `aged_variates` draw from. The cumulative hazard and its inverse are written
once for both, on such rows, in `hazards`.
"""

from collections.abc import Iterable

import numpy as np

from relicheck.arrays import Floats
from relicheck.scenarios import distributions as specs
from relicheck.simulate.distributions.base import Distribution
from relicheck.simulate.distributions.direct import (
    Beta,
    Exponential,
    Fixed,
    Gamma,
    Lognormal,
    Uniform,
    Weibull,
)
from relicheck.simulate.distributions.inverted import Gompertz, Normal, ShiftedWeibull, Triangular

__all__ = [
    "Beta",
    "Distribution",
    "Exponential",
    "Fixed",
    "Gamma",
    "Gompertz",
    "Lognormal",
    "Normal",
    "ShiftedWeibull",
    "Triangular",
    "Uniform",
    "Weibull",
    "from_spec",
    "pack",
]


def from_spec(spec: specs.DistributionSpec) -> Distribution:
    """The distribution that a scenario describes."""
    match spec:
        case specs.Exponential():
            return Exponential(1 / spec.rate if spec.rate else float(spec.mean or 0))
        case specs.Weibull(location=location) if location:
            return ShiftedWeibull(spec.scale, spec.shape, location)
        case specs.Weibull():
            return Weibull(spec.scale, spec.shape)
        case specs.Gamma():
            return Gamma(spec.scale, spec.shape)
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


def pack(distributions: Iterable[Distribution]) -> Floats:
    """A table for the compiled functions, with one `row` for each distribution."""
    return np.array([each.row() for each in distributions], dtype=float).reshape(-1, 4)
