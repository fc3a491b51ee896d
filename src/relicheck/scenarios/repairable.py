"""A plant of units that fail, queue for a crew and are repaired: what `system` describes.

`load-sharing` is the special case that ends at the first system failure, so the solvers and the
simulators of both work from a `Repairable`.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from pydantic import Field

from relicheck.scenarios import limits
from relicheck.scenarios.base import Reality, Scenario
from relicheck.scenarios.blocks import Block
from relicheck.scenarios.errors import quote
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
from relicheck.scenarios.structure import Gate, Structure


class Load(Spec):
    """How fast units age while exactly the units in `down` are down."""

    down: tuple[Name, ...] = Field(description="the units that are down; [] when all work")
    speed: dict[Name, NonNegative] = Field(description="speed by unit; 0 is cold standby")


class RepairableReality(Reality):
    """How the simulated plant differs from the model's."""

    common_cause: Share = Field(
        default=0, description="the probability that a failure takes down all working units"
    )
    repair_keeps: Share = Field(default=0, description="the share of the age that a repair leaves")
    test_miss: Share = Field(
        default=0, description="the probability that a proof test misses a hidden failure"
    )
    test_delay: Share = Field(
        default=0, description="each proof test is late, uniformly up to this share of its interval"
    )
    switch_failure: Share = Field(
        default=0, description="the further probability that a waiting unit fails when started"
    )


class Repairable(Scenario):
    """Blocks of like units, the structure that they form, and what they share."""

    horizon: Positive | None = Field(default=None, description="the mission time")
    needed: Quantity | None = Field(
        default=None, description="the system is up while this many units have not failed"
    )
    top: Name | None = Field(default=None, description="the gate that stands for system failure")
    diagram: tuple[tuple[Name, ...], ...] | None = Field(
        default=None, min_length=1, description='directed paths, as in [["in", "pump", "out"]]'
    )
    sharing_exponent: Number = Field(
        default=0, description="a speed not listed is (units / working units) to this power"
    )
    crews: Quantity | None = Field(
        default=None, description="repairs at a time, first come first served; none: no limit"
    )
    stop_when_down: bool = Field(
        default=False, description="whether nothing ages or fails while the system is down"
    )
    demand: Positive | None = Field(default=None, description="the output that is asked for")
    unit: tuple[Block, ...] = Field(min_length=1, description="one [[unit]] table for each block")
    gate: tuple[Gate, ...] = Field(default=(), description="the fault tree under top")
    load: tuple[Load, ...] = Field(default=(), description="speeds for given sets of failed units")
    reality: RepairableReality = RepairableReality()

    def _problems(self) -> Iterator[Problem]:
        structure, has_tests = structure_of(self), any(unit.test for unit in self.unit)
        yield from repeated_names("unit", (unit.name for unit in self.unit))
        yield from unit_problems(structure.counts, self.load)
        yield from structure.problems()
        is_flow = self.needed is None and self.top is None
        if self.demand is not None and not is_flow:
            text = "is given, but output flows only through a diagram or a series of blocks"
            yield Problem(("demand",), text)
        for key, (is_used, lacking) in {
            "test_miss": (has_tests, "a test"),
            "test_delay": (has_tests, "a test"),
            "switch_failure": (any(unit.running for unit in self.unit), "standby (running)"),
        }.items():
            if getattr(self.reality, key) and not is_used:
                yield Problem(("reality", key), f"is given, but no unit has {lacking}")
        for index, unit in enumerate(self.unit):
            if unit.needed is not None and self.needed is not None:
                text = "is given beside the scenario's needed, which counts all units: keep one"
                yield Problem(("unit", index, "needed"), text)
            if unit.capacity is not None and self.demand is None:
                text = "is given, but the scenario has no demand: say what output is asked for"
                yield Problem(("unit", index, "capacity"), text)


def structure_of(plant: Repairable) -> Structure:
    """In a diagram or a series every block is up or down as a whole."""
    is_flow = plant.needed is None and plant.top is None and not plant.gate
    voted = {
        unit.name: unit.needed or 1
        for unit in plant.unit
        if is_flow or (plant.needed is None and (unit.needed or unit.running))
    }
    counts = {unit.name: unit.count for unit in plant.unit}
    return Structure(counts, plant.needed, plant.top, plant.gate, plant.diagram, voted)


def unit_problems(counts: Mapping[str, int], loads: Sequence[Load]) -> Iterator[Problem]:
    """What is wrong with the loads on these units, or with their number."""
    seen: dict[tuple[str, ...], int] = {}
    for index, load in enumerate(loads):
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
    if (units := sum(counts.values())) > limits.MAX_UNITS:
        text = f"counts add up to {units:,}, but the limit is {limits.MAX_UNITS:,}"
        yield Problem(("unit",), f"{text}: describe like units in larger groups")
