"""The graph of states and events: which units are down, and what can happen next.

Only states that can be reached are built. Units under repair need no order, but those that wait
for a crew do.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicheck.analytic.models.load_sharing.system import Down, System, too_large

MOST_EVENTS = 400_000
# Each event names a state, which has an entry for every [[unit]].
MOST_ENTRIES = 40_000_000


class State(NamedTuple):
    down: Down
    # The units that wait for a crew, by their place in the file, the first in line first.
    waiting: tuple[int, ...] = ()


class Event(NamedTuple):
    source: State
    target: State
    unit: int
    is_failure: bool
    # The unit whose repair begins at this event.
    served: int | None


@dataclass(frozen=True, eq=False)
class Graph:
    system: System
    # Working states, each with its number. Failures lead to higher numbers, and those of units
    # that are never repaired lead past all the states that could be returned to.
    states: dict[State, int]
    # A target that is not among the states is a failure of the system.
    events: list[Event]

    @cached_property
    def speeds(self) -> NDArray[np.float64]:
        """By state and unit."""
        return np.array([self.system.speeds(state.down) for state in self.states])

    @cached_property
    def working(self) -> NDArray[np.int64]:
        """By state and unit."""
        return np.asarray(self.system.counts - np.array([state.down for state in self.states]))

    @cached_property
    def in_repair(self) -> NDArray[np.int64]:
        """By state and unit."""
        return np.array([_in_repair(self.system, state) for state in self.states])

    @cached_property
    def ends(self) -> list[Down]:
        """The sets that can be down when the system fails."""
        targets = (event.target for event in self.events)
        return list(dict.fromkeys(state.down for state in targets if state not in self.states))

    def safe_state(self) -> State | None:
        """A state from which the system can never fail, if there is one."""
        sources: dict[State | None, list[State]] = {}
        for event in self.events:
            target = event.target if event.target in self.states else None
            sources.setdefault(target, []).append(event.source)
        doomed: list[State | None] = [None]
        safe = dict.fromkeys(self.states)
        while doomed:
            for source in sources.get(doomed.pop(), ()):
                if source in safe:
                    del safe[source]
                    doomed.append(source)
        return next(iter(safe), None)


def explore(system: System) -> Graph:
    _refuse_by_count(system)
    most_events = min(MOST_EVENTS, MOST_ENTRIES // len(system.units))
    frontier = [State((0,) * len(system.units))]
    seen, working, events = set(frontier), [], []
    while frontier:
        working += frontier
        fresh = []
        for state in frontier:
            for event in _events_from(system, state):
                events.append(event)
                if event.target not in seen:
                    seen.add(event.target)
                    fresh.append(event.target)
            if len(events) > most_events:
                raise too_large(f"its graph has more than {most_events:,} events")
        failed = system.fails([state.down for state in fresh])
        frontier = [state for state, fails in zip(fresh, failed, strict=True) if not fails]

    lost = [place for place, unit in enumerate(system.units) if unit.repair is None]
    working.sort(key=lambda state: ([state.down[place] for place in lost], sum(state.down)))
    return Graph(system, {state: number for number, state in enumerate(working)}, events)


def _in_repair(system: System, state: State) -> list[int]:
    counts = [k if unit.repair else 0 for unit, k in zip(system.units, state.down, strict=True)]
    for place in state.waiting:
        counts[place] -= 1
    return counts


def _events_from(system: System, state: State) -> list[Event]:
    down, waiting = state
    speeds, in_repair = system.speeds(down), _in_repair(system, state)
    all_busy = sum(in_repair) == system.scenario.crews
    events = []
    for place, unit in enumerate(system.units):
        if down[place] < unit.count and speeds[place] > 0:
            more = (*down[:place], down[place] + 1, *down[place + 1 :])
            queue = (*waiting, place) if unit.repair and all_busy else waiting
            served = place if unit.repair and not all_busy else None
            events.append(Event(state, State(more, queue), place, True, served))
        if in_repair[place]:
            fewer = (*down[:place], down[place] - 1, *down[place + 1 :])
            served = waiting[0] if waiting else None
            events.append(Event(state, State(fewer, waiting[1:]), place, False, served))
    return events


def _refuse_by_count(system: System) -> None:
    """Count the sets that a k-out-of-n system survives, which is far quicker than meeting them."""
    if system.scenario.needed is None:
        return
    least = system.gates[system.top].least
    resting = {name for speeds in system.loads.values() for name in speeds if not speeds[name]}
    ways = np.eye(1, least)[0]
    for unit in system.units:
        if unit.name not in resting and ways.sum() < 1e100:
            sums = np.cumsum(ways)
            ways = sums - np.pad(sums, (min(unit.count + 1, least), 0))[:least]
    if (states := ways.sum()) > MOST_EVENTS:
        raise too_large(
            f"its chain has at least {states:,.0f} states"
            if states < 1e15
            else f"its chain has at least {states:.1e} states"
        )
