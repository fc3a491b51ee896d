"""The reachability graph of a repairable system: which units are down, and what can happen next.

Like units are lumped, so a state counts those that are down under each name. Units in repair need
no order, but those that wait for a crew do. A failure of the system is absorbing.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from relicheck.analytic.contract import too_large
from relicheck.analytic.distributions import Distribution
from relicheck.analytic.fault_tree import Down, FaultTree
from relicheck.arrays import Floats, Indices
from relicheck.scenarios.errors import InputError

MAX_EVENTS = 400_000  # each is a Python object, made in a Python loop
MAX_STATE_ENTRIES = 40_000_000  # each event names a state, which has an entry for every unit
MAX_SPEED = 1e100  # faster or slower, a unit's rates would leave the range of floating point

# The like clocks of one unit: the lives of those that work, or the repairs in progress.
Pool = tuple[Literal["life", "repair"], int]


class RepairableSystem(NamedTuple):
    """Units are numbered as in the tree, and one with no repair time is never repaired.

    `loads` gives speeds, or acceleration factors, by the set that is down and the unit's name.
    """

    tree: FaultTree
    lives: Sequence[Distribution]
    repairs: Sequence[Distribution | None]
    crews: int | None
    loads: Mapping[Down, Mapping[str, float]]
    sharing_exponent: float

    @property
    def pools(self) -> dict[Pool, Distribution | None]:
        """The distribution of each pool, in the order of every list that is by pool."""
        pools: dict[Pool, Distribution | None] = {("life", u): d for u, d in enumerate(self.lives)}
        return pools | {("repair", unit): time for unit, time in enumerate(self.repairs)}

    def speeds(self, down: Down) -> list[float]:
        """How fast each unit ages while these are down."""
        total, exponent = sum(self.tree.counts), self.sharing_exponent
        load = total / (total - sum(down))
        if abs(exponent) * math.log(load) > math.log(MAX_SPEED):
            raise InputError(
                f"sharing_exponent is {exponent:g}, but that changes a speed by more than a factor "
                f"of {MAX_SPEED:g}: bring it nearer to 0 (1 shares the load evenly)"
            )
        listed = self.loads.get(down, {})
        return [listed.get(name, load**exponent) for name in self.tree.names]


class State(NamedTuple):
    """The units that are down, and the queue of those among them that wait for a crew."""

    down: Down
    waiting: tuple[int, ...] = ()


class Event(NamedTuple):
    """A unit fails or is repaired. `served` is the unit whose repair then begins."""

    source: State
    target: State
    unit: int
    is_failure: bool
    served: int | None


class StateGraph(NamedTuple):
    """The working `states` with their numbers, and the sets that can be down at a system failure.

    Failures lead to higher numbers, and those of units that are never repaired lead past all the
    states that could be returned to. `speeds` is by state and unit, and `clocks` counts the running
    clocks by state and pool.
    """

    system: RepairableSystem
    states: dict[State, int]
    events: list[Event]
    failed_sets: list[Down]
    speeds: Floats
    clocks: Indices

    def never_failing_state(self) -> State | None:
        """A state from which the system cannot fail, if there is one."""
        size = len(self.states)
        pairs = [(self.states[e.source], self.states.get(e.target, size)) for e in self.events]
        sources, targets = np.array(pairs, dtype=np.int32).reshape(-1, 2).T
        backward = csr_array((np.ones(len(pairs)), (targets, sources)), shape=(size + 1, size + 1))
        can_fail = set(csgraph.breadth_first_order(backward, size, return_predecessors=False))
        return next((state for state, index in self.states.items() if index not in can_fail), None)


def explore(system: RepairableSystem) -> StateGraph:
    """The graph from the state in which all units work."""
    _refuse_by_count(system)
    working, events = _breadth_first(system)
    unrepaired = [unit for unit, repair in enumerate(system.repairs) if repair is None]
    working.sort(key=lambda state: ([state.down[unit] for unit in unrepaired], sum(state.down)))
    states = {state: number for number, state in enumerate(working)}
    failed = dict.fromkeys(event.target.down for event in events if event.target not in states)
    speeds = np.array([system.speeds(state.down) for state in states])
    lives = system.tree.counts - np.array([state.down for state in states])
    clocks = np.hstack([lives, [_in_repair(system, state) for state in states]])
    return StateGraph(system, states, events, list(failed), speeds, clocks)


def _breadth_first(system: RepairableSystem) -> tuple[list[State], list[Event]]:
    """The reachable working states and their events. The tree is evaluated a level at a time."""
    tree, initial = system.tree, State((0,) * len(system.lives))
    max_events = min(MAX_EVENTS, MAX_STATE_ENTRIES // len(tree.names))
    frontier, seen, working = [initial], {initial}, []
    events: list[Event] = []
    while frontier:
        working += frontier
        first = len(events)
        for state in frontier:
            events += _events_from(system, state)
            if len(events) > max_events:
                raise too_large(f"its graph has more than {max_events:,} events")
        new = dict.fromkeys(event.target for event in events[first:] if event.target not in seen)
        seen.update(new)
        frontier = list(compress(new, ~tree.fails([state.down for state in new])))
    return working, events


def _in_repair(system: RepairableSystem, state: State) -> list[int]:
    counts = [k if repair else 0 for repair, k in zip(system.repairs, state.down, strict=True)]
    for unit in state.waiting:
        counts[unit] -= 1
    return counts


def _events_from(system: RepairableSystem, state: State) -> Iterator[Event]:
    down, waiting = state
    speeds, in_repair = system.speeds(down), _in_repair(system, state)
    all_busy = sum(in_repair) == system.crews
    for unit, repair in enumerate(system.repairs):
        if down[unit] < system.tree.counts[unit] and speeds[unit] > 0:
            queue = (*waiting, unit) if repair and all_busy else waiting
            target = State((*down[:unit], down[unit] + 1, *down[unit + 1 :]), queue)
            served = unit if repair and not all_busy else None
            yield Event(state, target, unit, True, served)
        if in_repair[unit]:
            target = State((*down[:unit], down[unit] - 1, *down[unit + 1 :]), waiting[1:])
            yield Event(state, target, unit, False, waiting[0] if waiting else None)


def _refuse_by_count(system: RepairableSystem) -> None:
    """Count the sets that a k-out-of-n system survives, which is far quicker than exploring them.

    By size they are the coefficients of Π (1 + x + ... + x^count), over units that always age.
    """
    tree = system.tree
    if tree.top:  # a named gate, so not a k-out-of-n rule
        return
    k = tree.gates[tree.top].k
    standby = {name for speeds in system.loads.values() for name in speeds if not speeds[name]}
    by_size = np.eye(1, k)[0]
    for name, count in zip(tree.names, tree.counts, strict=True):
        if name not in standby and by_size.sum() < 1e100:
            sums = np.cumsum(by_size)
            by_size = sums - np.pad(sums, (min(count + 1, k), 0))[:k]
    if (states := by_size.sum()) > MAX_EVENTS:
        size = f"{states:,.0f}" if states < 1e15 else f"{states:.1e}"
        raise too_large(f"its chain has at least {size} states")
