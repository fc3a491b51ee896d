"""Lost output inside the kernel: the maximum flow, remembered by a hash of the capacities.

Each capacity of a block has a random code, and the hash is the XOR of the present codes (Zobrist
hashing). So a failure updates it in one step, and one that changes no capacity leaves it as it is.
"""

from typing import NamedTuple

import numpy as np
from numba import extending

from relicheck.arrays import Floats, Indices
from relicheck.simulate import max_flow
from relicheck.simulate.compilation.jit import inline_jit
from relicheck.simulate.repairable.system import System

CACHE_SIZE = 2**14
NO_KEY = -1

for _function in (max_flow.shortfall, max_flow.find_path):
    extending.register_jitable(_nrt=False)(_function)


class Capacities(NamedTuple):
    """Entry first[b] + d of `passes` and `codes` is for block b with d units down."""

    demand: float
    first: Indices
    passes: Floats
    codes: Indices
    network: max_flow.Network


class Flows(NamedTuple):
    """Working memory, and the cache: `losses` by their `keys`."""

    network: max_flow.Network
    capacities: Floats
    keys: Indices
    losses: Floats


def pack_capacities(system: System) -> Capacities:
    blocks = system.blocks if system.demand else []
    rng, passes, codes = np.random.default_rng(0), [], []
    for block in blocks:
        levels = [min(block.passes(down), system.demand) for down in range(block.count + 1)]
        code_of = dict(zip(levels, rng.integers(2**63, size=len(levels)), strict=True))
        passes += levels
        codes += [code_of[level] for level in levels]
    first = np.cumsum([0, *(block.count + 1 for block in blocks)])
    network = max_flow.new_network(len(blocks), system.links)
    return Capacities(system.demand, first, np.array(passes), np.array(codes, np.intp), network)


def new_flows(capacities: Capacities) -> Flows:
    size = CACHE_SIZE if capacities.demand else 0
    network = max_flow.Network._make(array.copy() for array in capacities.network)
    return Flows(
        network, np.zeros(len(capacities.first) - 1), np.full(size, NO_KEY), np.zeros(size)
    )


@inline_jit
def change_of_key(capacities: Capacities, block: int, before: int, after: int) -> int:
    """What to XOR with the hash when a block's failed units go from `before` to `after`."""
    first = capacities.first[block]
    return int(capacities.codes[first + before] ^ capacities.codes[first + after])


@inline_jit
def loss(capacities: Capacities, flows: Flows, key: int, down: Indices) -> tuple[float, bool]:
    """The rate of lost output, and whether it had to be worked out."""
    place = key & (CACHE_SIZE - 1)
    is_new = flows.keys[place] != key
    if is_new:
        for block in range(len(flows.capacities)):
            flows.capacities[block] = capacities.passes[capacities.first[block] + down[block]]
        flows.keys[place] = key
        flows.losses[place] = max_flow.shortfall(flows.network, flows.capacities, capacities.demand)
    return flows.losses[place], is_new
