"""Derivative-free global optimization of a function of one positive variable.

`local_minima` is for a cheap, vectorized function, which may jump or be infinite: a grid search,
and then all its brackets refined at once. `maximize` is for an expensive one: branch and bound with
a parabolic bound on each interval. `sublevel_end` finds how far from an optimum the function stays
nearly as good.
"""

import math
from collections.abc import Callable

import numpy as np

from relicheck.analytic import safety_factors
from relicheck.arrays import Floats, Indices

# Takes an array of any shape and returns one of the same shape.
Curve = Callable[[Floats], Floats]

RESOLUTION = 1e-10  # points that differ by less than this share are not told apart
_FLAT_TOL = 1e-10  # a bracket whose values differ by less than this share holds its minimum
_SIDE = np.linspace(0, 1, 13)[1:]  # the samples on each side of a bracket's middle
_CROSSING_TOL = 1e-5  # relative: more digits than a report shows
# Widths of the intervals of `maximize`, in ln x.
_INITIAL_WIDTH = 0.5
_TRUSTED_WIDTH = 0.06  # below it, second differences alone estimate the curvature
_MIN_WIDTH = 1e-3  # matches the four digits of the answer
_MAX_INITIAL_POINTS = 40  # leaves most evaluations for bisection
_MAX_EVALUATIONS = 150  # a limit of work


def minimum_indices(values: Floats) -> Indices:
    """Where a sequence stops falling, its two ends included."""
    padded = np.concatenate([[np.inf], values, [np.inf]])
    return np.flatnonzero((values < padded[:-2]) & (values <= padded[2:]))


def refine_minima(curve: Curve, grid: Floats, starts: Indices) -> tuple[Floats, Floats]:
    """The lowest points between the neighbours of some points of a grid, and their values."""
    around = np.clip(starts[:, None] + np.arange(-1, 2), 0, len(grid) - 1)
    brackets, lowest = grid[around], np.empty(len(starts))
    active = np.arange(len(starts))
    while active.size:
        left, middle, right = np.hsplit(brackets[active], 3)
        below, above = middle + (left - middle) * _SIDE[::-1], middle + (right - middle) * _SIDE
        points = np.clip(np.hstack([below, middle, above]), left, right)
        values = curve(points)
        best = values.argmin(axis=1)[:, None]
        # At an end of the grid one side is a single point many times over: step past its copies.
        centre = np.take_along_axis(points, best, axis=1)
        after = (points <= centre).sum(axis=1, keepdims=True)
        around = np.clip(np.hstack([best - 1, best, after]), 0, points.shape[1] - 1)
        brackets[active] = points = np.take_along_axis(points, around, axis=1)
        values = np.take_along_axis(values, around, axis=1)
        lowest[active] = values[:, 1]
        steep = values.max(axis=1) > values[:, 1] * (1 + _FLAT_TOL)
        active = active[steep & (points[:, 2] > points[:, 0] * (1 + RESOLUTION))]
    return brackets[:, 1], lowest


def local_minima(curve: Curve, grid: Floats) -> tuple[Floats, Floats]:
    """The minima that show between the ends of a grid, and their values, lowest first."""
    starts = minimum_indices(curve(grid))
    points, values = refine_minima(curve, grid, starts[(starts > 0) & (starts < len(grid) - 1)])
    order = values.argsort(kind="stable")
    return points[order], values[order]


def sublevel_end(curve: Curve, start: float, end: float, level: float) -> float:
    """How far from `start` towards `end` the curve stays at or below a level."""
    points = start * (end / start) ** np.geomspace(1e-4, 1, 64)
    points[-1] = end
    while True:
        above = curve(points) > level
        if not above.any():
            return float(points[-1])
        first = int(above.argmax())
        start, end = float(points[first - 1]) if first else start, float(points[first])
        if abs(end / start - 1) < _CROSSING_TOL:
            return start
        points = np.linspace(start, end, 33)[1:]


def merge_grids(*grids: Floats) -> Floats:
    """One rising grid, without points so close that rounding could order their values wrongly."""
    grid = np.unique(np.concatenate(grids))
    return np.delete(grid, np.flatnonzero(grid[1:] <= grid[:-1] * (1 + RESOLUTION)))


def maximize(
    curve: Callable[[float], float], low: float, high: float, ideal: float, accuracy: float
) -> tuple[float, float, bool]:
    """The global maximum on [low, high] of an expensive function, by branch and bound.

    Gives its place, its value, and whether the search converged.

    The function is to be an upper envelope of smooth curves, such as the income under the best of
    many policies, so that its second derivative is bounded below, by -C. With u = ln x it then
    stays below chord + C (u - a)(b - u) / 2 between two known points a and b. The interval with the
    highest such bound is bisected until none exceeds the best value by the relative `accuracy`.

    C is an estimate, not a proof. It is twice the curvature observed nearby, and on wide intervals
    at least twice the shortfall from `ideal`, the value with no losses: a loss of the form A / x +
    B x has a curvature in u of exactly its own size.
    """
    start = np.geomspace(
        low, high, 3 + min(int(math.log(high / low) / _INITIAL_WIDTH), _MAX_INITIAL_POINTS)
    )
    known = {x: curve(x) for x in {low, high, *start[1:-1].clip(low, high).tolist()}}
    if high < low * (1 + _MIN_WIDTH) or not math.isfinite(min(known.values())):
        return *max(known.items(), key=lambda item: item[1]), True
    while True:
        points, values = np.array(sorted(known.items())).T
        bounds = _upper_bounds(np.log(points), values, ideal)
        tolerance = accuracy * max(abs(values.max()), 0.01 * abs(ideal)) / 4
        converged = bool(bounds.max() <= values.max() + tolerance)
        if converged or len(known) >= _MAX_EVALUATIONS:
            break
        left, right = points[bounds.argmax() :][:2]
        middle = math.sqrt(left) * math.sqrt(right)
        known[middle] = curve(middle)
    for end in (high, low):
        if known[end] >= values.max() - tolerance / 100:
            return end, known[end], converged
    x = min(max(_vertex(points, values), low), high)
    if (value := curve(x)) < values.max() - tolerance:
        return float(points[values.argmax()]), float(values.max()), converged
    return x, value, converged


def _upper_bounds(u: Floats, values: Floats, ideal: float) -> Floats:
    """The top of the bounding parabola on each interval between neighbouring points."""
    widths, rises = np.diff(u), np.diff(values)
    observed = np.pad(-2 * np.diff(rises / widths) / (widths[1:] + widths[:-1]), 1)
    tops = np.maximum(values[1:], values[:-1])
    assumed = np.abs(ideal - tops) * (widths > _TRUSTED_WIDTH)
    curvatures = safety_factors.CURVATURE * np.max([observed[1:], observed[:-1], assumed], axis=0)
    bulges = curvatures * widths**2 / 2
    lifts = np.maximum(bulges - np.abs(rises), 0)
    excess = (widths > _MIN_WIDTH) * lifts * (lifts / np.where(lifts > 0, 4 * bulges, 1))
    return np.asarray(tops + excess)


def _vertex(points: Floats, values: Floats) -> float:
    """The top of the parabola through the highest point and its neighbours, to four digits."""
    around = slice(values.argmax() - 1, values.argmax() + 2)
    u = np.log(points[around])
    slopes = np.diff(values[around]) / np.diff(u)
    top = (u[0] + u[1] + (u[2] - u[0]) * slopes[0] / (slopes[0] - slopes[1])) / 2
    return float(f"{math.exp(top):.4g}")
