"""Phase-type expansion of the state graph into an absorbing Markov chain.

Like clocks are lumped into pools, so only the number in each life phase and each repair phase is
kept. Each state of the graph expands into a block of chain states, indexed in mixed radix with one
digit for each pool: the rank of its occupancy vector. Within a block the generator is the Kronecker
sum of the pools' own, lives scaled by their speed. An event takes a clock from one pool and starts
new ones in others, and all other digits carry over.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from relicheck.analytic.fault_tree import Down, cut_set_incidence
from relicheck.analytic.markov.absorbing import AbsorbingChain
from relicheck.analytic.markov.lumping import LumpedPool, ragged_indices
from relicheck.analytic.phase_type import NEVER, match_moments
from relicheck.analytic.phase_type.approximations import ChainSize, PhaseTypes
from relicheck.analytic.repairable.state_graph import Event, StateGraph
from relicheck.arrays import Indices, Numbers

# The values, rows and columns of part of a sparse matrix.
_Entries = tuple[Numbers, Indices, Indices]


def chain_size(graph: StateGraph, phase_types: PhaseTypes) -> ChainSize:
    """How large the chain would be, without building it."""
    nonzeros = [[np.count_nonzero(a) for a in (p.initial, p.rates, p.exits)] for p in phase_types]
    entries, advances, exits = np.array(nonzeros).T
    life_entries, repair_entries = np.split(entries, 2)
    # A failure starts a repair. A repair starts a life, and perhaps the next repair in the queue.
    queued = repair_entries.max() if any(state.waiting for state in graph.states) else 1
    transitions = advances + exits * np.append(repair_entries, life_entries * queued)
    slots = graph.clocks + np.array([phase_type.order for phase_type in phase_types]) - 1
    with np.errstate(over="ignore"):
        blocks = special.binom(slots, graph.clocks).prod(axis=1)
        occupied = graph.clocks / np.maximum(slots, 1)  # the share of vectors that use a phase
        return ChainSize(float(blocks.sum()), float(blocks @ (occupied @ transitions)))


def matched_moments(graph: StateGraph) -> PhaseTypes:
    """The two-moment fit of every pool, if their chain has room."""
    phase_types = [match_moments(time) if time else NEVER for time in graph.system.pools.values()]
    chain_size(graph, phase_types).require_room()
    return phase_types


def expand(graph: StateGraph, phase_types: PhaseTypes, cut_sets: Sequence[Down]) -> AbsorbingChain:
    """The chain whose exits are any failure, and then a failure with each of these sets down.

    A failure with exactly one of the sets down counts for that set alone. Minimal cut sets contain
    no others anyway, and for `graph.failed_sets` it makes the exits exclude each other.
    """
    blocks = _Blocks(graph, phase_types)
    pool = {label: index for index, label in enumerate(graph.system.pools)}
    by_pools: dict[tuple[int, ...], list[Event]] = defaultdict(list)
    fatal: dict[int, list[Event]] = defaultdict(list)
    for event in graph.events:
        life, repair = pool["life", event.unit], pool["repair", event.unit]
        if event.target in graph.states:
            served = () if event.served is None else (pool["repair", event.served],)
            by_pools[(life, *served) if event.is_failure else (repair, life, *served)].append(event)
        else:
            fatal[life].append(event)

    rates = [*blocks.advances(), *(blocks.events(*group) for group in by_pools.items())]
    columns = {down: column for column, down in enumerate(graph.failed_sets)}
    failures = [blocks.failures(life, events, columns) for life, events in fatal.items()]
    kinds = cut_set_incidence(graph.failed_sets, cut_sets)
    exits = _assemble(failures, (blocks.size, len(columns))) @ kinds
    return AbsorbingChain(blocks.initial(), _assemble(rates, (blocks.size, blocks.size)), exits)


class _Transitions(NamedTuple):
    """Transitions under construction, one in each row.

    `group` is the block or event that each comes from, and `digits` holds the changed ones by pool.
    """

    group: Indices
    source: Indices
    rate: Numbers
    digits: dict[int, Indices]


class _Blocks:
    """The chain's states. Arrays are by block and pool, and `_digits` by pool and chain state."""

    def __init__(self, graph: StateGraph, phase_types: PhaseTypes) -> None:
        self._numbers, self._counts = graph.states, graph.clocks
        self._speeds = np.hstack([graph.speeds, np.ones_like(graph.speeds)])
        self._pools = [
            # A clock leaves before the next joins, so the pool may pass through one fewer.
            LumpedPool(phase_type, np.union1d(counts, np.maximum(counts - 1, 0)).tolist())
            for phase_type, counts in zip(phase_types, self._counts.T, strict=True)
        ]
        radix = np.column_stack([p.states[self._counts[:, i]] for i, p in enumerate(self._pools)])
        products = np.cumprod(radix, axis=1)
        self._strides, self._sizes = products // radix, products[:, -1]
        self._offsets = np.cumsum(self._sizes) - self._sizes
        self.size = int(self._sizes.sum())
        block, index = ragged_indices(self._sizes)
        self._digits = {
            int(pool): (index // self._strides[block, pool] % radix[block, pool]).astype("i4")
            for pool in np.flatnonzero(radix.max(axis=0) > 1)
        }

    def initial(self) -> Numbers:
        """All clocks of the first block are new."""
        parts = [pool.initial(k) for pool, k in zip(self._pools, self._counts[0], strict=True)]
        first = reduce(np.kron, reversed(parts))
        return np.pad(first, (0, self.size - len(first)))

    def advances(self) -> Iterator[_Entries]:
        """A clock passes to a later phase."""
        for pool, digits in self._digits.items():
            blocks = np.flatnonzero(self._counts[:, pool] * self._speeds[:, pool])
            found = self._out_of(blocks, pool, self._pools[pool].advance)
            change = found.digits[pool] - digits[found.source]
            target = found.source + change * self._strides[blocks, pool][found.group]
            yield found.rate, found.source, target

    def events(self, pools: tuple[int, ...], events: list[Event]) -> _Entries:
        """A clock of the first pool expires, and one starts in each of the others."""
        targets = np.array([self._numbers[event.target] for event in events])
        found = self._expiries(pools[0], events)
        for pool in pools[1:]:
            before = self._counts[targets, pool] - 1
            found = self._branch(found, pool, self._pools[pool].join, before)
        target = self._offsets[targets][found.group]
        for pool in self._digits:
            target += self._digit(found, pool) * self._strides[targets, pool][found.group]
        return found.rate, found.source, target

    def failures(self, pool: int, events: list[Event], columns: dict[Down, int]) -> _Entries:
        """A life ends, and the system fails. Each set that can then be down has a column."""
        found = self._expiries(pool, events)
        targets = np.array([columns[event.target.down] for event in events])
        return found.rate, found.source, targets[found.group]

    def _expiries(self, pool: int, events: list[Event]) -> _Transitions:
        sources = np.array([self._numbers[event.source] for event in events])
        return self._out_of(sources, pool, self._pools[pool].leave)

    def _out_of(self, blocks: Indices, pool: int, matrix: sparse.csr_array) -> _Transitions:
        """What a pool's matrix does to every state of these blocks, at the pool's speed there."""
        group, index = ragged_indices(self._sizes[blocks])
        sources, speeds = self._offsets[blocks][group] + index, self._speeds[blocks, pool][group]
        unchanged = _Transitions(group, sources, speeds, {})
        return self._branch(unchanged, pool, matrix, self._counts[blocks, pool])

    def _branch(
        self, old: _Transitions, pool: int, matrix: sparse.csr_array, counts: Indices
    ) -> _Transitions:
        """Split each transition over its row of a pool's matrix. `counts` is by group."""
        rows = self._pools[pool].offsets[counts][old.group] + self._digit(old, pool)
        parent, index = ragged_indices(np.diff(matrix.indptr)[rows])
        entry = matrix.indptr[rows[parent]] + index
        digits = {other: digit[parent] for other, digit in old.digits.items()}
        digits[pool] = matrix.indices[entry]
        rate = old.rate[parent] * matrix.data[entry]
        return _Transitions(old.group[parent], old.source[parent], rate, digits)

    def _digit(self, transitions: _Transitions, pool: int) -> Indices | int:
        if pool in transitions.digits:
            return transitions.digits[pool]
        return self._digits[pool][transitions.source] if pool in self._digits else 0


def _assemble(parts: list[_Entries], shape: tuple[int, int]) -> sparse.csr_array:
    if not parts:
        return sparse.csr_array(shape)
    rates, rows, columns = zip(*parts, strict=True)
    indices = np.concatenate(rows, dtype="i4"), np.concatenate(columns, dtype="i4")
    return sparse.csr_array((np.concatenate(rates), indices), shape=shape)
