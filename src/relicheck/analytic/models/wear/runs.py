"""One run of a subsystem, from wear z after an action until the next inspection or a failure.

Time t is counted in units of the run's length, and so is the speed γ. Wear follows
1 - X(t) = (1 - z) / (1 + γt), and the subsystem still works with probability exp(-H(t)), where

    H(t) = rate ((1 + γt)^(p + 1) - 1) / ((p + 1) γ (1 - z)^p)    for the wear exponent p, or
    H(t) = (t / (scale (1 - z)))^shape                            for a Weibull law.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relicheck.analytic.models.wear.quadrature import Atoms, atoms, panels
from relicheck.arrays import Floats, Indices
from relicheck.scenarios.distributions import Fixed, Weibull
from relicheck.scenarios.models.wear import Action, Subsystem, Wear

# Stands for 0 in a speed or a time scale, so that no limit needs a formula of its own.
TINY = 1e-100
# Time is cut where H and γt pass these values, so that every panel is smooth.
HAZARD_CUTS = np.array([1e-3, 0.1, 1, 3, 7, 15])
TRAVEL_CUTS = 3.0 ** np.arange(1, 21) - 1


class Run(NamedTuple):
    """For each starting wear: the wear at the end, by status, and the expected totals."""

    survivors: Atoms
    casualties: Atoms
    income: Floats
    time: Floats
    failures: Floats


@dataclass(frozen=True)
class _WearClock:
    rate: Floats
    speed: Floats
    exponent: float

    def hazard(self, t: Floats) -> Floats:
        power = self.exponent + 1
        return self.rate * (np.expm1(power * np.log1p(self.speed * t)) / (power * self.speed))

    def time_at(self, hazard: Floats) -> Floats:
        power = self.exponent + 1
        return np.expm1(np.log1p(hazard * power * self.speed / self.rate) / power) / self.speed

    def rate_ratio(self, t: Floats, later: Floats) -> Floats:
        return ((1 + self.speed * t) / (1 + self.speed * later)) ** self.exponent

    def cuts(self) -> Floats:
        """Times that part smooth panels. The last is the end of the run, or of all survival."""
        return np.minimum(self.time_at(np.append(HAZARD_CUTS, 36)), 1)


@dataclass(frozen=True)
class _WeibullClock:
    scale: Floats
    shape: float

    def hazard(self, t: Floats) -> Floats:
        return (t / self.scale) ** self.shape

    def rate_ratio(self, t: Floats, later: Floats) -> Floats:
        return (t / later) ** (self.shape - 1)

    def cuts(self) -> Floats:
        # The rate is singular at 0, and a small shape spreads failures over many decades.
        levels = np.append(HAZARD_CUTS, 36 + 3 / self.shape)
        times = np.minimum(self.scale * levels ** (1 / self.shape), 1)
        rungs = np.arange(1, 5 + min(math.ceil(2 / self.shape), 30))
        return np.hstack([times[:, -1:] / 4.0**rungs, times])


def run_length(scenario: Wear, action: Action, period: float) -> float:
    return period - action.duration if scenario.on_failure == "wait" else period


def kept_share(action: Action) -> float | None:
    """The share of the wear that an action leaves, unless it is random."""
    if isinstance(action.keeps, Fixed):
        return action.keeps.value
    return action.keeps if isinstance(action.keeps, float | int) else None


def kept_wear(action: Action, wears: Floats, breaks: Floats, order: int) -> Atoms:
    """The wear that an action leaves of each of these, for a function with these breaks."""
    law = Fixed(value=action.keeps) if isinstance(action.keeps, float | int) else action.keeps
    row, share, weight = atoms(law, breaks / np.maximum(wears, TINY)[:, None], order)
    return Atoms(row, wears[row] * share, weight)


@np.errstate(over="ignore", divide="ignore")
def run(part: Subsystem, starts: Floats, length: float, breaks: Floats, order: int) -> Run:
    """Runs from these wears, integrated for functions of wear that are smooth between `breaks`."""
    row, speed, weight = _speeds(part, starts, length, breaks, order)
    z = starts[row]
    cuts = _clock(part, z, speed, length).cuts()
    stop = cuts[:, -1:]
    crossings = _travel(z, _passed(breaks, z, _wear(z, speed * stop[:, 0])))
    travels = TRAVEL_CUTS[: np.searchsorted(TRAVEL_CUTS, (speed * stop[:, 0]).max())]
    edges = np.hstack([0 * stop, cuts, crossings / speed[:, None], travels / speed[:, None]])
    path, ends, t, dt = panels(np.clip(edges, 0, stop), order)

    clock = _clock(part, z[path], speed[path], length)
    wear = _wear(z[path, None], speed[path, None] * t)
    before, after = np.hsplit(clock.hazard(ends), 2)
    alive = np.exp(-clock.hazard(t)) * dt
    failing = alive * clock.rate_ratio(t, ends[:, 1:])
    masses = -weight[path, None] * np.exp(-before) * np.expm1(before - after)
    failing *= masses / np.maximum(failing.sum(axis=1, keepdims=True), TINY**3)
    alive *= weight[path, None] * length
    points = np.array(part.income)
    earned = alive * np.interp(wear, points[:, 0], points[:, 1])
    return Run(
        _survivors(part, starts, length, Atoms(row, speed, weight)),
        Atoms(np.repeat(row[path], order), wear.ravel(), failing.ravel()),
        *(_totals(row[path], flow, len(starts)) for flow in (earned, alive, failing)),
    )


@np.errstate(over="ignore", divide="ignore")
def cell_run(part: Subsystem, starts: Floats, length: float, edges: Floats, order: int) -> Floats:
    """The chance of ending in each cell, by its left edge: working cells, then failed ones."""
    speeds = _speeds(part, starts, length, edges, order // 2)
    row, wear, weight = _survivors(part, starts, length, speeds)
    ends = np.zeros((len(starts), 2, len(edges)))
    np.add.at(ends[:, 0], (row, cell_of(edges, wear)), weight)
    # The time spent in a cell is continuous in the speed, so this rule needs no cuts.
    _, speed, weight = _speeds(part, starts[:1], length, edges[:0], 3 * order)
    for index, z in enumerate(starts):
        first = np.searchsorted(edges, z, side="right") - 1
        travel = np.append(_travel(np.array([z]), edges[first:]), np.inf)
        clock = _clock(part, np.full_like(speed, z), speed, length)
        failed = -np.expm1(-clock.hazard(np.clip(travel / speed[:, None], 0, 1)))
        ends[index, 1, first:] = weight @ np.diff(failed, axis=1)
    return ends.reshape(len(starts), -1)


def cell_of(edges: Floats, wears: Floats) -> Indices:
    """The cell of each wear. One that misses an edge only by rounding counts as on it."""
    return np.searchsorted(edges, wears + 1e-14, side="right") - 1


def _speeds(part: Subsystem, starts: Floats, length: float, breaks: Floats, order: int) -> Atoms:
    row, speed, weight = atoms(part.wear_speed, _travel(starts, breaks) / max(length, TINY), order)
    return Atoms(row, np.clip(speed * length, TINY, 1 / TINY), weight)


def _survivors(part: Subsystem, starts: Floats, length: float, speeds: Atoms) -> Atoms:
    row, speed, weight = speeds
    hazard = _clock(part, starts[row], speed, length).hazard(np.ones(1))[:, 0]
    return Atoms(row, _wear(starts[row], speed), weight * np.exp(-hazard))


def _clock(part: Subsystem, z: Floats, speed: Floats, length: float) -> _WearClock | _WeibullClock:
    """The law of failure, with a row for each pair of a starting wear and a speed."""
    room, law = 1 - z[:, None], part.failure
    if length == 0 or (not isinstance(law, Weibull) and law.rate == 0):
        return _WearClock(0 * room, speed[:, None], 0)
    if isinstance(law, Weibull):
        return _WeibullClock(np.maximum(law.scale * room / length, TINY), law.shape)
    rate = np.minimum(law.rate * length / room**law.wear_exponent, 1 / TINY)
    return _WearClock(rate, speed[:, None], law.wear_exponent)


def _wear(z: Floats, travel: Floats) -> Floats:
    return z + (1 - z) * (travel / (1 + travel))


def _travel(starts: Floats, wears: Floats) -> Floats:
    """The γt that takes each start (a row) to each wear below 1 (a column)."""
    return (wears - starts[:, None]) / (1 - wears)


def _passed(breaks: Floats, starts: Floats, ends: Floats) -> Floats:
    """A row for each path with the breaks that it passes, padded with later ones."""
    first = np.searchsorted(breaks, starts, side="right")
    most = (np.searchsorted(breaks, ends) - first).max()
    return breaks[np.minimum(first[:, None] + np.arange(most), len(breaks) - 1)]


def _totals(row: Indices, flow: Floats, rows: int) -> Floats:
    return np.bincount(row, flow.sum(axis=1), rows).astype(float)
