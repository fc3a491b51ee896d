"""Fixed-effort multilevel splitting with forced failures, in the steady state.

A long-run mean is what the plant scores up to a base level, plus the rate of excursions above that
level times what one of them scores. The same holds within an excursion, and so on to the top.

So a run warms up, and follows one plain history for each target. That counts the loss only up to
the base level. In place of the failures that take it higher, it records their compensator: in every
step, a copy of the plant in which a unit is forced to fail, weighted by the cumulative hazard. Each
level in turn resamples the copies that entered it, and follows them in the same way until they
fall back. The estimate is unbiased but for the warm-up, whose error is in the common states alone.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Flags, Floats, Indices
from relicheck.simulate.compilation.jit import inline_jit, kernel
from relicheck.simulate.distributions import aged_variates
from relicheck.simulate.experiment import Runs, check_events
from relicheck.simulate.models.redundancy.splitting import (
    importance,
    particles,
    pools,
    scores,
    targets,
)
from relicheck.simulate.models.redundancy.splitting.particles import NO_UNIT, SINCE, STATUS, WORKING
from relicheck.simulate.models.redundancy.system import System
from relicheck.simulate.models.redundancy.warm_up import RunPlan

# For a target with the full effort: the particles at each level, and the length of its plain
# history in plain runs, which shows the units at many ages. More would leave too few runs.
PARTICLES = 32
HISTORY_RUNS = 2
MAX_ARRAY_SIZE = 2**16  # runs are made in parts, whose starts fit the processor's cache
# Smaller weights are dropped, before they lose their digits to underflow.
MIN_WEIGHT = 1e-300


class Levels(NamedTuple):
    """A target as the kernel takes it.

    Attributes:
        members, caps: By element. Only timed units count towards a level.
        base, first, top: The highest level of the plain history, the lowest that can lose output,
            and the highest of all.
        loss_ratio: The greatest loss over the least.
        length: Of the plain history.
    """

    members: Flags
    caps: Indices
    base: int
    first: int
    top: int
    loss_ratio: float
    particles: float
    length: float


class Design(NamedTuple):
    system: System
    plan: RunPlan
    levels: tuple[Levels, ...]
    guide: importance.Guide


class State(NamedTuple):
    """All that the kernel works on. The `hazards` are each unit's, over the present step."""

    plant: particles.Plant
    pools: pools.Pools
    scorer: scores.Scorer
    levels: Levels
    guide: importance.Guide
    hazards: Floats


class Stage(NamedTuple):
    """A particle's task: to count the loss at the levels above `floor`, up to `ceiling`."""

    floor: int
    ceiling: int
    weight: float
    until: float


def design(system: System, plan: RunPlan, every: list[targets.Target]) -> Design:
    levels = []
    for target, effort in zip(every, targets.efforts(system, every).tolist(), strict=True):
        elements = range(len(system.elements))
        caps = [targets.timed_level(system, {e: target.caps.get(e, 0)}) for e in elements]
        levels.append(
            Levels(
                members=np.array([element in target.caps for element in elements]),
                caps=np.array(caps, dtype=np.intp),
                base=targets.base_level(system, target),
                first=targets.timed_level(system, target.needs),
                top=sum(caps),
                loss_ratio=target.max_loss / target.min_loss,
                particles=effort * PARTICLES,
                length=effort * plan.length * HISTORY_RUNS,
            )
        )
    return Design(system, plan, tuple(levels), importance.new_guide(system))


def sample(design: Design, rng: Generator, runs: int, max_events: int) -> Runs:
    """Each run's estimates of the lost output and of `degraded`."""
    system, plan, every, guide = design
    plant, scorer = particles.new_plant(system), scores.new_scorer(system)
    entered = pools.new_pools(max(each.top for each in every) + 1, PARTICLES, len(plant.units))
    totals, events, step = np.zeros((runs, 2)), 0, MAX_ARRAY_SIZE // system.size
    for done in range(0, runs, step):
        part = totals[done : done + step]
        for levels in every:
            starts = particles.draw_starts(system, plan, rng, len(part))
            state = State(plant, entered, scorer, levels, guide, np.zeros(len(plant.units)))
            events += _climb(rng, state, starts, part, float(max_events - events))
            check_events(events, max_events)
    return Runs(events, totals * (system.full_output, 1))


@kernel
def _climb(rng: Generator, state: State, starts: Floats, totals: Floats, max_events: float) -> int:
    """Add one target's scores to each run's. Gives the events, and gives up at too many."""
    plant, entered, _, levels, _, _ = state
    events = 0
    for run in range(len(starts)):
        particles.load(plant, starts[run])
        entry = entered.entries[levels.base, pools.add(entered, levels.base, plant, 0.0)]
        entry[pools.WEIGHT], entry[pools.IMPORTANCE] = 1 / levels.length, 1
        entry[pools.FLOOR] = -1
        first_weight = 0.0
        for level in range(levels.base, levels.top + 1):
            wanted, weight = levels.particles, pools.totals(entered, level)[0]
            if level == levels.base:
                wanted = 1.0
            elif first_weight:  # a level that can add little to the loss needs few particles
                wanted = max(1.0, wanted * min(1.0, levels.loss_ratio * weight / first_weight))
            elif level >= levels.first:
                first_weight = weight
            pools.resample(rng, entered, level, wanted)
            until = levels.length if level == levels.base else math.inf
            for index in range(entered.sizes[level]):
                entry = entered.entries[level, index]
                for _copy in range(int(entry[pools.COPIES])):
                    particles.load(plant, entered.particles[level, index])
                    weight = entry[pools.WEIGHT] / entry[pools.COPIES]
                    if level > levels.base:
                        unit, common = int(entry[pools.UNIT]), entry[pools.COMMON] > 0
                        events += particles.branch_off(rng, plant, unit, common, levels.members)
                        weight *= particles.stretch_repair(rng, plant)
                    stage = Stage(int(entry[pools.FLOOR]), level, weight, until)
                    events += _follow(rng, state, stage, totals[run], max_events - events)
                    if events > max_events:
                        return events
            entered.sizes[level] = 0
    return events


@inline_jit
def _follow(rng: Generator, state: State, stage: Stage, totals: Floats, max_events: float) -> int:
    """Simulate the particle plainly. From time 0 on, score and force up to the stage's ceiling."""
    plant, _, scorer, levels, _, _ = state
    now, events = 0.0, 0
    while events <= max_events:
        level = 0
        for element in range(len(plant.down)):
            level += min(plant.down[element], levels.caps[element])
        if level <= stage.floor:
            break
        then, unit = particles.next_event(plant)
        span = min(then, stage.until) - now
        events += 1
        if span > 0 and levels.first <= level <= stage.ceiling:
            loss, ratio = scores.read_loss(rng, scorer, levels.members, plant.down)
            totals[0] += stage.weight * ratio * span * loss
            totals[1] += stage.weight * ratio * span * (loss > 0)
        if span > 0 and level <= stage.ceiling < levels.top:
            events += _force_failure(rng, state, stage, level, now, span)
        if then >= stage.until:
            break
        particles.step(rng, plant, unit, then)
        now = max(then, 0.0)
    return events


@inline_jit
def _force_failure(
    rng: Generator, state: State, stage: Stage, level: int, now: float, span: float
) -> int:
    """Enter one failure within this step in the pools, with and without a common cause.

    Each hazard that is worked out counts as an event.
    """
    plant, entered, _, levels, guide, hazards = state
    unit, hazard, candidates = _choose_unit(rng, plant, levels.caps, hazards, now, span)
    if unit == NO_UNIT:
        return candidates
    age, part = now - plant.units[unit, SINCE], rng.random() * hazards[unit]
    time = now + min(aged_variates.residual_life(plant.lives, unit, age, part), span)
    element, cause = plant.element[unit], plant.common_cause[unit]
    for common in range(2):
        landing = level + (levels.caps[element] - plant.down[element] if common else 1)
        weight = stage.weight * hazard * (cause if common else 1 - cause)
        if landing <= stage.ceiling or weight < MIN_WEIGHT:
            continue
        if entered.sizes[landing] == entered.entries.shape[1]:
            pools.resample(rng, entered, landing, entered.sizes[landing] / 2)
        entry = entered.entries[landing, pools.add(entered, landing, plant, time)]
        entry[pools.WEIGHT], entry[pools.FLOOR] = weight, stage.ceiling
        entry[pools.UNIT], entry[pools.COMMON] = unit, common
        missing = (levels.first if landing < levels.first else levels.top) - landing
        rate = importance.typical_rate(guide, plant, hazards, unit, common > 0, span)
        window = importance.window(guide, plant, levels.members, unit, time)
        entry[pools.IMPORTANCE] = min(rate * window, 1.0) ** float(missing)
    return candidates


@inline_jit
def _choose_unit(
    rng: Generator, plant: particles.Plant, caps: Indices, hazards: Floats, now: float, span: float
) -> tuple[int, float, int]:
    """Fill in the `hazards` of the units whose failure would raise the level, and -1 for others.

    Gives one of them, its hazard over the probability of choosing it, and their number. Half of the
    choice is uniform, since the failure of a sound unit leaves the weak ones to follow.
    """
    total, candidates = 0.0, 0
    for unit in range(len(hazards)):
        element, hazards[unit] = plant.element[unit], -1.0
        if plant.down[element] < caps[element] and plant.units[unit, STATUS] == WORKING:
            hazards[unit] = particles.hazard_over(plant, unit, now, span)
            total, candidates = total + hazards[unit], candidates + 1
    uniform = rng.random()
    for unit in range(len(hazards) if total else 0):
        if hazards[unit] >= 0:
            probability = (hazards[unit] / total + 1 / candidates) / 2
            uniform -= probability
            if uniform < 0:
                return unit, hazards[unit] / probability, candidates
    return NO_UNIT, 0.0, candidates
