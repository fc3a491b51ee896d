"""The mean time to failure as the integral of the reliability R, over all time.

Under proof tests R bends at every test, and a life may hold millions of them. But its integral over
period k is a smooth function of k. So the first periods are integrated one by one, and the sum over
the rest is taken as an integral over k, with the first correction of Euler-Maclaurin.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from relicheck.analytic.adaptive_quadrature import Integral, Integrand, integrate, rule_between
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
DIRECT_PERIODS = 64  # with the correction, what the rest leaves is below 1e-8
MAX_TESTS_IN_PERIOD = 64
MAX_POINTS = 6000  # beyond those of the first panels


def mean_life(
    curve: Integrand, blocks: Sequence[Block], tested: Sequence[Block], accuracy: float
) -> Value:
    """The last row of `curve` is the reliability, which bends at the tests of those `tested`."""

    def reliability(times: Floats) -> tuple[Floats, Floats]:
        values, errors = curve(times)
        return values[-1:], errors[-1:]

    def over(integrand: Integrand, edges: Floats) -> Integral:
        return integrate(integrand, edges, ACCURACY_SHARE * accuracy, 15 * len(edges) + MAX_POINTS)

    edges = _edges(reliability, blocks)
    schedules = {schedule for block in tested if (schedule := schedule_of(block))}
    intervals = {schedule.interval for schedule in schedules}
    period = timing.common_period(intervals, MAX_TESTS_IN_PERIOD) if intervals else None
    if period is None:
        last = min(edges[-1], DIRECT_PERIODS**2 * min(intervals, default=0))
        return _value(over(reliability, _with_tests(edges, schedules, last)))
    first = max(DIRECT_PERIODS, math.ceil(max(one.first for one in schedules) / period) + 2)
    if edges[-1] <= first * period:
        return _value(over(reliability, _with_tests(edges, schedules, edges[-1])))
    early = np.append(edges[edges < first * period], first * period)
    head = _value(over(reliability, _with_tests(early, schedules, early[-1])))
    per_period = _by_period(reliability, schedules, period)
    numbers = np.append(first - 0.5, edges[edges > first * period] / period)
    tail = _value(over(_interpolated(per_period), numbers))
    before, after = per_period(np.array([first - 1.0, first]))[0][0]
    correction = float(after - before) / 24
    return Value(
        head.value + tail.value + correction, head.error + tail.error + abs(correction) / 8
    )


def _value(integral: Integral) -> Value:
    return Value(float(integral.value[0]), float(integral.error[0]))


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


def _with_tests(edges: Floats, schedules: set[Schedule], last: float) -> Floats:
    return timing.merged([edges, *(one.until(last) for one in schedules)], 0, edges[-1])


def _by_period(reliability: Integrand, schedules: set[Schedule], period: float) -> Integrand:
    """The integral over each of the periods with these rising numbers."""
    tests = [one._replace(first=one.offset).until(period) for one in schedules]
    points, weights, check_weights = rule_between(timing.merged(tests, 0, period))

    def integrals(numbers: Floats) -> tuple[Floats, Floats]:
        times = np.maximum.accumulate(np.add.outer(numbers * period, points).ravel())
        values, errors = (found.reshape(1, len(numbers), -1) for found in reliability(times))
        return values @ weights, errors @ weights + abs(values @ (weights - check_weights))

    return integrals


def _interpolated(per_period: Integrand) -> Callable[[Floats], tuple[Floats, Floats]]:
    """Geometrically between whole numbers, which is exact for a constant rate of failure."""

    def between(numbers: Floats) -> tuple[Floats, Floats]:
        lower, share = np.floor(numbers), numbers % 1
        whole, which = np.unique([lower, lower + 1], return_inverse=True)
        values, errors = (found[0, which.reshape(2, -1)] for found in per_period(whole))
        return (values[0] ** (1 - share) * values[1] ** share)[None], errors.max(axis=0)[None]

    return between
