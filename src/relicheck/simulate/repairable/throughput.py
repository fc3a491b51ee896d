"""The cost model: events per second on one ordinary core, fitted to measurements.

Batch sizes follow from these figures, and so do the digits of a seeded result.
"""

import math

from relicheck.simulate.experiment import Engine
from relicheck.simulate.repairable.system import System

# Work on up to this many units is part of an event. Work on further units counts as more events,
# so that a budget of events bounds the time whatever the size of the system.
UNITS_PER_EVENT = 16
EVENT_COST = 12  # microseconds in SimPy for an event itself
SCAN_COST = 0.2  # for each unit that it scans
INTERRUPT_COST = 7  # for each unit whose speed it changes


def mission_events(system: System) -> float:
    """A rough guess, as if every unit ran at speed 1. A run counts as one event at least."""
    events = 0.0
    for count, life, repair in zip(system.tree.counts, system.lives, system.repairs, strict=True):
        lives = min(system.horizon / life.quantile(0.5), 1e6) * math.log(2)
        events += count * (2 * lives if repair else min(lives, 1))
    return max(events, 1)


def extra_units(units: int) -> int:
    """Those beyond `UNITS_PER_EVENT`. At the start of a run each counts as an event."""
    return max(units - UNITS_PER_EVENT, 0)


def simpy_event_weight(system: System) -> int:
    """What one failure or repair takes from the budget, since SimPy then scans every unit."""
    scanned, interrupted = extra_units(system.size), extra_units(_interrupted_units(system))
    return 1 + int((SCAN_COST * scanned + INTERRUPT_COST * interrupted) / EVENT_COST)


def plain(system: System, engine: Engine, events_in_run: float = math.inf) -> float:
    """Events per second of plain Monte Carlo, with the start of each run spread over its events."""
    units = system.size
    starts = extra_units(units) / events_in_run
    if engine == "compiled":
        return (1 + starts) * 1e9 / (25 + 4 * units + 25 * units / events_in_run)
    cost = EVENT_COST + SCAN_COST * units + INTERRUPT_COST * _interrupted_units(system)
    return (simpy_event_weight(system) + starts) * 1e6 / (cost + (10 + 8 * units) / events_in_run)


def weighted_ensemble(units: int, partitions: int) -> float:
    """Events per second of the weighted ensemble, which ranks all pairs of units at each."""
    return 1e9 / (250 + units * (60 + 2 * units + 5 * partitions))


def _interrupted_units(system: System) -> int:
    """How many units may change speed at an event."""
    counts = dict(zip(system.tree.names, system.tree.counts, strict=True))
    listed = (sum(counts[name] for name in speeds) for speeds in system.loads.values())
    return system.size if system.sharing_exponent else max(listed, default=0)
