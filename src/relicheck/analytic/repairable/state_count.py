"""Lower bounds on the size of a state graph, which are far quicker to find than the graph.

They count the sets that can be down among the units that always age and can fail one by one.
"""

import math

import numpy as np

from relicheck.analytic.contract import too_large
from relicheck.analytic.repairable.blocks import NO_LIFE
from relicheck.analytic.repairable.system import RepairableSystem

HUGE = 1e100  # stands for any larger count


def refuse_by_count(system: RepairableSystem, max_events: int, *, past_failure: bool) -> None:
    """Raise an `InputError` if the graph is sure to have more events."""
    standby = {name for speeds in system.loads.values() for name in speeds if not speeds[name]}
    ageing = {
        unit: b.count
        for unit, (name, b) in enumerate(zip(system.names, system.blocks, strict=True))
        if name not in standby and b.life is not NO_LIFE
        if max(b.beta, b.beta_detected, b.start_failure, b.probability) < 1
    }
    # Among all subsets of a set, at least every other block has a unit left that can fail.
    limit = max_events / max(len(ageing) / 2, 1)
    states = float(min(math.prod(count + 1 for count in ageing.values()), HUGE))
    if states > limit and (system.stop_when_down or not past_failure):
        if needed := system.structure.needed:
            states, limit = _fewer_than(sum(system.counts) - needed + 1, ageing), max_events
        else:
            states = _within_one_survived(system, ageing, limit) if system.tree.is_coherent else 0
    if states > limit:
        size = f"{states:,.0f}" if states < 1e15 else f"{states:.1e}"
        raise too_large(f"its chain has at least {size} states")


def _fewer_than(k: int, counts: dict[int, int]) -> float:
    """The sets of fewer than k units. By size, the coefficients of Π (1 + x + ... + x^count)."""
    by_size = np.eye(1, k)[0]
    for count in counts.values():
        if by_size.sum() < HUGE:
            sums = np.cumsum(by_size)
            by_size = sums - np.pad(sums, (min(count + 1, k), 0))[:k]
    return float(by_size.sum())


def _within_one_survived(system: RepairableSystem, counts: dict[int, int], limit: float) -> float:
    """The subsets of one set that the system survives, grown greedily until they pass the limit."""
    down, subsets = np.zeros(len(system.blocks), dtype=np.intp), 1.0
    units = np.array(list(counts))
    while subsets <= limit and len(units):
        trials = np.tile(down, (len(units), 1))
        trials[np.arange(len(units)), units] += 1
        units = units[~system.tree.fails(trials)]
        if len(units):
            trials = np.tile(down, (counts[units[0]], 1))
            trials[:, units[0]] = np.arange(1, len(trials) + 1)
            down[units[0]] = most = int((~system.tree.fails(trials)).sum())
            subsets, units = subsets * (most + 1), units[1:]
    return subsets
