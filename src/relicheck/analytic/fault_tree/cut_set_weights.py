"""What a module contributes to the probability of a cut set, and the series that adds those up.

A cut set asks for j failed units of a block of n. It stands for C(n, j) sets of particular units,
each of which is down with probability E[C(K, j)] / C(n, j), where K units have failed. Over the
blocks of one module the expectation is of the product, so their dependence is kept.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from relicheck.analytic.fault_tree.limits import MAX_BRANCHES, too_many
from relicheck.analytic.fault_tree.subtree import Variable
from relicheck.arrays import Floats, Indices

TERMS_AT_ONCE = 8
_SERIES_TERMS = 64  # beyond these the series is an integral, to within about 1e-9
_PANELS = 45  # each multiplies the power by e, and after these only a probability of 1 is left
_LOG_OF_ZERO = -1e4  # below that of any float, so that impossible cut sets can still be ranked


def down_probabilities(variable: Variable, levels: Indices, probabilities: Floats) -> Floats:
    """By row of levels and instant, that the variable's slots are all at those levels or above."""
    sizes = _sizes(variable, levels)
    reaches = np.ones((len(sizes), len(variable.failed)), dtype=bool)
    for failed, size in zip(variable.failed.T, sizes.T, strict=True):
        reaches &= failed >= size[:, None]
    chances: Floats = reaches @ probabilities
    chances[0] = 1
    return chances


def like_sets(
    variable: Variable, levels: Indices, probabilities: Floats, counts: Sequence[int]
) -> Floats:
    """By row of levels and instant, the logarithms of the number of sets and of each's chance."""
    sizes, own = _sizes(variable, levels), [counts[slot.number] for slot in variable.slots]
    factorials = np.append(0, np.cumsum(np.log(np.arange(1, max(own) + 1))))

    def log_choose(n: Indices | int, k: Indices) -> Floats:
        return np.where(n >= k, factorials[n] - factorials[k] - factorials[n - k], -np.inf)

    number, within = np.zeros((len(sizes), 1)), np.zeros((len(sizes), len(variable.failed)))
    for count, failed, size in zip(own, variable.failed.T, sizes.T, strict=True):
        number += log_choose(count, size[:, None])
        within += log_choose(failed, size[:, None])
    # Among thousands of like units the terms are far outside the range of floats.
    peaks = probabilities.max(axis=1, keepdims=True)
    terms = within + np.where(peaks > 0, finite_log(peaks), -np.inf).T
    shift = np.maximum(terms.max(axis=1, keepdims=True), _LOG_OF_ZERO)
    moments = np.exp(terms - shift) @ (probabilities / np.where(peaks > 0, peaks, 1))
    with np.errstate(divide="ignore"):
        chance = np.minimum(np.log(moments) + shift - number, 0)
    chance[0] = 0
    return np.array(np.broadcast_arrays(number, chance))


def log_series() -> Iterator[tuple[Floats, Floats]]:
    """Powers m and coefficients c, a few at a time, for which Σ c p^m = −log(1 − p).

    The series Σ p^m / m is slow for p near 1. So its tail is taken as an integral over log m, by
    the Euler-Maclaurin formula and Gauss-Legendre quadrature.
    """
    for powers in np.arange(1.0, _SERIES_TERMS + 1).reshape(-1, TERMS_AT_ONCE):
        yield powers, 1 / powers
    ends = np.array([_SERIES_TERMS, _SERIES_TERMS + 1.0])
    yield ends, np.array([-1, 1]) / (24 * ends)
    points, shares = np.polynomial.legendre.leggauss(TERMS_AT_ONCE)
    for panel in range(_PANELS):
        yield ends.mean() * np.exp(panel + (points + 1) / 2), shares / 2


def finite_log(values: Floats) -> Floats:
    return np.log(values, out=np.full(values.shape, _LOG_OF_ZERO), where=values > 0)


def _sizes(variable: Variable, levels: Indices) -> Indices:
    """The numbers of failed units that these levels stand for."""
    if len(levels) * len(variable.failed) > MAX_BRANCHES:
        raise too_many("weighing its minimal cut sets", MAX_BRANCHES, "terms")
    columns = zip(variable.slots, levels.T, strict=True)
    return np.column_stack([np.array([0, *slot.thresholds])[level] for slot, level in columns])
