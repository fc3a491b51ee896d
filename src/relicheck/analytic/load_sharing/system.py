"""What a set of failed units means: whether the system is down, and how fast the others age.

A set is written as the number of failed units under each `[[unit]]`, in file order. The minimal cut
sets of a gate that needs k inputs are among the unions of cut sets of k of its inputs. Gates are
monotone, so such a union is minimal exactly if repairing any one of its units silences the gate.
"""

import graphlib
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicheck.scenarios.errors import InputError
from relicheck.scenarios.load_sharing import LoadSharing

Down = tuple[int, ...]

MOST_CUT_SETS = 50_000
MOST_GATE_CHECKS = 1_000_000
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
        work = 0
        for depth, (name, gate) in enumerate(self.gates.items(), start=1):
            unions = self._unions(gate, found)
            if len(gate.units) + len(gate.gates) == 1:  # one input has nothing to overlap with
                found[name] = list(unions)
                continue
            if (work := work + depth * int(np.any(list(unions), axis=0).sum())) > MOST_GATE_CHECKS:
                raise too_large(f"its {len(self.gates):,} gates are too many to find its cut sets")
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

    def _fires(self, wanted: str, downs: NDArray[np.int64]) -> NDArray[np.bool_]:
        fired: dict[str, NDArray[np.bool_]] = {}
        for name, gate in self.gates.items():
            failed = downs[:, gate.units].sum(axis=1) + sum(fired[below] for below in gate.gates)
            fired[name] = failed >= gate.least
            if name == wanted:
                break
        return fired[wanted]

    def _unions(self, gate: Threshold, found: dict[str, list[Down]]) -> set[Down]:
        """Take the inputs one by one, keeping the sets that fail exactly so many of them."""
        nothing = (0,) * len(self.units)
        inputs = [[(1, down) for down in found[name]] for name in gate.gates]
        for unit in gate.units:
            sizes = range(1, min(self.counts[unit], gate.least) + 1)
            inputs.append([(k, (*nothing[:unit], k, *nothing[unit + 1 :])) for k in sizes])
        to_come = sum(ways[-1][0] for ways in inputs)
        sets = {0: {nothing}}
        for ways in inputs:
            to_come -= ways[-1][0]
            useful = range(gate.least - to_come, gate.least + 1)
            grown = defaultdict(set, {k: set(sets[k]) for k in sets if k in useful})
            for failed, downs in sets.items():
                for more, way in ways:
                    if failed + more in useful:
                        grown[failed + more].update(tuple(map(max, down, way)) for down in downs)
                        if len(grown[failed + more]) > MOST_CUT_SETS:
                            raise too_large(f"it has more than {MOST_CUT_SETS:,} cut sets")
            sets = grown
        return sets[gate.least]

    def _minimal(self, name: str, candidates: set[Down]) -> list[Down]:
        downs = np.array(list(candidates), dtype=np.int64)
        for unit in range(len(self.units)):
            rows = np.flatnonzero(downs[:, unit])
            repaired = downs[rows]
            repaired[:, unit] -= 1
            downs = np.delete(downs, rows[self._fires(name, repaired)], axis=0)
        return [tuple(down) for down in downs.tolist()]
