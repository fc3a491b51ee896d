"""The strata of the rare-event estimator: ladders that lead from all units up to system failure.

A set of failed units stands on one rung of each ladder. The estimator spends about the same effort
on every rung, however unlikely it is. Any ladders leave it unbiased; they only decide its variance.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from relicheck.simulate.models.load_sharing.cut_sets import minimal_cut_sets
from relicheck.simulate.models.load_sharing.layout import Ints
from relicheck.simulate.models.load_sharing.rules import Rules, UnitSet

MOST_RUNGS_FOR_ALL_SETS = 64
MOST_RUNGS_FOR_CUT_SETS = 512


class Ladders(NamedTuple):
    """On ladder l the rung is first[l] + Σ steps[l] × min(down, most[l]), or else its highest."""

    steps: Ints
    most: Ints
    first: Ints


class _Ladder(NamedTuple):
    steps: Sequence[int]
    most: Sequence[int]
    rungs: int


def ladders_for(rules: Rules, asked: Iterable[UnitSet]) -> Ladders:
    steps, most, rungs = zip(*_finest_affordable(rules, list(asked)), strict=True)
    first = [0, *itertools.accumulate(rungs)]
    return Ladders(*(np.array(table, dtype=np.int64) for table in (steps, most, first)))


def _finest_affordable(rules: Rules, asked: list[UnitSet]) -> list[_Ladder]:
    if (whole := _subsets(rules.counts)).rungs <= MOST_RUNGS_FOR_ALL_SETS:
        return [whole]
    # The failure of a unit in no cut set still matters if it changes the others' speeds.
    loads = _affordable(rules.loads)
    return loads + (_affordable(minimal_cut_sets(rules)) or [*_gates(rules), *_affordable(asked)])


def _affordable(sets: Iterable[UnitSet]) -> list[_Ladder]:
    ladders = [_subsets(units) for units in sets]
    return ladders if sum(ladder.rungs for ladder in ladders) <= MOST_RUNGS_FOR_CUT_SETS else []


def _subsets(units: UnitSet) -> _Ladder:
    """A rung for each subset of these units."""
    sizes = [count + 1 for count in units]
    return _Ladder([math.prod(sizes[:kind]) for kind in range(len(sizes))], units, math.prod(sizes))


def _gates(rules: Rules) -> Iterator[_Ladder]:
    """For each gate, a rung for each number of failed units below it that a cut set may need."""
    kinds = range(len(rules.counts))
    below = [{kind} for kind in kinds]
    # By node, the most units that each of the failures it can pass on may take.
    costs = [[1] * count for count in rules.counts]
    for gate in rules.gates:
        below.append(set().union(*(below[node] for node in gate.inputs)))
        dearest = sorted((cost for node in gate.inputs for cost in costs[node]), reverse=True)
        costs.append([min(sum(dearest[: gate.threshold]), rules.size)])
        yield _Ladder([int(kind in below[-1]) for kind in kinds], rules.counts, costs[-1][0] + 1)
