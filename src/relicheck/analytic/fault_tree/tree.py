"""The structure function of a system, as a fault tree."""

import graphlib
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from relicheck.analytic.contract import too_large
from relicheck.analytic.fault_tree import block_diagram
from relicheck.analytic.fault_tree.cut_sets import CutSets
from relicheck.analytic.fault_tree.formula import formula_of
from relicheck.analytic.fault_tree.gates import Down, LogicGate
from relicheck.analytic.fault_tree.limits import MAX_LISTED_CUT_SETS, MAX_LISTED_ENTRIES
from relicheck.analytic.fault_tree.subtree import Subtree, decompose
from relicheck.analytic.modules import Module
from relicheck.arrays import Flags, Indices
from relicheck.scenarios.structure import Gate, Structure

MAX_GATE_VALUES = 40_000_000  # those of all gates are kept while a batch of sets is evaluated


class FaultTree:
    """Any structure as gates, each after its inputs.

    A voted block of several units is a gate with the block's name. The top of a k-out-of-n rule,
    a series or a block diagram has the name "".
    """

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.names, self.counts = tuple(structure.counts), tuple(structure.counts.values())
        self.gates = self._read_gates()
        self.top = list(self.gates)[-1]

    @property
    def is_coherent(self) -> bool:
        """Whether it is free of `not` and `xor`, so that no failure can bring the system up."""
        return all(gate.rule == "vote" for gate in self.gates.values())

    def names_in(self, down: Down) -> list[str]:
        """The name of each failed unit, so that like ones repeat."""
        return [name for name, k in zip(self.names, down, strict=True) for _ in range(k)]

    def measure(self, cut_set: Down) -> str:
        return f"cut_set[{','.join(self.names_in(cut_set))}]"

    def fails(self, downs: Sequence[Down] | Indices) -> Flags:
        """The structure function: whether the top event occurs with each of these sets down."""
        downs = np.asarray(downs, dtype=np.intp).reshape(-1, len(self.names))
        results = []
        for batch in np.array_split(downs, 1 + len(downs) * len(self.gates) // MAX_GATE_VALUES):
            fired: dict[str, Flags] = {}
            for name, gate in self.gates.items():
                failed = batch[:, gate.units].sum(axis=1) + sum(fired[g] for g in gate.gates)
                if gate.rule == "vote":
                    fired[name] = failed >= gate.k
                else:
                    fired[name] = failed % 2 == (gate.rule == "xor")
            results.append(fired[self.top])
        return np.concatenate(results)

    def subtrees(self, modules: Sequence[Module]) -> list[Subtree]:
        """Its independent subtrees with their decision diagrams, each after those below it."""
        swept = block_diagram.sweep(self.structure.links())
        ranks = {name: rank for rank, name in enumerate(dict.fromkeys([*swept, *self.names]))}
        formula = formula_of(self.gates, self.counts)
        return decompose(formula, modules, [ranks[name] for name in self.names])

    def minimal_cut_sets(self) -> list[Down]:
        """All of them: the smallest first, and then in file order."""
        no_outcomes = np.zeros((0, 1), dtype=np.intp)
        modules = [Module((block,), no_outcomes, no_outcomes) for block in range(len(self.names))]
        cut_sets = CutSets(self.subtrees(modules), self.counts)
        if cut_sets.count > MAX_LISTED_CUT_SETS:
            raise too_large(f"it has more than {MAX_LISTED_CUT_SETS:,} cut sets")
        if cut_sets.count * len(self.names) > MAX_LISTED_ENTRIES:
            raise too_large(f"it has too many cut sets for {len(self.names):,} unlike units")
        return sorted(cut_sets, key=lambda down: (-sum(down), down), reverse=True)

    def _vote(self, k: int | None, units: Iterable[int], gates: Iterable[str]) -> LogicGate:
        """A gate that needs k of these inputs, or all if k is None."""
        units, gates = list(units), list(gates)
        n = sum(self.counts[unit] for unit in units) + len(gates)
        return LogicGate(k or n, n, units, gates)

    def _read_gates(self) -> dict[str, LogicGate]:
        structure = self.structure
        indices = {name: index for index, name in enumerate(self.names)}
        if structure.needed is not None:
            return {"": self._vote(sum(self.counts) - structure.needed + 1, indices.values(), [])}
        votes = {
            name: self._vote(count - needed + 1, [indices[name]], [])
            for name, needed in structure.voted.items()
            if (count := structure.counts[name]) > 1
        }
        gates = {}
        for gate in self._given_gates():
            below = [name for name in gate.inputs if name in votes or name not in indices]
            units = [indices[name] for name in gate.inputs if name in indices and name not in votes]
            gates.update({name: votes[name] for name in below if name in votes})
            gates[gate.name] = self._vote(1 if gate.type == "or" else gate.count, units, below)
            if gate.type in ("not", "xor"):
                gates[gate.name] = gates[gate.name]._replace(k=1, rule=gate.type)
        order = graphlib.TopologicalSorter({name: gate.gates for name, gate in gates.items()})
        return {name: gates[name] for name in _under(gates, list(order.static_order()), structure)}

    def _given_gates(self) -> Sequence[Gate]:
        if self.structure.diagram:
            return block_diagram.as_gates(self.structure.links(), self.structure.counts)
        return self.structure.gates or [Gate.model_construct(name="", type="or", inputs=self.names)]


def _under(gates: dict[str, LogicGate], order: list[str], structure: Structure) -> Iterator[str]:
    """Those gates of this order that the top depends on. A diagram's detours leave others."""
    used = {structure.top or ""}
    for name in reversed(order):
        if name in used:
            used.update(gates[name].gates)
    return (name for name in order if name in used)
