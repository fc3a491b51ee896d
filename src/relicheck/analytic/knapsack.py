"""Tools for choosing one item from each of many groups, where weights and costs add up.

The least cost for a total weight, with fractions of items allowed, is a convex broken line: start
from each group's lightest item, and take the steps along the groups' lower convex hulls in order
of steepness. It bounds every choice of whole items from below. No
absolute tolerance enters, so costs of 1e-30 are told apart as well as costs of 1.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Flags, Floats, Indices

_ROUNDING = 1e-14
_FINEST_STEP = 10**6


class Curve(NamedTuple):
    """The corners of the broken line, by rising weight and falling cost."""

    weights: Floats
    costs: Floats

    def least_cost(self, weight: Floats) -> Floats:
        """Infinite where even the lightest items weigh more."""
        return np.asarray(np.interp(weight, self.weights, self.costs, left=np.inf))

    def least_weight(self, cost: Floats) -> Floats:
        """Infinite where even the cheapest items cost more."""
        return np.asarray(np.interp(cost, self.costs[::-1], self.weights[::-1], left=np.inf))


class Hulls:
    """The lower convex hull of each group's items, ready to be summed over any set of groups."""

    def __init__(self, weights: Sequence[Floats], costs: Sequence[Floats]) -> None:
        group = np.repeat(np.arange(len(costs)), [len(items) for items in costs])
        weight, cost = np.concatenate(weights), np.concatenate(costs)
        kept = np.lexsort((cost, weight, group))
        kept = kept[_leaders(group[kept], cost[kept]) == np.arange(len(kept))]
        while True:
            inner = np.diff(group[kept]) == 0
            added, saved = np.diff(weight[kept]), -np.diff(cost[kept])
            gain = saved / np.where(inner, added, 1)
            hollow = inner[:-1] & inner[1:] & (gain[:-1] < gain[1:])
            if not hollow.any():
                break
            kept = np.delete(kept, 1 + np.flatnonzero(hollow))
        self._lightest = weight[kept][np.append(True, ~inner)]
        self._cheapest = cost[kept][np.append(~inner, True)]
        steps = np.flatnonzero(inner)[np.argsort(-gain[inner], kind="stable")]
        self._group, self._added, self._saved = group[kept][steps], added[steps], saved[steps]

    def curve(self, groups: Flags) -> Curve:
        steps = groups[self._group]
        weights = np.cumsum(np.append(self._lightest[groups].sum(), self._added[steps]))
        # Summed from the cheap end, so that small costs are not differences of large ones.
        costs = np.cumsum(np.append(self._cheapest[groups].sum(), self._saved[steps][::-1]))
        return Curve(weights, costs[::-1])


def undominated(weights: Floats, costs: Floats) -> Indices:
    """The rows left when those are dropped that another row equals or beats in every column.

    To take N log N steps it tries only likely rivals, among the rows that differ in one kind of
    weight alone. So it never drops a row wrongly, and misses none with one weight and one cost.
    """
    kept = np.arange(len(costs))
    total = costs.sum(axis=1)
    for axis in range(weights.shape[1]):
        others = np.delete(weights[kept], axis, axis=1)
        order = np.lexsort((total[kept], weights[kept, axis], *others.T))
        kept, others = kept[order], others[order]
        follows = np.flatnonzero((others[1:] == others[:-1]).all(axis=1)) + 1
        opens = np.ones(len(kept), dtype=np.intp)
        opens[follows] = 0
        leaders = _leaders(np.cumsum(opens), total[kept])
        own = costs[kept[follows]]
        own += _ROUNDING * abs(own)
        beaten = (costs[kept[leaders[follows - 1]]] <= own).all(axis=1)
        beaten |= (costs[kept[follows - 1]] <= own).all(axis=1)
        kept = np.delete(kept, follows[beaten])
    return kept


def common_step(amounts: Sequence[float]) -> float | None:
    """The largest step of which all are whole multiples, as 0.1 is for 0.2 and 0.3, if any."""
    least, parts = min(filter(None, amounts), default=1.0), 1
    for amount in set(amounts):
        ratio = amount / least
        if ratio > _FINEST_STEP**2:
            return None
        fraction = Fraction(ratio).limit_denominator(_FINEST_STEP)
        parts = math.lcm(parts, fraction.denominator)
        if parts > _FINEST_STEP or abs(fraction - ratio) > _ROUNDING * ratio:
            return None
    return least / parts


def _leaders(group: Indices, values: Floats) -> Indices:
    """For each row, the first row of the least value so far in its group. Groups must rise."""
    count = len(values)
    by_value = np.argsort(values, kind="stable")
    rank = np.empty(count, dtype=np.intp)
    rank[by_value] = np.arange(count)
    return by_value[np.minimum.accumulate(rank - group * count) + group * count]
