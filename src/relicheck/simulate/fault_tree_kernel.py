"""Fault-tree evaluation inside compiled kernels.

The state is the array `down`: the number of failed units in each block, then room for the gates.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Indices
from relicheck.simulate.compilation.jit import inline_jit
from relicheck.simulate.fault_tree import FaultTree, UnitSet


class PackedTree(NamedTuple):
    """A `FaultTree` as arrays, and the cut sets to be watched.

    Gate g has the `inputs` from first_input[g] up to first_input[g + 1]. A row of `cuts` holds
    pairs of a block and its number of units, padded with zeros.
    """

    blocks: int
    thresholds: Indices
    first_input: Indices
    inputs: Indices
    cuts: Indices


def pack_tree(tree: FaultTree, cuts: Sequence[UnitSet]) -> PackedTree:
    pairs = [[(block, count) for block, count in enumerate(cut) if count] for cut in cuts]
    members = np.zeros((len(cuts), max(map(len, pairs), default=0), 2), np.intp)
    for row, cut in zip(members, pairs, strict=True):
        row[: len(cut)] = cut
    thresholds, inputs = zip(*tree.gates, strict=True)
    first = np.cumsum([0, *map(len, inputs)])
    return PackedTree(len(tree.names), np.array(thresholds), first, np.concatenate(inputs), members)


@inline_jit
def is_system_down(tree: PackedTree, down: Indices) -> bool:
    """Whether the top event occurs. The gates' states are left in `down`."""
    fires = False
    for gate in range(len(tree.thresholds)):
        failed = 0
        for place in range(tree.first_input[gate], tree.first_input[gate + 1]):
            failed += down[tree.inputs[place]]
        fires = failed >= tree.thresholds[gate]
        down[tree.blocks + gate] = fires
    return fires


@inline_jit
def is_cut_down(tree: PackedTree, cut: int, down: Indices) -> bool:
    missing = 0
    for member in range(tree.cuts.shape[1]):
        missing += down[tree.cuts[cut, member, 0]] < tree.cuts[cut, member, 1]
    return missing == 0
