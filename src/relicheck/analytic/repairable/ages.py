"""The range of ages in which each life and repair time must be fitted, for a given horizon.

A unit reaches the horizon times its speed, plus what it gains while others are down. These are
heuristics that steer the fits. A poor one costs phases and shows as error, since fits of different
orders disagree at ages that they were told to ignore.
"""

import math
from functools import partial

import numpy as np

from relicheck.analytic.distributions import Distribution
from relicheck.analytic.markov.ctmc import steady_span
from relicheck.analytic.phase_type import NEVER, erlang, erlang_order
from relicheck.analytic.phase_type.approximations import (
    MAX_TRANSITIONS,
    MIN_PROBABILITY,
    Approximations,
    Clock,
    PhaseTypes,
)
from relicheck.analytic.phase_type.objective import AgeRange
from relicheck.analytic.repairable.blocks import NO_LIFE
from relicheck.analytic.repairable.expansion import chain_size, chain_work
from relicheck.analytic.repairable.state_graph import StateGraph
from relicheck.analytic.repairable.system import RepairableSystem

MARGIN = 1.1  # a fit is at its worst where its range ends, so that goes past the last relevant age
TAIL_TOL = 1e-6  # the probability above what counts as the longest time
MAX_SETTLING_CYCLES = 600  # about the most that GMRES takes, however many a life holds


def approximations_within(graph: StateGraph, horizon: float) -> Approximations:
    """A clock for each pool, with the ages that matter up to `horizon`, which may be infinite."""
    system = graph.system
    working, in_repair = np.hsplit(graph.clocks, 2)
    # Among many units, it is the first few failures that count.
    early = min(2 / sum(system.counts), 0.5)
    short, long = _time_degraded(graph, horizon)
    nominal, fastest = graph.speeds[0].tolist(), np.where(working, graph.speeds, 0).max(0).tolist()
    clocks = []
    for life, speed, top_speed in zip(system.lives, nominal, fastest, strict=True):
        if life is NO_LIFE:
            clocks.append(Clock(None))
            continue
        typical = maximum = math.inf
        if math.isfinite(horizon):
            typical = max(speed * horizon, top_speed * short / 4)
            maximum = speed * horizon + (top_speed - speed) * long
            if life.cdf(maximum) < MIN_PROBABILITY:
                maximum = top_speed * horizon
        ages = _age_range(life, typical, maximum, early)
        clocks.append(Clock(life if top_speed else None, ages, is_life=True))
    for repair, runs in zip(system.repairs, in_repair.max(axis=0).tolist(), strict=True):
        ages = _age_range(repair, horizon, horizon, 0.5) if repair else AgeRange()
        clocks.append(Clock(repair if runs else None, ages))
    return Approximations(clocks, graph.clocks, partial(chain_size, graph), math.isfinite(horizon))


def approximations_over_time(graph: StateGraph, horizon: float, span: float) -> Approximations:
    """The same, for a chain that is followed over this span of time."""
    return approximations_within(graph, horizon)._replace(work=partial(chain_work, graph, span))


def settling_span(system: RepairableSystem) -> float:
    """The time that the search for a periodic steady state covers. Ages make it longer."""
    ageing = [life.mean for life in system.lives if erlang_order(life) != 1]
    longest = min(max(ageing, default=0), MAX_SETTLING_CYCLES * system.timetable.period)
    return max(steady_span(system.timetable), longest)


def exact_phases(graph: StateGraph) -> PhaseTypes | None:
    """The distributions themselves if all are exponential or Erlang, and their chain has room."""
    times = graph.system.pools.values()
    orders = [erlang_order(time) if time else 1 for time in times]
    if None in orders:
        return None
    fits = [
        erlang(k, time.mean) if k and time else NEVER for k, time in zip(orders, times, strict=True)
    ]
    is_graph = all(order == 1 for order in orders)
    return fits if is_graph or chain_size(graph, fits).transitions <= MAX_TRANSITIONS else None


def _age_range(time: Distribution, typical: float, maximum: float, early: float) -> AgeRange:
    """The typical age is at most the quantile of probability `early`."""
    # A distribution that ends soon after the range is easier to fit whole.
    is_whole = time.survival(2 * maximum) < TAIL_TOL and time.cdf(maximum) > 1e-3
    typical = min(typical, float(time.quantile(early)))
    return AgeRange(typical, math.inf if is_whole else MARGIN * maximum)


def _time_degraded(graph: StateGraph, horizon: float) -> tuple[float, float]:
    """A low and a high estimate of how much of a mission is spent with some unit down."""
    system = graph.system
    repairs = [repair for repair in system.repairs if repair]
    short = min([horizon / 2, *(repair.mean for repair in repairs)])
    if len(repairs) < len(system.lives) or math.isinf(horizon) or not system.is_plain:
        return short, horizon
    longest = max(float(repair.quantile(TAIL_TOL, upper=True)) for repair in repairs)
    units = zip(system.counts, graph.speeds[0].tolist(), repairs, system.lives, strict=True)
    mean_down = sum(count * speed * repair.mean / life.mean for count, speed, repair, life in units)
    return short, min(horizon, 2 * longest + 4 * mean_down * horizon)
