"""Local minima of a function of one positive variable, which may jump or be infinite.

No derivative is used, and every call asks for many values at once.
"""

from collections.abc import Callable

import numpy as np

from relicheck.arrays import Floats, Indices

# Takes an array of any shape and returns one of the same shape.
Curve = Callable[[Floats], Floats]

# Points that differ by less than this share are not told apart.
RESOLUTION = 1e-10
_FLAT = 1e-10
_SIDE = np.linspace(0, 1, 13)[1:]


def dips(values: Floats) -> Indices:
    """Where a sequence stops falling, its two ends included."""
    padded = np.concatenate([[np.inf], values, [np.inf]])
    return np.flatnonzero((values < padded[:-2]) & (values <= padded[2:]))


def descend(curve: Curve, grid: Floats, starts: Indices) -> tuple[Floats, Floats]:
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
        steep = values.max(axis=1) > values[:, 1] * (1 + _FLAT)
        active = active[steep & (points[:, 2] > points[:, 0] * (1 + RESOLUTION))]
    return brackets[:, 1], lowest


def local_minima(curve: Curve, grid: Floats) -> tuple[Floats, Floats]:
    """The minima that show between the ends of a grid, and their values, lowest first."""
    starts = dips(curve(grid))
    points, values = descend(curve, grid, starts[(starts > 0) & (starts < len(grid) - 1)])
    order = values.argsort(kind="stable")
    return points[order], values[order]


def reach(curve: Curve, start: float, end: float, level: float) -> float:
    """How far from `start` towards `end` the curve stays at or below a level."""
    points = start * (end / start) ** np.geomspace(1e-4, 1, 64)
    points[-1] = end
    while True:
        above = curve(points) > level
        if not above.any():
            return float(points[-1])
        first = int(above.argmax())
        start, end = float(points[first - 1]) if first else start, float(points[first])
        if abs(end / start - 1) < 1e-5:
            return start
        points = np.linspace(start, end, 33)[1:]


def merged(*grids: Floats) -> Floats:
    """One rising grid, without points so close that rounding could order their values wrongly."""
    grid = np.unique(np.concatenate(grids))
    return np.delete(grid, np.flatnonzero(grid[1:] <= grid[:-1] * (1 + RESOLUTION)))
