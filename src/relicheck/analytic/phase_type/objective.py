"""The objective of a phase-type fit: weighted least squares on the CDF, in relative terms.

The rows are the CDF F on a grid whose step doubles with every octave, each divided by F at that age
or at the typical age, whichever is larger. Where the whole distribution matters, heavy rows also
constrain its total, its mean and a few more values of its Laplace transform, since most measures
depend on those far more than on any one point.
"""

import math
from typing import NamedTuple

import numpy as np

from relicheck.analytic.distributions import Distribution
from relicheck.arrays import Floats

TAIL_TOL = 1e-9  # the probability that the grid may leave out at either end
# Arguments of the Laplace transform, in units of 1 / mean, and the weights of their rows.
TRANSFORM_WEIGHTS = {0.0: 1e3, 0.5: 30.0, 1.5: 30.0, 4.0: 10.0}
# A breakpoint leaves a large misfit at any order, and these rows must not give way to it.
NONSMOOTH_WEIGHTS = {0.0: 3e3, 0.5: 3e3, 1.5: 1e3, 4.0: 100.0}
TOTAL_WEIGHT = 1e4  # of the row that makes the probabilities add up to 1, which outweighs all
DEFECTIVE_BELOW = 0.1  # with less probability in range, the rest gets a phase that never ends


class AgeRange(NamedTuple):
    """A fit's error is relative from the `typical` age on, and ignored beyond the `maximum`."""

    typical: float = math.inf
    maximum: float = math.inf


class Objective:
    """The linear least-squares problem `columns(T, b) @ weights ≈ values`.

    Times and rates are in terms of `unit`, the typical age, and probabilities in terms of `scale`.
    Rates must lie between `min_rate` and `max_rate`, and `span` is the time in which the CDF rises.
    If `defective`, what the fitted weights leave over goes to one more phase, which never ends.
    `proper` rules that out.
    """

    def __init__(
        self, distribution: Distribution, ages: AgeRange, order: int, *, proper: bool = False
    ) -> None:
        self._distribution, self._ages = distribution, ages
        in_range = float(distribution.cdf(ages.maximum))
        self.defective = in_range < DEFECTIVE_BELOW and not proper
        self.unit = min(ages.typical, ages.maximum, float(distribution.quantile(0.5)))
        if distribution.cdf(self.unit) <= TAIL_TOL * in_range:
            self.unit = float(distribution.quantile(in_range / 2))
        self.scale = float(distribution.cdf(self.unit))

        first = float(distribution.quantile(1e-5 * self.scale)) / self.unit
        end = float(distribution.quantile(TAIL_TOL, upper=True))
        last = min(4 * ages.maximum, 8 * end) / self.unit
        first = 2.0 ** math.floor(math.log2(min(max(first, TAIL_TOL), 1 / 128)))
        self._octaves = math.ceil(math.log2(last / first))
        self._points = 2 ** math.ceil(math.log2(max(16, 2 * order)))
        self._step = first / self._points
        self.span = min(1.3 * ages.maximum, float(distribution.quantile(0.9999))) / self.unit
        # How large the weights need to be: more if the CDF still rises steeply at the end.
        self.weight_scale = math.sqrt(in_range * distribution.cdf(last * self.unit)) / self.scale
        # A phase that outlived the distribution could hide a tail beyond the grid.
        self.min_rate = self.unit * (2 / end if end < ages.maximum else 1 / (16 * ages.maximum))
        self.max_rate = 4 / first

        octaves = np.outer(2.0 ** np.arange(self._octaves), self._points + np.arange(self._points))
        times = self._step * np.append(np.arange(self._points), octaves)
        cdf = distribution.cdf(times * self.unit) / self.scale
        self._weights = self._row_weights(times, cdf)
        self._transforms = self._transform_rows() if in_range > 0.99 else []
        total = [] if self.defective else [TOTAL_WEIGHT]
        transforms = [weight * value / self.scale for _, weight, value in self._transforms]
        self.values: Floats = np.concatenate([self._weights * cdf, total, transforms])

    def columns(self, generator: Floats, mass: Floats) -> Floats:
        """What each phase adds to each row, where the phases survive as exp(Tt) mass."""
        rows = [self._weights[:, None] * self._cdfs(generator, mass)]
        if not self.defective:
            rows.append(TOTAL_WEIGHT * self.scale * mass[None])
        for argument, weight, _ in self._transforms:
            shifted = argument * np.eye(len(mass)) - generator
            rows.append(weight * np.linalg.solve(shifted, mass)[None])
        return np.vstack(rows)

    def _row_weights(self, times: Floats, cdf: Floats) -> Floats:
        """Even in log time, less at the earliest ages, more in the tail, none past the range."""
        widths = np.gradient(times)
        times = times + self._step
        early = np.maximum(times / (1 + times), np.minimum(cdf, 1))
        late = 1 + times * self.unit / self._distribution.mean
        weights = np.sqrt(widths / times * early * late) / np.maximum(cdf, 1)
        # No sum of exponentials follows a breakpoint. Trying would spread ripples over all ages.
        for age in self._distribution.breakpoints():
            distance = np.abs(times * self.unit / age - 1)
            weights *= (distance + 0.01) / (distance + 0.5)
        return np.asarray(weights / np.maximum(times * self.unit / self._ages.maximum, 1) ** 12)

    def _transform_rows(self) -> list[tuple[float, float, float]]:
        """Arguments s, weights, and the values of the integral of exp(-st) S(t)."""
        # The double exponential rule, over the probability that lies above a time.
        nodes = np.linspace(-3, 3, 193)
        above = 1 / (1 + np.exp(np.pi * np.sinh(nodes)))
        widths = np.cosh(nodes) * above * (1 - above)
        times = self._distribution.quantile(above, upper=True) / self.unit
        mean = self._distribution.mean / self.unit
        weights = NONSMOOTH_WEIGHTS if self._distribution.breakpoints() else TRANSFORM_WEIGHTS
        rows = []
        for argument, weight in weights.items():
            s = argument / mean + 12 * self.unit / self._ages.maximum
            value = np.average(-np.expm1(-s * times) / s, weights=widths) if s else mean
            rows.append((s, weight * self.scale / value, float(value)))
        return rows

    def _cdfs(self, generator: Floats, mass: Floats) -> Floats:
        """(I - exp(Tt)) mass on the grid. Squaring exp(Tt) - I keeps the digits of slow phases."""
        small, identity = generator.T * self._step, np.eye(len(mass))
        change = np.zeros_like(small)
        for power in range(14, 0, -1):
            change = small @ (identity + change) / power
        even = np.zeros((1, len(mass)))
        while len(even) < self._points:
            even = np.concatenate([even, even - (mass - even) @ change])
            change = 2 * change + change @ change
        rows = [even]
        for _ in range(self._octaves):
            rows.append(even - (mass - even) @ change)
            even = np.concatenate([even[::2], rows[-1][::2]])
            change = 2 * change + change @ change
        return np.concatenate(rows)
