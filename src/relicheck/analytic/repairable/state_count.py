"""Lower bounds on the size of a state graph, which are far quicker to find than the graph.

They count the sets that can be down among the units that always age and can fail one by one.
"""

import math

import numpy as np

from relicheck.analytic.contract import too_large
from relicheck.analytic.repairable.blocks import NO_LIFE
from relicheck.analytic.repairable.system import RepairableSystem

HUGE = 1e100  # stands for any larger count
FEW_UNITS = 7  # have a small graph in any order, so counting would only cost time
LONGEST_QUEUE = 30  # that is counted: two blocks can form a billion of this length


def refuse_by_count(system: RepairableSystem, max_events: int, *, past_failure: bool) -> None:
    """Raise an `InputError` if the graph is sure to have more events."""
    standby = {name for speeds in system.loads.values() for name in speeds if not speeds[name]}
    ageing = {
        unit: b.count
        for unit, (name, b) in enumerate(zip(system.names, system.blocks, strict=True))
        if name not in standby and b.life is not NO_LIFE
        if max(b.beta, b.beta_detected, b.start_failure, b.probability) < 1
    }
    if sum(ageing.values()) <= FEW_UNITS:
        return
    most = sum(system.counts)
    if past_failure and not system.stop_when_down:
        sets = _subsets(ageing)
    elif needed := system.structure.needed:
        sets, most = _fewer_than(most - needed + 1, ageing), most - needed
    else:
        ageing = _one_survived(system, ageing, max_events) if system.tree.is_coherent else {}
        sets = _subsets(ageing)
    queues = _queues(system, ageing, most)
    # Among all subsets of a set, on average at least every other block has a unit left to fail.
    # A state with a queue is entered by a failure, and left by a repair.
    per_set = max(len(ageing) / 2, 1) if most >= sum(ageing.values()) else 1
    if max(sets * per_set, 2 * queues) > max_events:
        states = max(sets, queues)
        size = f"{states:,.0f}" if states < 1e15 else f"{states:.1e}"
        raise too_large(f"its chain has at least {size} states")


def _subsets(counts: dict[int, int]) -> float:
    return float(min(math.prod(count + 1 for count in counts.values()), HUGE))


def _queues(system: RepairableSystem, counts: dict[int, int], most: int) -> float:
    """The orders in which up to `most` units can have asked for the shared crews.

    Those in repair have no order, so each count is divided by the most orders that they can have.
    """
    if not system.crews:
        return 0
    longest = min(most, LONGEST_QUEUE)
    words = [1] + [0] * longest
    for unit, count in counts.items():
        block = system.blocks[unit]
        if block.repair and block.coverage and not block.crews and sum(words) < HUGE:
            words = [
                sum(words[m - k] * math.comb(m, k) for k in range(min(count, m) + 1))
                for m in range(longest + 1)
            ]
    return sum(ways / math.factorial(min(m, system.crews)) for m, ways in enumerate(words))


def _fewer_than(k: int, counts: dict[int, int]) -> float:
    """The sets of fewer than k units. By size, the coefficients of Π (1 + x + ... + x^count)."""
    by_size = np.eye(1, k)[0]
    for count in counts.values():
        if by_size.sum() < HUGE:
            sums = np.cumsum(by_size)
            by_size = sums - np.pad(sums, (min(count + 1, k), 0))[:k]
    return float(by_size.sum())


def _one_survived(system: RepairableSystem, counts: dict[int, int], limit: int) -> dict[int, int]:
    """A set that the system survives, grown greedily until its subsets pass the limit."""
    down, survived = np.zeros(len(system.blocks), dtype=np.intp), dict[int, int]()
    units = np.array(list(counts), dtype=np.intp)
    while _subsets(survived) <= limit and len(units):
        trials = np.tile(down, (len(units), 1))
        trials[np.arange(len(units)), units] += 1
        units = units[~system.tree.fails(trials)]
        if len(units):
            unit, units = int(units[0]), units[1:]
            trials = np.tile(down, (counts[unit], 1))
            trials[:, unit] = np.arange(1, len(trials) + 1)
            down[unit] = survived[unit] = int((~system.tree.fails(trials)).sum())
    return survived
