"""From the graph of states and events to the chain of phases.

Each `[[unit]]` has two pools of clocks: the lives of those that work, and the repairs in progress.
A state of the graph becomes a block with one digit for each pool, the rank of its arrangement.
Within the block the generator is the Kronecker sum of the pools' own, lives scaled by their speed.
An event takes a clock from one pool and starts new ones in others; all other digits carry over.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from relicheck.analytic.markov import Chain
from relicheck.analytic.markov.pool import Pool, runs
from relicheck.analytic.models.load_sharing.graph import Event, Graph
from relicheck.analytic.models.load_sharing.system import Down
from relicheck.analytic.phase_type import PhaseType
from relicheck.arrays import Floats, Indices, Numbers

# The law of each pool: the lives in file order, and then the repairs.
Clocks = Sequence[PhaseType]


class Size(NamedTuple):
    states: float
    # An estimate from above.
    transitions: float


class _Flow(NamedTuple):
    """Transitions under construction, one in each row."""

    # Which of a list of blocks or events it belongs to.
    case: Indices
    source: Indices
    rate: Numbers
    # The digits that have changed, by pool.
    digits: dict[int, Indices]


def size(graph: Graph, clocks: Clocks) -> Size:
    """How large the chain would be, without building it."""
    counts = _clocks_by_pool(graph)
    phases = np.array([law.phases for law in clocks])
    ways = [np.count_nonzero(law.moves) + np.count_nonzero(law.exits) for law in clocks]
    starts = np.array([np.count_nonzero(law.start) for law in clocks])
    units = len(graph.system.units)
    # A failure starts a repair. A repair starts a life, and perhaps the next in line.
    queued = starts[units:].max() if any(state.waiting for state in graph.states) else 1
    fans = np.append(starts[units:], starts[:units] * queued)
    ways += np.array([np.count_nonzero(law.exits) for law in clocks]) * (fans - 1)
    with np.errstate(over="ignore"):
        blocks = special.binom(counts + phases - 1, counts).prod(axis=1)
        occupied = counts / np.maximum(counts + phases - 1, 1)
        return Size(float(blocks.sum()), float(blocks @ (occupied @ ways)))


def build(graph: Graph, clocks: Clocks, cut_sets: Sequence[Down]) -> Chain:
    """The chain whose exits are any failure, and then a failure with each of these sets down.

    A failure with exactly one of the sets down counts for that set alone. Minimal cut sets hold no
    others anyway, and for `graph.ends` it makes the exits exclude each other.
    """
    blocks = _Blocks(graph, clocks)
    alike: dict[tuple[int, ...], list[Event]] = defaultdict(list)
    fatal: dict[int, list[Event]] = defaultdict(list)
    units = len(graph.system.units)
    for event in graph.events:
        if event.target not in graph.states:
            fatal[event.unit].append(event)
            continue
        pools = (event.unit,) if event.is_failure else (units + event.unit, event.unit)
        alike[pools if event.served is None else (*pools, units + event.served)].append(event)

    steps = [*blocks.moves(), *(blocks.events(pools, events) for pools, events in alike.items())]
    numbers = {down: number for number, down in enumerate(graph.ends)}
    exits = [blocks.failures(unit, events, numbers) for unit, events in fatal.items()]
    return Chain(
        start=blocks.start(),
        rates=_assemble(steps, (blocks.states, blocks.states)),
        exits=_assemble(exits, (blocks.states, len(numbers))) @ _covers(graph.ends, cut_sets),
    )


_Entries = tuple[Numbers, Indices, Indices]


class _Blocks:
    def __init__(self, graph: Graph, clocks: Clocks) -> None:
        self._numbers = graph.states
        self._counts = _clocks_by_pool(graph)
        self._speeds = np.hstack([graph.speeds, np.ones_like(graph.speeds)])
        self._pools = [
            # A clock leaves before the next joins, so the pool may pass through one fewer.
            Pool(law, np.union1d(counts, np.maximum(counts - 1, 0)).tolist())
            for law, counts in zip(clocks, self._counts.T, strict=True)
        ]
        self._radix = np.column_stack(
            [pool.ranks[counts] for pool, counts in zip(self._pools, self._counts.T, strict=True)]
        )
        products = np.cumprod(self._radix, axis=1)
        self._strides, self._sizes = products // self._radix, products[:, -1]
        self._offsets = np.cumsum(self._sizes) - self._sizes
        self.states = int(self._sizes.sum())
        block, place = runs(self._sizes)
        self._digits = {
            int(pool): (place // self._strides[block, pool] % self._radix[block, pool]).astype("i4")
            for pool in np.flatnonzero(self._radix.max(axis=0) > 1)
        }

    def start(self) -> Numbers:
        parts = [pool.start(k) for pool, k in zip(self._pools, self._counts[0], strict=True)]
        first = reduce(np.kron, reversed(parts))
        return np.pad(first, (0, self.states - len(first)))

    def moves(self) -> Iterator[_Entries]:
        """A clock passes to a later phase."""
        for pool, digits in self._digits.items():
            blocks = np.flatnonzero(self._counts[:, pool] * self._speeds[:, pool])
            flow = self._begin(blocks, pool, self._pools[pool].move)
            jump = (flow.digits[pool] - digits[flow.source]) * self._strides[blocks, pool][
                flow.case
            ]
            yield flow.rate, flow.source, flow.source + jump

    def events(self, pools: tuple[int, ...], events: list[Event]) -> _Entries:
        """A clock of the first pool rings, and one starts in each of the others."""
        sources = np.array([self._numbers[event.source] for event in events])
        targets = np.array([self._numbers[event.target] for event in events])
        flow = self._begin(sources, pools[0], self._pools[pools[0]].leave)
        for pool in pools[1:]:
            counts = self._counts[targets, pool] - 1
            flow = self._apply(flow, pool, self._pools[pool].join, counts)
        target = self._offsets[targets][flow.case]
        for pool in self._digits:
            target += self._digit(flow, pool) * self._strides[targets, pool][flow.case]
        return flow.rate, flow.source, target

    def failures(self, unit: int, events: list[Event], ends: dict[Down, int]) -> _Entries:
        """A life ends, and with it the history. Columns number the sets that are then down."""
        sources = np.array([self._numbers[event.source] for event in events])
        flow = self._begin(sources, unit, self._pools[unit].leave)
        columns = np.array([ends[event.target.down] for event in events])
        return flow.rate, flow.source, columns[flow.case]

    def _begin(self, blocks: Indices, pool: int, matrix: sparse.csr_array) -> _Flow:
        case, place = runs(self._sizes[blocks])
        speeds: Floats = self._speeds[blocks, pool]
        flow = _Flow(case, self._offsets[blocks][case] + place, speeds[case], {})
        return self._apply(flow, pool, matrix, self._counts[blocks, pool])

    def _apply(self, flow: _Flow, pool: int, matrix: sparse.csr_array, counts: Indices) -> _Flow:
        """Branch every transition over a row of a pool's matrix. `counts` is by case."""
        rows = self._pools[pool].first[counts][flow.case] + self._digit(flow, pool)
        parent, place = runs(np.diff(matrix.indptr)[rows])
        entry = matrix.indptr[rows[parent]] + place
        digits = {other: digit[parent] for other, digit in flow.digits.items()}
        digits[pool] = matrix.indices[entry]
        rate = flow.rate[parent] * matrix.data[entry]
        return _Flow(flow.case[parent], flow.source[parent], rate, digits)

    def _digit(self, flow: _Flow, pool: int) -> Indices | int:
        if pool in flow.digits:
            return flow.digits[pool]
        return self._digits[pool][flow.source] if pool in self._digits else 0


def _clocks_by_pool(graph: Graph) -> Indices:
    return np.hstack([graph.working, graph.in_repair])


def _assemble(parts: list[_Entries], shape: tuple[int, int]) -> sparse.csr_array:
    if not parts:
        return sparse.csr_array(shape)
    rates, rows, columns = zip(*parts, strict=True)
    places = np.concatenate(rows, dtype="i4"), np.concatenate(columns, dtype="i4")
    return sparse.csr_array((np.concatenate(rates), places), shape=shape)


def _covers(ends: list[Down], cut_sets: Sequence[Down]) -> sparse.csr_array:
    """For each set that is down at a failure, 1 in column 0 and for each cut set within it."""
    columns = {down: column for column, down in enumerate(cut_sets, start=1)}
    table = np.array(cut_sets)
    found = []
    for down in ends:
        if down in columns:
            found.append([0, columns[down]])
        else:
            found.append([0, *np.flatnonzero((table <= down).all(axis=1)) + 1] if columns else [0])
    rows, _ = runs(np.array([len(row) for row in found], dtype=np.int64))
    places = rows, np.array([column for row in found for column in row], dtype=np.int64)
    return sparse.csr_array((np.ones(len(rows)), places), shape=(len(ends), 1 + len(cut_sets)))
