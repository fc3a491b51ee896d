"""Minimal cut sets without a list: their number, the likeliest, and the classical approximations.

Each is a pass over the ZBDDs with other weights. With weight 1 it counts. With each probability
raised to a power m it gives S(m) = Σ p^m over the cut sets, of which S(1) is the rare-event sum.
The min-cut upper bound is 1 − Π (1 − p) = 1 − exp(−Σ S(m) / m).

Cut sets that differ only in like units of a block are one: that at least so many have failed. It
enters the sums with that probability, so a shock that fails them all is counted once.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicheck.analytic.fault_tree.gates import Down
from relicheck.analytic.fault_tree.layers import batches
from relicheck.analytic.fault_tree.nodes import FALSE, TRUE
from relicheck.analytic.fault_tree.subtree import Subtree, Variable
from relicheck.arrays import Floats, Indices

_HUGE = 1e150  # a sum that reaches this is infinite; the product of two still fits a float
_CERTAIN = 37  # exp(−37) is lost beside 1
_SERIES_TOL = 1e-12  # on S(m) over the sum so far
_SERIES_TERMS = 64  # beyond these the series is an integral, to within about 1e-9
_TERMS_AT_ONCE = 8
_PANELS = 45  # each multiplies the power by e, and after these only a probability of 1 is left
_LOG_OF_ZERO = -1e4  # below that of any float, so that impossible cut sets can still be ranked
_CANDIDATES_PER_PLACE = 4  # over several instants, a product of averages only roughly ranks sets

# By subtree and variable, for those that are modules, an array by branch.
_ByModule = dict[tuple[int, int], NDArray[Any]]
# A branch that a cut set takes at a module: the subtree, the variable and the branch.
_Choice = tuple[int, int, int]
# A stack as nested pairs (top, rest), so that partial cut sets share what they have in common.
_Stack = tuple[Any, Any] | None


class CutSet(NamedTuple):
    """A minimal cut set, and the probability that at least so many of each block are down."""

    down: Down
    probability: float


class _Partial(NamedTuple):
    """A cut set under way: the nodes (subtree, node) yet to be followed, and its choices."""

    pending: _Stack
    taken: _Stack


class CutSets:
    """The minimal cut sets of a tree. Those of a non-coherent one leave out the negated events.

    Probabilities are by module, outcome and instant, and are averaged with `weights` that sum to 1.
    Without those there is one instant.
    """

    def __init__(self, subtrees: Sequence[Subtree], counts: Sequence[int]) -> None:
        self._subtrees, self._counts = subtrees, counts
        self._layers = [subtree.diagrams.cut_sets[0] for subtree in subtrees]
        self._patterns = [subtree.diagrams.cut_sets[1] for subtree in subtrees]
        self._roots = [int(layers.roots[0]) for layers in self._layers]
        self._start = _Partial(((len(subtrees) - 1, self._roots[-1]), None), None)
        ones = self._by_module(lambda _, levels: np.ones((len(levels), 1), dtype=object))
        self.count = int(self._total(ones, np.ones(1, dtype=object))[0])

    def __iter__(self) -> Iterator[Down]:
        partials = [self._start]
        while partials and self.count:
            if (partial := partials.pop()).pending:
                partials += [longer for longer, *_ in self._extensions(partial)]
            else:
                yield self._down(_unstacked(partial.taken))

    def likeliest(
        self, probabilities: Sequence[Floats], weights: Floats | None = None, number: int = 10
    ) -> list[CutSet]:
        """So many, the likeliest first. Over several instants the choice of them is approximate."""
        shares = np.ones(1) if weights is None else weights
        chances = self._chances(probabilities)
        logs = {key: _finite_log(chance @ shares) for key, chance in chances.items()}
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
        size = _TERMS_AT_ONCE * sum(layers.branches for layers in self._layers)
        parts = [self._approximations(batch) for _, batch in batches(probabilities, size)]
        rare_event, upper_bound = np.hstack(parts) @ (np.ones(1) if weights is None else weights)
        return float(rare_event), float(upper_bound)

    def _approximations(self, probabilities: Sequence[Floats]) -> Floats:
        chances = self._chances(probabilities)
        ones = np.ones(probabilities[0].shape[1])

        def power_sums(powers: Floats) -> Floats:
            weights = {
                key: (chance[:, None] ** powers[:, None]).reshape(len(chance), -1)
                for key, chance in chances.items()
            }
            return self._total(weights, np.tile(ones, len(powers)), _HUGE).reshape(len(powers), -1)

        rare_event, exponent = None, 0 * ones
        for powers, coefficients in _log_series():
            sums = power_sums(powers)
            if rare_event is None:
                rare_event = np.where(sums[0] < _HUGE / 2, sums[0], np.inf)
            exponent += coefficients @ sums
            if np.all((sums[-1] <= _SERIES_TOL * exponent) | (exponent > _CERTAIN)):
                break
        return np.array([rare_event, -np.expm1(-exponent)])

    def _chances(self, probabilities: Sequence[Floats]) -> _ByModule:
        return self._by_module(lambda v, levels: v.reaches(levels, probabilities[v.source]))

    def _by_module(self, function: Callable[[Variable, Indices], NDArray[Any]]) -> _ByModule:
        """A function of each module and the levels that its branches ask for."""
        return {
            (number, k): function(variable, self._patterns[number][k])
            for number, subtree in enumerate(self._subtrees)
            for k, variable in enumerate(subtree.variables)
            if variable.slots[0].is_block
        }

    def _total(
        self, weights: _ByModule, ones: NDArray[Any], ceiling: float | None = None
    ) -> NDArray[Any]:
        """The sum, over the cut sets, of the product of the weights of their branches."""
        totals: list[NDArray[Any]] = []
        for number, (subtree, layers) in enumerate(zip(self._subtrees, self._layers, strict=True)):
            own = [
                weights[number, k] if slot.is_block else np.array([ones, totals[slot.number]])
                for k, slot in enumerate(variable.slots[0] for variable in subtree.variables)
            ]
            totals.append(layers.values(own, ceiling=ceiling)[self._roots[number]].copy())
        return totals[-1]

    def _best_first(self, logs: _ByModule) -> Iterator[list[_Choice]]:
        """Cut sets by falling weight, each the best completion of a detour from an earlier one."""
        best, serial = self._best_values(logs), itertools.count()

        def weight(choice: _Choice | None, nodes: list[tuple[int, int]]) -> float:
            own = logs[choice[:2]][choice[2]] if choice else 0.0
            return float(own + sum(best[number][node] for number, node in nodes))

        detours = [(0.0, next(serial), self._start)]
        while detours and self.count:
            loss, _, partial = heapq.heappop(detours)
            while partial.pending:
                ways = [(weight(c, nodes), way) for way, c, nodes in self._extensions(partial)]
                (peak, partial), *others = sorted(ways, key=lambda way: -way[0])
                for value, detour in others:
                    if value > -math.inf:
                        heapq.heappush(detours, (loss + peak - value, next(serial), detour))
            yield list(_unstacked(partial.taken))

    def _best_values(self, logs: _ByModule) -> list[Floats]:
        """By subtree and node, the greatest sum of these weights along a path to TRUE."""
        best: list[Floats] = []
        for number, layers in enumerate(self._layers):
            values = np.zeros(layers.nodes)
            values[FALSE] = -np.inf
            for k in reversed(range(len(layers.tables))):
                lower, is_block, _ = self._subtrees[number].variables[k].slots[0]
                weight = logs[number, k] if is_block else [0, best[lower][self._roots[lower]]]
                values[layers.spans[k]] = (values[layers.tables[k]] + weight).max(axis=1)
            best.append(values)
        return best

    def _extensions(
        self, partial: _Partial
    ) -> Iterator[tuple[_Partial, _Choice | None, list[tuple[int, int]]]]:
        """Each way on from its next node, with the choice made and the nodes that follow."""
        assert partial.pending
        (number, node), rest = partial.pending
        if node == TRUE:
            yield _Partial(rest, partial.taken), None, []
            return
        k, children = self._layers[number].children(node)
        lower, is_block, _ = self._subtrees[number].variables[k].slots[0]
        for branch, child in enumerate(children):
            choice = (number, k, branch) if branch and is_block else None
            nodes = [(number, child)]
            if branch and not is_block:
                nodes.append((lower, self._roots[lower]))
            if all(node != FALSE for _, node in nodes):
                pending = rest
                for entry in nodes:
                    pending = entry, pending
                taken = (choice, partial.taken) if choice else partial.taken
                yield _Partial(pending, taken), choice, nodes

    def _down(self, choices: Iterable[_Choice]) -> Down:
        down = [0] * len(self._counts)
        for number, k, branch in choices:
            slots = self._subtrees[number].variables[k].slots
            for slot, level in zip(slots, self._patterns[number][k][branch].tolist(), strict=True):
                down[slot.number] = slot.thresholds[level - 1] if level else 0
        return tuple(down)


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
    for panel in range(_PANELS):
        yield ends.mean() * np.exp(panel + (points + 1) / 2), shares / 2


def _finite_log(values: Floats) -> Floats:
    return np.log(values, out=np.full(values.shape, _LOG_OF_ZERO), where=values > 0)


def _unstacked(stack: _Stack) -> Iterator[Any]:
    while stack:
        top, stack = stack
        yield top
