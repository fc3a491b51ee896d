"""Fault-tree evaluation inside compiled kernels.

The state is the array `down`: the failed units of each block, then the failed inputs of each gate.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Indices
from relicheck.simulate.compilation.jit import inline_jit
from relicheck.simulate.fault_tree import FaultTree, UnitSet
from relicheck.simulate.gates import AT_LEAST, ODD


class PackedTree(NamedTuple):
    """A `FaultTree` as arrays, and the cut sets to be watched.

    Gate g is node blocks + g, and has the `inputs` from first_input[g] up to first_input[g + 1].
    Node n is an input of the `parents`, which are gates, from first_parent[n] up to the next. A row
    of `cuts` holds pairs of a block and its number of units, padded with zeros.
    """

    blocks: int
    thresholds: Indices
    kinds: Indices
    first_input: Indices
    inputs: Indices
    first_parent: Indices
    parents: Indices
    at_rest: Indices
    cuts: Indices


def pack_tree(tree: FaultTree, cuts: Sequence[UnitSet] = ()) -> PackedTree:
    pairs = [[(block, count) for block, count in enumerate(cut) if count] for cut in cuts]
    members = np.zeros((len(cuts), max(map(len, pairs), default=0), 2), np.intp)
    for row, cut in zip(members, pairs, strict=True):
        row[: len(cut)] = cut
    thresholds, inputs, kinds = zip(*tree.gates, strict=True)
    first_parent, parents = _flat(tree.parents)
    return PackedTree(
        len(tree.names),
        np.array(thresholds),
        np.array(kinds),
        *_flat(inputs),
        first_parent,
        parents - len(tree.names),
        np.array(tree.at_rest),
        members,
    )


def _flat(lists: Sequence[Sequence[int]]) -> tuple[Indices, Indices]:
    return np.cumsum([0, *map(len, lists)]), np.array([*chain(*lists)], np.intp)


def new_stack(tree: PackedTree) -> Indices:
    """The working memory of `change_block`. It holds nothing between calls."""
    return np.zeros(2 * len(tree.parents) + 2, np.intp)


@inline_jit
def fires(tree: PackedTree, gate: int, failed_inputs: int) -> bool:
    if tree.kinds[gate] == ODD:
        return failed_inputs & 1 == 1
    return bool((failed_inputs >= tree.thresholds[gate]) == (tree.kinds[gate] == AT_LEAST))


@inline_jit
def is_system_down(tree: PackedTree, down: Indices) -> bool:
    """Whether the top event occurs, from the blocks alone. It brings the gates up to date."""
    for gate in range(len(tree.thresholds)):
        failed = 0
        for place in range(tree.first_input[gate], tree.first_input[gate + 1]):
            node = tree.inputs[place]
            is_block = node < tree.blocks
            failed += down[node] if is_block else fires(tree, node - tree.blocks, down[node])
        down[tree.blocks + gate] = failed
    return top_fires(tree, down)


@inline_jit
def top_fires(tree: PackedTree, down: Indices) -> bool:
    """The same at no cost, where the gates are up to date."""
    top = len(tree.thresholds) - 1
    return fires(tree, top, down[tree.blocks + top])


@inline_jit
def change_block(tree: PackedTree, down: Indices, stack: Indices, block: int, units: int) -> None:
    """Add to a block's failed units, and pass that up the tree as far as it changes gates."""
    node, change, pending = block, units, 0
    down[block] += units
    while True:
        for place in range(tree.first_parent[node], tree.first_parent[node + 1]):
            gate = tree.parents[place]
            before = down[tree.blocks + gate]
            down[tree.blocks + gate] = before + change
            passed_on = int(fires(tree, gate, before + change)) - int(fires(tree, gate, before))
            stack[pending], stack[pending + 1] = tree.blocks + gate, passed_on
            pending += 2 * (passed_on != 0)
        if pending == 0:
            return
        pending -= 2
        node, change = stack[pending], stack[pending + 1]


@inline_jit
def is_cut_down(tree: PackedTree, cut: int, down: Indices) -> bool:
    missing = 0
    for member in range(tree.cuts.shape[1]):
        missing += down[tree.cuts[cut, member, 0]] < tree.cuts[cut, member, 1]
    return missing == 0
