"""What a fit of phases is held against: a law at the ages that matter, in relative terms.

The rows of the least-squares problem are the distribution function F on a grid whose step doubles
with every octave, each divided by F at that age or at the usual age, whichever is larger. Where the
whole law matters, heavy rows also pin its total, its mean and a few more values of its Laplace
transform, since most measures depend on those far more than on any one point.
"""

import math
from typing import NamedTuple

import numpy as np

from relicheck.analytic.distributions import distribution
from relicheck.arrays import Floats
from relicheck.scenarios.distributions import Beta, DistributionSpec, Fixed, Uniform

NEGLIGIBLE = 1e-9
# Arguments of the Laplace transform, in units of 1 / mean, and the weights of their rows.
PINS = {0.0: 1e3, 0.5: 30.0, 1.5: 30.0, 4.0: 10.0}
# A corner leaves a large misfit at any order, and the pins must not give way to it.
PINS_WITH_CORNERS = {0.0: 3e3, 0.5: 3e3, 1.5: 1e3, 4.0: 100.0}
WEIGHT_OF_TOTAL = 1e4


class Ages(NamedTuple):
    """A fit is relative from the `usual` age on, and free beyond `reach`."""

    usual: float = math.inf
    reach: float = math.inf


def corners(law: DistributionSpec) -> tuple[float, ...]:
    """The positive ages at which the distribution function is not smooth."""
    match law:
        case Fixed(value=value):
            return (value,)
        case Uniform(low=low, high=high):
            return (low, high) if low else (high,)
        case Beta():
            return (1.0,)
    return ()


class Target:
    """Times and rates are in terms of `unit`, the usual age, and probabilities in terms of `scale`.

    If `endless`, what the fitted weights leave over goes to one more phase, which never ends.
    """

    def __init__(self, law: DistributionSpec, ages: Ages, order: int, *, endless: bool) -> None:
        within = float(distribution(law).cdf(ages.reach))
        self.endless = endless
        self.unit = min(ages.usual, ages.reach, float(distribution(law).quantile(0.5)))
        if distribution(law).cdf(self.unit) <= NEGLIGIBLE * within:
            self.unit = float(distribution(law).quantile(within / 2))
        self.scale = float(distribution(law).cdf(self.unit))

        first = float(distribution(law).quantile(1e-5 * self.scale)) / self.unit
        end = float(distribution(law).quantile(NEGLIGIBLE, upper=True))
        last = min(4 * ages.reach, 8 * end) / self.unit
        first = 2.0 ** math.floor(math.log2(min(max(first, NEGLIGIBLE), 1 / 128)))
        self._octaves = math.ceil(math.log2(last / first))
        self._points = 2 ** math.ceil(math.log2(max(16, 2 * order)))
        self._step = first / self._points
        self.span = min(1.3 * ages.reach, float(distribution(law).quantile(0.9999))) / self.unit
        # How large the weights need to be, which is more if the law still rises steeply at the end.
        self.height = math.sqrt(within * distribution(law).cdf(last * self.unit)) / self.scale
        # A phase that outlived the whole law could hide a tail beyond the grid.
        self.slowest = self.unit * (2 / end if end < ages.reach else 1 / (16 * ages.reach))
        self.fastest = 4 / first

        octaves = np.outer(2.0 ** np.arange(self._octaves), self._points + np.arange(self._points))
        times = self._step * np.append(np.arange(self._points), octaves)
        shares = distribution(law).cdf(times * self.unit) / self.scale
        self._weights = self._weigh(law, ages, times, shares)
        self._pins = self._pin(law, ages) if within > 0.99 else []
        total = [] if self.endless else [WEIGHT_OF_TOTAL]
        pinned = [weight * value / self.scale for _, weight, value in self._pins]
        self.values: Floats = np.concatenate([self._weights * shares, total, pinned])

    def columns(self, generator: Floats, mass: Floats) -> Floats:
        """What each phase adds to each row, where the phases survive as exp(Tt) mass."""
        rows = [self._weights[:, None] * self._ended(generator, mass)]
        if not self.endless:
            rows.append(WEIGHT_OF_TOTAL * self.scale * mass[None])
        for argument, weight, _ in self._pins:
            shifted = argument * np.eye(len(mass)) - generator
            rows.append(weight * np.linalg.solve(shifted, mass)[None])
        return np.vstack(rows)

    def _weigh(self, law: DistributionSpec, ages: Ages, times: Floats, shares: Floats) -> Floats:
        widths = np.gradient(times)
        times = times + self._step
        early = np.maximum(times / (1 + times), np.minimum(shares, 1))
        late = 1 + times * self.unit / distribution(law).mean
        weights = np.sqrt(widths / times * early * late) / np.maximum(shares, 1)
        # No sum of exponentials turns a corner. Trying would spread ripples over all ages.
        for corner in corners(law):
            distance = np.abs(times * self.unit / corner - 1)
            weights *= (distance + 0.01) / (distance + 0.5)
        return np.asarray(weights / np.maximum(times * self.unit / ages.reach, 1) ** 12)

    def _pin(self, law: DistributionSpec, ages: Ages) -> list[tuple[float, float, float]]:
        """Arguments s, weights, and the values of the integral of exp(-st) S(t)."""
        # The double exponential rule, over the share of the law that lies above a time.
        nodes = np.linspace(-3, 3, 193)
        above = 1 / (1 + np.exp(np.pi * np.sinh(nodes)))
        widths = np.cosh(nodes) * above * (1 - above)
        times = distribution(law).quantile(above, upper=True) / self.unit
        mean = distribution(law).mean / self.unit
        pins = []
        for argument, weight in (PINS_WITH_CORNERS if corners(law) else PINS).items():
            s = argument / mean + 12 * self.unit / ages.reach
            value = np.average(-np.expm1(-s * times) / s, weights=widths) if s else mean
            pins.append((s, weight * self.scale / value, float(value)))
        return pins

    def _ended(self, generator: Floats, mass: Floats) -> Floats:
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
