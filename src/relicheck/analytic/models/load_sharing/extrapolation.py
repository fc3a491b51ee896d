"""Fixed lives, whose step no smooth fit follows closely.

An Erlang law of k phases blurs a fixed time by a variance in proportion to 1/k. An answer is then
its true value plus a power series in 1/k, once the horizon is clear of the blurred step, and
Richardson's extrapolation removes the leading terms. Uniform lives gain nothing from the same
treatment: their corners add powers of the root of 1/k.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from relicheck.analytic.models.load_sharing.chain import Clocks, size
from relicheck.analytic.models.load_sharing.graph import Graph
from relicheck.analytic.phase_type import erlang
from relicheck.arrays import Floats

ORDERS = (8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512)
MOST_TRANSITIONS = 3e6
# The polynomial in 1/k goes through this many of the finest answers.
POINTS = 4
# Near a step the limits swing slowly, and two or three in a row can meet by chance.
COMPARED, CAUTION = 3, 2
# Limits that still move by this share at this order will not settle within the room that there is.
HIGH_ORDER, HOPELESS = 128, 0.03


def extrapolations(
    graph: Graph,
    times: Mapping[int, float],
    rough: Clocks,
    fine: Clocks,
    read: Callable[[Clocks], tuple[Floats, Floats]],
) -> Iterator[tuple[Floats, Floats, Clocks]]:
    """Ever better values with their errors, while there is room. `times` are the lives, by pool.

    The other laws keep their `rough` fits, to leave room. What their `fine` ones would change is
    found at a low order, and counts as error.
    """

    def at(order: int, others: Clocks) -> Clocks:
        return [erlang(order, times[p]) if p in times else law for p, law in enumerate(others)]

    chains = [at(order, rough) for order in ORDERS]
    chains = [clocks for clocks in chains if size(graph, clocks).transitions <= MOST_TRANSITIONS]
    check = at(ORDERS[2], fine)
    if len(chains) < POINTS + COMPARED or size(graph, check).transitions > MOST_TRANSITIONS:
        return
    roughness = np.abs(read(check)[0][-1] - read(chains[2])[0][-1])
    answers: list[Floats] = []
    for order, clocks in zip(ORDERS, chains, strict=False):
        values, errors = read(clocks)
        answers.append(values)
        if len(answers) < POINTS + COMPARED:
            continue
        ends = range(len(answers), len(answers) - COMPARED - 1, -1)
        (best, gain), *earlier = (_limit(answers[:end]) for end in ends)
        change = np.max([np.abs(best[-1] - other[-1]) for other, _ in earlier], axis=0)
        if order >= HIGH_ORDER and change[0] > HOPELESS * abs(best[-1, 0]):
            return
        yield best, CAUTION * (change + roughness) + gain * errors, clocks


def _limit(answers: Sequence[Floats]) -> tuple[Floats, float]:
    """Lagrange's polynomial at 1/k = 0, and how much it magnifies the errors of the answers."""
    orders = ORDERS[: len(answers)][-POINTS:]
    weights = [math.prod(own / (own - k) for k in orders if k != own) for own in orders]
    return np.tensordot(weights, answers[-POINTS:], axes=1), float(np.abs(weights).sum())
