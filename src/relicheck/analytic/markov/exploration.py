"""State-space exploration by breadth-first search: from the start, and back from absorption."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np
from scipy.sparse import csgraph, csr_array

from relicheck.analytic.contract import too_large

State = TypeVar("State", bound=Hashable)
Event = TypeVar("Event")


def explore(
    initial: State,
    events_from: Callable[[State], Iterable[tuple[Event, State]]],
    are_absorbing: Callable[[list[State]], Iterable[bool]],
    max_events: int,
) -> tuple[list[State], list[Event]]:
    """The reachable states that are not absorbing, and the events out of them, as they are met.

    `events_from` gives a state's events with their targets. `are_absorbing` is asked about a whole
    level of the search at once, so that it can be vectorised.
    """
    frontier, seen, states, events = [initial], {initial}, [], []
    while frontier:
        states += frontier
        new = []
        for state in frontier:
            for event, target in events_from(state):
                events.append(event)
                if target not in seen:
                    seen.add(target)
                    new.append(target)
            if len(events) > max_events:
                raise too_large(f"its graph has more than {max_events:,} events")
        frontier = [state for state, ends in zip(new, are_absorbing(new), strict=True) if not ends]
    return states, events


def never_absorbed(size: int, transitions: Sequence[tuple[int, int]]) -> list[int]:
    """The states from which no path of (source, target) pairs leads to state number `size`."""
    sources, targets = np.array(transitions, dtype=np.int32).reshape(-1, 2).T
    backward = csr_array((np.ones(len(sources)), (targets, sources)), shape=(size + 1, size + 1))
    absorbed = csgraph.breadth_first_order(backward, size, return_predecessors=False)
    return sorted(set(range(size)).difference(absorbed.tolist()))
