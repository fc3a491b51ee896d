"""What a set of failed units means: whether the system is down, and how fast the others age.

A set is written as the number of failed units under each `[[unit]]`, in file order. The minimal cut
sets of a gate that needs k inputs are among the unions of cut sets of k of its inputs. Gates are
monotone, so such a union is minimal exactly if it holds no other, which is also exactly if
repairing any one of its units silences the gate. The first test suits few unions, the second many.
"""

import graphlib
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.load_sharing import LoadSharing

Down = tuple[int, ...]

MOST_CUT_SETS = 50_000
MOST_GATE_CHECKS = 1_000_000
# Up to this many pairs of sets are compared, which takes the same time at any depth of the tree.
MAX_COMPARISONS = 250_000
# A cut set has an entry for every [[unit]], and those of all gates are kept.
MAX_CUT_SET_ENTRIES = 40_000_000
# The values of all gates are kept while a batch of sets is evaluated.
MAX_GATE_VALUES = 40_000_000
# Faster or slower than this, a unit's rates would leave the range of floating point.
MOST_SPEED = 1e100


class Threshold(NamedTuple):
    """A gate that fires when `least` of its inputs have failed, like units counting one each."""

    least: int
    units: list[int]
    gates: list[str]


def too_large(size: str) -> InputError:
    return InputError(
        f"the system is too large for the solver: {size}. Estimate it with `relicheck simulate`, "
        "or check a number with `relicheck verify --claim NAME=VALUE`; neither needs a chain. "
        "Like units written as one [[unit]] with a count make the chain much smaller"
    )


class System:
    def __init__(self, scenario: LoadSharing) -> None:
        self.scenario = scenario
        self.units = scenario.unit
        self.counts = tuple(unit.count for unit in self.units)
        self._places = {unit.name: place for place, unit in enumerate(self.units)}
        self.loads = {
            tuple(load.down.count(unit.name) for unit in self.units): load.speed
            for load in scenario.load
        }
        # Every gate comes after its inputs, so the last is the top.
        self.gates = self._read_gates()
        self.top = list(self.gates)[-1]

    def names(self, down: Down) -> list[str]:
        return [unit.name for unit, k in zip(self.units, down, strict=True) for _ in range(k)]

    def measure(self, cut_set: Down) -> str:
        return f"cut_set[{','.join(self.names(cut_set))}]"

    def speeds(self, down: Down) -> list[float]:
        total, exponent = sum(self.counts), self.scenario.sharing_exponent
        load = total / (total - sum(down))
        if abs(exponent) * math.log(load) > math.log(MOST_SPEED):
            raise InputError(
                f"sharing_exponent is {exponent:g}, but that changes a speed by more than a factor "
                f"of {MOST_SPEED:g}: bring it nearer to 0 (1 shares the load evenly)"
            )
        listed = self.loads.get(down, {})
        return [listed.get(unit.name, load**exponent) for unit in self.units]

    def fails(self, downs: Sequence[Down]) -> NDArray[np.bool_]:
        return self._fires(self.top, np.array(downs, dtype=np.int64).reshape(-1, len(self.units)))

    @cached_property
    def cut_sets(self) -> list[Down]:
        """The smallest first, and then in file order."""
        found: dict[str, list[Down]] = {}
        depths = {name: depth for depth, name in enumerate(self.gates, start=1)}
        checks = entries = 0
        for name, gate in self._coalesced().items():
            unions = self._unions(gate, found, MAX_CUT_SET_ENTRIES - entries)
            entries += len(unions) * len(self.units)
            if len(gate.units) + len(gate.gates) == 1:  # one input has nothing to overlap with
                found[name] = list(unions)
            elif _comparisons(unions) <= MAX_COMPARISONS:
                found[name] = _undominated(unions)
            else:
                checks += depths[name] * int(np.any(list(unions), axis=0).sum())
                if checks > MOST_GATE_CHECKS:
                    text = f"its {len(self.gates):,} gates are too many to find its cut sets"
                    raise too_large(text)
                found[name] = self._minimal(name, unions)
        return sorted(found[self.top], key=lambda down: (sum(down), [-k for k in down]))

    def _read_gates(self) -> dict[str, Threshold]:
        if self.scenario.needed is not None:
            least = sum(self.counts) - self.scenario.needed + 1
            return {"": Threshold(least, list(range(len(self.units))), [])}
        gates = {}
        for gate in self.scenario.gate:
            units = [self._places[name] for name in gate.inputs if name in self._places]
            below = [name for name in gate.inputs if name not in self._places]
            inputs = sum(self.counts[unit] for unit in units) + len(below)
            least = gate.count or (inputs if gate.type == "and" else 1)
            gates[gate.name] = Threshold(least, units, below)
        order = graphlib.TopologicalSorter({name: gate.gates for name, gate in gates.items()})
        return {name: gates[name] for name in order.static_order()}

    def _coalesced(self) -> dict[str, Threshold]:
        """The same tree, with each AND or OR gate merged into its only parent if that is alike."""
        parents = Counter(below for gate in self.gates.values() for below in gate.gates)
        kinds = {name: self._kind(gate) for name, gate in self.gates.items()}
        merged = {
            below
            for name, gate in self.gates.items()
            for below in gate.gates
            if parents[below] == 1 and kinds[below] == kinds[name] != "atleast"
        }
        tree = {}
        for name in (name for name in self.gates if name not in merged):
            parts = [self.gates[name]]
            for part in parts:  # which grows on the way
                parts += [self.gates[below] for below in part.gates if below in merged]
            units = list(dict.fromkeys(unit for part in parts for unit in part.units))
            kept = dict.fromkeys(g for part in parts for g in part.gates if g not in merged)
            gate = Threshold(self.gates[name].least, units, list(kept))
            tree[name] = gate._replace(least=self._inputs(gate)) if kinds[name] == "and" else gate
        return tree

    def _inputs(self, gate: Threshold) -> int:
        return sum(self.counts[unit] for unit in gate.units) + len(gate.gates)

    def _kind(self, gate: Threshold) -> str:
        return "or" if gate.least == 1 else "and" if gate.least == self._inputs(gate) else "atleast"

    def _fires(self, wanted: str, downs: NDArray[np.int64]) -> NDArray[np.bool_]:
        batches = np.array_split(downs, 1 + len(downs) * len(self.gates) // MAX_GATE_VALUES)
        return np.concatenate([self._evaluate(wanted, batch) for batch in batches])

    def _evaluate(self, wanted: str, downs: NDArray[np.int64]) -> NDArray[np.bool_]:
        fired: dict[str, NDArray[np.bool_]] = {}
        for name, gate in self.gates.items():
            failed = downs[:, gate.units].sum(axis=1) + sum(fired[below] for below in gate.gates)
            fired[name] = failed >= gate.least
            if name == wanted:
                break
        return fired[wanted]

    def _unions(self, gate: Threshold, found: dict[str, list[Down]], room: int) -> set[Down]:
        """Take the inputs one by one, keeping the sets that fail exactly so many of them.

        `room` is the number of entries that the sets may have in all.
        """
        nothing = (0,) * len(self.units)
        most = min(MOST_CUT_SETS, room // len(self.units))

        def ways_of(unit: int) -> list[tuple[int, Down]]:
            sizes = range(1, min(self.counts[unit], gate.least) + 1)
            return [(k, (*nothing[:unit], k, *nothing[unit + 1 :])) for k in sizes]

        below = ([(1, down) for down in found[name]] for name in gate.gates)
        to_come = len(gate.gates) + sum(min(self.counts[unit], gate.least) for unit in gate.units)
        sets = defaultdict(set, {0: {nothing}})
        for ways in chain(below, map(ways_of, gate.units)):
            to_come -= ways[-1][0]
            useful = range(gate.least - to_come, gate.least + 1)
            # From the most failures down, so that no set takes this input twice.
            for failed in sorted(sets, reverse=True):
                downs = sets[failed] if failed in useful else sets.pop(failed)
                for more, way in ways:
                    if failed + more in useful:
                        sets[failed + more].update(tuple(map(max, down, way)) for down in downs)
                        if len(sets[failed + more]) > most:
                            raise self._too_many_cut_sets(most)
        return sets[gate.least]

    def _too_many_cut_sets(self, most: int) -> InputError:
        if most == MOST_CUT_SETS:
            return too_large(f"it has more than {MOST_CUT_SETS:,} cut sets")
        return too_large(f"its gates have too many cut sets for {len(self.units):,} unlike units")

    def _minimal(self, name: str, candidates: set[Down]) -> list[Down]:
        downs = np.array(list(candidates), dtype=np.int64)
        for unit in range(len(self.units)):
            rows = np.flatnonzero(downs[:, unit])
            repaired = downs[rows]
            repaired[:, unit] -= 1
            downs = np.delete(downs, rows[self._fires(name, repaired)], axis=0)
        return [tuple(down) for down in downs.tolist()]


def _comparisons(candidates: set[Down]) -> int:
    """The pairs in which one set has fewer units than the other, and so might lie within it."""
    alike = Counter(map(sum, candidates)).values()
    return (len(candidates) ** 2 - sum(count**2 for count in alike)) // 2


def _undominated(candidates: set[Down]) -> list[Down]:
    """Those that hold no other."""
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
