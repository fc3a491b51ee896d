"""Fault-tree evaluation inside compiled kernels.

The state is the array `down`: the failed units of each block, then the failed inputs of each gate.
Where a small tree has a table, the first gate's entry is the state's place in that instead.
"""

import math
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Flags, Indices
from relicheck.simulate.compilation.jit import inline_jit, unsigned
from relicheck.simulate.fault_tree import FaultTree, UnitSet
from relicheck.simulate.gates import AT_LEAST, ODD

# A table of the top event is made for so many states, if that takes at most so many additions.
MAX_TABLE_STATES = 4096
MAX_TABLE_WORK = 2_000_000


class PackedTree(NamedTuple):
    """A `FaultTree` as arrays, and the cut sets to be watched.

    Gate g is node blocks + g. Node n is an input of the `parents`, which are gates, from
    first_parent[n] up to the next. A row of `cuts` holds pairs of a block and its number of units,
    padded with zeros. The `table` is empty, or has the top event of each state at the sum of its
    failed units times their `strides`.
    """

    blocks: int
    thresholds: Indices
    kinds: Indices
    first_parent: Indices
    parents: Indices
    at_rest: Indices
    cuts: Indices
    strides: Indices
    table: Flags


def pack_tree(tree: FaultTree, cuts: Sequence[UnitSet] = ()) -> PackedTree:
    pairs = [[(block, count) for block, count in enumerate(cut) if count] for cut in cuts]
    members = np.zeros((len(cuts), max(map(len, pairs), default=0), 2), np.intp)
    for row, cut in zip(members, pairs, strict=True):
        row[: len(cut)] = cut
    thresholds, _, kinds = zip(*tree.gates, strict=True)
    first_parent, parents = _flat(tree.parents)
    return PackedTree(
        len(tree.names),
        np.array(thresholds),
        np.array(kinds),
        first_parent,
        parents - len(tree.names),
        np.array(tree.at_rest),
        members,
        np.empty(0, np.intp),
        np.empty(0, np.bool_),
    )


def tabulated(packed: PackedTree, tree: FaultTree) -> PackedTree:
    """With a table in place of its gates, if it is small enough."""
    sizes = [count + 1 for count in tree.counts]
    if math.prod(sizes) > min(MAX_TABLE_STATES, MAX_TABLE_WORK / len(packed.parents)):
        return packed
    strides = np.cumprod([1, *sizes])
    failed = [
        np.arange(strides[-1]) // stride % size
        for stride, size in zip(strides[:-1], sizes, strict=True)
    ]
    for gate in tree.gates:
        inputs = np.sum([failed[node] for node in gate.inputs], axis=0)
        failed.append(np.array([*map(gate.fires, range(inputs.max() + 1))])[inputs])
    return packed._replace(at_rest=0 * packed.at_rest, strides=strides[:-1], table=failed[-1])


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
def top_fires(tree: PackedTree, down: Indices) -> bool:
    """Whether the top event occurs. The gates must be up to date."""
    if len(tree.table):
        return bool(tree.table[unsigned(down[unsigned(tree.blocks)])])
    top = len(tree.thresholds) - 1
    return fires(tree, top, down[tree.blocks + top])


@inline_jit
def change_block(tree: PackedTree, down: Indices, stack: Indices, block: int, units: int) -> bool:
    """Add to a block's failed units, and pass that up. Gives whether any gate may change."""
    node, change, pending, has_changed = unsigned(block), units, 0, False
    down[node] += units
    if len(tree.table):
        down[unsigned(tree.blocks)] += units * tree.strides[node]
        return True
    while True:
        place, end = unsigned(tree.first_parent[node]), unsigned(tree.first_parent[node + 1])
        while place < end:
            gate, place = unsigned(tree.parents[place]), unsigned(place + 1)
            above, threshold = unsigned(tree.blocks + gate), tree.thresholds[gate]
            before = down[above]
            down[above] = before + change
            is_crossed = (before >= threshold) != (before + change >= threshold)
            if is_crossed if tree.kinds[gate] != ODD else change & 1 == 1:
                stack[pending], stack[pending + 1] = above, -1 if fires(tree, gate, before) else 1
                pending, has_changed = pending + 2, True
        if pending == 0:
            return has_changed
        pending -= 2
        node, change = unsigned(stack[pending]), stack[pending + 1]


@inline_jit
def is_cut_down(tree: PackedTree, cut: int, down: Indices) -> bool:
    missing = 0
    for member in range(tree.cuts.shape[1]):
        missing += down[tree.cuts[cut, member, 0]] < tree.cuts[cut, member, 1]
    return missing == 0
