"""The plant's loss inside compiled kernels, at a cost of log(stages) for each change.

The stages' losses are the leaves of a binary tree, and each node combines its two children. Nothing
is ever subtracted, so the root does not drift and a small loss keeps all its digits.

To find measured states, every condition of a stage has a mark of 64 scrambled bits, 0 for sound.
The marks' exclusive or names the state of the plant, with a chance of 5e-20 of a mistaken name.
"""

import functools
import operator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicheck.arrays import Floats
from relicheck.simulate.compilation.jit import lean
from relicheck.simulate.models.redundancy.plant import Plant

Indices = NDArray[np.uint32]
Marks = NDArray[np.int64]
BOTTLENECK, PRODUCT, ADDITIVE = range(3)
RULES = {"bottleneck": BOTTLENECK, "product": PRODUCT, "additive": ADDITIVE}


class Gauge(NamedTuple):
    rule: int
    # A stage with k units down is at the level sound[stage] + k, which has a loss and a mark.
    sound: Indices
    losses: Floats
    marks: Marks
    measured_names: Marks
    measured_losses: Floats
    # The two trees. Stage s is the leaf len(sound) + s, and node 1 is the root.
    loss_tree: Floats
    mark_tree: Marks


def build_gauge(plant: Plant) -> Gauge:
    stages = plant.stages
    sound = np.cumsum([0] + [stage.size + 1 for stage in stages[:-1]], dtype=np.uint32)
    losses = np.concatenate([stage.losses for stage in stages], dtype=float)
    scrambled = np.random.SeedSequence(0).generate_state(losses.size, np.uint64).view(np.int64)
    marks = np.where(losses > 0, scrambled, 0)
    down_marks = scrambled[np.cumsum([stage.size + 1 for stage in stages]) - 1]
    for first, stage, mark in zip(sound, stages, down_marks, strict=True):
        marks[first + stage.down_at : first + stage.size + 1] = mark
    measured = sorted(
        (functools.reduce(operator.xor, down_marks[list(down)]), loss)
        for down, loss in plant.measured.items()
    )
    return Gauge(
        RULES[plant.combine],
        sound,
        losses,
        marks,
        measured_names=np.array([name for name, _ in measured], dtype=np.int64),
        measured_losses=np.array([loss for _, loss in measured], dtype=float),
        loss_tree=np.zeros(2 * len(stages)),
        mark_tree=np.zeros(2 * len(stages), dtype=np.int64),
    )


@lean
def show(gauge: Gauge, stage: int, level: int) -> bool:
    """Put a stage at a level. Returns whether that can have changed the plant's loss."""
    node = len(gauge.sound) + stage
    loss, mark = gauge.losses[level], gauge.marks[level]
    changed = mark != gauge.mark_tree[node]
    while changed and node:
        gauge.loss_tree[node], gauge.mark_tree[node] = loss, mark
        loss = _combined(gauge.rule, loss, gauge.loss_tree[node ^ 1])
        mark ^= gauge.mark_tree[node ^ 1]
        node >>= 1
    return bool(changed)


@lean
def read(gauge: Gauge) -> float:
    """The share of the full output that is being lost."""
    loss, name = min(1.0, gauge.loss_tree[1]), gauge.mark_tree[1]
    low, high = 0, len(gauge.measured_names)
    while low < high:
        middle = (low + high) // 2
        if gauge.measured_names[middle] == name:
            loss = gauge.measured_losses[middle]
        if gauge.measured_names[middle] < name:
            low = middle + 1
        else:
            high = middle
    return float(loss)


@lean
def _combined(rule: int, one: float, other: float) -> float:
    if rule == BOTTLENECK:
        return max(one, other)
    return one + other * (1 - one) if rule == PRODUCT else one + other
