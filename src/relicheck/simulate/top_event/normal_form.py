"""Negation normal form: a fault tree as k-out-of-n gates over literals, with no NOT or XOR.

Unit u has two literals: node 2u is true if it has failed, and node 2u + 1 if it has not. Negations
are pushed down to these by De Morgan's laws: fewer than k of n inputs are true exactly when at
least n - k + 1 of their negations are.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Indices
from relicheck.simulate.fault_tree import FaultTree
from relicheck.simulate.gates import FEWER, ODD, Gate

# A node, and the node that is its negation.
Pair = tuple[int, int]


class NormalForm(NamedTuple):
    """The nodes are the literals and then the gates, each after its inputs, with the top last.

    Node n is true while thresholds[n] of its `inputs` are: those from first_input[n] up to
    first_input[n + 1]. A place in `inputs` is an edge. Its `parents` are listed in the same way.
    """

    literals: int
    thresholds: Indices
    first_input: Indices
    inputs: Indices
    first_parent: Indices
    parents: Indices


def normal_form(tree: FaultTree) -> NormalForm:
    builder, units = _Builder(2 * tree.size), itertools.count()
    # By node of the tree, what it passes on to a gate: a block passes on each of its units.
    passed = [[(2 * u, 2 * u + 1) for u in itertools.islice(units, n)] for n in tree.counts]
    for gate in tree.gates:
        passed.append([builder.add(gate, [pair for node in gate.inputs for pair in passed[node]])])
    return builder.under(passed[-1][0][0])


class _Builder:
    """Gives equal gates one node, since the sampler must see that they are the same event."""

    def __init__(self, literals: int) -> None:
        self.literals = literals
        self.nodes: dict[Gate, int] = {}

    def add(self, gate: Gate, inputs: Sequence[Pair]) -> Pair:
        if gate.kind == ODD:
            odd, even = inputs[0]
            for true, false in inputs[1:]:
                odd, even = self.either(odd, false, even, true), self.either(odd, true, even, false)
            return odd, even
        trues, falses = zip(*inputs, strict=True)
        enough = self.at_least(gate.threshold, *trues)
        too_few = self.at_least(len(inputs) - gate.threshold + 1, *falses)
        return (too_few, enough) if gate.kind == FEWER else (enough, too_few)

    def either(self, a: int, b: int, c: int, d: int) -> int:
        """(a and b) or (c and d)."""
        return self.at_least(1, self.at_least(2, a, b), self.at_least(2, c, d))

    def at_least(self, threshold: int, *inputs: int) -> int:
        if len(inputs) == 1:
            return inputs[0]
        gate = Gate(threshold, tuple(sorted(inputs)))
        return self.nodes.setdefault(gate, self.literals + len(self.nodes))

    def under(self, top: int) -> NormalForm:
        """Only the gates that `top` depends on, below a last one that has it as its one input."""
        kept, used = {-1: Gate(1, (top,))}, {top}
        for gate, node in reversed(self.nodes.items()):
            if node in used:
                kept[node] = gate
                used.update(gate.inputs)
        numbers = {node: number for number, node in enumerate(reversed(kept), self.literals)}
        gates = [Gate(0, ())] * self.literals + [*reversed(kept.values())]
        inputs = np.array([numbers.get(node, node) for gate in gates for node in gate.inputs])
        sizes = [len(gate.inputs) for gate in gates]
        by_input = np.argsort(inputs, kind="stable")
        return NormalForm(
            self.literals,
            np.array([gate.threshold for gate in gates]),
            np.cumsum([0, *sizes]),
            inputs,
            np.searchsorted(inputs[by_input], np.arange(len(gates) + 1)),
            np.repeat(np.arange(len(gates)), sizes)[by_input],
        )
