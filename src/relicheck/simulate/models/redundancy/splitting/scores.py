"""The loss of a particle, as far as it belongs to one target.

Units that have only an unavailability are independent of the timed ones, so they are drawn afresh
at every reading. In the target's own elements every number down is drawn equally often, and is
weighted by its likelihood ratio.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Flags, Floats, Indices
from relicheck.simulate.compilation.jit import inline_jit
from relicheck.simulate.models.redundancy import loss_tree
from relicheck.simulate.models.redundancy.system import System


class Scorer(NamedTuple):
    """By element: its units without times, and the probability that a mission leaves k down."""

    tree: loss_tree.LossTree
    mission_units: Indices
    mission_pmfs: Floats


def new_scorer(system: System) -> Scorer:
    sizes = np.zeros(len(system.elements), dtype=np.intp)
    pmfs = np.zeros((len(sizes), system.mission_units + 1))
    pmfs[:, 0], common = 1, np.zeros(len(sizes))
    for group in system.groups:
        pmf, q = pmfs[group.element], group.unavailability
        cause = system.elements[group.element].common_cause
        for _ in range(0 if group.timing else group.size):
            sizes[group.element] += 1
            common[group.element] += pmf.sum() * q * cause
            pmf[:] = np.convolve(pmf, [1 - q, q * (1 - cause)])[:-1]
    pmfs[np.arange(len(sizes)), sizes] += common
    return Scorer(loss_tree.build(system), sizes, pmfs)


@inline_jit
def read_loss(rng: Generator, scorer: Scorer, members: Flags, down: Indices) -> tuple[float, float]:
    """The share of the output lost, or 0 if that is another target's, and a likelihood ratio."""
    tree, ratio = scorer.tree, 1.0
    for element in range(len(down)):
        count, size = down[element], scorer.mission_units[element]
        if size and members[element]:
            count = int(rng.random() * (size + 1))
            ratio *= scorer.mission_pmfs[element, count] * (size + 1)
        elif size:
            uniform = rng.random()
            while count < size and uniform >= scorer.mission_pmfs[element, count]:
                uniform -= scorer.mission_pmfs[element, count]
                count += 1
        loss_tree.set_level(tree, element, tree.first_level[element] + count)
    return loss_tree.total_loss(tree) if _owns(tree, members) else 0.0, ratio


@inline_jit
def _owns(tree: loss_tree.LossTree, members: Flags) -> bool:
    leaves, worst, is_measured = len(members), 0, False
    for measured in tree.measured_hashes:
        is_measured |= measured == tree.node_hashes[1]
    for element in range(leaves):
        if tree.node_losses[leaves + element] > tree.node_losses[leaves + worst]:
            worst = element
    for element in range(leaves):
        is_owner = tree.node_hashes[leaves + element] != 0 if is_measured else element == worst
        if is_owner != members[element]:
            return False
    return True
