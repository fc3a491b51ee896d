"""The multiple-choice knapsack problem: its linear relaxation, dominance, and ranked solutions.

One item is chosen from each of many groups, and weights and costs add up. With fractions of items
allowed, the least cost for a total weight is convex and piecewise linear: start from each group's
lightest item, and take the steps along the groups' lower convex hulls in order of steepness. That
bounds every choice of whole items from below. No absolute tolerance enters, so costs of 1e-30 are
told apart as well as costs of 1.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Flags, Floats, Indices

_EQUALITY_TOL = 1e-14  # relative: numbers this close differ only by rounding
_MAX_DENOMINATOR = 10**6  # with larger ones, any two doubles would seem commensurable
_MAX_FRONT = 20_000  # points of a Pareto front, beyond which neighbours are merged
_MAX_EXPANSIONS = 200_000  # of partial choices in one ranking, which bounds its time and memory


class Curve(NamedTuple):
    """The vertices of the relaxed cost, by rising weight and falling cost."""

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
        kept = kept[_running_argmin(group[kept], cost[kept]) == np.arange(len(kept))]
        while True:  # drop the items that lie above the chord of their two neighbours
            same_group = np.diff(group[kept]) == 0
            added, saved = np.diff(weight[kept]), -np.diff(cost[kept])
            gain = saved / np.where(same_group, added, 1)
            concave = same_group[:-1] & same_group[1:] & (gain[:-1] < gain[1:])
            if not concave.any():
                break
            kept = np.delete(kept, 1 + np.flatnonzero(concave))
        self._lightest = weight[kept][np.append(True, ~same_group)]
        self._cheapest = cost[kept][np.append(~same_group, True)]
        steps = np.flatnonzero(same_group)[np.argsort(-gain[same_group], kind="stable")]
        self._group, self._added, self._saved = group[kept][steps], added[steps], saved[steps]

    def curve(self, groups: Flags) -> Curve:
        steps = groups[self._group]
        weights = np.cumsum(np.append(self._lightest[groups].sum(), self._added[steps]))
        # Summed from the cheap end, so that small costs are not differences of large ones.
        costs = np.cumsum(np.append(self._cheapest[groups].sum(), self._saved[steps][::-1]))
        return Curve(weights, costs[::-1])


def undominated(weights: Floats, costs: Floats) -> Indices:
    """The rows left when those are dropped that another row equals or beats in every column.

    To take N log N steps it tries only likely dominators, among the rows that differ in one kind of
    weight alone. So it never drops a row wrongly, and misses none with one weight and one cost.
    """
    kept = np.arange(len(costs))
    total = costs.sum(axis=1)
    for axis in range(weights.shape[1]):
        others = np.delete(weights[kept], axis, axis=1)
        order = np.lexsort((total[kept], weights[kept, axis], *others.T))
        kept, others = kept[order], others[order]
        # A block is a run of rows that agree in all the other weights.
        follows = np.flatnonzero((others[1:] == others[:-1]).all(axis=1)) + 1
        starts_block = np.ones(len(kept), dtype=np.intp)
        starts_block[follows] = 0
        cheapest = _running_argmin(np.cumsum(starts_block), total[kept])
        own = costs[kept[follows]]
        own += _EQUALITY_TOL * abs(own)
        dominated = (costs[kept[cheapest[follows - 1]]] <= own).all(axis=1)
        dominated |= (costs[kept[follows - 1]] <= own).all(axis=1)
        kept = np.delete(kept, follows[dominated])
    return kept


def best_first(
    weights: Sequence[Floats], costs: Sequence[Floats], capacity: float
) -> Iterator[tuple[float, tuple[int, ...] | None]]:
    """The choices within the capacity by rising cost, each after its cost. Nothing is negative.

    This is A*, guided by the Pareto front of the groups that are still to be chosen from. The last
    pair has no choice, and the least cost of any that was not given: infinite if all were.
    """
    fronts = [Curve(np.zeros(1), np.zeros(1))]
    for group in zip(reversed(weights), reversed(costs), strict=True):
        fronts.insert(0, _front(fronts[0], *group, capacity))
    # Equal costs go deepest first, or like groups would be tried in all their permutations.
    heap: list[tuple[float, int, float, float, tuple[int, ...]]] = [(0, 0, 0, 0, ())]
    for _ in range(_MAX_EXPANSIONS):
        if not heap:
            break
        _, _, weight, cost, choice = heapq.heappop(heap)
        if (depth := len(choice)) == len(costs):
            yield cost, choice
            continue
        so_far, rest = weight + weights[depth], fronts[depth + 1]
        last = np.searchsorted(rest.weights, capacity - so_far, side="right") - 1
        for item in np.flatnonzero(last >= 0).tolist():
            spent = cost + float(costs[depth][item])
            least = float(f"{spent + rest.costs[last[item]]:.12g}")
            heapq.heappush(heap, (least, -depth - 1, so_far[item], spent, (*choice, item)))
    yield heap[0][0] if heap else math.inf, None


def _front(rest: Curve, weights: Floats, costs: Floats, capacity: float) -> Curve:
    """With one more group. A merged point is as light and as cheap as any that it stands for."""
    weight, cost = (
        np.add.outer(*pair).ravel() for pair in zip(rest, (weights, costs), strict=True)
    )
    kept = np.flatnonzero(weight <= capacity)
    kept = kept[np.lexsort((cost[kept], weight[kept]))]
    kept = kept[cost[kept] < np.minimum.accumulate(np.append(np.inf, cost[kept]))[:-1]]
    starts = np.arange(0, len(kept), 1 + len(kept) // _MAX_FRONT)
    return Curve(weight[kept[starts]], np.minimum.reduceat(cost[kept], starts))


def common_step(amounts: Sequence[float]) -> float | None:
    """The largest step of which all are whole multiples, as 0.1 is for 0.2 and 0.3, if any."""
    least, parts = min(filter(None, amounts), default=1.0), 1
    for amount in set(amounts):
        ratio = amount / least
        if ratio > _MAX_DENOMINATOR**2:
            return None
        fraction = Fraction(ratio).limit_denominator(_MAX_DENOMINATOR)
        parts = math.lcm(parts, fraction.denominator)
        if parts > _MAX_DENOMINATOR or abs(fraction - ratio) > _EQUALITY_TOL * ratio:
            return None
    return least / parts


def _running_argmin(group: Indices, values: Floats) -> Indices:
    """For each row, the first row of the least value so far in its group. Groups must rise."""
    count = len(values)
    by_value = np.argsort(values, kind="stable")
    rank = np.empty(count, dtype=np.intp)
    rank[by_value] = np.arange(count)
    return by_value[np.minimum.accumulate(rank - group * count) + group * count]
