"""The bins of the weighted ensemble: partitions of the states by progress towards system failure.

Each partition plays the part of an importance function, and a set of failed units lies in one bin
of each. The estimator spends about the same effort on every bin, however unlikely it is. Any bins
leave it unbiased; they only decide its variance.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Indices
from relicheck.simulate.fault_tree import FaultTree, UnitSet, minimal_cut_sets
from relicheck.simulate.repairable.system import System

# The work of a run grows with the bins. With no more states than this, each is a bin of its own.
MAX_STATE_BINS = 64
# The limit on the bins of the loads' partitions, and on those of the cut sets'.
MAX_SUBSET_BINS = 512


class Bins(NamedTuple):
    """Partition p has the bins from first[p] up to first[p + 1].

    A state with down[b] failed units in block b lies in the bin first[p] + level, or in the last
    if that is beyond it, where level = Σ strides[p, b] × min(down[b], caps[p, b]).
    """

    strides: Indices
    caps: Indices
    first: Indices


class _Partition(NamedTuple):
    strides: Sequence[int]
    caps: Sequence[int]
    bins: int


def choose_bins(system: System, asked: Sequence[UnitSet]) -> Bins:
    """The finest affordable: by state, else by minimal cut set, else by gate and `asked` set."""
    tree, partitions = system.tree, [_by_subset(system.tree.counts)]
    if partitions[0].bins > MAX_STATE_BINS:
        # The failure of a unit in no cut set still matters if it changes the others' speeds.
        partitions = _affordable(system.loads)
        partitions += _affordable(minimal_cut_sets(tree)) or [*_by_gate(tree), *_affordable(asked)]
    strides, caps, bins = zip(*partitions, strict=True)
    first = [0, *itertools.accumulate(bins)]
    return Bins(*(np.array(table, dtype=np.intp) for table in (strides, caps, first)))


def _affordable(sets: Iterable[UnitSet]) -> list[_Partition]:
    partitions = [_by_subset(units) for units in sets]
    return partitions if sum(each.bins for each in partitions) <= MAX_SUBSET_BINS else []


def _by_subset(units: UnitSet) -> _Partition:
    """A bin for each subset of these units, numbered in mixed radix."""
    sizes = [count + 1 for count in units]
    return _Partition([math.prod(sizes[:n]) for n in range(len(sizes))], units, math.prod(sizes))


def _by_gate(tree: FaultTree) -> Iterator[_Partition]:
    """For each gate, a bin for each number of failed units below it that a cut set may need."""
    blocks = range(len(tree.counts))
    below = [{block} for block in blocks]
    # By node, and by each failure that it can pass on: the most units which that may take.
    orders = [[1] * count for count in tree.counts]
    for gate in tree.gates:
        below.append(set().union(*(below[node] for node in gate.inputs)))
        largest = sorted((order for node in gate.inputs for order in orders[node]), reverse=True)
        orders.append([min(sum(largest[: gate.threshold]), tree.size)])
        yield _Partition([int(b in below[-1]) for b in blocks], tree.counts, orders[-1][0] + 1)
