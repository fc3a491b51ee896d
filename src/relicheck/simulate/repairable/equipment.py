"""The state of the things in a SimPy plant: its units, their groups, and the clocks of shocks."""

import math
from collections import deque
from dataclasses import dataclass, field

import simpy

from relicheck.simulate.repairable.system import Block, System
from relicheck.simulate.trace import unit_names


@dataclass(eq=False, slots=True)
class Clock:
    """Had this `age` at the time `since`, and runs at a `speed` towards the end of its `life`."""

    number: int
    age: float = 0.0
    since: float = 0.0
    speed: float = 0.0
    life: float = math.inf
    is_sound: bool = True
    process: simpy.Process | None = None

    def age_at(self, now: float) -> float:
        return min(self.age + self.speed * (now - self.since), self.life)

    def set_speed(self, now: float, speed: float) -> None:
        """The age carries over, and its process is interrupted to wait for another time."""
        self.age, self.since, self.speed = self.age_at(now), now, speed
        if self.process and self.process is not self.process.env.active_process:
            self.process.interrupt()


@dataclass(eq=False, slots=True, kw_only=True)
class Unit(Clock):
    """A failed unit may wait for `news`: that it is found, or restored.

    Attributes:
        rest_of_repair: That of a repair which the history starts in.
    """

    name: str
    group: "Group"
    is_running: bool = False
    is_hidden: bool = False
    is_in_repair: bool = False
    news: simpy.Event | None = None
    rest_of_repair: float = 0.0

    @property
    def can_hide(self) -> bool:
        """Under standby, the failure of a running unit is always noticed."""
        block = self.group.block
        return block.test is not None and not (block.running and self.is_running)

    def tell(self) -> None:
        if self.news is not None:
            self.news.succeed()
            self.news = None


@dataclass(eq=False, slots=True)
class Group:
    """The units of one block: how many are `running`, at which `load`, and who waits in `line`."""

    number: int
    block: Block
    load: float
    units: list[Unit] = field(default_factory=list)
    running: int = 0
    line: deque[Unit] = field(default_factory=deque)
    first_test: float = 0.0
    next_test: float = 0.0  # its number, from 0
    awaits_test: bool = False

    @property
    def is_short(self) -> bool:
        """Whether too few units run."""
        return self.running < (self.block.running or self.block.count)

    def speed_of(self, unit: Unit) -> float:
        return self.load if unit.is_running else self.load * self.block.dormancy


def groups_of(system: System) -> list[Group]:
    groups, units = [], 0
    loads = system.speeds((0,) * len(system.blocks))
    for number, (block, load) in enumerate(zip(system.blocks, loads, strict=True)):
        groups.append(group := Group(number, block, load))
        group.first_test = block.test.first if block.test else 0.0
        for name in unit_names(block.name, block.count):
            group.units.append(Unit(units, name=name, group=group))
            units += 1
    return groups
