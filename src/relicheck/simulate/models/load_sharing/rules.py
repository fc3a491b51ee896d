"""What follows from the set of units that are down: their speeds, and whether the system is down.

A set of units is a tuple with one count for each `[[unit]]` table, which is called a kind here.
"""

import graphlib
import sys
from collections.abc import Sequence
from typing import NamedTuple

from relicheck.scenarios.models.load_sharing import LoadSharing

UnitSet = tuple[int, ...]

# Times that differ by less than this share are one instant, so that rounding breaks no tie
# between fixed times, whatever the unit of time.
SAME_INSTANT = 1e-12


class Gate(NamedTuple):
    """Fires at `threshold` failed inputs. Inputs are numbered: the kinds, and then the gates."""

    threshold: int
    inputs: tuple[int, ...]


class Rules:
    def __init__(self, scenario: LoadSharing) -> None:
        self.names = tuple(unit.name for unit in scenario.unit)
        self.counts: UnitSet = tuple(unit.count for unit in scenario.unit)
        self.size = sum(self.counts)
        self.gates = _gates(scenario)
        self.sharing_exponent = scenario.sharing_exponent
        self.loads = {self.unit_set(load.down): load.speed for load in scenario.load}

    def unit_set(self, names: Sequence[str]) -> UnitSet:
        return tuple(names.count(name) for name in self.names)

    def is_down(self, down: Sequence[int]) -> bool:
        failed = list(down)
        for gate in self.gates:
            failed.append(sum(failed[node] for node in gate.inputs) >= gate.threshold)
        return bool(failed[-1])

    def speeds(self, down: UnitSet) -> list[float]:
        """The speed of the working units of each kind."""
        listed, usual = self.loads.get(down, {}), self.usual_speed(sum(down))
        return [listed.get(name, usual) for name in self.names]

    def usual_speed(self, units_down: int) -> float:
        try:
            return float((self.size / max(self.size - units_down, 1)) ** self.sharing_exponent)
        except OverflowError:
            return sys.float_info.max


def _gates(scenario: LoadSharing) -> tuple[Gate, ...]:
    """The fault tree with every gate after its inputs, and so the top last."""
    counts = {unit.name: unit.count for unit in scenario.unit}
    if scenario.needed is not None:
        return (Gate(sum(counts.values()) - scenario.needed + 1, tuple(range(len(counts)))),)
    named = {gate.name: gate for gate in scenario.gate}
    order = graphlib.TopologicalSorter({gate.name: gate.inputs for gate in scenario.gate})
    gates = [named[name] for name in order.static_order() if name in named]
    numbers = {name: node for node, name in enumerate([*counts, *(gate.name for gate in gates)])}
    tree = []
    for gate in gates:
        every = sum(counts.get(name, 1) for name in gate.inputs)
        threshold = gate.count or (every if gate.type == "and" else 1)
        tree.append(Gate(threshold, tuple(numbers[name] for name in gate.inputs)))
    return tuple(tree)
