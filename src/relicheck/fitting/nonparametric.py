"""The share failed by each age, estimated from censored records with no law assumed.

This is Turnbull's estimate (JRSS B 38, 1976). Probability can lie only in the innermost intervals,
those from a record's lower end to the next upper end. Each round shares the failures out over them
in proportion to the last estimate, and then takes the product limit. Where every failure was seen,
the first round gives the Kaplan-Meier estimate and the second changes nothing.
"""

from typing import NamedTuple

import numpy as np

from relicheck.arrays import Floats
from relicheck.scenarios.reading.records import Lives

# Rounds times records. It settles long before this, to the width of a marker.
MOST_WORK = 20_000_000
MOST_ROUNDS = 5000
SETTLED = 1e-8


class Steps(NamedTuple):
    """The share failed rises from `before` to `after`, somewhere from the age `low` to `high`."""

    low: Floats
    high: Floats
    before: Floats
    after: Floats


def steps(lives: Lives) -> Steps:
    lives = lives[lives.count > 0]
    low, high = _innermost(lives)
    is_seen, is_failed = lives.low == lives.high, np.isfinite(lives.high)
    # Each record allows the intervals from `first` up to, but not including, `last`.
    first = np.searchsorted(high, lives.low, "right") - is_seen
    last = np.searchsorted(high, lives.high, "right")
    size = len(high) + 1
    withdrawn = np.bincount(first[~is_failed], lives.count[~is_failed], size)
    outlasting = np.cumsum(withdrawn[::-1])[::-1][1:]
    first, last, count = first[is_failed], last[is_failed], lives.count[is_failed]
    failed = np.linspace(0, 1, size)
    for _ in range(min(MOST_ROUNDS, MOST_WORK // max(len(count), 1) + 1)):
        weights = count / np.maximum(failed[last] - failed[first], 1e-300)
        claims = np.cumsum(np.bincount(first, weights, size) - np.bincount(last, weights, size))
        deaths = np.diff(failed) * claims[:-1].clip(min=0)
        at_risk = np.cumsum(deaths[::-1])[::-1] + outlasting
        surviving = np.cumprod(1 - deaths / np.maximum(at_risk, 1e-300))
        previous, failed = failed, np.append(0, 1 - surviving)
        if np.abs(failed - previous).max() < SETTLED:
            break
    # The rounds only approach 0 in an interval that holds nothing.
    kept = np.diff(failed) * lives.count.sum() > 0.01
    return Steps(low[kept], high[kept], failed[:-1][kept], failed[1:][kept])


def _innermost(lives: Lives) -> tuple[Floats, Floats]:
    """At one age, a failure seen there opens before any interval closes, and the others after."""
    ages = np.concatenate([lives.low, lives.high])
    ranks = np.concatenate([np.where(lives.low == lives.high, 0, 2), np.ones(len(lives.high))])
    order = np.lexsort((ranks, ages))
    ages, closes = ages[order], ranks[order] == 1
    found = ~closes[:-1] & closes[1:] & np.isfinite(ages[1:])
    return ages[:-1][found], ages[1:][found]
