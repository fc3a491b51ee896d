"""A system's structure: its units, and the fault tree or k-out-of-n rule that says when it is down.

A unit with a `count` stands for that many like units, and as a gate's input means all of them.
"""

import graphlib
from collections.abc import Iterator
from typing import Literal, NamedTuple

from pydantic import Field

from relicheck.scenarios.distributions import DistributionSpec, zero_times
from relicheck.scenarios.errors import quote
from relicheck.scenarios.spec import Name, Problem, Quantity, Spec, repeated_names, unknown_names


class Unit(Spec):
    """One unit, or several like ones."""

    name: Name = Field(description="what gates, loads and results call it")
    life: DistributionSpec = Field(description="the law of its life at speed 1")
    repair: DistributionSpec | None = Field(
        default=None, description="the law of its repair time; none: never"
    )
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


class Structure(NamedTuple):
    """The system works while `needed` units do, or else until the gate `top` fires."""

    # The number of like units under each name, in the order of the file.
    counts: dict[str, int]
    needed: int | None
    top: str | None
    gates: tuple[Gate, ...]

    def problems(self) -> Iterator[Problem]:
        if self.needed is None and self.top is None:
            yield Problem(("needed",), "is missing: give it, or a fault tree with top and [[gate]]")
        elif self.needed is None:
            yield from self._tree_problems()
        elif self.top is not None or self.gates:
            yield Problem(("needed",), "and a fault tree (top, gate) are both given: keep one")
        elif self.needed > (units := sum(self.counts.values())):
            yield Problem(("needed",), f"is {self.needed}, but there are only {units} units")

    def _tree_problems(self) -> Iterator[Problem]:
        counts, inputs = self.counts, {gate.name: gate.inputs for gate in self.gates}
        yield from repeated_names("gate", [*counts, *(gate.name for gate in self.gates)])
        yield from unknown_names(("top",), [self.top or ""], inputs, "gate")
        used = {self.top}.union(*inputs.values())
        known = {**counts, **inputs}
        for index, gate in enumerate(self.gates):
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
