"""The structure function of a system, as a fault tree."""

import graphlib
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from relicheck.analytic.fault_tree import block_diagram
from relicheck.analytic.fault_tree.gates import LogicGate
from relicheck.arrays import Flags, Indices
from relicheck.scenarios.structure import Gate, Structure

# A set of failed units: how many are down under each name, in file order.
Down = tuple[int, ...]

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
        return self.fires(self.top, np.asarray(downs, dtype=np.intp).reshape(-1, len(self.names)))

    def fires(self, wanted: str, downs: Indices) -> Flags:
        """Whether this gate fires with each of these sets down."""
        results = []
        for batch in np.array_split(downs, 1 + len(downs) * len(self.gates) // MAX_GATE_VALUES):
            fired: dict[str, Flags] = {}
            for name, gate in self.gates.items():
                failed = batch[:, gate.units].sum(axis=1) + sum(fired[g] for g in gate.gates)
                if gate.rule == "vote":
                    fired[name] = failed >= gate.k
                else:
                    fired[name] = failed % 2 == (gate.rule == "xor")
                if name == wanted:
                    break
            results.append(fired[wanted])
        return np.concatenate(results)

    def minimal_cut_sets(self) -> list[Down]:
        """Those of a coherent tree: the smallest first, and then in file order."""
        from relicheck.analytic.fault_tree.bottom_up import BottomUp

        return BottomUp(self).minimal_cut_sets()

    def vote(self, k: int | None, units: Iterable[int], gates: Iterable[str]) -> LogicGate:
        """A gate that needs k of these inputs, or all if k is None. A repeated one counts once."""
        units, gates = list(dict.fromkeys(units)), list(dict.fromkeys(gates))
        n = sum(self.counts[unit] for unit in units) + len(gates)
        return LogicGate(k or n, n, units, gates)

    def _read_gates(self) -> dict[str, LogicGate]:
        structure = self.structure
        indices = {name: index for index, name in enumerate(self.names)}
        if structure.needed is not None:
            return {"": self.vote(sum(self.counts) - structure.needed + 1, indices.values(), [])}
        votes = {
            name: self.vote(count - needed + 1, [indices[name]], [])
            for name, needed in structure.voted.items()
            if (count := structure.counts[name]) > 1
        }
        gates = {}
        for gate in self._given_gates():
            below = [name for name in gate.inputs if name in votes or name not in indices]
            units = [indices[name] for name in gate.inputs if name in indices and name not in votes]
            gates.update({name: votes[name] for name in below if name in votes})
            gates[gate.name] = self.vote(1 if gate.type == "or" else gate.count, units, below)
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
