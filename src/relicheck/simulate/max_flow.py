"""The maximum flow through a diagram of blocks, by the Edmonds-Karp algorithm.

Block b is an arc from node 2b to node 2b + 1, and a link is an arc without a limit. The functions
take arrays and make none, so that Numba can compile them too.
"""

import math
from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Floats, Indices
from relicheck.scenarios.structure import SINK, SOURCE, Structure

# A shortfall below this share of the demand is rounding, as when three thirds are added up.
FLOW_TOL = 1e-12
# The columns of `Network.nodes`, and of `Network.arcs`.
FIRST_ARC, ARRIVAL, TO_VISIT = range(3)
HEAD, NEXT_ARC = range(2)
NO_ARC = -1


class Network(NamedTuple):
    """The last two `nodes` are the sink and the source. Arc a ^ 1 is the reverse of arc a.

    The `room` left on each arc, and each node's ARRIVAL and TO_VISIT, are working memory.
    """

    nodes: Indices
    arcs: Indices
    room: Floats


def links_of(structure: Structure) -> list[tuple[int, int]]:
    """The links of a diagram or a series, as arcs between nodes."""
    blocks = {name: block for block, name in enumerate(structure.counts)}
    ends = len(blocks)
    numbers = blocks | {SOURCE: ends, SINK: ends}
    links = [(numbers[earlier], numbers[later]) for earlier, later in structure.links()]
    return [(2 * a + 1, 2 * b) for a, b in links or pairwise([ends, *range(ends), ends])]


def new_network(blocks: int, links: Sequence[tuple[int, int]]) -> Network:
    forward = [*((2 * block, 2 * block + 1) for block in range(blocks)), *links]
    first, arcs = [NO_ARC] * (2 * blocks + 2), []
    for arc, (tail, head) in enumerate(chain.from_iterable((way, way[::-1]) for way in forward)):
        arcs.append((head, first[tail]))
        first[tail] = arc
    nodes = np.zeros((len(first), 3), np.intp)
    nodes[:, FIRST_ARC] = first
    return Network(nodes, np.array(arcs, np.intp).reshape(-1, 2), np.zeros(len(arcs)))


def shortfall(network: Network, capacities: Floats, demand: float) -> float:
    """By how much the maximum flow falls short of the demand, given each block's capacity."""
    nodes, arcs, room = network.nodes, network.arcs, network.room
    for pair in range(len(arcs) // 2):
        room[2 * pair] = capacities[pair] if pair < len(capacities) else math.inf
        room[2 * pair + 1] = 0.0
    missing, sink, source = demand, len(nodes) - 2, len(nodes) - 1
    while missing > FLOW_TOL * demand:
        if not find_path(network):
            return missing
        more, node = missing, sink
        while node != source:
            more = min(more, room[nodes[node, ARRIVAL]])
            node = arcs[nodes[node, ARRIVAL] ^ 1, HEAD]
        missing, node = missing - more, sink
        while node != source:
            room[nodes[node, ARRIVAL]] -= more
            room[nodes[node, ARRIVAL] ^ 1] += more
            node = arcs[nodes[node, ARRIVAL] ^ 1, HEAD]
    return 0.0


def find_path(network: Network) -> bool:
    """Breadth-first search for a path with room. It leaves the arc of ARRIVAL at each node."""
    nodes, arcs, room = network.nodes, network.arcs, network.room
    sink, source = len(nodes) - 2, len(nodes) - 1
    for node in range(len(nodes)):
        nodes[node, ARRIVAL] = NO_ARC
    nodes[0, TO_VISIT], visited, found = source, 0, 1
    while visited < found and nodes[sink, ARRIVAL] == NO_ARC:
        arc = nodes[nodes[visited, TO_VISIT], FIRST_ARC]
        while arc != NO_ARC:
            head = arcs[arc, HEAD]
            if room[arc] > 0 and head != source and nodes[head, ARRIVAL] == NO_ARC:
                nodes[head, ARRIVAL], nodes[found, TO_VISIT] = arc, head
                found += 1
            arc = arcs[arc, NEXT_ARC]
        visited += 1
    return bool(nodes[sink, ARRIVAL] != NO_ARC)
