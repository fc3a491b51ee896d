"""What a SimPy plant measures: whether it is down, its output, and their sums over time."""

from collections import defaultdict

import numpy as np

from relicheck.simulate import max_flow
from relicheck.simulate.fault_tree import GateStates
from relicheck.simulate.repairable.system import System


class Levels:
    """Some numbered counts, each with its integral over time."""

    def __init__(self) -> None:
        self.counts: dict[int, int] = defaultdict(int)
        self.areas: dict[int, float] = defaultdict(float)
        self.since: dict[int, float] = defaultdict(float)

    def change(self, number: int, change: int, now: float) -> None:
        self.areas[number] = self.area(number, now)
        self.counts[number] += change
        self.since[number] = now

    def area(self, number: int, now: float) -> float:
        count = self.counts[number]
        return self.areas[number] + (count * (now - self.since[number]) if count else 0.0)

    def clear(self, now: float) -> None:
        self.areas.clear()
        self.since.update(dict.fromkeys(self.since, now))


class Meters:
    """`is_down` and the `loss` of output are as they were last judged."""

    def __init__(self, system: System) -> None:
        self.system, self.gates = system, GateStates(system.tree)
        self.failed_units, self.busy_crews = Levels(), Levels()
        self.now = self.since = self.loss = self.down_time = self.lost_output = 0.0
        self.units_down = self.failures = 0
        self.is_down = self.has_failed = self.is_judged = self.is_output_known = False

    @property
    def down(self) -> list[int]:
        """The failed units of each block."""
        return self.gates.down[: len(self.system.blocks)]

    def count(self, block: int, units: int) -> None:
        before, passes = self.gates.down[block], self.system.blocks[block].passes
        self.gates.change(block, units)
        self.failed_units.change(block, units, self.now)
        self.units_down += units
        if self.system.demand and passes(before) != passes(before + units):
            self.is_output_known = False

    def judge(self) -> bool:
        """Gives whether the system has gone down, or come up."""
        has_changed = self.gates.is_down != self.is_down
        if has_changed:
            self.is_down, self.has_failed = not self.is_down, True
            # To be down from the start is not one of the failures.
            self.failures += self.is_down and self.is_judged
        if self.system.demand and not self.is_output_known:
            self.loss, self.is_output_known = self.shortfall(), True
        self.is_judged = True
        return has_changed

    def shortfall(self) -> float:
        blocks, demand = self.system.blocks, self.system.demand
        capacities = [block.passes(down) for block, down in zip(blocks, self.down, strict=True)]
        network = max_flow.new_network(len(blocks), self.system.links)
        return float(max_flow.shortfall(network, np.array(capacities, float), demand))

    def pass_time(self, until: float) -> None:
        if until > self.now:
            self.down_time += until - self.now if self.is_down else 0.0
            self.lost_output += self.loss * (until - self.now) if self.loss else 0.0
            self.now = until

    def clear(self) -> None:
        """Forget what has been added up so far."""
        self.since, self.down_time, self.failures, self.lost_output = self.now, 0.0, 0, 0.0
        self.failed_units.clear(self.now)
        self.busy_crews.clear(self.now)

    def sums(self, quantities: int) -> list[float]:
        """The first of the quantities of `observation`."""
        sums = [self.now - self.since, self.down_time, self.failures, self.lost_output]
        sums += [self.has_failed, self.is_down]
        if quantities > len(sums):
            sums += (self.failed_units.area(n, self.now) for n in range(len(self.system.blocks)))
            sums += (self.busy_crews.area(n, self.now) for n in range(len(self.system.pools)))
        return sums[:quantities]
