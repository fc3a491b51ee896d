"""A guess at a particle's importance, which steers resampling and cannot bias it.

With r failures missing, it is (hazard rate × window) ** r, where the window is the time that they
have. So it favours old units that wear out, long queues, and repairs with long to go.
"""

import math
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Flags, Floats
from relicheck.simulate.compilation.jit import inline_jit
from relicheck.simulate.models.redundancy.splitting.particles import (
    IN_REPAIR,
    SINCE,
    STATUS,
    WAITING,
    Plant,
)
from relicheck.simulate.models.redundancy.system import System

# The time that a repair has to go is tabulated at the ages mean × (exp(k / AGES_PER_E) - 1).
AGES, AGES_PER_E = 64, 8
# It is the time to this cumulative hazard, since the repairs that matter are the long ones.
REPAIR_HAZARD = 2
# A unit's hazard rate is taken to be higher by this over its mean life, since it goes on ageing.
EXTRA_RATE = 0.1


class Guide(NamedTuple):
    """By timed unit."""

    mean_lives: Floats
    mean_repairs: Floats
    times_to_go: Floats


def new_guide(system: System) -> Guide:
    sizes, timings = [g.size for g, _ in system.timed()], [timing for _, timing in system.timed()]
    ages = np.expm1(np.arange(AGES) / AGES_PER_E).tolist()
    to_go = [[r.residual_life(age * r.mean(), REPAIR_HAZARD) for age in ages] for _, r in timings]
    return Guide(
        mean_lives=np.repeat([float(timing.life.mean()) for timing in timings], sizes),
        mean_repairs=np.repeat([float(timing.repair.mean()) for timing in timings], sizes),
        times_to_go=np.repeat(np.array(to_go, dtype=float).reshape(-1, AGES), sizes, axis=0),
    )


@inline_jit
def typical_rate(
    guide: Guide, plant: Plant, hazards: Floats, failed: int, common: bool, span: float
) -> float:
    """The geometric mean of the hazard rates of the units that are left to fail.

    `hazards` are over the `span`, and negative for the units that do not count.
    """
    logs, count = 0.0, 0
    for unit in range(len(hazards)):
        falls = unit == failed or (common and plant.element[unit] == plant.element[failed])
        if hazards[unit] >= 0 and not falls:
            logs += math.log(hazards[unit] / span + EXTRA_RATE / guide.mean_lives[unit])
            count += 1
    return math.exp(logs / max(count, 1))


@inline_jit
def window(guide: Guide, plant: Plant, members: Flags, failed: int, now: float) -> float:
    """A guess at the time until one of the target's units is back at work.

    It is the shortest of their repairs, plus the work on other units as far as the crews are busy.
    """
    soonest, work = guide.times_to_go[failed, 0], 0.0
    for unit in range(len(plant.units)):
        is_member = members[plant.element[unit]]
        if plant.units[unit, STATUS] == IN_REPAIR:
            age = (now - plant.units[unit, SINCE]) / guide.mean_repairs[unit]
            to_go = guide.times_to_go[unit, min(int(AGES_PER_E * math.log1p(age)), AGES - 1)]
            soonest, work = (min(soonest, to_go), work) if is_member else (soonest, work + to_go)
        elif plant.units[unit, STATUS] == WAITING and not is_member:
            work += guide.mean_repairs[unit]
    busy = min(1.0, (plant.counts[IN_REPAIR] + 1) / plant.crews)
    return float(soonest + (busy * work / plant.crews if plant.crews < len(plant.units) else 0))
