"""The modules together at an instant: by the decision diagram, and by the maximum flow."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from relicheck.analytic.distributions import EVALUATION_ERROR
from relicheck.analytic.fault_tree import DecisionDiagram, FaultTree
from relicheck.analytic.maximum_flow import Shortfall
from relicheck.analytic.models.system.parts import Group, Part, Parts
from relicheck.analytic.modules import Bounded
from relicheck.arrays import Floats, Indices
from relicheck.scenarios.blocks import Block
from relicheck.scenarios.repairable import Repairable
from relicheck.scenarios.structure import SINK, SOURCE

# Of the modules' profiles: values and their errors, by row and instant.
Quantity = Callable[[Sequence[Bounded]], tuple[Floats, Floats]]


def blocks_in(tree: FaultTree) -> set[int]:
    return {block for gate in tree.gates.values() for block in gate.units}


def groups_in(tree: FaultTree, parts: Parts) -> list[Group]:
    """The modules on which the structure depends."""
    used = blocks_in(tree)
    return [group for group in parts.groups if not used.isdisjoint(group)]


def shortfall_of(plant: Repairable, tree: FaultTree, outcomes: dict[Group, Indices]) -> Shortfall:
    """For modules with these numbers of failed units, by outcome and block."""
    assert plant.demand
    links = tree.structure.links() or list(pairwise([SOURCE, *tree.names, SINK]))
    capacities = [
        {
            plant.unit[number].name: _capacity(plant.unit[number], failed, plant.demand)
            for number, failed in zip(group, by_outcome.T, strict=True)
        }
        for group, by_outcome in outcomes.items()
    ]
    return Shortfall(links, capacities, plant.demand)


def _capacity(block: Block, failed: Indices, demand: float) -> Floats:
    sound = block.count - failed
    each = demand if block.capacity is None else block.capacity
    running = np.minimum(sound, block.running or block.count)
    return np.where(sound >= (block.needed or 1), float(each) * running, 0)


class Combination:
    """Its methods are each a `Quantity` of the profiles of these parts."""

    def __init__(self, plant: Repairable, tree: FaultTree, parts: Sequence[Part]) -> None:
        self.plant, self.tree, self.parts = plant, tree, parts
        self.diagram = DecisionDiagram(tree, [part.module for part in parts])

    def state(self, profiles: Sequence[Bounded]) -> tuple[Floats, Floats]:
        """The probabilities that the system is down, and that it is up."""
        down, up = self.diagram.bounded_probability(profiles)
        return np.array([down.value, up.value]), np.array([down.error, up.error])

    def frequency(self, profiles: Sequence[Bounded]) -> tuple[Floats, Floats]:
        value, error = self.diagram.frequency(profiles)
        return value[None], error[None]

    def lost_output(self, profiles: Sequence[Bounded]) -> tuple[Floats, Floats]:
        """The shares of the demand that are lost, and that are met."""
        value = self._shortfall.shares([one.probabilities for one, _ in profiles])
        raised = self._shortfall.shares([v.probabilities + e.probabilities for v, e in profiles])
        return value, abs(raised - value) + EVALUATION_ERROR * value

    @cached_property
    def _shortfall(self) -> Shortfall:
        outcomes = {part.group: part.module.outcomes for part in self.parts}
        return shortfall_of(self.plant, self.tree, outcomes)
