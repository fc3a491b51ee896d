"""The most likely parameters, and their profile-likelihood intervals.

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

Line = Callable[[float], float]
Pair = tuple[float, float]

_LAWS = {"exponential": Exponential, "weibull": Weibull, "gamma": Gamma, "lognormal": Lognormal}
# A search that gets this far has found no end: the scale against a typical age, and the shape.
_SCALES = (-100.0, 100.0)
_SHAPES: dict[Family, Pair] = {
    "exponential": (0, 0),
    "weibull": (math.log(1e-2), math.log(1e4)),
    "gamma": (math.log(1e-3), math.log(1e7)),
    "lognormal": (math.log(1e-4), math.log(limits.MAX_SIGMA)),
}


class Parameter(NamedTuple):
    """An end is None where the records set no bound."""

    estimate: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Candidate:
    """The best law of one family."""

    law: DistributionSpec
    log_likelihood: float
    # Those that were fitted, without any that was held.
    parameters: Mapping[str, Parameter]
    # Of the parameters' natural logarithms: the inverse of the observed information.
    covariance: tuple[tuple[float, ...], ...]

    @property
    def aic(self) -> float:
        return 2 * len(self.parameters) - 2 * self.log_likelihood


def estimate(
    family: Family, sample: Sample, confidence: float, held: Mapping[str, float]
) -> Candidate | None:
    """None if the likelihood has no peak, but keeps rising towards a law that is degenerate."""
    names, units = PARAMETERS[family], (sample.log_unit, 0.0)
    ranges = [_SCALES, _SHAPES[family]]
    for axis, name in enumerate(names):
        if name in held:
            ranges[axis] = (math.log(held[name]) - units[axis],) * 2
    surface = _Surface(family, sample.condensed(), ranges)
    best = surface.peak()
    if (covariance := surface.covariance(best)) is None:
        return None
    reach = float(special.ndtri((1 + confidence) / 2))
    parameters = {}
    for index, axis in enumerate(surface.free):
        ends = (surface.end(best, axis, covariance[index], side * reach) for side in (-1, 1))
        low, high = (None if end is None else math.exp(end + units[axis]) for end in ends)
        parameters[names[axis]] = Parameter(math.exp(best[axis] + units[axis]), low, high)
    values = {name: parameter.estimate for name, parameter in parameters.items()}
    return Candidate(
        law=_LAWS[family](**held, **values),
        log_likelihood=sample.log_likelihood(family, best[0], math.exp(best[1])) + sample.jacobian,
        parameters=parameters,
        covariance=tuple(map(tuple, covariance)),
    )


@dataclass(frozen=True)
class _Surface:
    """The log-likelihood over (ln scale, ln shape). A held parameter has a range of one point."""

    family: Family
    sample: Sample
    ranges: list[Pair]

    @property
    def free(self) -> list[int]:
        return [axis for axis, (low, high) in enumerate(self.ranges) if low < high]

    def height(self, log_scale: float, log_shape: float) -> float:
        return self.sample.log_likelihood(self.family, log_scale, math.exp(log_shape))

    def profile(self, axis: int, value: float, start: float, step: float) -> Pair:
        """Where the other parameter is best while this one has the value, and the height there."""

        def line(other: float) -> float:
            return self.height(other, value) if axis else self.height(value, other)

        return _climb(line, start, step, self.ranges[1 - axis])

    def peak(self) -> Pair:
        def ridge(log_shape: float) -> float:
            return self.profile(1, log_shape, 0, 0.5)[1]

        log_shape, _ = _climb(ridge, 0, 0.5, self.ranges[1])
        return self.profile(1, log_shape, 0, 0.5)[0], log_shape

    def covariance(self, best: Pair) -> list[list[float]] | None:
        """From curvatures along the ridge and across it, which stay sound where it is narrow."""
        if any(min(abs(best[a] - end) for end in self.ranges[a]) < 0.01 for a in self.free):
            return None
        # The variance of the first free parameter with the other fixed.
        first = self.free[0]
        across = _variance(
            lambda x: self.height(best[0], x) if first else self.height(x, best[1]), best[first]
        )
        if across is None or len(self.free) == 1:
            return None if across is None else [[across]]

        def ridge(log_shape: float) -> Pair:
            return self.profile(1, log_shape, best[0], math.sqrt(across))

        if (along := _variance(lambda x: ridge(x)[1], best[1])) is None:
            return None
        step = min(math.sqrt(along), 1) / 100
        slope = (ridge(best[1] + step)[0] - ridge(best[1] - step)[0]) / (2 * step)
        return [[across + slope**2 * along, slope * along], [slope * along, along]]

    def end(self, best: Pair, axis: int, covariances: list[float], reach: float) -> float | None:
        """One end of an interval. For a normal likelihood it is `reach` standard errors away."""
        error = math.sqrt(covariances[self.free.index(axis)])
        top = self.height(*best)

        def excess(value: float) -> float:
            if value == best[axis]:  # a second search for the peak may fall short by its rounding
                return -abs(reach)
            _, height = self.profile(axis, value, best[1 - axis], min(error, 0.5))
            return math.sqrt(2 * max(top - height, 0)) - abs(reach)

        limit = self.ranges[axis][reach > 0]
        inside, step = best[axis], 1.2 * reach * error
        while True:
            outside = best[axis] + step if abs(step) < abs(limit - best[axis]) else limit
            if excess(outside) > 0:
                return float(optimize.brentq(excess, inside, outside, xtol=1e-7 * min(error, 1)))
            if outside == limit:
                return None
            inside, step = outside, 2 * step


def _climb(line: Line, start: float, step: float, within: Pair) -> Pair:
    """The place and height of a line's only peak: walk uphill in growing steps, then close in."""
    low, high = within
    if low == high:
        return low, line(low)

    def point(x: float) -> Pair:
        x = min(max(x, low), high)
        return x, line(x)

    behind, here = sorted((point(start), point(start + step)), key=lambda found: found[1])
    while (ahead := point(here[0] + 2 * (here[0] - behind[0])))[1] > here[1]:
        behind, here = here, ahead
    found = optimize.minimize_scalar(
        lambda shift: -line(here[0] + shift),
        bounds=sorted((behind[0] - here[0], ahead[0] - here[0])),
        method="bounded",
        options={"xatol": 1e-7 * step},
    )
    return here[0] + float(found.x), -float(found.fun)


def _variance(line: Line, peak: float) -> float | None:
    """-1 / the second derivative, over a step that lowers the line by little, but beyond noise."""
    top = line(peak)
    noise = 1e-10 * max(abs(top), 1)
    step = 1e-8
    while step < 0.2:
        if (drop := 2 * top - line(peak - step) - line(peak + step)) > max(1e-5, noise):
            return step**2 / drop
        step *= 4
    return None
