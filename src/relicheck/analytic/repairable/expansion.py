"""Phase-type expansion of the state graph into a Markov chain, and the size of that chain.

Up to the first failure and without proof tests it is an absorbing chain with an exit for each cut
set. In full it has a jump at each test, and may go on past failure. Both come from `phase_space`.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from relicheck.analytic.fault_tree import Down, cut_set_incidence
from relicheck.analytic.markov.absorbing import AbsorbingChain
from relicheck.analytic.markov.ctmc import MarkovChain, Shape, work_of
from relicheck.analytic.markov.propagation import uniformisation_rate
from relicheck.analytic.phase_type import NEVER, match_moments
from relicheck.analytic.phase_type.approximations import ChainSize, PhaseTypes
from relicheck.analytic.repairable.phase_space import Entries, PhaseSpace, all_pools
from relicheck.analytic.repairable.state_graph import Event, StateGraph
from relicheck.arrays import Floats, Indices


def chain_size(graph: StateGraph, phase_types: PhaseTypes) -> ChainSize:
    """How large the chain would be, without building it."""
    phase_types, clocks = all_pools(graph, phase_types)
    nonzeros = [[np.count_nonzero(a) for a in (p.initial, p.rates, p.exits)] for p in phase_types]
    entries, advances, exits = np.array(nonzeros).T
    size = len(graph.system.blocks)
    lives, repairs = entries[:size], entries[size : 2 * size]
    # A failure starts a repair. A repair starts a life, and perhaps the next repair in the queue.
    queued = repairs.max() if any(state.waiting for state in graph.states) else 1
    started = np.concatenate([repairs, lives * queued, repairs[graph.system.place_owners]])
    slots = clocks + np.array([phase_type.order for phase_type in phase_types]) - 1
    with np.errstate(over="ignore"):
        blocks = special.binom(slots, clocks).prod(axis=1)
        occupied = clocks / np.maximum(slots, 1)  # the share of vectors that use a phase
        transitions = float(blocks @ (occupied @ (advances + exits * started)))
        if not graph.system.is_plain:
            transitions += _branches(
                graph, blocks, occupied * exits, entries.astype(float).tolist()
            )
        return ChainSize(float(blocks.sum()), transitions)


def chain_work(graph: StateGraph, span: float, phase_types: PhaseTypes) -> float:
    """About that of following the whole chain over this span of time, without building it."""
    pools, clocks = all_pools(graph, phase_types)
    fastest = np.array([uniformisation_rate(-pool.generator.diagonal()) for pool in pools])
    speeds = np.ones(clocks.shape)
    speeds[:, : len(graph.system.blocks)] = graph.speeds
    rate = float(((clocks * speeds) @ fastest).max())
    is_complex = any(np.iscomplexobj(pool.generator) for pool in pools)
    shape = Shape(*chain_size(graph, phase_types), rate, is_complex)
    return min(work_of(shape, graph.system.timetable, span, 0))


def _branches(graph: StateGraph, sizes: Floats, expiries: Floats, entries: list[float]) -> float:
    """The transitions of the events, since a start, a shock or a test can set off several clocks.

    `expiries` is the mean number of ways for a clock to expire, by state and pool.
    """
    sources = [graph.states[event.source] for event in graph.events]
    clocks = [-1 if event.clock is None else event.clock for event in graph.events]
    ways = [math.prod(map(entries.__getitem__, event.starts)) for event in graph.events]
    with_no_clock = np.column_stack([expiries, np.ones(len(sizes))])
    return float((sizes[sources] * with_no_clock[sources, clocks]) @ ways)


def matched_moments(graph: StateGraph) -> PhaseTypes:
    """The two-moment fit of every pool, if their chain has room."""
    phase_types = [match_moments(time) if time else NEVER for time in graph.system.pools.values()]
    chain_size(graph, phase_types).require_room()
    return phase_types


def expand(graph: StateGraph, phase_types: PhaseTypes, cut_sets: Sequence[Down]) -> AbsorbingChain:
    """The chain whose exits are any failure, and then a failure with each of these sets down.

    A failure with exactly one of the sets down counts for that set alone. Minimal cut sets contain
    no others anyway, and for `graph.failed_sets` it makes the exits exclude each other. The
    graph must have no tests, and the chain starts given that the system is up at time 0.
    """
    blocks = PhaseSpace(graph, phase_types)
    inner: list[Event] = []
    fatal: list[Event] = []
    for event in graph.events:
        (inner if event.target in graph.states else fatal).append(event)
    rates = [*blocks.advances(), *(found[:3] for found in blocks.events(inner))]
    columns = {down: column for column, down in enumerate(graph.failed_sets)}
    failures = blocks.failures(fatal, [columns[event.target.down] for event in fatal])
    kinds = cut_set_incidence(graph.failed_sets, cut_sets)
    exits = _assemble(failures, (blocks.size, len(columns))) @ kinds
    initial = blocks.initial()
    if any(state not in graph.states for state in graph.initial):
        initial = initial / initial.sum()
    return AbsorbingChain(initial, _assemble(rates, (blocks.size, blocks.size)), exits)


class Expansion(NamedTuple):
    """A whole chain, with the graph's state that each of its own lies in.

    Where the graph ends, the chain has one more state, the last, which is absorbing. `firings` has
    the rate of each event within the graph, by the chain's state and the event's number.
    """

    chain: MarkovChain
    origins: Indices
    firings: Entries


def expand_in_full(graph: StateGraph, phase_types: PhaseTypes) -> Expansion:
    """The chain with a jump for each group of proof tests, from the true initial distribution."""
    blocks = PhaseSpace(graph, phase_types)
    initial, end = blocks.initial(), blocks.size
    numbers: dict[int | None, list[int]] = defaultdict(list)
    for number, event in enumerate(graph.events):
        numbers[event.unit if event.kind == "test" else None].append(number)
    parts: dict[int | None, list[Entries]] = defaultdict(list, {None: list(blocks.advances())})
    firings: list[Entries] = []
    for group, own in numbers.items():
        inner = [number for number in own if graph.events[number].target in graph.states]
        chosen = np.array(inner)
        for rate, source, target, index in blocks.events([graph.events[k] for k in inner]):
            parts[group].append((rate, source, target))
            if group is None:
                firings.append((rate, source, chosen[index]))
        if len(inner) < len(own):
            fatal = [graph.events[k] for k in own if graph.events[k].target not in graph.states]
            parts[group] += blocks.failures(fatal, [end] * len(fatal))
    groups = range(len(graph.system.timetable.groups))
    if graph.failed_sets:
        at_once = sum(p for state, p in graph.initial.items() if state not in graph.states)
        initial = np.append(initial, at_once)
        for group in groups:
            parts[group].append((np.ones(1), np.array([end]), np.array([end])))
    rates, *jumps = (_assemble(parts[key], (len(initial),) * 2) for key in (None, *groups))
    chain = MarkovChain(initial, rates, jumps, graph.system.timetable)
    return Expansion(chain, blocks.origins, _joined(firings))


def _joined(parts: list[Entries]) -> Entries:
    if not parts:
        return np.zeros(0), np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp)
    rates, rows, columns = zip(*parts, strict=True)
    return (
        np.concatenate(rates),
        np.concatenate(rows, dtype="i4"),
        np.concatenate(columns, dtype="i4"),
    )


def _assemble(parts: list[Entries], shape: tuple[int, int]) -> sparse.csr_array:
    rates, rows, columns = _joined(parts)
    return sparse.csr_array((rates, (rows, columns)), shape=shape)
