"""Composite Gauss-Legendre quadrature, for many integrals at once, each with its own breakpoints.

An expectation over a distribution is taken over its normal score w = Φ⁻¹(F(x)). In w every
distribution is smooth and equally wide, however narrow, skewed or singular its density.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relicheck.analytic.distributions import Distribution
from relicheck.arrays import Floats, Indices

# The edges of the panels in w. Each tail beyond them has a probability of 4e-11.
_SCORES = np.array([-6.5, -4, -2, 0, 2, 4, 6.5])
# Those of `age_grid`, down to a probability of 1e-18 and up to 1e-98: a mean may lie that far out.
_EARLY_SCORES = np.arange(0.25, 9, 0.25)
_LATE_SCORES = np.append(np.arange(0, 9, 0.25), np.arange(9, 22))
_AGES = (1e-250, 1e250)  # beyond which a cost over an age could overflow
_ORDER = 10  # of an `Antiderivative`'s rule


class Panels(NamedTuple):
    """For each panel: the integral that it belongs to, its two ends, and its points and weights."""

    row: Indices
    ends: Floats
    points: Floats
    weights: Floats


class Atoms(NamedTuple):
    """Point masses, which together stand for one measure in each row."""

    row: Indices
    value: Floats
    weight: Floats


class Antiderivative:
    """∫ f from the first edge to any points, and its error. f counts as 0 beyond the last edge.

    The error is the difference from a rule of half the order.
    """

    def __init__(self, function: Callable[[Floats], Floats], edges: Floats) -> None:
        self._function, self._edges = function, edges
        self._sums = [np.append(0, np.cumsum(x)) for x in self._between(edges[:-1], edges[1:])]

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        ends = np.minimum(points, self._edges[-1])
        panel = np.searchsorted(self._edges, ends, side="right") - 1
        areas, errors = self._between(self._edges[panel], ends)
        return self._sums[0][panel] + areas, self._sums[1][panel] + errors

    @np.errstate(invalid="ignore", over="ignore")
    def _between(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        (points, weights), (checks, check_weights) = _gauss(_ORDER), _gauss(_ORDER // 2)
        widths = np.asarray(ends - starts)
        values = self._function(starts[..., None] + widths[..., None] * np.append(points, checks))
        areas = widths * (values[..., :_ORDER] @ weights)
        return areas, abs(areas - widths * (values[..., _ORDER:] @ check_weights))


def age_grid(distribution: Distribution, more: ArrayLike = ()) -> Floats:
    """Positive ages, with `more` among them, between which the CDF is nearly a polynomial.

    They are close in the normal score, and none is more than twice the one before.
    """
    early = distribution.quantile(special.ndtr(-_EARLY_SCORES))
    late = distribution.quantile(special.ndtr(-_LATE_SCORES), upper=True)
    ages = np.concatenate([early, late, distribution.breakpoints(), more])
    ages = ages[(ages > _AGES[0]) & (ages < _AGES[1])]
    first, last = np.log2([ages.min(), ages.max()])
    return np.union1d(ages, 2 ** (first + np.arange(1, last - first)))


def panels(edges: Floats, order: int) -> Panels:
    """A rule of `order` points between each two distinct edges of each row."""
    edges = np.sort(edges, axis=1)
    row, column = np.nonzero(edges[:, 1:] > edges[:, :-1])
    ends = np.column_stack([edges[row, column], edges[row, column + 1]])
    points, weights = _gauss(order)
    widths = np.diff(ends, axis=1)
    return Panels(row, ends, ends[:, :1] + widths * points, widths * weights)


def discretize(distribution: Distribution, cuts: Floats, order: int) -> Atoms:
    """A Gauss rule for each row of `cuts`, with exactly the probability between any two cuts."""
    rows = len(cuts)
    if (value := distribution.point_mass()) is not None:
        return Atoms(np.arange(rows), np.full(rows, value), np.ones(rows))
    cuts = np.hstack([cuts, np.tile(distribution.breakpoints(), (rows, 1))])
    scores = np.clip(special.ndtri(distribution.cdf(cuts)), _SCORES[0], _SCORES[-1])
    rule = panels(np.hstack([np.tile(_SCORES, (rows, 1)), scores]), order)
    masses = np.abs(np.diff(special.ndtr(-np.abs(rule.ends)), axis=1))
    masses /= 1 - 2 * special.ndtr(_SCORES[0])
    weights = rule.weights * np.exp(-(rule.points**2) / 2)
    weights *= masses / weights.sum(axis=1, keepdims=True)
    # Quantiles are expensive, and the rows share most of their panels.
    distinct, index = np.unique(rule.points.ravel(), return_inverse=True)
    values = distribution.quantile(special.ndtr(distinct))[index]
    return Atoms(np.repeat(rule.row, order), values, weights.ravel())


@cache
def _gauss(order: int) -> tuple[Floats, Floats]:
    points, weights = np.polynomial.legendre.leggauss(order)
    return (points + 1) / 2, weights / 2
