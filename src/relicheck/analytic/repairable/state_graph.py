"""The reachability graph of a repairable system: which units are down, and what can happen next.

Like units are lumped, so a state counts those that are down under each name. Units in repair need
no order, but those that wait for a crew do. The graph either ends at the failure of the system,
which is then absorbing, or goes on past it.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product, repeat
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from relicheck.analytic.contract import too_large
from relicheck.analytic.fault_tree import Down
from relicheck.analytic.repairable.blocks import Change, Condition, Kind
from relicheck.analytic.repairable.state_count import refuse_by_count
from relicheck.analytic.repairable.system import RepairableSystem
from relicheck.arrays import Floats, Indices

MAX_EVENTS = 400_000  # each is a Python object, made in a Python loop
MAX_EVENTS_PAST_FAILURE = 1_000_000  # more, since one such chain gives nearly all the measures
MAX_EVENTS_TRUNCATED = 250_000  # fewer, since every depth is tried until one has no room
MAX_STATE_ENTRIES = 40_000_000  # each event names a state, which has an entry for every unit


class State(NamedTuple):
    """The units that are down, and the queue of those among them that wait for a crew.

    The queues for different crews stand one after another. In a system with proof tests, `hidden`
    has the bits of each block's `Condition`.
    """

    down: Down
    waiting: tuple[int, ...] = ()
    hidden: tuple[int, ...] = ()

    def conditions(self) -> Iterator[Condition]:
        return map(Condition, self.down, self.hidden or repeat(0))


class Event(NamedTuple):
    """A `Change` of the block `unit`, with the system's pools and the repairs that then begin.

    For a test, `unit` is the number in the timetable of the group of blocks that are tested.
    """

    source: State
    target: State
    unit: int
    kind: Kind
    weight: float
    clock: int | None
    starts: tuple[int, ...]
    moves: tuple[tuple[int, int], ...]

    @property
    def is_failure(self) -> bool:
        return self.kind not in ("repair", "test")


class StateGraph(NamedTuple):
    """The `states` with their numbers, and the sets that can be down where the graph ends.

    Failures lead to higher numbers, and those of units that are never repaired lead past all the
    states that could be returned to. `speeds` is by state and unit. `clocks` counts the running
    clocks by state and pool, and `places` those of the units that age in a line. The `initial`
    probabilities include those of states in which the graph has already ended.
    """

    system: RepairableSystem
    states: dict[State, int]
    events: list[Event]
    failed_sets: list[Down]
    speeds: Floats
    clocks: Indices
    places: Indices
    initial: dict[State, float]
    past_failure: bool

    def never_failing_state(self) -> State | None:
        """A state from which the system cannot fail, if there is one."""
        size = len(self.states)
        pairs = [(self.states[e.source], self.states.get(e.target, size)) for e in self.events]
        sources, targets = np.array(pairs, dtype=np.int32).reshape(-1, 2).T
        backward = csr_array((np.ones(len(pairs)), (targets, sources)), shape=(size + 1, size + 1))
        can_fail = set(csgraph.breadth_first_order(backward, size, return_predecessors=False))
        return next((state for state, index in self.states.items() if index not in can_fail), None)


def explore(system: RepairableSystem, *, past_failure: bool = False) -> StateGraph:
    """The graph from new, by breadth-first search."""
    limit = MAX_EVENTS_PAST_FAILURE if past_failure else MAX_EVENTS
    if system.max_down < math.inf:
        limit = MAX_EVENTS_TRUNCATED
    else:
        refuse_by_count(system, limit, past_failure=past_failure)
    rules = _Rules(system)
    initial = rules.initial(limit)
    reached, speeds, events = _breadth_first(rules, list(initial), limit, past_failure=past_failure)
    unrepaired = [u for u, block in enumerate(system.blocks) if not (block.repair or block.test)]
    ordered = sorted(speeds, key=lambda s: ([s.down[unit] for unit in unrepaired], sum(s.down)))
    states = {state: number for number, state in enumerate(ordered)}
    failed = list(dict.fromkeys(state.down for state in reached if state not in states))

    def table(rows: Sequence[Sequence[float]], columns: int, kind: type = np.int64) -> Indices:
        return np.array(rows, dtype=kind).reshape(len(states), columns)

    size, running = len(system.blocks), [block.running or block.count for block in system.blocks]
    lives = np.minimum(system.counts - table([state.down for state in states], size), running)
    clocks = np.hstack([lives, table([rules.in_repair(state) for state in states], size)])
    places = table([rules.places(state) for state in states], len(system.place_owners))
    by_state = table([speeds[state] for state in states], size, float).astype(float)
    return StateGraph(
        system, states, events, failed, by_state, clocks, places, initial, past_failure
    )


def _breadth_first(
    rules: "_Rules", new: list[State], limit: int, *, past_failure: bool
) -> tuple[dict[State, None], dict[State, list[float]], list[Event]]:
    """The states reached, the speeds in those left, and the events, found a level at a time."""
    system, seen, fewest = rules.system, dict.fromkeys(new), 0
    limit = min(limit, MAX_STATE_ENTRIES // len(system.blocks))
    is_judged = system.stop_when_down or not past_failure
    speeds: dict[State, list[float]] = {}
    events: list[Event] = []
    while new:
        fails = system.tree.fails([s.down for s in new]).tolist() if is_judged else repeat(False)
        level = [pair for pair in zip(new, fails, strict=False) if past_failure or not pair[1]]
        first, sizes = len(events), []
        # A state seldom has two events fewer than any before it, so this refuses early.
        inner = sum(sum(state.down) < system.max_down for state, _ in level)
        expected = first + inner * (fewest - 1) + len(level) - inner
        for state, has_failed in level:
            is_stopped = has_failed or sum(state.down) >= system.max_down
            speeds[state] = [0.0] * len(state.down) if is_stopped else system.speeds(state.down)
            events += (found := rules.events(state, speeds[state], is_stopped=is_stopped))
            sizes.append(len(found))
            if max(len(events), expected) > limit:
                raise too_large(f"its graph has more than {limit:,} events")
        new = list(dict.fromkeys(e.target for e in events[first:] if e.target not in seen))
        seen |= dict.fromkeys(new)
        fewest = min(sizes, default=0)
    return seen, speeds, events


class _Rules:
    """The blocks' own changes, joined by the queues for crews: first come, first served."""

    def __init__(self, system: RepairableSystem) -> None:
        self.system, self._size, self._teams = system, len(system.blocks), system.teams
        self._tests = system.timetable.groups
        self._has_several_queues = len({t for t, crews in self._teams if crews < math.inf}) > 1
        self._changes: dict[tuple[int, int, int], list[Change]] = {}

    def initial(self, limit: int) -> dict[State, float]:
        """After any tests at time 0, whose finds queue with the other failures in file order."""
        choices = [block.initial().items() for block in self.system.blocks]
        if math.prod(map(len, choices)) * self._size > limit:
            raise too_large("it can start in too many states")
        states: dict[State, float] = defaultdict(float)
        for choice in product(*choices):
            state = State((0,) * self._size, (), (0,) * self._size if self._tests else ())
            busy: dict[int, int] = defaultdict(int)
            for unit, (condition, _) in enumerate(choice):
                block = self.system.blocks[unit]
                if block.test and not block.test[0]:
                    condition = block.tested(condition).after
                if found := condition.down:
                    change = Change(
                        "test", 1, None, condition, found - condition.hidden.bit_count()
                    )
                    state, served = self._after(state, unit, change, busy)
                    busy[self._teams[unit][0]] += len(served)
            if probability := math.prod(weight for _, weight in choice):
                states[state] += probability
        return dict(states)

    def in_repair(self, state: State) -> list[int]:
        pairs = zip(self.system.repairs, state.down, state.hidden or repeat(0), strict=False)
        counts = [down - hidden.bit_count() if repair else 0 for repair, down, hidden in pairs]
        for unit in state.waiting:
            counts[unit] -= 1
        return counts

    def places(self, state: State) -> list[bool]:
        """Whether each place in the lines of ageing units has a clock."""
        if not self.system.place_owners:
            return []
        pairs = zip(self.system.blocks, state.conditions(), strict=True)
        lines = ((b.waiting(condition) + [False] * b.places)[: b.places] for b, condition in pairs)
        return [is_taken for line in lines for is_taken in line]

    def events(self, state: State, speeds: list[float], *, is_stopped: bool) -> list[Event]:
        in_repair, events = self.in_repair(state), []
        busy: dict[int, int] = defaultdict(int)
        for (team, _), units in zip(self._teams, in_repair, strict=True):
            busy[team] += units
        for key in zip(range(self._size), state.down, state.hidden or repeat(0), strict=False):
            unit = key[0]
            for change in self._changes.get(key) or self._look_up(*key):
                kind, weight, clock, _, _, starts, moves = change
                if kind == "repair":
                    is_possible = in_repair[unit] > 0
                else:
                    is_possible = not is_stopped if kind == "shock" else speeds[unit] > 0
                if is_possible:
                    if clock is None and kind != "shock":
                        weight *= speeds[unit]
                    target, served = self._after(state, unit, change, busy)
                    starts += served
                    events.append(Event(state, target, unit, kind, weight, clock, starts, moves))
        for group in range(len(self._tests)):
            events.append(self._test(state, group, busy.copy()))
        return events

    def _test(self, state: State, group: int, busy: dict[int, int]) -> Event:
        """Every state has one for each group, even where it finds nothing."""
        event = Event(state, state, group, "test", 1, None, (), ())
        for unit in self._tests[group]:
            block, condition = (
                self.system.blocks[unit],
                Condition(state.down[unit], state.hidden[unit]),
            )
            if condition.hidden or (condition.down and not block.repair):
                change = self._numbered(unit, block.tested(condition))
                target, served = self._after(event.target, unit, change, busy)
                busy[self._teams[unit][0]] += len(served)
                starts, moves = event.starts + change.starts + served, event.moves + change.moves
                event = event._replace(target=target, starts=starts, moves=moves)
        return event

    def _look_up(self, unit: int, down: int, hidden: int) -> list[Change]:
        changes = self.system.blocks[unit].changes(Condition(down, hidden))
        return self._changes.setdefault(
            (unit, down, hidden), [self._numbered(unit, c) for c in changes]
        )

    def _numbered(self, unit: int, change: Change) -> Change:
        """With the system's numbers for the block's pools."""
        number = self.system.pool_number
        kind, weight, clock, after, found, starts, moves = change
        clock = None if clock is None else number(unit, clock)
        starts = tuple(number(unit, pool) for pool in starts)
        moves = tuple((number(unit, old), number(unit, new)) for old, new in moves)
        return Change(kind, weight, clock, after, found, starts, moves)

    def _after(
        self, state: State, unit: int, change: Change, busy: dict[int, int]
    ) -> tuple[State, tuple[int, ...]]:
        """The next state, and the pools of the repairs that begin. `busy` counts crews by team."""
        down, queue, hidden = state
        team, crews = self._teams[unit]
        served: tuple[int, ...] = ()
        if change.kind == "repair":
            for place, other in enumerate(queue):
                if self._teams[other][0] == team:
                    served, queue = (self._size + other,), queue[:place] + queue[place + 1 :]
                    break
        elif change.found and self.system.repairs[unit]:
            taken = int(min(change.found, crews - busy[team]))
            served, queue = (self._size + unit,) * taken, queue + (unit,) * (change.found - taken)
            if self._has_several_queues:
                queue = tuple(sorted(queue, key=self._teams.__getitem__))
        if hidden:
            hidden = (*hidden[:unit], change.after.hidden, *hidden[unit + 1 :])
        return State((*down[:unit], change.after.down, *down[unit + 1 :]), queue, hidden), served
