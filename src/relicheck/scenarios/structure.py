"""A system's structure: the k-out-of-n rule, fault tree or block diagram that says when it is down.

A unit with a `count` is a block of like units. As a gate's input it means all of them, unless the
block has a vote of its own.
"""

import graphlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, pairwise
from typing import Literal, NamedTuple

from pydantic import Field

from relicheck.scenarios.distributions import DistributionSpec, zero_times
from relicheck.scenarios.errors import quote
from relicheck.scenarios.forms import LIFE_AND_REPAIR_FORMS
from relicheck.scenarios.spec import Name, Problem, Quantity, Spec, repeated_names, unknown_names

SOURCE, SINK = "in", "out"  # the two ends of a diagram


class Unit(Spec):
    """One unit, or several like ones."""

    forms = LIFE_AND_REPAIR_FORMS

    name: Name = Field(description="what gates, loads and results call it")
    life: DistributionSpec = Field(description="the law of its life at speed 1")
    repair: DistributionSpec | None = Field(
        default=None, description="the law of its repair time; none: never"
    )
    count: Quantity = Field(default=1, description="how many like units this stands for")

    def _problems(self) -> Iterator[Problem]:
        return zero_times(life=self.life, repair=self.repair)


class Gate(Spec):
    """A gate of the fault tree. It fires when all, any or `count` of its inputs have failed.

    A `not` gate fires while its one input has not, and an `xor` gate when an odd number have.
    """

    name: Name = Field(description="what top and other gates call it")
    type: Literal["and", "or", "atleast", "not", "xor"] = Field(
        description="all, any, count, none or an odd number of the inputs"
    )
    inputs: tuple[Name, ...] = Field(min_length=1, description="names of units and gates")
    count: Quantity | None = Field(
        default=None, description="failed inputs that fire an atleast gate"
    )
    label: str | None = Field(default=None, description="a description, for the reader alone")

    def _problems(self) -> Iterator[Problem]:
        if self.type == "atleast" and self.count is None:
            yield Problem(("count",), "is missing: say how many failed inputs fire the gate")
        if self.type != "atleast" and self.count is not None:
            yield Problem(("count",), 'is given, but only type = "atleast" takes one')
        yield from repeated_names("inputs", self.inputs)


class Structure(NamedTuple):
    """The system is up while `needed` units are, `top` has not fired, or the `diagram` has a path.

    With none of these the blocks are in series.
    """

    # The number of like units under each name, in the order of the file.
    counts: dict[str, int]
    needed: int | None
    top: str | None
    gates: tuple[Gate, ...]
    diagram: tuple[tuple[str, ...], ...] | None = None
    # The blocks that are up or down as a whole, each with the units that it needs to be up.
    voted: Mapping[str, int] = {}

    def links(self) -> list[tuple[str, str]]:
        """The diagram's directed links, each once."""
        return [*dict.fromkeys(link for path in self.diagram or () for link in pairwise(path))]

    def inputs_of(self, name: str) -> int:
        """For how many of a gate's inputs a name stands."""
        return 1 if name in self.voted else self.counts.get(name, 1)

    def problems(self) -> Iterator[Problem]:
        has_tree = self.top is not None or bool(self.gates)
        if self.diagram and (has_tree or self.needed):
            other = "a fault tree (top, gate)" if has_tree else "needed"
            yield Problem(("diagram",), f"and {other} are both given: keep one")
        elif self.diagram:
            yield from self._diagram_problems(self.diagram)
        elif self.needed and has_tree:
            yield Problem(("needed",), "and a fault tree (top, gate) are both given: keep one")
        elif self.top is not None:
            yield from self._tree_problems()
        elif has_tree:
            yield Problem(("top",), "is missing: name the gate that stands for system failure")
        elif (self.needed or 0) > (units := sum(self.counts.values())):
            yield Problem(("needed",), f"is {self.needed}, but there are only {units} units")

    def _diagram_problems(self, paths: Iterable[tuple[str, ...]]) -> Iterator[Problem]:
        problems = [
            Problem(("unit",), f"has the name {quote(end)}, an end of the diagram: rename it")
            for end in (SOURCE, SINK)
            if end in self.counts
        ]
        known = dict.fromkeys([*self.counts, SOURCE, SINK])
        for index, path in enumerate(paths):
            place = ("diagram", index)
            problems += islice(unknown_names(place, path, known, "unit"), 1)
            if len(path) < 2:
                problems.append(Problem(place, "has no link: a path needs at least two names"))
            elif SOURCE in path[1:] or SINK in path[:-1]:
                problems.append(Problem(place, 'runs backwards: paths lead from "in" to "out"'))
            elif path == (SOURCE, SINK):
                problems.append(Problem(place, 'joins "in" to "out", so nothing could fail'))
        yield from problems or self._dead_ends()

    def _dead_ends(self) -> Iterator[Problem]:
        links = self.links()
        fed = _reached(SOURCE, links)
        feeding = _reached(SINK, ((later, earlier) for earlier, later in links))
        for name in dict.fromkeys(name for link in links for name in link):
            if name in self.counts and not (name in fed and name in feeding):
                way = 'from it to "out"' if name in fed else 'to it from "in"'
                yield Problem(("diagram",), f"has {quote(name)}, but no path leads {way}")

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
            size = sum(map(self.inputs_of, gate.inputs))
            if gate.type == "not" and size > 1:
                text = f'stand for {size} inputs, but type = "not" takes one'
                yield Problem(("gate", index, "inputs"), text)
            if (gate.count or 0) > size:
                text = f"is {gate.count}, but the gate has only {size} inputs"
                yield Problem(("gate", index, "count"), text)
        try:
            graphlib.TopologicalSorter(inputs).prepare()
        except graphlib.CycleError as error:
            cycle = " -> ".join(map(quote, reversed(error.args[1])))
            yield Problem(("gate",), f"has a cycle, {cycle}: no gate may depend on itself")


def _reached(start: str, links: Iterable[tuple[str, str]]) -> set[str]:
    onward = defaultdict(list)
    for earlier, later in links:
        onward[earlier].append(later)
    reached, pending = {start}, [start]
    while pending:
        pending += (new := set(onward[pending.pop()]) - reached)
        reached |= new
    return reached
