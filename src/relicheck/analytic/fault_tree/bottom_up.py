"""Coherent fault trees: the structure function, and minimal cut sets found bottom-up.

The minimal cut sets of a gate that needs k inputs are among the unions of cut sets of k of its
inputs. Gates are monotone, so such a union is minimal exactly if it contains no other
(subsumption), which is also exactly if the gate stops firing when any one of its units is repaired.
The first test suits few unions, and the second many.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain

import numpy as np

from relicheck.analytic.contract import too_large
from relicheck.analytic.fault_tree.gates import LogicGate
from relicheck.analytic.fault_tree.tree import Down, FaultTree

MAX_CUT_SETS = 50_000  # of one gate; each of the top's becomes a measure
MAX_GATE_EVALUATIONS = 1_000_000  # in tests of minimality, each a step of a Python loop
MAX_COMPARISONS = 250_000  # pairs of sets, beyond which evaluating the gate is quicker
MAX_CUT_SET_ENTRIES = 40_000_000  # a set has an entry for every name, and all gates' sets are kept


class BottomUp:
    def __init__(self, tree: FaultTree) -> None:
        self.names, self.counts, self.gates, self.top = (
            tree.names,
            tree.counts,
            tree.gates,
            tree.top,
        )
        self._gate, self._fires = tree.vote, tree.fires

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

    def _coalesced(self) -> Iterator[tuple[str, LogicGate]]:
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

    def _unions(self, gate: LogicGate, found: dict[str, list[Down]], room: int) -> set[Down]:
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
