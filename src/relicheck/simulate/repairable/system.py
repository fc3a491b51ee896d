"""A load-sharing system as both engines take it: its fault tree, distributions and speeds.

A unit's speed is its acceleration factor: how fast it uses up its life under the present load.
"""

import sys

from relicheck.scenarios.repairable import Repairable, structure_of
from relicheck.simulate.distributions import from_spec
from relicheck.simulate.fault_tree import FaultTree, UnitSet

# Times that differ by less than this share are one instant, so that rounding breaks no tie
# between fixed times, whatever the unit of time.
TIE_TOL = 1e-12


class System:
    """`lives` and `repairs` are by block, with None for a block that is never repaired."""

    def __init__(self, scenario: Repairable) -> None:
        self.tree = FaultTree(structure_of(scenario))
        self.size, self.horizon, self.reality = (
            self.tree.size,
            scenario.horizon or 0.0,
            scenario.reality,
        )
        self.lives = [from_spec(unit.life) for unit in scenario.unit if unit.life]
        self.repairs = [from_spec(unit.repair) if unit.repair else None for unit in scenario.unit]
        self.crews = min(scenario.crews or self.size, self.size)
        self.sharing_exponent = scenario.sharing_exponent
        self.loads = {self.tree.unit_set(load.down): load.speed for load in scenario.load}

    def speeds(self, down: UnitSet) -> list[float]:
        """The speed of the working units of each block."""
        listed, default = self.loads.get(down, {}), self.default_speed(sum(down))
        return [listed.get(name, default) for name in self.tree.names]

    def default_speed(self, units_down: int) -> float:
        """Where no load is listed: (units / working units) ** sharing_exponent."""
        try:
            return float((self.size / max(self.size - units_down, 1)) ** self.sharing_exponent)
        except OverflowError:
            return sys.float_info.max
