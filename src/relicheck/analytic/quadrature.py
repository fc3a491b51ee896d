"""Composite Gauss-Legendre quadrature, for many integrals at once, each with its own breakpoints.

An expectation over a distribution is taken over its normal score w = Φ⁻¹(F(x)). In w every
distribution is smooth and equally wide, however narrow, skewed or singular its density.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from relicheck.analytic.distributions import Distribution
from relicheck.arrays import Floats, Indices

# The edges of the panels in w. Each tail beyond them has a probability of 4e-11.
_SCORES = np.array([-6.5, -4, -2, 0, 2, 4, 6.5])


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
