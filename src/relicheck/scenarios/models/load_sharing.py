"""Units that share a load, with repair.

Each unit draws a life and uses it up at a speed that depends on which units are down. Age is
remembered across changes of speed. A repair renews that unit alone, and runs at its own pace. The
first system failure ends the history.

A unit with a `count` stands for that many like units. As a gate's input its name means all of
them, in `down` it is written once for each that is down, and in `speed` it means each that works.
"""

from collections.abc import Iterator
from typing import Any, Literal

from pydantic import Field

from relicheck.scenarios.base import Reality, Scenario
from relicheck.scenarios.blocks import Block
from relicheck.scenarios.contract import COMMON_CAUSE, REPAIR_KEEPS, Definition
from relicheck.scenarios.errors import quote
from relicheck.scenarios.repairable import Load, Repairable, RepairableReality, unit_problems
from relicheck.scenarios.spec import (
    Name,
    Number,
    Positive,
    Problem,
    Quantity,
    Share,
    repeated_names,
)
from relicheck.scenarios.structure import Gate, Structure, Unit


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
        structure = structure_of(self)
        yield from repeated_names("unit", (unit.name for unit in self.unit))
        yield from unit_problems(structure.counts, self.load)
        if self.needed is None and self.top is None:
            yield Problem(("needed",), "is missing: give it, or a fault tree with top and [[gate]]")
        else:
            yield from structure.problems()
        for index, gate in enumerate(self.gate):
            if gate.type in ("not", "xor"):
                text = f'is {quote(gate.type)}, which only model = "system" takes'
                yield Problem(("gate", index, "type"), text)


def structure_of(scenario: LoadSharing) -> Structure:
    counts = {unit.name: unit.count for unit in scenario.unit}
    return Structure(counts, scenario.needed, scenario.top, scenario.gate)


def as_repairable(scenario: LoadSharing) -> Repairable:
    """The same plant in the general form. It is valid already, and is not checked again."""
    general: dict[str, Any] = {
        "unit": tuple(Block.model_construct(**dict(unit)) for unit in scenario.unit),
        "reality": RepairableReality.model_construct(**dict(scenario.reality)),
    }
    return Repairable.model_construct(**dict(scenario) | general)


DEFINITION = Definition(
    LoadSharing,
    system_measures=("unreliability", "mttf"),
    assumptions=(COMMON_CAUSE, REPAIR_KEEPS),
    tables={"unit": Unit},
    plant=as_repairable,
)
