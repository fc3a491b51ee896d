"""Buffers of random variates drawn in blocks, since NumPy draws in bulk far faster than a loop.

Group g has its lives in buffer 2g and its repairs in buffer 2g + 1. Each buffer has a generator of
its own, so its k-th variate is the same in every design and for every block size: common random
numbers.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats, UnsignedIndices
from relicheck.simulate.models.redundancy.system import System
from relicheck.simulate.models.redundancy.warm_up import RunPlan

MIN_BLOCK = 64  # variates drawn at a time: fewer would not repay a call to NumPy
MAX_BLOCK = 8192  # more would crowd the processor's cache


class Buffers(NamedTuple):
    """A row of `durations` for each buffer, and the position of its next. At the end it is empty.

    A life is negative if it ends in a failure with a common cause.
    """

    durations: Floats
    positions: UnsignedIndices


def spawn_streams(system: System, rng: Generator) -> tuple[list[Generator], list[Generator]]:
    """A generator for each buffer, and for dependent units one for each group's common causes."""
    rngs = rng.spawn(2 * len(system.groups))
    return rngs, [] if system.independent else [each.spawn(1)[0] for each in rngs[::2]]


class Refiller:
    """Refills buffers, with little more at a time than this many runs are likely to take."""

    def __init__(self, system: System, plan: RunPlan, rng: Generator, runs: int) -> None:
        self.system = system
        self.rngs, self.cause_rngs = spawn_streams(system, rng)
        self.blocks = [MAX_BLOCK if group.size else 0 for group in system.groups]
        for index, group in enumerate(system.groups):
            if group.timing:
                cycles = (plan.warm_ups[group.element] + plan.length) / group.timing.cycle
                likely = MIN_BLOCK + 1.05 * runs * group.size * cycles
                self.blocks[index] = int(min(likely, MAX_BLOCK))
        count, width = len(self.rngs), max(self.blocks)
        self.buffers = Buffers(np.empty((count, width)), np.full(count, width, dtype=np.uint32))

    def refill(self, buffer: int) -> None:
        index, is_repair = divmod(buffer, 2)
        group, block = self.system.groups[index], self.blocks[index]
        self.buffers.positions[buffer] -= block
        durations = self.buffers.durations[buffer, -block:]
        if not group.timing:
            durations[:] = math.inf
            return
        durations[:] = group.timing[is_repair].draw_many(self.rngs[buffer], block)
        if not is_repair and (cause := self.system.elements[group.element].common_cause):
            np.copysign(durations, self.cause_rngs[index].random(block) - cause, out=durations)
