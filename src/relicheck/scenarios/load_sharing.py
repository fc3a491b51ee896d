"""Units that share a load, with repair.

Each unit draws a life and uses it up at a speed that depends on which units are down. Age is
remembered across changes of speed. A repair renews that unit alone, and runs at its own pace. The
first system failure ends the history.

A unit with a `count` stands for that many like units. As a gate's input its name means all of
them, in `down` it is written once for each that is down, and in `speed` it means each that works.
"""

import graphlib
from collections import Counter
from collections.abc import Iterator
from typing import ClassVar, Literal

from pydantic import Field

from relicheck.scenarios import limits
from relicheck.scenarios.base import COMMON_CAUSE, REPAIR_KEEPS, Reality, Scenario
from relicheck.scenarios.errors import quote
from relicheck.scenarios.laws import Law, zero_times
from relicheck.scenarios.spec import (
    Name,
    NonNegative,
    Number,
    Positive,
    Problem,
    Quantity,
    Share,
    Spec,
    repeated_names,
    unknown_names,
)


class Unit(Spec):
    """One unit, or several like ones."""

    name: Name = Field(description="what gates, loads and results call it")
    life: Law = Field(description="the law of its life at speed 1")
    repair: Law | None = Field(default=None, description="the law of its repair time; none: never")
    count: Quantity = Field(default=1, description="how many like units this stands for")

    def _problems(self) -> Iterator[Problem]:
        return zero_times(life=self.life, repair=self.repair)


class Gate(Spec):
    """A gate of the fault tree. It fires when all, any or `count` of its inputs have failed."""

    name: Name = Field(description="what top and other gates call it")
    type: Literal["and", "or", "atleast"] = Field(description="all, any or count of the inputs")
    inputs: tuple[Name, ...] = Field(min_length=1, description="names of units and gates")
    count: Quantity | None = Field(
        default=None, description="failed inputs that fire an atleast gate"
    )

    def _problems(self) -> Iterator[Problem]:
        if self.type == "atleast" and self.count is None:
            yield Problem(("count",), "is missing: say how many failed inputs fire the gate")
        if self.type != "atleast" and self.count is not None:
            yield Problem(("count",), 'is given, but only type = "atleast" takes one')
        yield from repeated_names("inputs", self.inputs)


class Load(Spec):
    """How fast units age while exactly the units in `down` are down."""

    down: tuple[Name, ...] = Field(description="the units that are down; [] when all work")
    speed: dict[Name, NonNegative] = Field(description="speed by unit; 0 is cold standby")


class LoadSharingReality(Reality):
    """How the simulated units differ from the model's."""

    _ASSUMPTIONS = (COMMON_CAUSE, REPAIR_KEEPS)

    common_cause: Share = Field(
        default=0, description="the probability that a failure takes down all working units"
    )
    repair_keeps: Share = Field(default=0, description="the share of the age that a repair leaves")


class LoadSharing(Scenario):
    """A repairable system whose working units take over the load of the failed ones."""

    _TABLES: ClassVar = {"unit": Unit}

    model: Literal["load-sharing"] = "load-sharing"
    horizon: Positive = Field(description="the mission time")
    needed: Quantity | None = Field(default=None, description="the system works while this many do")
    top: Name | None = Field(default=None, description="the gate that stands for system failure")
    sharing_exponent: Number = Field(
        default=0, description="a speed not listed is (units / working units) to this power"
    )
    crews: Quantity | None = Field(
        default=None, description="repairs at a time, first come first served; none: no limit"
    )
    unit: tuple[Unit, ...] = Field(min_length=1, description="one [[unit]] table for each unit")
    gate: tuple[Gate, ...] = Field(default=(), description="the fault tree under top")
    load: tuple[Load, ...] = Field(default=(), description="speeds for given sets of failed units")
    reality: LoadSharingReality = LoadSharingReality()

    def _problems(self) -> Iterator[Problem]:
        counts = {unit.name: unit.count for unit in self.unit}
        yield from repeated_names("unit", (unit.name for unit in self.unit))
        yield from self._load_problems(counts)
        if (units := sum(counts.values())) > limits.SHARING_UNITS:
            text = f"counts add up to {units:,}, but the limit is {limits.SHARING_UNITS:,}"
            yield Problem(("unit",), f"{text}: describe like units in larger groups")
        if self.needed is None and self.top is None:
            yield Problem(("needed",), "is missing: give it, or a fault tree with top and [[gate]]")
        elif self.needed is None:
            yield from self._tree_problems(counts)
        elif self.top is not None or self.gate:
            yield Problem(("needed",), "and a fault tree (top, gate) are both given: keep one")
        elif self.needed > units:
            yield Problem(("needed",), f"is {self.needed}, but there are only {units} units")

    def _load_problems(self, counts: dict[str, int]) -> Iterator[Problem]:
        seen: dict[tuple[str, ...], int] = {}
        for index, load in enumerate(self.load):
            yield from unknown_names(("load", index, "down"), load.down, counts, "unit")
            yield from unknown_names(("load", index, "speed"), load.speed, counts, "unit")
            for name, times in Counter(load.down).items():
                if times > counts.get(name, times):
                    text = f"has {quote(name)} {times} times, but its count is {counts[name]}"
                    yield Problem(("load", index, "down"), text)
                if times == counts.get(name) and name in load.speed:
                    text = f"names {quote(name)}, which is down here: list only working units"
                    yield Problem(("load", index, "speed"), text)
            if (first := seen.setdefault(tuple(sorted(load.down)), index)) != index:
                yield Problem(("load", index, "down"), f"repeats load {first + 1}: merge the two")

    def _tree_problems(self, counts: dict[str, int]) -> Iterator[Problem]:
        inputs = {gate.name: gate.inputs for gate in self.gate}
        yield from repeated_names("gate", [*counts, *(gate.name for gate in self.gate)])
        yield from unknown_names(("top",), [self.top or ""], inputs, "gate")
        used = {self.top}.union(*inputs.values())
        known = {**counts, **inputs}
        for index, gate in enumerate(self.gate):
            yield from unknown_names(("gate", index, "inputs"), gate.inputs, known, "unit or gate")
            if self.top in inputs and gate.name not in used:
                yield Problem(("gate", index), "is not under top: make it an input, or remove it")
            if (gate.count or 0) > (size := sum(counts.get(name, 1) for name in gate.inputs)):
                text = f"is {gate.count}, but the gate has only {size} inputs"
                yield Problem(("gate", index, "count"), text)
        try:
            graphlib.TopologicalSorter(inputs).prepare()
        except graphlib.CycleError as error:
            cycle = " -> ".join(map(quote, reversed(error.args[1])))
            yield Problem(("gate",), f"has a cycle, {cycle}: no gate may depend on itself")


SCENARIO = LoadSharing
