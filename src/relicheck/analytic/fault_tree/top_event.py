"""The exact probability and frequency of the top event, by binary decision diagrams.

The probability is a polynomial in those of the modules' outcomes, and the failure frequency is
the sum, over the moves of each module, of the move's flow times the probability that it takes the
system down (Birnbaum's importance). Neither has a negative coefficient. So raising every input by
its error raises the result by at least as much as any errors within those bounds could move it.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relicheck.analytic.fault_tree.cut_sets import CutSets
from relicheck.analytic.fault_tree.layers import Crossings, batches
from relicheck.analytic.fault_tree.limits import MAX_BRANCHES
from relicheck.analytic.fault_tree.nodes import FALSE, TRUE
from relicheck.analytic.fault_tree.subtree import View, both_ways, summed
from relicheck.analytic.fault_tree.tree import FaultTree
from relicheck.analytic.modules import Bounded, Module
from relicheck.arrays import Floats, Indices


class Curve(NamedTuple):
    """A value at each instant, and a bound on its absolute error."""

    value: Floats
    error: Floats


class DecisionDiagram:
    """A structure over independent modules, which hold each of its blocks once.

    Inputs are by module, in the order given here, with instants on their last axis. Whatever
    outgrows a limit raises `DiagramTooLarge`, and leaves the rest usable.
    """

    def __init__(self, tree: FaultTree, modules: Sequence[Module]) -> None:
        self.tree, self.modules = tree, modules
        self.subtrees = tree.subtrees(modules)
        self.views = [subtree.view(subtree.diagrams.function) for subtree in self.subtrees]
        # An input passes through at most a product and a sum for each outcome of each variable.
        outcomes = sum(len(v.failed) for subtree in self.subtrees for v in subtree.variables)
        self._rounding = 2 * outcomes * np.finfo(float).eps

    @property
    def nodes(self) -> int:
        return sum(view.layers.nodes - 2 for view in self.views)

    @cached_property
    def cut_sets(self) -> CutSets:
        return CutSets(self.subtrees, self.tree.counts)

    def probability(self, probabilities: Sequence[Floats]) -> tuple[Floats, Floats]:
        """That the system is down, and that it is up, each with relative accuracy."""
        size = max(view.layers.branches for view in self.views)
        parts = [self.states(batch)[-1] for _, batch in batches(probabilities, size)]
        up, down = np.hstack(parts)
        return down, up

    def bounded_probability(self, profiles: Sequence[Bounded]) -> tuple[Curve, Curve]:
        """The same, with their errors."""
        down, up = self.probability(
            [_with_raised(v.probabilities, e.probabilities) for v, e in profiles]
        )
        return self._curve(down), self._curve(up)

    def frequency(self, profiles: Sequence[Bounded]) -> Curve:
        """How often the system goes from up to down."""
        probabilities = [_with_raised(v.probabilities, e.probabilities) for v, e in profiles]
        flows = [_with_raised(value.flows, error.flows) for value, error in profiles]
        size = max(
            c.layers.branches + c.pairs.branches + len(c.pairs.roots) for c, _ in self._moves
        )
        parts = [
            self._flows(batch, [flow[:, instants] for flow in flows])[0]
            for instants, batch in batches(probabilities, size)
        ]
        return self._curve(np.concatenate(parts))

    def states(self, probabilities: Sequence[Floats]) -> list[Floats]:
        """These, followed by the probabilities that each subtree is false and true."""
        states = list(probabilities)
        for subtree, view in zip(self.subtrees, self.views, strict=True):
            states.append(root_state(view, subtree.inputs(states)))
        return states

    def _flows(self, probabilities: Sequence[Floats], flows: list[Floats]) -> Floats:
        """How often the top turns true, and false. Each subtree's are added to `flows`."""
        states = self.states(probabilities)
        for subtree, view, (crossings, places) in zip(
            self.subtrees, self.views, self._moves, strict=True
        ):
            chances = crossings.probabilities(view.weights(subtree.inputs(states)))
            total = np.zeros_like(states[-1])
            for chance, flow, place in zip(chances, subtree.inputs(flows), places, strict=True):
                flow = summed(flow, place, len(chance) + 1)[:-1].reshape(2, -1, total.shape[1])
                chance = chance.reshape(flow.shape)
                total[0] += np.einsum("dmt,dmt->t", flow, chance)
                total[1] += np.einsum("dmt,dmt->t", flow, chance[::-1])
            flows.append(total)
        return flows[-1]

    @cached_property
    def _moves(self) -> list[tuple[Crossings, Sequence[Indices]]]:
        """By subtree, its crossings, and by variable the place of each move among them."""
        results: list[tuple[Crossings, Sequence[Indices]]] = []
        for subtree, (layers, branches) in zip(self.subtrees, self.views, strict=True):
            parts = zip(subtree.variables, branches, layers.tables, strict=True)
            found = [both_ways(cases[0][v.moves], table.shape[1]) for v, cases, table in parts]
            moves, places = zip(*found, strict=True)
            results.append((subtree.diagrams.crossings(layers, moves, MAX_BRANCHES), places))
        return results

    def _curve(self, values: Floats) -> Curve:
        value, raised = np.split(values, 2)
        return Curve(value, np.abs(raised - value) + self._rounding * raised)


def root_state(view: View, probabilities: Sequence[Floats]) -> Floats:
    """The probabilities that a diagram is false and true, given those of its variables."""
    weights, layers = view.weights(probabilities), view.layers
    return np.array([layers.values(weights, end)[layers.roots[0]] for end in (FALSE, TRUE)])


def _with_raised(values: Floats, errors: Floats) -> Floats:
    """The values, and after them as further instants the same raised by their errors."""
    return np.hstack([values, values + errors])
