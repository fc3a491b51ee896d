"""The plant's loss inside compiled kernels: a segment tree, updated in log(elements) steps.

The elements' losses are the leaves of a binary tree, and each node combines its two children.
Nothing is ever subtracted, so the root does not drift and a small loss keeps all its digits.

Measured states are found by Zobrist hashing. Every condition of an element has a key of 64 random
bits, 0 if it is unimpaired, and a state's hash is their exclusive or. Two states collide with a
probability of 5e-20.
"""

import functools
import operator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicheck.arrays import Floats, UnsignedIndices
from relicheck.simulate.compilation.jit import inline_jit
from relicheck.simulate.models.redundancy.system import System

Hashes = NDArray[np.int64]
BOTTLENECK, PRODUCT, ADDITIVE = range(3)
RULES = {"bottleneck": BOTTLENECK, "product": PRODUCT, "additive": ADDITIVE}


class LossTree(NamedTuple):
    """The tables, and the tree itself.

    An element with k units down is at the level first_level[element] + k, which has one of the
    `losses` and one of the `keys`. Element e is the node len(first_level) + e, and 1 is the root.
    """

    rule: int
    first_level: UnsignedIndices
    losses: Floats
    keys: Hashes
    measured_hashes: Hashes
    measured_losses: Floats
    node_losses: Floats
    node_hashes: Hashes


def build(system: System) -> LossTree:
    elements = system.elements
    first_level = np.cumsum([0] + [element.size + 1 for element in elements[:-1]], dtype=np.uint32)
    losses = np.concatenate([element.losses for element in elements], dtype=float)
    random_keys = np.random.SeedSequence(0).generate_state(losses.size, np.uint64).view(np.int64)
    keys = np.where(losses > 0, random_keys, 0)
    down_keys = random_keys[np.cumsum([element.size + 1 for element in elements]) - 1]
    for first, element, key in zip(first_level, elements, down_keys, strict=True):
        keys[first + element.down_at : first + element.size + 1] = key
    measured = sorted(
        (functools.reduce(operator.xor, down_keys[list(down)]), loss)
        for down, loss in system.measured.items()
    )
    return LossTree(
        RULES[system.combine],
        first_level,
        losses,
        keys,
        measured_hashes=np.array([each for each, _ in measured], dtype=np.int64),
        measured_losses=np.array([loss for _, loss in measured], dtype=float),
        node_losses=np.zeros(2 * len(elements)),
        node_hashes=np.zeros(2 * len(elements), dtype=np.int64),
    )


@inline_jit
def set_level(tree: LossTree, element: int, level: int) -> bool:
    """Put an element at a level. Returns whether that can have changed the plant's loss."""
    node = len(tree.first_level) + element
    loss, key = tree.losses[level], tree.keys[level]
    changed = key != tree.node_hashes[node]
    while changed and node:
        tree.node_losses[node], tree.node_hashes[node] = loss, key
        loss = _combined(tree.rule, loss, tree.node_losses[node ^ 1])
        key ^= tree.node_hashes[node ^ 1]
        node >>= 1
    return bool(changed)


@inline_jit
def total_loss(tree: LossTree) -> float:
    """The share of the full output that is being lost: the root's, unless that was measured."""
    loss, wanted = min(1.0, tree.node_losses[1]), tree.node_hashes[1]
    low, high = 0, len(tree.measured_hashes)
    while low < high:
        middle = (low + high) // 2
        if tree.measured_hashes[middle] == wanted:
            loss = tree.measured_losses[middle]
        if tree.measured_hashes[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return float(loss)


@inline_jit
def _combined(rule: int, one: float, other: float) -> float:
    if rule == BOTTLENECK:
        return max(one, other)
    return one + other * (1 - one) if rule == PRODUCT else one + other
