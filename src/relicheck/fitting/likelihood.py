"""The log-likelihood of censored lives under the four families.

An exact failure at t adds ln f(t), a suspension ln S(t), and a failure between two inspections
ln(F(high) - F(low)). Each family is a scale family, so all of them are functions of
z = ln t - ln scale and of one shape. Everything stays in logarithms, far into the tails.
A very large sample is condensed first, by a moment-matching cubature on a grid of cells.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from relicheck.arrays import Flags, Floats
from relicheck.scenarios.distributions import Family
from relicheck.scenarios.reading.records import Lives

MAX_POINTS = 20_000  # sums over more are slow, and are replaced by a cubature
_BINS = {1: 1024, 2: 24}  # of that cubature along each coordinate, by the number of coordinates
_TINY = 1e-290  # a probability just above underflow, whose logarithm is still exact


class Points(NamedTuple):
    """Weighted points, with one row of `at` for each coordinate."""

    at: Floats
    weight: Floats

    def merged(self) -> "Points":
        """Equal points as one, in an order that does not depend on the file's."""
        order = np.lexsort(self.at)
        at = self.at[:, order]
        starts = np.flatnonzero(np.diff(at, prepend=np.nan).any(axis=0))
        return Points(at[:, starts], np.add.reduceat(self.weight[order], starts))

    def condensed(self) -> "Points":
        """Fewer points, with the same weight, mean and covariance in each small cell.

        A smooth function then has the same sum up to third-order terms, which mostly cancel.
        """
        size, count = self.at.shape
        if count <= MAX_POINTS:
            return self
        cell = np.zeros(count, dtype=np.int64)
        shares = np.linspace(0, 1, _BINS[size])
        for row in self.at:  # even edges keep the tails narrow, and quantiles the bulk
            edges = np.union1d(np.quantile(row, shares), row.min() + np.ptp(row) * shares)
            cell = cell * (len(edges) + 1) + np.searchsorted(edges, row)
        cell = np.unique(cell, return_inverse=True)[1]
        weight = np.bincount(cell, self.weight)

        def average(values: Floats) -> Floats:
            return np.asarray(np.bincount(cell, self.weight * values) / weight)

        mean = np.array([average(row) for row in self.at])
        offsets = self.at - mean[:, cell]
        covariance = np.array([[average(a * b) for a in offsets] for b in offsets]).T
        variances, axes = np.linalg.eigh(covariance)
        steps = (axes * np.sqrt(size * np.maximum(variances, 0))[:, None, :]).T
        at = np.hstack([mean + sign * step for step in steps for sign in (-1, 1)])
        return Points(at, np.tile(weight / (2 * size), 2 * size))


@dataclass(frozen=True)
class Sample:
    """Lives as ln(t / unit). The unit is a typical age, so that the file's own does not matter.

    Attributes
    ----------
    exact, suspended
        The failures whose age is known, and the suspensions (right-censored).
    left_censored
        Those found failed at the first inspection.
    interval_censored
        Those found failed at a later one, as ln(high / unit) and ln ln(high / low).
    """

    log_unit: float
    exact: Points
    suspended: Points
    left_censored: Points
    interval_censored: Points

    @classmethod
    def of(cls, lives: Lives) -> Self:
        lives = lives[(lives.count > 0) & ((lives.low > 0) | np.isfinite(lives.high))]
        failed = np.isfinite(lives.high)
        log_age = np.log(np.where(failed, lives.high, lives.low))
        log_unit = float(np.median(log_age[failed]))
        first = lives.low == 0
        later = failed & ~first & (lives.low < lives.high)
        gap = np.log(np.log1p((lives.high[later] - lives.low[later]) / lives.low[later]))

        def points(rows: Flags, *more: Floats) -> Points:
            return Points(np.array([log_age[rows] - log_unit, *more]), lives.count[rows]).merged()

        exact = lives.low == lives.high
        return cls(log_unit, points(exact), points(~failed), points(first), points(later, gap))

    def condensed(self) -> "Sample":
        parts = (self.exact, self.suspended, self.left_censored, self.interval_censored)
        return Sample(self.log_unit, *(part.condensed() for part in parts))

    def log_likelihood(self, family: Family, log_scale: float, shape: float) -> float:
        """With the density of ln t in place of that of t. `jacobian` is the difference."""
        total: float | Floats = 0.0
        if len(self.exact.weight):
            total += self.exact.weight @ _log_density(family, self.exact.at[0] - log_scale, shape)
        for part, upper in ((self.suspended, True), (self.left_censored, False)):
            if len(part.weight):
                total += part.weight @ _log_tail(family, part.at[0] - log_scale, shape, upper)
        if len((part := self.interval_censored).weight):
            high, gap = part.at[0] - log_scale, np.exp(part.at[1])
            total += part.weight @ _log_interval(family, high, gap, shape)
        return float(total)

    @property
    def jacobian(self) -> float:
        return -float(self.exact.weight @ (self.exact.at[0] + self.log_unit))


def _exp(z: Floats) -> Floats:
    """Goes on as a straight line where it would overflow, so a search still finds its way back."""
    return np.asarray(np.exp(np.minimum(z, 100)) * np.maximum(z - 99, 1))


def _log_density(family: Family, z: Floats, shape: float) -> Floats:
    if family == "lognormal":
        return -((z / shape) ** 2) / 2 - math.log(shape * math.sqrt(2 * math.pi))
    if family == "gamma":
        return shape * z - _exp(z) - math.lgamma(shape)
    return math.log(shape) + shape * z - _exp(shape * z)


def _log_tail(family: Family, z: Floats, shape: float, upper: bool) -> Floats:
    if family == "lognormal":
        return np.asarray(special.log_ndtr(z / (-shape if upper else shape)))
    if family == "gamma":
        x = _exp(z)
        share = (special.gammaincc if upper else special.gammainc)(shape, x)
        logs = np.log(np.maximum(share, _TINY))
        if (far := share < _TINY).any():  # there the first term of the continued fraction will do
            divisor = x[far] + 1 - shape if upper else shape * (1 - x[far] / (shape + 1))
            logs[far] = _log_density(family, z[far], shape) - np.log(divisor)
        return np.asarray(logs)
    power = shape * z
    if upper:
        return -_exp(power)
    return np.asarray(np.log(-np.expm1(-_exp(np.maximum(power, -40)))) + np.minimum(power + 40, 0))


def _log_interval(family: Family, high: Floats, gap: Floats, shape: float) -> Floats:
    """The difference of the tails on the side where they are small, and so keep their digits."""
    late = high - gap > (math.log(shape) if family == "gamma" else 0)
    logs = np.empty_like(high)
    for rows, upper in ((late, True), (~late, False)):
        ends = [_log_tail(family, z[rows], shape, upper) for z in (high, high - gap)]
        share = -np.expm1(-np.abs(ends[0] - ends[1]))
        logs[rows] = np.maximum(*ends) + np.log(np.maximum(share, _TINY))
    # Across so narrow an interval the difference is noise, and the midpoint rule is exact.
    if (narrow := gap < 1e-7).any():
        middle = high[narrow] - gap[narrow] / 2
        logs[narrow] = _log_density(family, middle, shape) + np.log(gap[narrow])
    return logs
