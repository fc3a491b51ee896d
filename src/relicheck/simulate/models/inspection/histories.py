"""The SimPy section put to work: independent runs, or one history written down as a trace.

In a run every item starts new and keeps a span of its own. An object goes on until it is first made
new after `VISITS` visits. The line is charged with the whole cost of the damages that arrive in its
span, however late they are found, which in the mean equals what the steady state inherits.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np

from relicheck.arrays import Floats
from relicheck.simulate.ageing import typical_life
from relicheck.simulate.models.inspection.items import WatchedItem, WatchedLine, WatchedObject
from relicheck.simulate.models.inspection.processes import (
    COLUMNS,
    CREW,
    Account,
    LineSite,
    ObjectSite,
    Process,
    Section,
)
from relicheck.simulate.trace import Event

VISITS = 32
DAMAGES = 32
TRACED_LIVES = 3
TRACED_ROWS = 5000


def simulate(
    items: Sequence[WatchedItem],
    rngs: Sequence[np.random.Generator],
    crew: np.random.Generator,
    runs: int,
    max_events: int,
) -> tuple[int, Floats]:
    """The number of events, and for each item its looks, repairs, downtime and span, run by run."""
    events, tables = 0, np.empty((len(items), 4, runs))
    for run in range(runs):
        section = Section([item.watch for item in items], crew, max_events - events)
        env = section.env
        histories = [
            env.process(_run(section, item, rng)) for item, rng in zip(items, rngs, strict=True)
        ]
        env.run(env.all_of(histories))
        tables[:, :, run] = [history.value for history in histories]
        events += section.events
    return events, tables


def _run(
    section: Section, item: WatchedItem, rng: np.random.Generator
) -> Process[tuple[float, ...]]:
    if isinstance(item, WatchedLine):
        visits = VISITS / max(1.0, item.damage_rate * item.watch.period * VISITS / DAMAGES)
        line = LineSite(section, item, rng)
        yield from line.serve(math.ceil(visits / item.watch.every))
        return astuple(line.account)
    site = ObjectSite(section, item, rng)
    if item.warm_up:
        for service in range(2 * item.warm_up):
            if service == item.warm_up:
                site.account = Account()
            yield from site.serve()
    else:
        while section.visits < VISITS or site.age:
            yield from site.serve()
    return astuple(site.account)


def trace(
    items: Sequence[WatchedItem],
    rngs: Sequence[np.random.Generator],
    crew: np.random.Generator,
    visit_cost: float,
) -> list[Event]:
    section = Section([item.watch for item in items], crew)
    section.log = []
    visits = _traced_visits(items)
    for item, rng in zip(items, rngs, strict=True):
        if isinstance(item, WatchedLine):
            section.env.process(LineSite(section, item, rng).serve(visits + 1))
        else:
            section.env.process(_serve_for_ever(ObjectSite(section, item, rng)))
    last = math.inf
    while section.env.peek() <= last and len(section.log) < 10 * TRACED_ROWS:
        section.env.step()
        last = section.env.now if section.visits == visits else last
    return _with_looks(section.log, items, visit_cost)


def _serve_for_ever(site: ObjectSite) -> Process[None]:
    while True:
        yield from site.serve()


def _traced_visits(items: Sequence[WatchedItem]) -> int:
    """Enough for a few cycles of the slowest object, unless that takes too many rows."""
    cycles = [item.watch.interval for item in items] + [
        typical_life(item.life)
        for item in items
        if isinstance(item, WatchedObject) and not item.renewed
    ]
    wanted = TRACED_LIVES * max(cycles) / items[0].watch.period
    return max(VISITS, math.ceil(min(wanted, TRACED_ROWS / (1 + len(items)))))


def _with_looks(log: list[Event], items: Sequence[WatchedItem], visit_cost: float) -> list[Event]:
    """The log with each visit's cost and looks, which change nothing and so wake no process."""
    looked_at = [item for item in items if isinstance(item, WatchedLine) or not item.renewed]
    rows, visits, blank = [], 0, dict.fromkeys(COLUMNS)
    for row in log:
        if (row.subject, row.event) != (CREW, "visit"):
            rows.append(row)
            continue
        visits += 1
        rows.append(replace(row, details=blank | {"cost": visit_cost}))
        rows += [
            Event(row.time, item.name, "look", blank | {"cost": item.cost.look})
            for item in looked_at
            if visits % item.watch.every == 0
        ]
    return rows
