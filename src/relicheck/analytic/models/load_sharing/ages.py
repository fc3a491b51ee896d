"""Which ages of each life and repair matter within a horizon.

A unit reaches the horizon times its speed, plus what it gains while others are down. These are
guesses that steer the fits. A poor one costs phases and shows as error, since fits of different
orders go their own ways at ages that they were told to ignore.
"""

import math

import numpy as np

from relicheck.analytic.distributions import distribution
from relicheck.analytic.models.load_sharing.graph import Graph
from relicheck.analytic.phase_type.target import Ages
from relicheck.scenarios.distributions import DistributionSpec

# A pool's law, or None if its clocks never run.
Need = tuple[DistributionSpec | None, Ages]

# A fit is at its worst where its range ends, so that goes a little past the last age that matters.
MARGIN = 1.1
# A chance this small counts as none.
NO_CHANCE = 1e-200


def needs_within(graph: Graph, horizon: float) -> list[Need]:
    """The lives in file order, and then the repairs."""
    units = graph.system.units
    # Among many units, it is the first few failures that count.
    share = min(2 / sum(graph.system.counts), 0.5)
    brief, long = _time_degraded(graph, horizon)
    fastest = np.where(graph.working > 0, graph.speeds, 0).max(axis=0)
    needs: list[Need] = []
    for unit, first, most in zip(units, graph.speeds[0].tolist(), fastest.tolist(), strict=True):
        if not most:
            needs.append((None, Ages()))
            continue
        usual = reach = math.inf
        if math.isfinite(horizon):
            usual = max(first * horizon, most * brief / 4)
            reach = first * horizon + (most - first) * long
            if distribution(unit.life).cdf(reach) < NO_CHANCE:
                reach = most * horizon
        needs.append((unit.life, _ages(unit.life, usual, reach, share)))
    for unit, begun in zip(units, graph.in_repair.max(axis=0).tolist(), strict=True):
        law = unit.repair if begun else None
        needs.append((law, _ages(law, horizon, horizon, 0.5) if law else Ages()))
    return needs


def _ages(law: DistributionSpec, usual: float, reach: float, share: float) -> Ages:
    # A law that ends soon after is easier to fit whole.
    beyond = distribution(law).survival(2 * reach) < 1e-6 and distribution(law).cdf(reach) > 1e-3
    return Ages(
        min(usual, float(distribution(law).quantile(share))), math.inf if beyond else MARGIN * reach
    )


def _time_degraded(graph: Graph, horizon: float) -> tuple[float, float]:
    """A short and a generous guess at how much of a mission is spent with some unit down."""
    units = graph.system.units
    repairs = [distribution(unit.repair).mean for unit in units if unit.repair]
    brief = min([horizon / 2, *repairs])
    if len(repairs) < len(units) or math.isinf(horizon):
        return brief, horizon
    longest = max(
        float(distribution(u.repair).quantile(1e-6, upper=True)) for u in units if u.repair
    )
    outages = sum(
        unit.count * speed * repair / distribution(unit.life).mean
        for unit, speed, repair in zip(units, graph.speeds[0].tolist(), repairs, strict=True)
    )
    return brief, min(horizon, 2 * longest + 4 * outages * horizon)
