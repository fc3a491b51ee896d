"""The expected shortfall of the maximum flow through a block diagram with random capacities.

The maximum flow is the least capacity of a cut. The links are taken in turn, and for each way to
put the junctions of the frontier on the two sides of a cut, the least capacity so far is kept
(variable elimination). That table is random. Its distribution is carried along as a universal
generating function, with equal tables merged. A series has tables of two entries.

Probabilities are only added and multiplied, so a small loss keeps its relative accuracy.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from relicheck.arrays import Floats
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.structure import SINK, SOURCE

MAX_ENTRIES = 4_000_000  # of all tables at one link, which take about a second to merge
_DIGITS = 12  # of a share of the demand, so that ten flows of 0.1 meet a demand of 1


class _Edge(NamedTuple):
    """A block between two junctions, or without one a link that passes anything."""

    tail: Hashable
    head: Hashable
    block: str | None


class _Step(NamedTuple):
    """Multiply by a module's probabilities, if one is named, and then add up equal tables."""

    module: int | None
    merge: sparse.csr_array


class Shortfall:
    """Each module is given as the capacities of its blocks in each of its outcomes.

    A block of no module passes nothing, which loses no flow if it is on no minimal path.
    """

    def __init__(
        self,
        links: Sequence[tuple[str, str]],
        capacities: Sequence[Mapping[str, Floats]],
        demand: float,
    ) -> None:
        edges = _in_order(_edges(links))
        present = {edge.block for edge in edges}
        modules = {block: number for number, own in enumerate(capacities) for block in own}
        last_use = {end: n for n, edge in enumerate(edges) for end in (edge.tail, edge.head)}
        frontier, self._steps = _Frontier(), list[_Step]()
        for number, edge in enumerate(edges):
            module = None
            if edge.block is not None and edge.block not in modules:
                frontier.branch({edge.block: np.zeros(1)})
            elif edge.block is not None and edge.block not in frontier.pending:
                own = capacities[module := modules[edge.block]]
                frontier.branch({b: np.minimum(own[b] / demand, 1) for b in own if b in present})
            frontier.cross(edge)
            frontier.close(end for end in (edge.tail, edge.head) if last_use[end] == number)
            self._steps.append(_Step(module, frontier.merge()))
        met = np.where(frontier.cuts.round(_DIGITS) == 1, 1, frontier.cuts)
        self._shares = np.array([1 - met, met])
        self.size = sum(step.merge.shape[1] for step in self._steps)

    def shares(self, probabilities: Sequence[Floats]) -> Floats:
        """Of the demand, lost and met, given the probabilities by module, outcome and instant."""
        state = np.ones((1, probabilities[0].shape[1]))
        for module, merge in self._steps:
            if module is not None:
                state = (state[:, None] * probabilities[module]).reshape(-1, state.shape[1])
            state = merge @ state
        return np.asarray(self._shares @ state)


class _Frontier:
    """The distinct tables. Each open junction has an axis: the source's side, then the sink's."""

    def __init__(self) -> None:
        self.junctions: list[Hashable] = []
        self.cuts: Floats = np.zeros(1)
        self.pending: dict[str, Floats] = {}  # blocks whose module has been drawn, by table

    def branch(self, capacities: Mapping[str, Floats]) -> None:
        tables, outcomes = len(self.cuts), len(next(iter(capacities.values())))
        _check_size(outcomes * (self.cuts.size + tables * (len(self.pending) + len(capacities))))
        self.cuts = np.repeat(self.cuts, outcomes, axis=0)
        self.pending = {block: np.repeat(own, outcomes) for block, own in self.pending.items()}
        self.pending |= {block: np.tile(own, tables) for block, own in capacities.items()}

    def cross(self, edge: _Edge) -> None:
        """Add its capacity to the cuts that have its tail on the source's side and not its head."""
        for end in {edge.tail: None, edge.head: None}:
            if end not in (SOURCE, SINK, *self.junctions):
                _check_size(2 * self.cuts.size)
                self.junctions.append(end)
                self.cuts = np.stack([self.cuts, self.cuts], axis=-1)
        capacity = np.ones(1) if edge.block is None else self.pending.pop(edge.block)
        is_cut = (1 - self._side(edge.tail)) * self._side(edge.head)
        added = capacity.reshape(-1, *[1] * len(self.junctions)) * is_cut
        self.cuts = np.minimum(self.cuts + added, 1)

    def close(self, junctions: Iterable[Hashable]) -> None:
        for junction in junctions:
            if junction in self.junctions:
                self.cuts = self.cuts.min(axis=1 + self.junctions.index(junction))
                self.junctions.remove(junction)

    def merge(self) -> sparse.csr_array:
        tables = len(self.cuts)
        keys = np.column_stack([self.cuts.reshape(tables, -1), *self.pending.values()])
        keys = np.ascontiguousarray(keys.round(_DIGITS))
        as_bytes = keys.view(np.dtype((np.void, keys.strides[0]))).ravel()
        _, kept, which = np.unique(as_bytes, return_index=True, return_inverse=True)
        self.cuts = self.cuts[kept]
        self.pending = {block: own[kept] for block, own in self.pending.items()}
        return sparse.csr_array((np.ones(tables), (which, np.arange(tables))))

    def _side(self, junction: Hashable) -> Floats:
        if junction in (SOURCE, SINK):
            return np.array(float(junction == SINK))
        return np.arange(2.0).reshape([2 if one == junction else 1 for one in self.junctions])


def _check_size(entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise InputError("the diagram has too many different flows to list")


def _edges(links: Sequence[tuple[str, str]]) -> list[_Edge]:
    """Blocks with the same successors share an outlet, and likewise an inlet.

    The only link out of an outlet, or into an inlet, makes the two one junction.
    """
    onward, back = defaultdict(set), defaultdict(set)
    for earlier, later in links:
        onward[earlier].add(later)
        back[later].add(earlier)
    outlet: dict[str, Hashable] = {b: ("after", frozenset(n)) for b, n in onward.items()}
    inlet: dict[str, Hashable] = {b: ("before", frozenset(n)) for b, n in back.items()}
    outlet[SOURCE], inlet[SINK] = SOURCE, SINK
    joins = [*dict.fromkeys((outlet[earlier], inlet[later]) for earlier, later in links)]
    leaving, entering = defaultdict(list), defaultdict(list)
    for tail, head in joins:
        leaving[tail].append(head)
        entering[head].append(tail)
    same = {head: tails[0] for head, tails in entering.items() if len(tails) == 1 and head != SINK}
    for tail, heads in leaving.items():
        if len(heads) == 1 and heads[0] not in same and tail != SOURCE:
            same[tail] = heads[0]

    def junction(end: Hashable) -> Hashable:
        return junction(same[end]) if end in same else end

    blocks = [_Edge(inlet[block], outlet[block], block) for block in onward if block != SOURCE]
    edges = [*blocks, *(_Edge(tail, head, None) for tail, head in joins)]
    edges = [_Edge(junction(tail), junction(head), block) for tail, head, block in edges]
    return [edge for edge in edges if edge.block or edge.tail != edge.head]


def _in_order(edges: list[_Edge]) -> list[_Edge]:
    """Depth first, but past a junction only once all that leads to it is done, cycles aside."""
    leaving, awaited = defaultdict(list), defaultdict[Hashable, int](int)
    for edge in reversed(edges):
        leaving[edge.tail].append(edge)
        awaited[edge.head] += 1
    order: list[_Edge] = []
    ready, waiting = leaving.pop(SOURCE), list[Hashable]()
    while ready or waiting:
        if not ready:
            ready = leaving.pop(waiting.pop(0), [])
            continue
        order.append(edge := ready.pop())
        awaited[edge.head] -= 1
        if awaited[edge.head]:
            waiting.append(edge.head)
        else:
            ready += leaving.pop(edge.head, [])
    return order
