"""The highest point of a dear function of the period, which may have several peaks.

The best income is the greatest of many smooth curves, one for each policy, so its corners all
point down and it bends over no faster than they do. With u = ln(period) and C a limit on that
bend, it stays below chord + C (u - a)(b - u) / 2 between two known points a and b. The interval
with the highest such ceiling is halved until no ceiling is worth a look.

C is an estimate, not a proof. It is twice the bend seen nearby, and on wide intervals at least
twice the income that is lost, for A / period + B period bends by exactly its own size.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Floats

# Widths of intervals in u: at first, where the bend seen is trusted, and at the least.
FIRST, TRUSTED, LEAST = 0.5, 0.06, 1e-3
MOST_POINTS = 150


class Peak(NamedTuple):
    period: float
    value: float
    converged: bool


def highest(
    curve: Callable[[float], float], low: float, high: float, ideal: float, accuracy: float
) -> Peak:
    """The best period from `low` to `high`, for a curve that would be `ideal` with no losses."""
    start = np.geomspace(low, high, 3 + min(int(math.log(high / low) / FIRST), 40))
    known = {period: curve(period) for period in {low, high, *start[1:-1].clip(low, high).tolist()}}
    if high < low * (1 + LEAST) or not math.isfinite(min(known.values())):
        return Peak(*max(known.items(), key=lambda item: item[1]), converged=True)
    while True:
        periods, values = np.array(sorted(known.items())).T
        ceilings = _ceilings(np.log(periods), values, ideal)
        tolerance = accuracy * max(abs(values.max()), 0.01 * abs(ideal)) / 4
        converged = bool(ceilings.max() <= values.max() + tolerance)
        if converged or len(known) >= MOST_POINTS:
            break
        left, right = periods[ceilings.argmax() :][:2]
        middle = math.sqrt(left) * math.sqrt(right)
        known[middle] = curve(middle)
    for end in (high, low):
        if known[end] >= values.max() - tolerance / 100:
            return Peak(end, known[end], converged)
    period = min(max(_vertex(periods, values), low), high)
    if (value := curve(period)) < values.max() - tolerance:
        return Peak(float(periods[values.argmax()]), float(values.max()), converged)
    return Peak(period, value, converged)


def _ceilings(u: Floats, values: Floats, ideal: float) -> Floats:
    widths, rises = np.diff(u), np.diff(values)
    seen = np.pad(-2 * np.diff(rises / widths) / (widths[1:] + widths[:-1]), 1)
    tops = np.maximum(values[1:], values[:-1])
    bends = 2 * np.max([seen[1:], seen[:-1], np.abs(ideal - tops) * (widths > TRUSTED)], axis=0)
    bulges = bends * widths**2 / 2
    lifts = np.maximum(bulges - np.abs(rises), 0)
    return np.asarray(
        tops + (widths > LEAST) * lifts * (lifts / np.where(lifts > 0, 4 * bulges, 1))
    )


def _vertex(periods: Floats, values: Floats) -> float:
    """The top of the parabola through the highest point and its neighbours, to four digits."""
    around = slice(values.argmax() - 1, values.argmax() + 2)
    u = np.log(periods[around])
    slopes = np.diff(values[around]) / np.diff(u)
    top = (u[0] + u[1] + (u[2] - u[0]) * slopes[0] / (slopes[0] - slopes[1])) / 2
    return float(f"{math.exp(top):.4g}")
