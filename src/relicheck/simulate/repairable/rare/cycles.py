"""Splitting over cycles, for the long run and the mean time to failure.

A run begins and ends with the plant at rest, so that it holds whole outages, however long. If the
plant regenerates there, the ratio of a run's mean reward to its mean length is the long-run rate.
Otherwise that holds after a warm-up, since the moments of rest are then a stationary sequence.

A plant that starts again as new whenever it fails does so once in its mttf in the long run:

    mttf = E[time of a run before its first failure] / P(a run has a failure)

Failures from the start, and a late first test, are no part of that. A lead-in of plain runs then
gives mttf = E[time before failure or rest] + P(rest comes first) × the above.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate.distributions import Exponential
from relicheck.simulate.repairable import long_run, throughput
from relicheck.simulate.repairable.long_run import LongRun
from relicheck.simulate.repairable.observation import HAS_FAILED, Window
from relicheck.simulate.repairable.rare.splitting import Splitter, from_new, steps_per_second
from relicheck.simulate.repairable.rare.splitting.bins import Bins
from relicheck.simulate.repairable.rare.splitting.particles import ENDS, STARTS_AGAIN, Plan
from relicheck.simulate.repairable.rare.splitting.scores import UP_TIME
from relicheck.simulate.repairable.rare.weights import Scores
from relicheck.simulate.repairable.relaxation import TimeScales
from relicheck.simulate.repairable.system import Block, System
from relicheck.simulate.safety_factors import (
    MAX_REPAIR_KEEPS,
    MAX_TAIL_RATIO,
    MIN_TAIL_RATIO,
    WARM_UP_RENEWALS,
)
from relicheck.simulate.steady_state import Method

REGENERATIVE = Method("splitting of regenerative cycles", key="regenerative splitting")
WARMED_UP = Method("splitting of warmed-up cycles", key="warmed-up splitting")
# The main history of a run has about this many events, or one for each unit if that is more.
# Where units age it has the second number, since their ages then make most of the variance.
RUN_EVENTS, AGEING_RUN_EVENTS = 16, 128
# A run's end is put off in steps of this share of its length, unless the tests set the step.
STEP_SHARE = 1 / 32
# A step with splitting is followed by about this many of its clones.
STEPS_PER_MAIN_STEP = 4
# Beyond this multiple of the shortest outage the clock is set back. Ties blur a millionth of it.
MAX_CLOCK_RATIO = 1e6


class Cycles(NamedTuple):
    method: Method
    scores: Scores


def shortest_outage(system: System) -> float:
    """The shortest median repair time or test interval."""
    repairs = (block.repair.quantile(0.5) for block in system.blocks if block.repair)
    tests = (block.test.interval for block in system.blocks if block.test)
    return min([math.inf, *repairs, *tests])


def of_long_run(plain: LongRun, bins: Bins) -> Cycles | None:
    """None if units fail for good during the warm-up, in which nothing is forced."""
    system = plain.system
    if any(block.life and not block.is_restored for block in system.blocks):
        return None
    plan = _plan(plain, bins, plain.warm_up)
    if plain.period:
        return Cycles(REGENERATIVE, Splitter(system, bins, plan).scores)
    return Cycles(WARMED_UP, Splitter(system, bins, plan, plain.window).scores)


def _plan(plain: LongRun, bins: Bins, warm_up: float) -> Plan:
    system, rate = plain.system, plain.events / (plain.warm_up + plain.length)
    events_per_step = throughput.plain(system, "compiled") / steps_per_second(system, bins)
    intervals = [block.test.interval for block in system.blocks if block.test]
    as_costly = warm_up / (events_per_step * STEPS_PER_MAIN_STEP)
    events = AGEING_RUN_EVENTS if any(map(_ages, system.blocks)) else RUN_EVENTS
    length = max(max(events, system.size) / rate, as_costly, *intervals)
    period = plain.period if plain.period and intervals else STEP_SHARE * length
    return Plan(
        period * round(max(length / period, 1)),
        period=period,
        max_time=MAX_CLOCK_RATIO * shortest_outage(system),
        events_per_step=events_per_step,
    )


def has_mttf(system: System) -> bool:
    """Whether the plant comes to rest until it fails, and its ages forget their start."""
    for number, block in enumerate(system.blocks):
        may_stay_down = not block.is_restored and (block.life or block.chances.failed_at_start)
        alone = [int(other == number) for other in range(len(system.blocks))]
        if may_stay_down and not system.tree.is_down(alone):
            return False
        if block.life and _ages(block):
            tail = block.life.quantile(0.999) / block.life.quantile(0.5)
            forgets = block.is_restored and system.reality.repair_keeps <= MAX_REPAIR_KEEPS
            if not (forgets and MIN_TAIL_RATIO < tail < MAX_TAIL_RATIO):
                return False
    return any(block.is_restored for block in system.blocks)


def _ages(block: Block) -> bool:
    return block.life is not None and not isinstance(block.life, Exponential)


def of_mttf(system: System, bins: Bins) -> Cycles | None:
    """Its scores are the numerator and the denominator. It needs `has_mttf`."""
    if (plain := long_run.plan(_changed(system, _kept_sound))) is None:
        return None
    # The units that are never repaired fail again, and with them the system.
    steady = copy.copy(plain.system)
    pairs = zip(steady.blocks, system.blocks, strict=True)
    steady.blocks = [one if own.is_restored else _new(own) for one, own in pairs]
    is_regenerative, warm_up = bool(plain.period), 0.0 if plain.period else _warm_up(plain)
    plan = _plan(plain, bins, warm_up)._replace(on_failure=ENDS if plain.period else STARTS_AGAIN)
    windows = from_new if is_regenerative else partial(_after_warm_up, warm_up)
    lead_in = None
    if any(
        b.chances.failed_at_start or (b.test and b.test.first > b.test.interval)
        for b in system.blocks
    ):
        if not is_regenerative:  # units that age are not as new after a lead-in
            return None
        lead_in = Splitter(system, bins, _lead_in(system, plan))
    scores = partial(_mttf_scores, Splitter(steady, bins, plan, windows), lead_in)
    return Cycles(REGENERATIVE if is_regenerative else WARMED_UP, scores)


def _changed(system: System, change: Callable[[Block], Block]) -> System:
    result = copy.copy(system)
    result.blocks = [*map(change, system.blocks)]
    return result


def _new(block: Block) -> Block:
    return replace(block, chances=block.chances._replace(failed_at_start=0))


def _kept_sound(block: Block) -> Block:
    return block if block.is_restored else replace(_new(block), life=None, shock=None, running=None)


def _warm_up(plain: LongRun) -> float:
    """So many lives and tests that the start is a negligible part of any longer mttf."""
    scales, blocks = TimeScales(plain.system), plain.system.blocks
    lives = [b.life.mean() / scales.slowest_speed(b) for b in blocks if b.life and _ages(b)]
    tests = [block.test.interval for block in blocks if block.test]
    return max(plain.warm_up, WARM_UP_RENEWALS * max([0.0, *lives, *tests]))


def _after_warm_up(warm_up: float, rng: Generator, runs: int) -> Window:
    """Its random length puts the tests at any point of their calendar."""
    return Window(warm_ups=warm_up * (1 + rng.random(runs)))


def _lead_in(system: System, plan: Plan) -> Plan:
    """Until the plant is at rest, and every block has had its first test."""
    period = plan.period if system.has_tests else shortest_outage(system)
    last = max([period, *(block.test.first for block in system.blocks if block.test)])
    return Plan(period * math.ceil(last / period), ENDS, period)


def _mttf_scores(
    steady: Splitter, lead_in: Splitter | None, rng: Generator, runs: int, max_events: int
) -> tuple[int, Floats]:
    """The two kinds of run are independent, so that the mean of a product is that of the means."""
    events, scores = steady.scores(rng, runs, max_events)
    times, failures = scores[:, UP_TIME], scores[:, HAS_FAILED]
    if lead_in:
        more, early = lead_in.plain_scores(rng, runs, max_events - events)
        events += more
        times = early[:, UP_TIME] * failures + (1 - early[:, HAS_FAILED]) * times
    return events, np.column_stack([times, failures])
