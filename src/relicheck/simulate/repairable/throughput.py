"""The cost model: events per second on one ordinary core, fitted to measurements.

Batch sizes follow from these figures, and so do the digits of a seeded result.
"""

import math
from typing import NamedTuple

from relicheck.simulate.experiment import Engine
from relicheck.simulate.repairable.system import System

# Work on up to this many units is part of an event. Work on further units counts as more events,
# so that a budget of events bounds the time whatever the size of the system.
UNITS_PER_EVENT = 16


class Costs(NamedTuple):
    """In nanoseconds.

    Attributes:
        event: An event itself, to which it adds that of each `doubling` of the calendar, each
            `speed` that it sets, each `gate` that it passes, and each `arc` of the flow network.
        run: A run itself, to which it adds that of each `unit` and each `measure`.
    """

    event: float
    doubling: float
    speed: float
    gate: float
    arc: float
    run: float
    unit: float
    measure: float


COSTS = {
    "compiled": Costs(40, 2, 4, 4, 0, 60, 15, 60),
    "simpy": Costs(24_000, 0, 4000, 300, 2500, 30_000, 6000, 700),
}
# An event that the kernel's shortcut takes costs this share of another.
SIMPLE_SHARE = 0.5


def mission_events(system: System) -> float:
    """A rough guess, as if every unit ran at speed 1. A run counts as one event at least."""
    events = 0.0
    for block in system.blocks:
        if block.life:
            lives = min(system.horizon / block.life.quantile(0.5), 1e6) * math.log(2)
            events += block.count * (2 * lives if block.is_restored else min(lives, 1))
    return max(events, 1)


def extra_units(units: int) -> int:
    """Those beyond `UNITS_PER_EVENT`. At the start of a run each counts as an event."""
    return max(units - UNITS_PER_EVENT, 0)


def simpy_event_weight(system: System) -> int:
    """The cost of a failure or a repair in SimPy, in those of a small plant."""
    return max(int(_event_cost(system, "simpy") / COSTS["simpy"].event), 1)


def plain(
    system: System, engine: Engine, events_in_run: float = math.inf, measures: int = 0
) -> float:
    """Events per second of plain Monte Carlo, with the start of each run spread over its events."""
    costs, units, counted = COSTS[engine], system.size, 1.0
    if system.shares_load or system.stop_when_down:
        counted += units // UNITS_PER_EVENT if engine == "compiled" else extra_units(units) // 2
    starting = costs.run + costs.unit * units + costs.measure * measures
    cost = _event_cost(system, engine) + starting / events_in_run
    return 1e9 * (counted + extra_units(units) / events_in_run) / cost


def _event_cost(system: System, engine: Engine) -> float:
    costs, parents = COSTS[engine], system.tree.parents
    speeds = system.size if system.shares_load or system.stop_when_down else 0
    gates = 2 * sum(map(len, parents)) / len(parents)
    arcs = 2 * (len(system.links) + len(system.blocks)) if system.demand else 0
    calendar = costs.doubling * math.log2(system.size)
    is_simple = engine == "compiled" and all(map(system.is_simple, system.blocks))
    event = costs.event * (SIMPLE_SHARE if is_simple else 1)
    return event + calendar + costs.speed * speeds + costs.gate * gates + costs.arc * arcs
