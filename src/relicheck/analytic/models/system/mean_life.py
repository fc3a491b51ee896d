"""The mean time to failure as the integral of the reliability R, over all time.

Under proof tests R bends at every test, and a life may hold millions of them. So only the first
periods are integrated one by one. After them R is read at whole periods and interpolated
geometrically, and what the tests add to that is a factor near 1, which hardly changes with time.
"""

import math
from collections.abc import Sequence

import numpy as np

from relicheck.analytic.adaptive_quadrature import (
    POINTS_PER_PANEL,
    Integrand,
    integrate,
    rule_between,
)
from relicheck.analytic.contract import Value
from relicheck.analytic.distributions import distribution
from relicheck.analytic.independent.unit import Schedule, schedule_of
from relicheck.analytic.models.system import timing
from relicheck.analytic.models.system.averages import ACCURACY_SHARE
from relicheck.arrays import Floats
from relicheck.scenarios.blocks import Block
from relicheck.scenarios.errors import InputError

NEGLIGIBLE_TAIL = 1e-13  # of t R(t) against its greatest value, where the integral ends
PROBES = 12  # times at once in the search for that end, each four times the one before
MAX_TIME = 1e250
DIRECT_PERIODS = 16  # by which the start is forgotten
MAX_TESTS_IN_PERIOD = 64
MAX_DIRECT_TESTS = 512  # of each block, where the tests have no such period
_AFTER_TEST = (1 / 16,)  # shares of an interval at which panels end, for the repairs after a test
MAX_POINTS = 6000  # beyond those of the first panels


def mean_life(
    curve: Integrand, blocks: Sequence[Block], tested: Sequence[Block], accuracy: float
) -> Value:
    """The last row of `curve` is the reliability, which bends at the tests of those `tested`."""

    def reliability(times: Floats) -> tuple[Floats, Floats]:
        values, errors = curve(times)
        return values[-1:], errors[-1:]

    edges, tol = _edges(reliability, blocks), ACCURACY_SHARE * accuracy
    schedules = {schedule for block in tested if (schedule := schedule_of(block))}
    intervals = {schedule.interval for schedule in schedules}
    period = timing.common_period(intervals, MAX_TESTS_IN_PERIOD) if intervals else None
    if period is None:
        return _integral(reliability, _with_tests(edges, schedules, edges[-1]), tol)
    first = DIRECT_PERIODS + math.ceil(max(one.first for one in schedules) / period)
    if edges[-1] <= (first + 1) * period:
        return _integral(reliability, _with_tests(edges, schedules, edges[-1]), tol)
    numbers = np.unique(np.maximum(np.floor(edges / period), first))
    tail = _integral(_smoothed(reliability, schedules, period, numbers), numbers, tol)
    early = _with_tests(edges, schedules, first * period)
    head = _integral(reliability, early, tol * (1 + tail.value / early[-1]))
    return Value(head.value + tail.value, head.error + tail.error)


def _integral(integrand: Integrand, edges: Floats, tol: float) -> Value:
    value, error, _ = integrate(integrand, edges, tol, POINTS_PER_PANEL * len(edges) + MAX_POINTS)
    return Value(float(value[0]), float(error[0]))


def _edges(reliability: Integrand, blocks: Sequence[Block]) -> Floats:
    """Geometric panels from the shortest life until nothing is left, and the lives' own corners."""
    lives = {(distribution(block.life), block.count) for block in blocks if block.life}
    start = min(float(life.quantile(0.5 / count)) for life, count in lives) / len(blocks)
    times, areas = np.empty(0), np.empty(0)
    while not len(areas) or areas[-1] > NEGLIGIBLE_TAIL * areas.max():
        more = start * float(timing.GRADING) ** np.arange(len(times), len(times) + PROBES)
        if more[-1] > MAX_TIME:
            raise InputError("the mean time to failure is too large to write down")
        times, areas = np.append(times, more), np.append(areas, more * reliability(more)[0][0])
    needed = np.flatnonzero(areas > NEGLIGIBLE_TAIL * areas.max())
    times = times[: needed.max(initial=0) + 2]
    corners = [age for life, _ in lives for age in (*life.breakpoints(), life.point_mass() or 0)]
    return np.unique([0, *times, *(age for age in corners if age < times[-1])])


def _with_tests(edges: Floats, schedules: set[Schedule], end: float) -> Floats:
    lasts = {one: min(end, one.first + MAX_DIRECT_TESTS * one.interval) for one in schedules}
    return timing.merged([edges, *(one.until(last) for one, last in lasts.items())], 0, end)


def _smoothed(
    reliability: Integrand, schedules: set[Schedule], period: float, probed: Floats
) -> Integrand:
    """A function of the number of periods that has the integral of R over each."""
    factors, doubts = _modulation(reliability, schedules, period, probed)
    drifts = abs(np.diff(factors))

    def smooth(numbers: Floats) -> tuple[Floats, Floats]:
        lower, share = np.floor(numbers), numbers % 1
        whole, which = np.unique([lower, lower + 1], return_inverse=True)
        ends, errors = (found[0, which.reshape(2, -1)] for found in reliability(whole * period))
        value = ends[0] ** (1 - share) * ends[1] ** share
        panel = np.searchsorted(probed, numbers).clip(1, len(drifts)) - 1
        error = errors.max(axis=0) + value * (drifts[panel] + np.interp(numbers, probed, doubts))
        return period * (value * np.interp(numbers, probed, factors))[None], period * error[None]

    return smooth


def _modulation(
    reliability: Integrand, schedules: set[Schedule], period: float, numbers: Floats
) -> tuple[Floats, Floats]:
    """In these periods, the mean of R over that of its interpolation, and the error of that."""
    tests = [one._replace(first=one.offset).until(period) for one in schedules]
    edges = timing.merged(tests, 0, period) / period
    early = edges[:-1] + np.outer(_AFTER_TEST, np.diff(edges))
    points, weights, check_weights = rule_between(np.union1d(edges, early))
    times = np.maximum.accumulate(np.add.outer(numbers, [0, *points, 1]).ravel() * period)
    values = reliability(times)[0].reshape(len(numbers), -1)
    is_left = values[:, -1] > 0
    first, inner, last = np.hsplit(np.where(is_left[:, None], values, 1), [1, -1])
    means = (first ** (1 - points) * last**points) @ weights
    return inner @ weights / means, abs(inner @ (weights - check_weights)) / means
