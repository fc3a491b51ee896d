"""Units that share a load, with repair.

Each unit draws a life and uses it up at a speed that depends on which units are down. Age is
remembered across changes of speed. A repair renews that unit alone, and runs at its own pace. The
first system failure ends the history.

A unit with a `count` stands for that many like units. As a gate's input its name means all of
them, in `down` it is written once for each that is down, and in `speed` it means each that works.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from relicheck.scenarios import limits
from relicheck.scenarios.base import Reality, Scenario
from relicheck.scenarios.contract import COMMON_CAUSE, REPAIR_KEEPS, Definition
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
from relicheck.scenarios.structure import Gate, Structure, Unit


class Load(Spec):
    """How fast units age while exactly the units in `down` are down."""

    down: tuple[Name, ...] = Field(description="the units that are down; [] when all work")
    speed: dict[Name, NonNegative] = Field(description="speed by unit; 0 is cold standby")


class LoadSharingReality(Reality):
    """How the simulated units differ from the model's."""

    common_cause: Share = Field(
        default=0, description="the probability that a failure takes down all working units"
    )
    repair_keeps: Share = Field(default=0, description="the share of the age that a repair leaves")


class LoadSharing(Scenario):
    """A repairable system whose working units take over the load of the failed ones."""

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
        if (units := sum(counts.values())) > limits.MAX_SHARING_UNITS:
            text = f"counts add up to {units:,}, but the limit is {limits.MAX_SHARING_UNITS:,}"
            yield Problem(("unit",), f"{text}: describe like units in larger groups")
        yield from structure_of(self).problems()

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


def structure_of(scenario: LoadSharing) -> Structure:
    counts = {unit.name: unit.count for unit in scenario.unit}
    return Structure(counts, scenario.needed, scenario.top, scenario.gate)


DEFINITION = Definition(
    LoadSharing,
    system_measures=("unreliability", "mttf"),
    assumptions=(COMMON_CAUSE, REPAIR_KEEPS),
    tables={"unit": Unit},
)
