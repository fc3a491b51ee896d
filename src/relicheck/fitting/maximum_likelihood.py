"""Maximum-likelihood estimates of one family's parameters, with profile-likelihood intervals.

The profile of a parameter is the log-likelihood with the other one at its best. Its interval holds
the values at which that lies less than χ²/2 below the maximum. Unlike estimate ± error, it follows
the skew of a small sample, and it is open on a side where the records set no bound. See Meeker and
Escobar, Statistical Methods for Reliability Data (1998), chapter 8.

Both parameters are handled as logarithms. Every search is along one line and keeps a bracket.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from scipy import optimize, special

from relicheck.fitting.likelihood import Sample
from relicheck.scenarios import limits
from relicheck.scenarios.distributions import (
    PARAMETERS,
    DistributionSpec,
    Exponential,
    Family,
    Gamma,
    Lognormal,
    Weibull,
)

Function = Callable[[float], float]
Pair = tuple[float, float]

_SPECS = {"exponential": Exponential, "weibull": Weibull, "gamma": Gamma, "lognormal": Lognormal}
# The limits of the search, beyond which there is no bound. The scale is relative to a typical age.
_LOG_SCALE_RANGE = (-100.0, 100.0)
_LOG_SHAPE_RANGES: dict[Family, Pair] = {
    "exponential": (0, 0),
    "weibull": (math.log(1e-2), math.log(1e4)),
    "gamma": (math.log(1e-3), math.log(1e7)),
    "lognormal": (math.log(1e-4), math.log(limits.MAX_SIGMA)),
}


class Parameter(NamedTuple):
    """An estimate and its confidence limits. A limit is None where the records set no bound."""

    estimate: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Candidate:
    """The maximum-likelihood fit of one family.

    Attributes
    ----------
    law
        The fitted distribution, as a scenario takes it.
    parameters
        Those that were estimated, without any that was held fixed.
    covariance
        Of the parameters' natural logarithms: the inverse of the observed Fisher information.
    """

    law: DistributionSpec
    log_likelihood: float
    parameters: Mapping[str, Parameter]
    covariance: tuple[tuple[float, ...], ...]

    @property
    def aic(self) -> float:
        return 2 * len(self.parameters) - 2 * self.log_likelihood


def estimate(
    family: Family, sample: Sample, confidence: float, held: Mapping[str, float]
) -> Candidate | None:
    """Fit a family to a sample by maximum likelihood, with the `held` parameters fixed.

    Returns None if the likelihood has no maximum, but rises towards a degenerate distribution.
    """
    names, units = PARAMETERS[family], (sample.log_unit, 0.0)
    ranges = [_LOG_SCALE_RANGE, _LOG_SHAPE_RANGES[family]]
    for axis, name in enumerate(names):
        if name in held:
            ranges[axis] = (math.log(held[name]) - units[axis],) * 2
    likelihood = _LogLikelihood(family, sample.condensed(), ranges)
    best = likelihood.maximum()
    if (covariance := likelihood.covariance(best)) is None:
        return None
    z = float(special.ndtri((1 + confidence) / 2))
    parameters = {}
    for index, axis in enumerate(likelihood.free):
        ends = (likelihood.limit(best, axis, covariance[index], side * z) for side in (-1, 1))
        low, high = (None if end is None else math.exp(end + units[axis]) for end in ends)
        parameters[names[axis]] = Parameter(math.exp(best[axis] + units[axis]), low, high)
    values = {name: parameter.estimate for name, parameter in parameters.items()}
    return Candidate(
        law=_SPECS[family](**held, **values),
        log_likelihood=sample.log_likelihood(family, best[0], math.exp(best[1])) + sample.jacobian,
        parameters=parameters,
        covariance=tuple(map(tuple, covariance)),
    )


@dataclass(frozen=True)
class _LogLikelihood:
    """The log-likelihood over (ln scale, ln shape). A held parameter has a range of one point."""

    family: Family
    sample: Sample
    ranges: list[Pair]

    @property
    def free(self) -> list[int]:
        return [axis for axis, (low, high) in enumerate(self.ranges) if low < high]

    def at(self, log_scale: float, log_shape: float) -> float:
        return self.sample.log_likelihood(self.family, log_scale, math.exp(log_shape))

    def profile(self, axis: int, value: float, start: float, step: float) -> Pair:
        """The other parameter's best value while this one has `value`, and the likelihood there."""

        def function(other: float) -> float:
            return self.at(other, value) if axis else self.at(value, other)

        return _maximize(function, start, step, self.ranges[1 - axis])

    def maximum(self) -> Pair:
        def shape_profile(log_shape: float) -> float:
            return self.profile(1, log_shape, 0, 0.5)[1]

        log_shape, _ = _maximize(shape_profile, 0, 0.5, self.ranges[1])
        return self.profile(1, log_shape, 0, 0.5)[0], log_shape

    def covariance(self, best: Pair) -> list[list[float]] | None:
        """The inverse of the observed information, by central differences.

        It is built from the scale's conditional variance and the shape's marginal one, which is
        that of its profile. Unlike an inverted Hessian, this is accurate at high correlation.
        """
        if any(min(abs(best[a] - end) for end in self.ranges[a]) < 0.01 for a in self.free):
            return None
        # The variance of the first free parameter with the other fixed.
        first = self.free[0]
        conditional = _variance(
            lambda x: self.at(best[0], x) if first else self.at(x, best[1]), best[first]
        )
        if conditional is None or len(self.free) == 1:
            return None if conditional is None else [[conditional]]

        def shape_profile(log_shape: float) -> Pair:
            return self.profile(1, log_shape, best[0], math.sqrt(conditional))

        if (marginal := _variance(lambda x: shape_profile(x)[1], best[1])) is None:
            return None
        step = min(math.sqrt(marginal), 1) / 100
        slope = (shape_profile(best[1] + step)[0] - shape_profile(best[1] - step)[0]) / (2 * step)
        return [[conditional + slope**2 * marginal, slope * marginal], [slope * marginal, marginal]]

    def limit(self, best: Pair, axis: int, covariances: list[float], z: float) -> float | None:
        """One confidence limit. For a normal likelihood it is `z` standard errors away."""
        error = math.sqrt(covariances[self.free.index(axis)])
        top = self.at(*best)

        def excess(value: float) -> float:
            # A second search for the maximum may fall short of it by rounding.
            if value == best[axis]:
                return -abs(z)
            _, height = self.profile(axis, value, best[1 - axis], min(error, 0.5))
            return math.sqrt(2 * max(top - height, 0)) - abs(z)

        limit = self.ranges[axis][z > 0]
        inside, step = best[axis], 1.2 * z * error
        while True:
            outside = best[axis] + step if abs(step) < abs(limit - best[axis]) else limit
            if excess(outside) > 0:
                return float(optimize.brentq(excess, inside, outside, xtol=1e-7 * min(error, 1)))
            if outside == limit:
                return None
            inside, step = outside, 2 * step


def _maximize(function: Function, start: float, step: float, within: Pair) -> Pair:
    """Where a unimodal function is greatest, and its value: bracketing, then Brent's method."""
    low, high = within
    if low == high:
        return low, function(low)

    def point(x: float) -> Pair:
        x = min(max(x, low), high)
        return x, function(x)

    behind, here = sorted((point(start), point(start + step)), key=lambda found: found[1])
    while (ahead := point(here[0] + 2 * (here[0] - behind[0])))[1] > here[1]:
        behind, here = here, ahead
    found = optimize.minimize_scalar(
        lambda shift: -function(here[0] + shift),
        bounds=sorted((behind[0] - here[0], ahead[0] - here[0])),
        method="bounded",
        options={"xatol": 1e-7 * step},
    )
    return here[0] + float(found.x), -float(found.fun)


def _variance(function: Function, maximum: float) -> float | None:
    """-1 / the second derivative, by central differences over the least step that beats noise."""
    top = function(maximum)
    noise = 1e-10 * max(abs(top), 1)
    step = 1e-8
    while step < 0.2:
        drop = 2 * top - function(maximum - step) - function(maximum + step)
        if drop > max(1e-5, noise):
            return step**2 / drop
        step *= 4
    return None
