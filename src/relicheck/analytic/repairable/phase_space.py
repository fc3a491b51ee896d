"""The states and transitions into which phase types expand a state graph.

Like clocks are lumped into pools, so only the number in each life phase and each repair phase is
kept. Each state of the graph expands into a block of chain states, indexed in mixed radix with one
digit for each pool: the rank of its occupancy vector. Within a block the generator is the Kronecker
sum of the pools' own, lives scaled by their speed. An event takes a clock from one pool, starts
new ones in others and moves those of waiting units up the line. All other digits carry over.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from relicheck.analytic.markov.lumping import LumpedPool, ragged_indices
from relicheck.analytic.phase_type.approximations import PhaseTypes
from relicheck.analytic.repairable.state_graph import Event, StateGraph
from relicheck.arrays import Indices, Numbers

# The values, rows and columns of part of a sparse matrix.
Entries = tuple[Numbers, Indices, Indices]


def all_pools(graph: StateGraph, phase_types: PhaseTypes) -> tuple[PhaseTypes, Indices]:
    """The phase types and the counts of clocks, with those of the places in lines last."""
    places = [phase_types[unit] for unit in graph.system.place_owners]
    return [*phase_types, *places], np.hstack([graph.clocks, graph.places])


class _Transitions(NamedTuple):
    """Transitions under construction, one in each row.

    `group` is the block or event that each comes from, and `digits` holds the changed ones by pool.
    """

    group: Indices
    source: Indices
    rate: Numbers
    digits: dict[int, Indices]

    def select(self, rows: Indices) -> "_Transitions":
        digits = {pool: digit[rows] for pool, digit in self.digits.items()}
        return _Transitions(self.group[rows], self.source[rows], self.rate[rows], digits)


class PhaseSpace:
    """The chain's states. Arrays are by block and pool, and `_digits` by pool and chain state.

    A pool with a single phase has no digit, so with exponential times the chain is the graph.
    """

    def __init__(self, graph: StateGraph, phase_types: PhaseTypes) -> None:
        self._graph, self._numbers = graph, graph.states
        self._phase_types, self._counts = all_pools(graph, phase_types)
        owners, self._first_place = graph.system.place_owners, len(phase_types)
        dormant = graph.speeds[:, owners] * [graph.system.blocks[unit].dormancy for unit in owners]
        self._speeds = np.hstack([graph.speeds, np.ones_like(graph.speeds), dormant])
        self._pools: dict[int, LumpedPool] = {}
        radix = np.ones_like(self._counts)
        for pool, (fit, counts) in enumerate(zip(self._phase_types, self._counts.T, strict=True)):
            if fit.order > 1 and counts.any():
                # A clock leaves before the next joins, so the pool may pass through one fewer.
                sizes = list(range(max(counts.min() - 1, 0), counts.max() + 1))
                self._pools[pool] = LumpedPool(fit, sizes)
                radix[:, pool] = self._pools[pool].states[counts]
        products = np.cumprod(radix, axis=1)
        self._strides, self._sizes = products // radix, products[:, -1]
        self._offsets = np.cumsum(self._sizes) - self._sizes
        self.size = int(self._sizes.sum())
        block, index = ragged_indices(self._sizes)
        self.origins = block
        self._digits = {
            pool: (index // self._strides[block, pool] % radix[block, pool]).astype("i4")
            for pool in self._pools
        }

    def initial(self) -> Numbers:
        """All clocks of the initial blocks are new."""
        kind = np.result_type(*(fit.initial.dtype for fit in self._phase_types))
        initial = np.zeros(self.size, dtype=kind)
        for state, probability in self._graph.initial.items():
            if (block := self._numbers.get(state)) is not None:
                parts = [pool.initial(self._counts[block, k]) for k, pool in self._pools.items()]
                weights = reduce(np.kron, reversed(parts), np.array([probability]))
                initial[self._offsets[block] :][: len(weights)] = weights
        return initial

    def advances(self) -> Iterator[Entries]:
        """A clock passes to a later phase."""
        for pool, digits in self._digits.items():
            blocks = np.flatnonzero(self._counts[:, pool] * self._speeds[:, pool])
            found = self._out_of(blocks, self._speeds[blocks, pool])
            found = self._branch(found, pool, self._pools[pool].advance, self._counts[blocks, pool])
            change = found.digits[pool] - digits[found.source]
            target = found.source + change * self._strides[blocks, pool][found.group]
            yield found.rate, found.source, target

    def events(self, events: list[Event]) -> Iterator[tuple[Numbers, Indices, Indices, Indices]]:
        """The rates, sources and targets, and the place in the list of the event behind each."""
        alike = defaultdict(list)
        for index, event in enumerate(events):
            alike[event.clock, event.starts if self._pools else (), event.moves].append(index)
        for (_, starts, moves), indices in alike.items():
            targets = np.array([self._numbers[events[index].target] for index in indices])
            found = self._expiries([events[index] for index in indices])
            found = self._arrivals(found, starts, moves, self._counts[targets])
            target = self._offsets[targets][found.group]
            for pool in self._digits:
                # A place in a line can be left empty without an expiry, by a start or a move.
                strides = self._strides[targets, pool] * (self._counts[targets, pool] > 0)
                target += self._digit(found, pool) * strides[found.group]
            yield found.rate, found.source, target, np.array(indices)[found.group]

    def failures(self, events: list[Event], columns: list[int]) -> list[Entries]:
        """The events at which the graph ends, each in the column given."""
        alike = defaultdict(list)
        for index, event in enumerate(events):
            alike[event.clock].append(index)
        parts = []
        for indices in alike.values():
            found = self._expiries([events[index] for index in indices])
            parts.append((found.rate, found.source, np.array(columns)[indices][found.group]))
        return parts

    def _expiries(self, events: list[Event]) -> _Transitions:
        """From every state of the events' blocks. They all have the same clock, or none."""
        blocks = np.array([self._numbers[event.source] for event in events])
        weights, pool = np.array([event.weight for event in events], dtype=float), events[0].clock
        if pool is None:
            return self._out_of(blocks, weights)
        rates, counts = weights * self._speeds[blocks, pool], self._counts[blocks, pool]
        if pool in self._pools:
            return self._branch(self._out_of(blocks, rates), pool, self._pools[pool].leave, counts)
        found = self._out_of(blocks, rates * (counts * self._phase_types[pool].exits[0]))
        return found if found.rate.all() else found.select(np.flatnonzero(found.rate))

    def _arrivals(
        self,
        found: _Transitions,
        starts: tuple[int, ...],
        moves: tuple[tuple[int, int], ...],
        counts: Indices,
    ) -> _Transitions:
        """Clocks move and start, until the pools have these `counts`, by event."""
        pending = Counter([*starts, *(new for _, new in moves)])
        for old, new in moves:
            if new in self._pools:
                digit = self._digits[old][found.source]  # of a single clock, and so its phase
                if new < self._first_place:
                    rows = self._rows(found, new, counts[:, new] - pending[new])
                    digit = self._digit(found, new) + self._pools[new].on_joining[rows, digit]
                found.digits[new] = digit
                pending[new] -= 1
        for pool in filter(self._pools.__contains__, starts):
            if pool >= self._first_place:
                found.digits[pool] = np.zeros_like(found.source)
            found = self._branch(
                found, pool, self._pools[pool].join, counts[:, pool] - pending[pool]
            )
            pending[pool] -= 1
        return found

    def _out_of(self, blocks: Indices, rates: Numbers) -> _Transitions:
        """One transition from every state of these blocks, at each block's rate."""
        group, index = ragged_indices(self._sizes[blocks])
        return _Transitions(group, self._offsets[blocks][group] + index, rates[group], {})

    def _branch(
        self, old: _Transitions, pool: int, matrix: sparse.csr_array, counts: Indices
    ) -> _Transitions:
        """Split each transition over its row of a pool's matrix. `counts` is by group."""
        rows = self._rows(old, pool, counts)
        parent, index = ragged_indices(np.diff(matrix.indptr)[rows])
        entry = matrix.indptr[rows[parent]] + index
        new = old.select(parent)
        new.digits[pool] = matrix.indices[entry]
        return new._replace(rate=new.rate * matrix.data[entry])

    def _rows(self, transitions: _Transitions, pool: int, counts: Indices) -> Indices:
        first: Indices = self._pools[pool].offsets[counts][transitions.group]
        return first + self._digit(transitions, pool)

    def _digit(self, transitions: _Transitions, pool: int) -> Indices:
        if pool in transitions.digits:
            return transitions.digits[pool]
        return np.asarray(self._digits[pool][transitions.source])
