"""Minimal cut sets without a list: their number, the likeliest, and the classical approximations.

Each is a pass over the ZBDDs with other weights. With weight 1 it counts. With each probability
raised to a power m it gives S(m) = Σ p^m over the cut sets, of which S(1) is the rare-event sum.
The min-cut upper bound is 1 − Π (1 − p) = 1 − exp(−Σ S(m) / m).

Cut sets that differ only in like units of a block count once, but each adds to the sums. Within a
module, a cut set's probability is the joint one, and no product.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicheck.analytic.fault_tree.gates import Down
from relicheck.analytic.fault_tree.layers import batches
from relicheck.analytic.fault_tree.limits import MAX_BRANCHES, too_many
from relicheck.analytic.fault_tree.nodes import FALSE, TRUE
from relicheck.analytic.fault_tree.subtree import Subtree, Variable
from relicheck.arrays import Floats, Indices

_HUGE = 1e150  # a sum that reaches this is infinite; the product of two still fits a float
_LOG_OF_ZERO = -1e4  # below that of any float, so that impossible cut sets can still be ranked
_CERTAIN = 37  # exp(−37) is lost beside 1
_SERIES_TOL = 1e-12  # on S(m) over the sum so far
_SERIES_TERMS = 64  # beyond these the series is an integral, to within 1e-9
_TERMS_AT_ONCE = 8
_CANDIDATES_PER_PLACE = 4  # over several instants, a product of averages only roughly ranks sets

# A branch that a cut set takes: the subtree, the variable and the branch.
_Choice = tuple[int, int, int]
# A stack as nested pairs (top, rest), so that partial cut sets share what they have in common.
_Stack = tuple[Any, Any] | None


class CutSet(NamedTuple):
    """A minimal cut set, and the probability that at least so many of each block are down."""

    down: Down
    probability: float


class CutSets:
    """The minimal cut sets of a tree. Those of a non-coherent one leave out the negated events.

    Probabilities are by module, outcome and instant, and are averaged with `weights` that sum to 1.
    Without those there is one instant.
    """

    def __init__(self, subtrees: Sequence[Subtree], counts: Sequence[int]) -> None:
        self._subtrees, self._counts = subtrees, counts
        self._layers = [subtree.diagrams.cut_sets[0] for subtree in subtrees]
        self._patterns = [subtree.diagrams.cut_sets[1] for subtree in subtrees]
        ones = self._by_module(lambda _, levels: np.ones((len(levels), 1), dtype=object))
        self.count = int(self._total(ones, np.ones(1, dtype=object))[0])

    def listed(self) -> list[Down]:
        """All of them, which the caller must know to be few enough."""
        lists: list[list[tuple[_Choice, ...]]] = []
        for number, layers in enumerate(self._layers):
            # Each path ends in a cut set, so this work is in proportion to the result.
            found, pending = [], [(int(layers.roots[0]), ())]
            while pending:
                node, taken = pending.pop()
                if node == TRUE:
                    found += [sum(parts, ()) for parts in itertools.product(*taken)]
                for choice, lower, child in self._branches(number, node):
                    options = [(choice,)] if lower is None else lists[lower]
                    pending.append((child, (*taken, options) if choice[2] else taken))
            lists.append(found)
        return list(map(self._down, lists[-1]))

    def likeliest(
        self, probabilities: Sequence[Floats], weights: Floats | None = None, number: int = 10
    ) -> list[CutSet]:
        """So many, the likeliest first. Over several instants the choice of them is approximate."""
        shares = np.ones(1) if weights is None else weights
        chances = self._by_module(
            lambda v, levels: down_probabilities(v, levels, probabilities[v.source])
        )
        logs = {key: _log(chance @ shares) for key, chance in chances.items()}
        candidates = number * (1 if len(shares) == 1 else _CANDIDATES_PER_PLACE)
        found = []
        for choices in itertools.islice(self._best_first(logs), candidates):
            factors = (chances[subtree, k][branch] for subtree, k, branch in choices)
            chance = math.prod(factors, start=shares).sum()
            found.append(CutSet(self._down(choices), float(chance)))
        return sorted(found, key=lambda cut: (cut.probability, cut.down), reverse=True)[:number]

    def approximations(
        self, probabilities: Sequence[Floats], weights: Floats | None = None
    ) -> tuple[float, float]:
        """The rare-event sum, which may exceed 1, and the min-cut upper bound."""
        size = _TERMS_AT_ONCE * max(layers.branches for layers in self._layers)
        parts = [self._approximations(batch) for _, batch in batches(probabilities, size)]
        rare_event, upper_bound = np.hstack(parts) @ (np.ones(1) if weights is None else weights)
        return math.inf if rare_event >= _HUGE / 2 else float(rare_event), float(upper_bound)

    def _approximations(self, probabilities: Sequence[Floats]) -> Floats:
        logs = self._by_module(
            lambda v, levels: self._like_sets(v, levels, probabilities[v.source])
        )

        def power_sums(powers: Floats) -> Floats:
            weights = {
                key: np.exp(
                    np.minimum(log[0, :, None] + powers[:, None] * log[1, :, None], math.log(_HUGE))
                ).reshape(log.shape[1], -1)
                for key, log in logs.items()
            }
            ones = np.ones(len(powers) * probabilities[0].shape[1])
            return self._total(weights, ones, _HUGE).reshape(len(powers), -1)

        rare_event, exponent = None, 0.0
        for powers, coefficients in _log_series():
            sums = power_sums(powers)
            rare_event = sums[0] if rare_event is None else rare_event
            exponent = exponent + coefficients @ sums
            if np.all((sums[-1] <= _SERIES_TOL * exponent) | (exponent > _CERTAIN)):
                break
        return np.array([rare_event, -np.expm1(-exponent)])

    def _like_sets(self, variable: Variable, levels: Indices, probabilities: Floats) -> Floats:
        """By branch and instant, the logarithms of the number of like sets and of each's chance."""
        sizes = _sizes(variable, levels)
        counts = [self._counts[slot.number] for slot in variable.slots]
        factorials = np.append(0, np.cumsum(np.log(np.arange(1, max(counts) + 1))))

        def log_choose(n: Indices | int, k: Indices) -> Floats:
            return np.where(n >= k, factorials[n] - factorials[k] - factorials[n - k], -np.inf)

        number = sum(log_choose(n, k) for n, k in zip(counts, sizes.T, strict=True))[:, None]
        within = sum(
            log_choose(n, k[:, None]) for n, k in zip(variable.failed.T, sizes.T, strict=True)
        )
        # Among thousands of like units the terms are far outside the range of floats.
        peaks = probabilities.max(axis=1, keepdims=True)
        terms = within + _log(peaks).T
        shift = np.maximum(terms.max(axis=1, keepdims=True), _LOG_OF_ZERO)
        moments = np.exp(terms - shift) @ (probabilities / np.where(peaks > 0, peaks, 1))
        with np.errstate(divide="ignore"):
            chance = np.minimum(np.log(moments) + shift - number, 0)
        chance[0] = 0
        return np.array(np.broadcast_arrays(number, chance))

    def _by_module(
        self, function: Callable[[Variable, Indices], NDArray[Any]]
    ) -> dict[tuple[int, int], NDArray[Any]]:
        """A function of each variable that is a module and its patterns, by subtree and variable."""
        return {
            (number, k): function(variable, self._patterns[number][k])
            for number, subtree in enumerate(self._subtrees)
            for k, variable in enumerate(subtree.variables)
            if variable.slots[0].is_block
        }

    def _total(
        self,
        weights: dict[tuple[int, int], NDArray[Any]],
        ones: NDArray[Any],
        ceiling: float | None = None,
    ) -> NDArray[Any]:
        """The sum, over the cut sets, of the product of the weights of their branches."""
        totals: list[NDArray[Any]] = []
        for number, (subtree, layers) in enumerate(zip(self._subtrees, self._layers, strict=True)):
            own = [
                weights[number, k] if slot.is_block else np.array([ones, totals[slot.number]])
                for k, slot in enumerate(variable.slots[0] for variable in subtree.variables)
            ]
            totals.append(layers.values(own, ceiling=ceiling)[layers.roots[0]].copy())
        return totals[-1]

    def _best_first(self, logs: dict[tuple[int, int], Floats]) -> Iterator[list[_Choice]]:
        """Cut sets by falling weight. Each is the best completion of a detour from an earlier one."""
        best = self._best_values(logs)
        roots = [int(layers.roots[0]) for layers in self._layers]
        top, serial = len(roots) - 1, itertools.count()
        detours: list[tuple[float, int, _Stack, _Stack]] = [
            (0.0, next(serial), ((top, roots[top]), None), None)
        ]
        while detours and self.count:
            loss, _, pending, taken = heapq.heappop(detours)
            while pending:
                (number, node), pending = pending
                ways = []
                for choice, lower, child in self._branches(number, node):
                    value, rest = best[number][child], ((number, child), pending)
                    if lower is not None:
                        ways.append(
                            (
                                value + best[lower][roots[lower]],
                                ((lower, roots[lower]), rest),
                                taken,
                            )
                        )
                    elif choice[2]:
                        ways.append((value + logs[choice[:2]][choice[2]], rest, (choice, taken)))
                    else:
                        ways.append((value, rest, taken))
                if ways:
                    (peak, pending, taken), *others = sorted(ways, key=lambda way: way[0])[::-1]
                    for value, *state in others:
                        if value > -math.inf:
                            heapq.heappush(detours, (loss + peak - value, next(serial), *state))
            yield list(_unstacked(taken))

    def _best_values(self, logs: dict[tuple[int, int], Floats]) -> list[Floats]:
        """By subtree and node, the greatest sum of these weights along a path to TRUE."""
        best: list[Floats] = []
        for number, layers in enumerate(self._layers):
            values = np.zeros(layers.nodes)
            values[FALSE] = -np.inf
            for k in reversed(range(len(layers.tables))):
                slot = self._subtrees[number].variables[k].slots[0]
                if slot.is_block:
                    weight = logs[number, k]
                else:
                    weight = np.array([0, best[slot.number][self._layers[slot.number].roots[0]]])
                values[layers.spans[k]] = (values[layers.tables[k]] + weight).max(axis=1)
            best.append(values)
        return best

    def _branches(self, number: int, node: int) -> Iterator[tuple[_Choice, int | None, int]]:
        """Each way on from a node: the choice, the lower subtree that it enters, and the child."""
        if node > TRUE:
            k, children = self._layers[number].children(node)
            slot = self._subtrees[number].variables[k].slots[0]
            for branch, child in enumerate(children):
                if child != FALSE:
                    yield (
                        (number, k, branch),
                        slot.number if branch and not slot.is_block else None,
                        child,
                    )

    def _down(self, choices: Sequence[_Choice]) -> Down:
        down = [0] * len(self._counts)
        for number, k, branch in choices:
            slots = self._subtrees[number].variables[k].slots
            for slot, level in zip(slots, self._patterns[number][k][branch].tolist(), strict=True):
                down[slot.number] = slot.thresholds[level - 1] if level else 0
        return tuple(down)


def down_probabilities(variable: Variable, levels: Indices, probabilities: Floats) -> Floats:
    """By row of levels and instant, that the variable's slots are all at those levels or above."""
    sizes = _sizes(variable, levels)
    reaches = np.ones((len(sizes), len(variable.failed)), dtype=bool)
    for failed, size in zip(variable.failed.T, sizes.T, strict=True):
        reaches &= failed >= size[:, None]
    chances: Floats = reaches @ probabilities
    chances[0] = 1
    return chances


def _sizes(variable: Variable, levels: Indices) -> Indices:
    """The numbers of failed units that these levels stand for."""
    if len(levels) * len(variable.failed) > MAX_BRANCHES:
        raise too_many("weighing its minimal cut sets", MAX_BRANCHES, "terms")
    columns = zip(variable.slots, levels.T, strict=True)
    return np.column_stack([np.array([0, *slot.thresholds])[level] for slot, level in columns])


def _log_series() -> Iterator[tuple[Floats, Floats]]:
    """Powers m and coefficients c, a few at a time, for which Σ c p^m = −log(1 − p).

    The series Σ p^m / m is slow for p near 1. So its tail is taken as an integral over log m, by
    the Euler-Maclaurin formula and Gauss-Legendre quadrature.
    """
    for powers in np.arange(1.0, _SERIES_TERMS + 1).reshape(-1, _TERMS_AT_ONCE):
        yield powers, 1 / powers
    ends = np.array([_SERIES_TERMS, _SERIES_TERMS + 1.0])
    yield ends, np.array([-1, 1]) / (24 * ends)
    points, shares = np.polynomial.legendre.leggauss(_TERMS_AT_ONCE)
    for panel in range(2 * _CERTAIN):
        yield ends.mean() * np.exp(panel + (points + 1) / 2), shares / 2


def _log(values: Floats) -> Floats:
    return np.log(values, out=np.full(values.shape, _LOG_OF_ZERO), where=values > 0)


def _unstacked(stack: _Stack) -> Iterator[Any]:
    while stack:
        top, stack = stack
        yield top
