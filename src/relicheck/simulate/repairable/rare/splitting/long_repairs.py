"""Splitting on the time that a repair has lasted, where repair times have a long tail.

With one crew and lognormal repairs, most system failures fall within a few very long repairs, which
forced failures alone would seldom meet. So a repair passes thresholds of its cumulative hazard, and
a counter of the bins has the most that any repair in progress has passed. Each new threshold takes
a step of no length, in which clones are born as they are of a failure that is certain.
"""

import math

from numpy.random import Generator

from relicheck.simulate.compilation.jit import called_jit, inline_jit
from relicheck.simulate.repairable import state as at
from relicheck.simulate.repairable.rare.splitting import forced_failures, importance
from relicheck.simulate.repairable.rare.splitting.particles import (
    BIRTHS,
    FAILED,
    IMPORTANCE,
    LONG_REPAIR,
    Design,
    Particle,
)
from relicheck.simulate.repairable.state import NONE, NOW, State


@inline_jit
def expect_births(design: Design, one: Particle) -> None:
    weight = 1 / one.values[IMPORTANCE]
    gain = importance.count(design, one, _counter(one), 1, 0, importance.ASK, weight)
    one.values[BIRTHS] = weight * gain


@called_jit
def pass_threshold(
    rng: Generator, design: Design, state: State, one: Particle, is_birth: bool
) -> None:
    if is_birth:
        forced_failures.redraw(rng, design.model, state, NONE, state.totals[NOW])
    gain = importance.count(design, one, _counter(one), 1, 0, importance.FORCED, 0.0)
    importance.rise(rng, one, gain, is_birth)


@inline_jit
def follow_repairs(design: Design, state: State, one: Particle) -> None:
    """Take back the thresholds of a repair that has ended."""
    passed = counted = one.counts[FAILED, LONG_REPAIR]
    while passed and _time_of(design, state, passed - 1) > state.totals[NOW]:
        passed -= 1
    if passed < counted:
        weight = 1 / one.values[IMPORTANCE]
        importance.count(
            design, one, _counter(one), passed - counted, 0, importance.UNFORCED, weight
        )


@inline_jit
def next_threshold(design: Design, state: State, one: Particle) -> float:
    """When a repair in progress will reach it, if it lasts."""
    passed = one.counts[FAILED, LONG_REPAIR]
    return _time_of(design, state, passed) if passed < design.bins.durations.shape[1] else math.inf


@inline_jit
def _time_of(design: Design, state: State, threshold: int) -> float:
    model, time = design.model, math.inf
    for unit in range(len(model.repairs)):
        if state.status[unit] == at.IN_REPAIR:
            duration = design.bins.durations[model.owners[unit], threshold]
            time = min(time, state.clocks[unit, at.SINCE] + duration)
    return time


@inline_jit
def _counter(one: Particle) -> int:
    return int(one.counts.shape[1] + LONG_REPAIR)
