"""A multi-valued decision diagram as arrays, with a layer for each variable, and passes over it.

A node's value is the sum, over the branches of its variable, of the branch's weight times the value
of the child (Shannon's expansion). No pass subtracts, so small probabilities keep their digits.
Weights are by variable, branch and instant; values are by node and instant.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicheck.analytic.fault_tree.limits import BATCH_VALUES, too_many
from relicheck.analytic.fault_tree.nodes import FALSE, TRUE
from relicheck.arrays import Floats, Indices


class Layers:
    """Nodes are numbered from the terminals up.

    Attributes:
        tables: By variable from the top down, the child of each of its nodes on each branch.
        spans: By variable, the numbers of its nodes.
    """

    def __init__(self, tables: list[Indices], roots: Indices) -> None:
        self.tables, self.roots = tables, roots
        ends = list(accumulate(map(len, reversed(tables)), initial=2))[::-1]
        self.spans = list(map(slice, ends[1:], ends))
        self.nodes = ends[0]
        self.branches = sum(table.size for table in tables)

    def children(self, node: int) -> tuple[int, list[int]]:
        """The variable of a node that is no terminal, and its child on each branch."""
        layer = bisect_left(self.spans, -node, key=lambda span: -span.start)
        return layer, self.tables[layer][node - self.spans[layer].start].tolist()

    def values(
        self, weights: Sequence[NDArray[Any]], end: int = TRUE, ceiling: float | None = None
    ) -> NDArray[Any]:
        """The weight of the paths from each node to this terminal."""
        values = np.zeros((self.nodes, weights[0].shape[1]), dtype=weights[0].dtype)
        values[end] = 1
        for table, span, weight in reversed(
            list(zip(self.tables, self.spans, weights, strict=True))
        ):
            values[span] = np.einsum("nbt,bt->nt", values[table], weight)
            if ceiling:
                np.minimum(values[span], ceiling, out=values[span])
        return values

    def reach(self, weights: Sequence[Floats], ceiling: float | None = None) -> Floats:
        """The weight of the paths from the root to each node."""
        reach = self._at_root(weights)
        for layer, weight in enumerate(weights):
            if ceiling:
                np.minimum(reach[self.spans[layer]], ceiling, out=reach[self.spans[layer]])
            self._descend(reach, layer, weight)
        return reach

    def conditionals(self, weights: Sequence[Floats], values: Floats) -> list[Floats]:
        """By variable and branch, the value of the root if the variable takes that branch."""
        reach, deepest, results = self._at_root(weights), int(self.roots[0]), []
        for layer, (table, span) in enumerate(zip(self.tables, self.spans, strict=True)):
            # So far, only paths that skip this variable have reached the nodes below it.
            below = slice(max(deepest, 2), span.start)
            past = np.einsum("nt,nt->t", reach[below], values[below]) + (
                reach[:2] * values[:2]
            ).sum(0)
            results.append(past + np.einsum("nt,nbt->bt", reach[span], values[table]))
            self._descend(reach, layer, weights[layer])
            deepest = table.min(initial=deepest, where=table > TRUE)
        return results

    def _at_root(self, weights: Sequence[Floats]) -> Floats:
        reach = np.zeros((self.nodes, weights[0].shape[1]))
        reach[self.roots[0]] = 1
        return reach

    def _descend(self, reach: Floats, layer: int, weight: Floats) -> None:
        instants = reach.shape[1]
        places = self.tables[layer][:, :, None] * instants + np.arange(instants)
        # With flat indices, ufunc.at takes its fast path.
        np.add.at(reach.ravel(), places.ravel(), (reach[self.spans[layer], None] * weight).ravel())


def batches(probabilities: Sequence[Floats], size: int) -> Iterator[tuple[slice, list[Floats]]]:
    """The instants in batches that suit a diagram of this size, each with its probabilities."""
    step = max(1, BATCH_VALUES // max(size, 1))
    for begin in range(0, probabilities[0].shape[1], step):
        instants = slice(begin, begin + step)
        yield instants, [given[:, instants] for given in probabilities]


class Crossings(NamedTuple):
    """For moves of one variable between two branches, the chance that the root turns true.

    That is Birnbaum's importance, for any move and any function. Where the move changes a child u
    to v, it needs P(not u and v), which `pairs` gives without a subtraction: its nodes are pairs
    of nodes of `layers`, and its roots are those pairs by variable, node and move.
    """

    layers: Layers
    pairs: Layers
    moves: Sequence[Indices]

    def probabilities(self, weights: Sequence[Floats]) -> list[Floats]:
        """By variable, move and instant."""
        reach, values = self.layers.reach(weights), self.pairs.values(weights)
        results, begin = [], 0
        for table, span, moves in zip(
            self.layers.tables, self.layers.spans, self.moves, strict=True
        ):
            end = begin + len(table) * len(moves)
            roots = self.pairs.roots[begin:end].reshape(len(table), len(moves))
            results.append(np.einsum("nt,nmt->mt", reach[span], values[roots]))
            begin = end
        return results


def crossings(layers: Layers, moves: Sequence[Indices], limit: int) -> Crossings:
    """Those of these moves, which are rows (from, to) by variable, in at most `limit` branches."""
    nodes = layers.nodes
    refusal = too_many("following each change of state through its diagram", limit, "branches")
    room = limit - sum(len(t) * len(m) for t, m in zip(layers.tables, moves, strict=True))
    if room < 0:
        raise refusal
    pending, roots, keys, tables = np.zeros(0, dtype=np.intp), [], [], []
    for table, span, move in zip(layers.tables, layers.spans, moves, strict=True):
        is_due = pending >= 2 * nodes * span.start
        keys.append(due := np.unique(pending[is_due]))
        if (room := room - len(due) * table.shape[1]) < 0:
            raise refusal
        before, after = (_children(table, span, side) for side in _pairs(due, nodes))
        tables.append(_keys(before, after, nodes))
        roots.append(_keys(table[:, move[:, 0]], table[:, move[:, 1]], nodes).ravel())
        pending = np.concatenate([pending[~is_due], tables[-1].ravel(), roots[-1]])
        pending = pending[pending > TRUE]
    known = np.concatenate([[FALSE, TRUE], *reversed(keys)])
    pairs = Layers(
        [known.searchsorted(t) for t in tables], known.searchsorted(np.concatenate(roots))
    )
    return Crossings(layers, pairs, moves)


def _keys(before: Indices, after: Indices, nodes: int) -> Indices:
    """A number for each pair that rises with its higher node, or a terminal if it is decided."""
    higher, lower = np.maximum(before, after), np.minimum(before, after)
    keys: Indices = 2 * (higher * nodes + lower) + (before > after)
    keys[(before == after) | (before == TRUE) | (after == FALSE)] = FALSE
    keys[(before == FALSE) & (after == TRUE)] = TRUE
    return keys


def _pairs(keys: Indices, nodes: int) -> tuple[Indices, Indices]:
    higher, lower = np.divmod(keys // 2, nodes)
    return np.where(keys % 2, higher, lower), np.where(keys % 2, lower, higher)


def _children(table: Indices, span: slice, nodes: Indices) -> Indices:
    """By node and branch of this layer. A node below the layer stays as it is."""
    return np.where(
        nodes[:, None] >= span.start, table[np.maximum(nodes - span.start, 0)], nodes[:, None]
    )
