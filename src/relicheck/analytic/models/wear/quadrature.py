"""Gauss rules on panels, for many integrals at once, each cut where its own integrand breaks.

An expectation over a law is taken over its normal score w = Φ⁻¹(F(x)). In w every law is smooth
and equally wide, however narrow, skewed or singular its density.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from relicheck.analytic.distributions import distribution
from relicheck.arrays import Floats, Indices
from relicheck.scenarios.distributions import DistributionSpec, Fixed

# Each tail beyond these scores holds 4e-11 of the law.
SCORES = np.array([-6.5, -4, -2, 0, 2, 4, 6.5])


class Panels(NamedTuple):
    """For each panel: the integral that it belongs to, its two ends, and its points and weights."""

    row: Indices
    ends: Floats
    points: Floats
    weights: Floats


class Atoms(NamedTuple):
    """Weighted values, which together stand for one measure in each row."""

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


def atoms(law: DistributionSpec, cuts: Floats, order: int) -> Atoms:
    """The law once for each row of `cuts`, with exactly its mass between any two cuts."""
    rows = len(cuts)
    if isinstance(law, Fixed):
        return Atoms(np.arange(rows), np.full(rows, law.value), np.ones(rows))
    scores = np.clip(special.ndtri(distribution(law).cdf(cuts)), SCORES[0], SCORES[-1])
    rule = panels(np.hstack([np.tile(SCORES, (rows, 1)), scores]), order)
    masses = np.abs(np.diff(special.ndtr(-np.abs(rule.ends)), axis=1))
    masses /= 1 - 2 * special.ndtr(SCORES[0])
    weights = rule.weights * np.exp(-(rule.points**2) / 2)
    weights *= masses / weights.sum(axis=1, keepdims=True)
    # Quantiles are dear, and the rows share most of their panels.
    distinct, index = np.unique(rule.points.ravel(), return_inverse=True)
    values = distribution(law).quantile(special.ndtr(distinct))[index]
    return Atoms(np.repeat(rule.row, order), values, weights.ravel())


@cache
def _gauss(order: int) -> tuple[Floats, Floats]:
    points, weights = np.polynomial.legendre.leggauss(order)
    return (points + 1) / 2, weights / 2
