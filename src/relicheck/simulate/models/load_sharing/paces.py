"""Events per second: costs measured on one ordinary core, for the work that a scenario implies."""

import math

from relicheck.scenarios.models.load_sharing import LoadSharing
from relicheck.simulate.ageing import quantile
from relicheck.simulate.experiment import Engine

# Work on up to this many units is part of an event. Work on further units counts as more events,
# so that a budget of events bounds the time whatever the size of the plant.
SMALL_PLANT = 16
# Microseconds in SimPy: for an event itself, for each unit, and for each that changes speed.
EVENT, VISIT, INTERRUPT = 12, 0.2, 7


def mission_events(scenario: LoadSharing) -> float:
    """A rough guess, as if every unit ran at speed 1. A run counts as one event at least."""
    events = 0.0
    for unit in scenario.unit:
        lives = min(scenario.horizon / quantile(unit.life, 0.5), 1e6) * math.log(2)
        events += unit.count * (2 * lives if unit.repair else min(lives, 1))
    return max(events, 1)


def start_events(units: int) -> int:
    """What starting a run takes from the budget of events."""
    return max(units - SMALL_PLANT, 0)


def simpy_event_weight(scenario: LoadSharing) -> int:
    """What one failure or repair takes from the budget, since SimPy then visits every unit."""
    visited, interrupted = (max(count - SMALL_PLANT, 0) for count in _touched(scenario))
    return 1 + int((VISIT * visited + INTERRUPT * interrupted) / EVENT)


def plain(scenario: LoadSharing, engine: Engine, events_in_run: float = math.inf) -> float:
    units, interrupted = _touched(scenario)
    starts = start_events(units) / events_in_run
    if engine == "compiled":
        return (1 + starts) * 1e9 / (25 + 4 * units + 25 * units / events_in_run)
    cost = EVENT + VISIT * units + INTERRUPT * interrupted + (10 + 8 * units) / events_in_run
    return (simpy_event_weight(scenario) + starts) * 1e6 / cost


def _touched(scenario: LoadSharing) -> tuple[int, int]:
    """How many units there are, and how many of them may change speed at an event."""
    counts = {unit.name: unit.count for unit in scenario.unit}
    units = sum(counts.values())
    listed = max((sum(counts[name] for name in load.speed) for load in scenario.load), default=0)
    return units, units if scenario.sharing_exponent else listed


def ensemble(units: int, ladders: int) -> float:
    return 1e9 / (150 + units * (40 + 0.7 * units + 5 * ladders))
