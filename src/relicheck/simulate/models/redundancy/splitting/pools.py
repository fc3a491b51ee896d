"""The entrance states of each level, and their systematic resampling.

Half of the effort goes by weight alone, and half by weight × importance. So a poor guess at the
importance can at most double a particle's weight, and no guess can bias the estimate.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats, Indices
from relicheck.simulate.compilation.jit import inline_jit
from relicheck.simulate.models.redundancy.splitting.particles import Plant, save

# The columns of an entry. UNIT is about to fail, with a common cause if COMMON. The particle is
# followed until it is back at the level FLOOR, in as many independent COPIES as resampling gave it.
WEIGHT, IMPORTANCE, UNIT, COMMON, FLOOR, COPIES = range(6)
# A pool holds this many entries for each that it is to keep, and is thinned whenever it is full.
SPARE_ROOM = 6


class Pools(NamedTuple):
    """By level: how many entries there are, the entries, and their particles."""

    sizes: Indices
    entries: Floats
    particles: Floats


def new_pools(levels: int, max_kept: int, units: int) -> Pools:
    room = SPARE_ROOM * max_kept
    entries, particles = np.empty((levels, room, COPIES + 1)), np.empty((levels, room, units, 3))
    return Pools(np.zeros(levels, dtype=np.intp), entries, particles)


@inline_jit
def add(pools: Pools, level: int, plant: Plant, now: float) -> int:
    """Enter the plant's particle as it is `now`. Gives the index of its entry, to be filled in."""
    index = int(pools.sizes[level])
    pools.sizes[level] += 1
    save(plant, pools.particles[level, index], now)
    return index


@inline_jit
def totals(pools: Pools, level: int) -> tuple[float, float]:
    """The sums of weight, and of weight × importance."""
    weight = guided = 0.0
    for index in range(pools.sizes[level]):
        weight += pools.entries[level, index, WEIGHT]
        guided += pools.entries[level, index, WEIGHT] * pools.entries[level, index, IMPORTANCE]
    return weight, guided


@inline_jit
def resample(rng: Generator, pools: Pools, level: int, wanted: float) -> None:
    """Keep about `wanted` copies in all. Every entry's expected weight stays as it was."""
    entries, particles = pools.entries[level], pools.particles[level]
    weight, guided = totals(pools, level)
    position, kept = rng.random(), 0
    for index in range(pools.sizes[level]):
        preference = 1 / weight + (entries[index, IMPORTANCE] / guided if guided else 1 / weight)
        copies = wanted * entries[index, WEIGHT] * preference / 2
        survival = min(copies, 1.0)
        position += survival
        if position < 1:
            continue
        position -= 1
        entries[index, WEIGHT] /= survival
        entries[index, COPIES] = max(1, int(copies + 0.5))
        for column in range(entries.shape[1]):
            entries[kept, column] = entries[index, column]
        for unit in range(particles.shape[1]):
            for column in range(3):
                particles[kept, unit, column] = particles[index, unit, column]
        kept += 1
    pools.sizes[level] = kept
