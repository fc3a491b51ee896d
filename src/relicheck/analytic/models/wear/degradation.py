"""The degradation path and its failure hazard, integrated over one run by Gauss quadrature.

A run starts at the wear z that an action leaves, and ends at the next inspection or a failure. Time
t is counted in units of the run's length, and so is the random speed γ. Wear depends on the
exposure γt alone, 1 - X(t) = (1 - z) / (1 + γt), and the cumulative hazard is

    H(t) = rate ((1 + γt)^(p + 1) - 1) / ((p + 1) γ (1 - z)^p)    for the wear exponent p, or
    H(t) = (max(t - location, 0) / (scale (1 - z)))^shape         for a Weibull life.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relicheck.analytic.models.wear.process import Problem, retained
from relicheck.analytic.quadrature import Atoms, discretize, panels
from relicheck.arrays import Floats, Indices
from relicheck.scenarios.distributions import Weibull
from relicheck.scenarios.models.wear import Action, Subsystem

# Stands for 0 in a speed or a time scale, so that no limit needs a formula of its own.
_TINY = 1e-100
# Time is cut where H and γt pass these values, so that every panel is smooth.
_HAZARD_CUTS = np.array([1e-3, 0.1, 1, 3, 7, 15])
_EXPOSURE_CUTS = 3.0 ** np.arange(1, 21) - 1
_MAX_HAZARD = 36  # survival beyond it, exp(-36), is lost in rounding
_EDGE_TOL = 1e-14  # the rounding error of a wear
# A scale is at least this share of the location, or all its failures would round to one instant.
_MIN_SCALE = 1e-10


class Run(NamedTuple):
    """For each starting wear: the wear at the end, by status, and the expected totals."""

    survivors: Atoms
    failed: Atoms
    income: Floats
    time: Floats
    failures: Floats


@dataclass(frozen=True)
class _WearHazard:
    """A hazard rate that grows with wear: rate / (1 - X(t))^exponent."""

    rate: Floats
    speed: Floats
    exponent: float

    def cumulative(self, t: Floats) -> Floats:
        power = self.exponent + 1
        return self.rate * (np.expm1(power * np.log1p(self.speed * t)) / (power * self.speed))

    def rate_ratio(self, t: Floats, later: Floats) -> Floats:
        """The hazard rate at `t` over that at `later`, which cannot overflow."""
        return ((1 + self.speed * t) / (1 + self.speed * later)) ** self.exponent

    def cuts(self) -> Floats:
        """Times that part smooth panels. The last is the end of the run, or of all survival."""
        levels, power = np.append(_HAZARD_CUTS, _MAX_HAZARD), self.exponent + 1
        exposures: Floats = np.expm1(np.log1p(levels * power * self.speed / self.rate) / power)
        return np.minimum(exposures / self.speed, 1)


@dataclass(frozen=True)
class _WeibullHazard:
    """A Weibull hazard in the time since the last action."""

    scale: Floats
    shape: float
    location: float

    def cumulative(self, t: Floats) -> Floats:
        return (np.maximum(t - self.location, 0) / self.scale) ** self.shape

    def rate_ratio(self, t: Floats, later: Floats) -> Floats:
        age, later = (np.maximum(x - self.location, np.spacing(self.location)) for x in (t, later))
        return np.asarray((age / later) ** (self.shape - 1))

    def cuts(self) -> Floats:
        # The rate is singular where it begins, and a small shape spreads failures over decades.
        levels = np.append(_HAZARD_CUTS, _MAX_HAZARD + 3 / self.shape)
        times = np.minimum(self.scale * levels ** (1 / self.shape), max(1 - self.location, 0))
        powers = np.arange(1, 5 + min(math.ceil(2 / self.shape), 30))
        last = times[:, -1:]
        ages: Floats = np.hstack([0 * last, last / 4.0**powers, times])
        return np.minimum(self.location + ages, 1)


def kept_wear(action: Action, wears: Floats, breaks: Floats, order: int) -> Atoms:
    """The wear that an action leaves of each of these, for a function with these breaks."""
    cuts = breaks / np.maximum(wears, _TINY)[:, None]
    row, share, weight = discretize(retained(action), cuts, order)
    return Atoms(row, wears[row] * share, weight)


@np.errstate(over="ignore", divide="ignore")
def run(
    problem: Problem, starts: Floats, length: float, breaks: tuple[Floats, Floats], order: int
) -> Run:
    """Runs from these wears, integrated for functions of wear that are smooth between `breaks`.

    Those are given for survivors, then for failures and income, which alone need cuts in time.
    """
    row, speed, weight = _speeds(problem, starts, length, np.union1d(*breaks), order)
    z = starts[row]
    # Cut each path's time into panels on which both the hazard and the integrand are smooth.
    cuts = _hazard(problem.part, z, speed, length).cuts()
    stop = cuts[:, -1:]
    crossings = _exposure(z, _passed(breaks[1], z, _wear(z, speed * stop[:, 0])))
    exposures = _EXPOSURE_CUTS[: np.searchsorted(_EXPOSURE_CUTS, (speed * stop[:, 0]).max())]
    edges = np.hstack([0 * stop, cuts, crossings / speed[:, None], exposures / speed[:, None]])
    path, ends, t, dt = panels(np.clip(edges, 0, stop), order)

    # Weight each point by survival, and by the failure density scaled to its panel's exact mass.
    hazard = _hazard(problem.part, z[path], speed[path], length)
    wear = _wear(z[path, None], speed[path, None] * t)
    before, after = np.hsplit(hazard.cumulative(ends), 2)
    alive = np.exp(-hazard.cumulative(t)) * dt
    failing = alive * hazard.rate_ratio(t, ends[:, 1:])
    masses = -weight[path, None] * np.exp(-before) * np.expm1(before - after)
    ones = np.ones(order)  # a product sums such short rows several times as fast as `sum`
    failing *= masses / np.maximum(failing @ ones, _TINY**3)[:, None]
    alive *= weight[path, None] * length
    points = np.array(problem.part.income)
    earned = alive * np.interp(wear, points[:, 0], points[:, 1])
    flows = (flow @ ones for flow in (earned, alive, failing))
    return Run(
        _survivors(problem, starts, length, Atoms(row, speed, weight)),
        Atoms(np.repeat(row[path], order), wear.ravel(), failing.ravel()),
        *(np.bincount(row[path], flow, len(starts)).astype(float) for flow in flows),
    )


@np.errstate(over="ignore", divide="ignore")
def cell_run(problem: Problem, starts: Floats, length: float, edges: Floats, order: int) -> Floats:
    """The probability of ending in each cell, by its left edge: working cells, then failed ones."""
    speeds = _speeds(problem, starts, length, edges, order // 2)
    row, wear, weight = _survivors(problem, starts, length, speeds)
    ends = np.zeros((len(starts), 2, len(edges)))
    np.add.at(ends[:, 0], (row, cell_of(edges, wear)), weight)
    # The time spent in a cell is continuous in the speed, so this rule needs no cuts.
    _, speed, weight = _speeds(problem, starts[:1], length, edges[:0], 3 * order)
    for index, z in enumerate(starts):
        first = np.searchsorted(edges, z, side="right") - 1
        exposure = np.append(_exposure(np.array([z]), edges[first:]), np.inf)
        hazard = _hazard(problem.part, np.full_like(speed, z), speed, length)
        failed = -np.expm1(-hazard.cumulative(np.clip(exposure / speed[:, None], 0, 1)))
        ends[index, 1, first:] = weight @ np.diff(failed, axis=1)
    return ends.reshape(len(starts), -1)


def cell_of(edges: Floats, wears: Floats) -> Indices:
    """The cell of each wear. One that misses an edge only by rounding counts as on it."""
    return np.searchsorted(edges, wears + _EDGE_TOL, side="right") - 1


def _speeds(problem: Problem, starts: Floats, length: float, breaks: Floats, order: int) -> Atoms:
    """A Gauss rule over the speed for each start, cut where the run ends on a break."""
    cuts = _exposure(starts, breaks) / max(length, _TINY)
    row, speed, weight = discretize(problem.speed, cuts, order)
    return Atoms(row, np.clip(speed * length, _TINY, 1 / _TINY), weight)


def _survivors(problem: Problem, starts: Floats, length: float, speeds: Atoms) -> Atoms:
    row, speed, weight = speeds
    hazard = _hazard(problem.part, starts[row], speed, length).cumulative(np.ones(1))[:, 0]
    return Atoms(row, _wear(starts[row], speed), weight * np.exp(-hazard))


def _hazard(
    part: Subsystem, z: Floats, speed: Floats, length: float
) -> _WearHazard | _WeibullHazard:
    """The failure hazard, with a row for each pair of a starting wear and a speed."""
    margin, failure = 1 - z[:, None], part.failure
    if length == 0 or (not isinstance(failure, Weibull) and failure.rate == 0):
        return _WearHazard(0 * margin, speed[:, None], 0)
    if isinstance(failure, Weibull):
        location = min((failure.location or 0) / length, 1)
        scale = np.maximum(failure.scale * margin / length, max(_TINY, _MIN_SCALE * location))
        return _WeibullHazard(scale, failure.shape, location)
    rate = np.minimum(failure.rate * length / margin**failure.wear_exponent, 1 / _TINY)
    return _WearHazard(rate, speed[:, None], failure.wear_exponent)


def _wear(z: Floats, exposure: Floats) -> Floats:
    return z + (1 - z) * (exposure / (1 + exposure))


def _exposure(starts: Floats, wears: Floats) -> Floats:
    """The γt that takes each start (a row) to each wear below 1 (a column)."""
    return (wears - starts[:, None]) / (1 - wears)


def _passed(breaks: Floats, starts: Floats, ends: Floats) -> Floats:
    """A row for each path with the breaks that it passes, padded with later ones."""
    first = np.searchsorted(breaks, starts, side="right")
    most = (np.searchsorted(breaks, ends) - first).max()
    return breaks[np.minimum(first[:, None] + np.arange(most), len(breaks) - 1)]
