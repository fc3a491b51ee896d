"""Coherent fault trees: the structure function, and minimal cut sets found bottom-up.

The minimal cut sets of a gate that needs k inputs are among the unions of cut sets of k of its
inputs. Gates are monotone, so such a union is minimal exactly if it contains no other
(subsumption), which is also exactly if the gate stops firing when any one of its units is repaired.
The first test suits few unions, and the second many.
"""

import graphlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse

from relicheck.analytic.contract import too_large
from relicheck.arrays import Flags, Indices
from relicheck.scenarios.structure import Structure

# A set of failed units: how many are down under each name, in file order.
Down = tuple[int, ...]

MAX_CUT_SETS = 50_000  # of one gate; each of the top's becomes a measure
MAX_GATE_EVALUATIONS = 1_000_000  # in tests of minimality, each a step of a Python loop
MAX_COMPARISONS = 250_000  # pairs of sets, beyond which evaluating the gate is quicker
MAX_CUT_SET_ENTRIES = 40_000_000  # a set has an entry for every name, and all gates' sets are kept
MAX_GATE_VALUES = 40_000_000  # those of all gates are kept while a batch of sets is evaluated


class VotingGate(NamedTuple):
    """A gate that fires when k of its n inputs have failed, like units counting one each."""

    k: int
    n: int
    units: list[int]
    gates: list[str]

    @property
    def kind(self) -> str:
        return "or" if self.k == 1 else "and" if self.k == self.n else "atleast"


class FaultTree:
    """A structure as voting gates, each after its inputs. A k-out-of-n rule is one gate, ""."""

    def __init__(self, structure: Structure) -> None:
        self.names, self.counts = tuple(structure.counts), tuple(structure.counts.values())
        self.gates = self._read_gates(structure)
        self.top = list(self.gates)[-1]

    def names_in(self, down: Down) -> list[str]:
        """The name of each failed unit, so that like ones repeat."""
        return [name for name, k in zip(self.names, down, strict=True) for _ in range(k)]

    def measure(self, cut_set: Down) -> str:
        return f"cut_set[{','.join(self.names_in(cut_set))}]"

    def fails(self, downs: Sequence[Down]) -> Flags:
        """The structure function: whether the top event occurs with each of these sets down."""
        return self._fires(self.top, np.array(downs, dtype=np.int64).reshape(-1, len(self.names)))

    def minimal_cut_sets(self) -> list[Down]:
        """The smallest first, and then in file order."""
        found: dict[str, list[Down]] = {}
        depths = {name: depth for depth, name in enumerate(self.gates, start=1)}
        evaluations = entries = 0
        for name, gate in self._coalesced():
            unions = self._unions(gate, found, MAX_CUT_SET_ENTRIES - entries)
            entries += len(unions) * len(self.names)
            if len(gate.units) + len(gate.gates) == 1:  # one input has nothing to overlap with
                found[name] = list(unions)
            elif _comparisons(unions) <= MAX_COMPARISONS:
                found[name] = _minimal_by_subsumption(unions)
            else:
                evaluations += depths[name] * int(np.any(list(unions), axis=0).sum())
                if evaluations > MAX_GATE_EVALUATIONS:
                    text = f"its {len(self.gates):,} gates are too many to find its cut sets"
                    raise too_large(text)
                found[name] = self._minimal_by_evaluation(name, unions)
        return sorted(found[self.top], key=lambda down: (sum(down), [-k for k in down]))

    def _read_gates(self, structure: Structure) -> dict[str, VotingGate]:
        indices = {name: index for index, name in enumerate(self.names)}
        if structure.needed is not None:
            return {"": self._gate(sum(self.counts) - structure.needed + 1, indices.values(), [])}
        gates = {}
        for gate in structure.gates:
            units = [indices[name] for name in gate.inputs if name in indices]
            below = [name for name in gate.inputs if name not in indices]
            gates[gate.name] = self._gate(1 if gate.type == "or" else gate.count, units, below)
        order = graphlib.TopologicalSorter({name: gate.gates for name, gate in gates.items()})
        return {name: gates[name] for name in order.static_order()}

    def _gate(self, k: int | None, units: Iterable[int], gates: Iterable[str]) -> VotingGate:
        """A gate that needs k of these inputs, or all if k is None. A repeated one counts once."""
        units, gates = list(dict.fromkeys(units)), list(dict.fromkeys(gates))
        n = sum(self.counts[unit] for unit in units) + len(gates)
        return VotingGate(k or n, n, units, gates)

    def _coalesced(self) -> Iterator[tuple[str, VotingGate]]:
        """The same tree, with each AND or OR gate merged into its only parent if that is alike."""
        links = [(gate, below) for gate in self.gates.values() for below in gate.gates]
        parents = Counter(below for _, below in links)
        alike = (below for gate, below in links if self.gates[below].kind == gate.kind != "atleast")
        merged = {below for below in alike if parents[below] == 1}
        for name in (name for name in self.gates if name not in merged):
            parts = [gate := self.gates[name]]
            for part in parts:  # which grows as gates are merged in
                parts += [self.gates[below] for below in part.gates if below in merged]
            units = (unit for part in parts for unit in part.units)
            kept = (below for part in parts for below in part.gates if below not in merged)
            yield name, self._gate(None if gate.kind == "and" else gate.k, units, kept)

    def _fires(self, wanted: str, downs: Indices) -> Flags:
        results = []
        for batch in np.array_split(downs, 1 + len(downs) * len(self.gates) // MAX_GATE_VALUES):
            fired: dict[str, Flags] = {}
            for name, gate in self.gates.items():
                failed = batch[:, gate.units].sum(axis=1) + sum(fired[g] for g in gate.gates)
                fired[name] = failed >= gate.k
                if name == wanted:
                    break
            results.append(fired[wanted])
        return np.concatenate(results)

    def _unions(self, gate: VotingGate, found: dict[str, list[Down]], room: int) -> set[Down]:
        """The unions of cut sets of k inputs, by dynamic programming over the inputs.

        `sets[j]` holds the unions that fail exactly j of the inputs so far, while j can reach k.
        `room` is the number of entries that the sets may have in all.
        """
        nothing = (0,) * len(self.names)
        limit, refusal = MAX_CUT_SETS, f"it has more than {MAX_CUT_SETS:,} cut sets"
        if room // len(self.names) < limit:
            limit = room // len(self.names)
            refusal = f"its gates have too many cut sets for {len(self.names):,} unlike units"

        def cut_sets_of(unit: int) -> list[tuple[int, Down]]:
            sizes = range(1, min(self.counts[unit], gate.k) + 1)
            return [(k, (*nothing[:unit], k, *nothing[unit + 1 :])) for k in sizes]

        below = ([(1, down) for down in found[name]] for name in gate.gates)
        remaining = len(gate.gates) + sum(min(self.counts[unit], gate.k) for unit in gate.units)
        sets = defaultdict(set, {0: {nothing}})
        for choices in chain(below, map(cut_sets_of, gate.units)):
            remaining -= choices[-1][0]
            useful = range(gate.k - remaining, gate.k + 1)
            # From the most failures down, so that no set takes this input twice.
            for failed in sorted(sets, reverse=True):
                downs = sets[failed] if failed in useful else sets.pop(failed)
                for more, choice in choices:
                    if failed + more in useful:
                        sets[failed + more].update(tuple(map(max, down, choice)) for down in downs)
                        if len(sets[failed + more]) > limit:
                            raise too_large(refusal)
        return sets[gate.k]

    def _minimal_by_evaluation(self, name: str, candidates: set[Down]) -> list[Down]:
        downs = np.array(list(candidates), dtype=np.int64)
        for unit in range(len(self.names)):
            rows = np.flatnonzero(downs[:, unit])
            repaired = downs[rows]
            repaired[:, unit] -= 1
            downs = np.delete(downs, rows[self._fires(name, repaired)], axis=0)
        return [tuple(down) for down in downs.tolist()]


def contained_cut_sets(downs: Iterable[Down], cut_sets: Sequence[Down]) -> Iterator[list[int]]:
    """For each set that is down, the numbers from 1 of the cut sets within it.

    A set that is itself among the cut sets gets that number alone.
    """
    numbers = {cut_set: number for number, cut_set in enumerate(cut_sets, start=1)}
    table = np.array(cut_sets)
    for down in downs:
        if down in numbers:
            yield [numbers[down]]
        else:
            yield (np.flatnonzero((table <= down).all(axis=1)) + 1).tolist() if numbers else []


def cut_set_incidence(downs: Sequence[Down], cut_sets: Sequence[Down]) -> sparse.csr_array:
    """For each set that is down at a failure, 1 in column 0 and for each cut set within it."""
    within = enumerate(contained_cut_sets(downs, cut_sets))
    ones = [(row, column) for row, numbers in within for column in (0, *numbers)]
    rows, columns = np.array(ones, dtype=np.int64).reshape(-1, 2).T
    shape = len(downs), 1 + len(cut_sets)
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)


def _comparisons(candidates: set[Down]) -> int:
    """The pairs in which one set has fewer units than the other, and so might lie within it."""
    alike = Counter(map(sum, candidates)).values()
    return (len(candidates) ** 2 - sum(count**2 for count in alike)) // 2


def _minimal_by_subsumption(candidates: set[Down]) -> list[Down]:
    """Those that contain no other."""
    downs = sorted(candidates, key=sum)
    table = np.array(downs, dtype=np.int64)
    table = table[:, table.any(axis=0)]
    sizes = table.sum(axis=1)
    smaller = np.searchsorted(sizes, sizes).tolist()
    return [
        down
        for down, row, count in zip(downs, table, smaller, strict=True)
        if not (table[:count] <= row).all(axis=1).any()
    ]
