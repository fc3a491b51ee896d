"""Events per second: costs measured on one ordinary core, for the work that a scenario implies."""

import math

from relicheck.scenarios.load_sharing import LoadSharing
from relicheck.simulate.ageing import quantile
from relicheck.simulate.experiment import Engine


def mission_events(scenario: LoadSharing) -> float:
    """A rough guess, as if every unit ran at speed 1. A run counts as one event at least."""
    events = 0.0
    for unit in scenario.unit:
        lives = min(scenario.horizon / quantile(unit.life, 0.5), 1e6) * math.log(2)
        events += unit.count * (2 * lives if unit.repair else min(lives, 1))
    return max(events, 1)


def plain(scenario: LoadSharing, engine: Engine, events_in_run: float = math.inf) -> float:
    units = sum(unit.count for unit in scenario.unit)
    if engine == "compiled":
        return 1e9 / (25 + 4 * units + 25 * units / events_in_run)
    listed = max((len(load.speed) for load in scenario.load), default=0)
    interrupted = units if scenario.sharing_exponent else listed
    return 1e6 / (12 + 0.2 * units + 7 * interrupted + (10 + 8 * units) / events_in_run)


def ensemble(units: int, ladders: int) -> float:
    return 1e9 / (150 + units * (40 + 0.7 * units + 5 * ladders))
