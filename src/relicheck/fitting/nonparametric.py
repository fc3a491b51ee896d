"""The Turnbull and Kaplan-Meier estimates of the CDF, which assume no family of distributions.

In Turnbull's estimate (JRSS B 38, 1976), probability can lie only in the innermost intervals, those
from a record's lower end to the next upper end. Each iteration shares the failures out over them in
proportion to the last estimate, and then takes the product limit. Where every failure is exact, the
first iteration gives the Kaplan-Meier estimate and the second changes nothing.
"""

from typing import NamedTuple

import numpy as np

from relicheck.arrays import Floats
from relicheck.scenarios.reading.records import Lives

MAX_WORK = 20_000_000  # iterations times records; the plot stops changing long before
MAX_ITERATIONS = 5000  # the same limit, for few records
CONVERGENCE_TOL = 1e-8  # in probability, far below what a plot can show


class Steps(NamedTuple):
    """The CDF rises from `before` to `after`, somewhere between the ages `low` and `high`."""

    low: Floats
    high: Floats
    before: Floats
    after: Floats


def turnbull(lives: Lives) -> Steps:
    """The nonparametric maximum-likelihood estimate of the CDF of censored lives."""
    lives = lives[lives.count > 0]
    low, high = _innermost(lives)
    is_exact, is_failed = lives.low == lives.high, np.isfinite(lives.high)
    # Each record allows the intervals from `first` up to, but not including, `last`.
    first = np.searchsorted(high, lives.low, "right") - is_exact
    last = np.searchsorted(high, lives.high, "right")
    size = len(high) + 1
    suspended = np.bincount(first[~is_failed], lives.count[~is_failed], size)
    suspended_later = np.cumsum(suspended[::-1])[::-1][1:]
    first, last, count = first[is_failed], last[is_failed], lives.count[is_failed]
    cdf = np.linspace(0, 1, size)
    for _ in range(min(MAX_ITERATIONS, MAX_WORK // max(len(count), 1) + 1)):
        weights = count / np.maximum(cdf[last] - cdf[first], 1e-300)
        coverage = np.cumsum(np.bincount(first, weights, size) - np.bincount(last, weights, size))
        failures = np.diff(cdf) * coverage[:-1].clip(min=0)
        at_risk = np.cumsum(failures[::-1])[::-1] + suspended_later
        surviving = np.cumprod(1 - failures / np.maximum(at_risk, 1e-300))
        previous, cdf = cdf, np.append(0, 1 - surviving)
        if np.abs(cdf - previous).max() < CONVERGENCE_TOL:
            break
    # The iteration only approaches 0 in an interval that holds nothing.
    kept = np.diff(cdf) * lives.count.sum() > 0.01
    return Steps(low[kept], high[kept], cdf[:-1][kept], cdf[1:][kept])


def _innermost(lives: Lives) -> tuple[Floats, Floats]:
    """The innermost intervals. At a tie, exact failures open first and other intervals last."""
    ages = np.concatenate([lives.low, lives.high])
    ranks = np.concatenate([np.where(lives.low == lives.high, 0, 2), np.ones(len(lives.high))])
    order = np.lexsort((ranks, ages))
    ages, closes = ages[order], ranks[order] == 1
    found = ~closes[:-1] & closes[1:] & np.isfinite(ages[1:])
    return ages[:-1][found], ages[1:][found]
