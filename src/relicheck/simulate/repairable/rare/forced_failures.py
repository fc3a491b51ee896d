"""Forced failures (forced transitions): how a particle branches, and how a branch is drawn.

A particle takes a step, up to its next repair or the horizon at most, over which unit i has the
cumulative hazard h_i. With the units ranked from the least h to the greatest, branch i is the case
that i is the first in this rank whose life ends in the step. Its probability is

    (1 - exp(-h_i)) × exp(-Σ h_j over the j that rank before i)

and in the last branch no life ends. By this rank an unlikely failure has a branch to itself, and is
never left to chance within a likelier one.
"""

import math

from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate.compilation.jit import inline_jit
from relicheck.simulate.distributions import aged_variates
from relicheck.simulate.repairable.rare import scan_kernel as kernel
from relicheck.simulate.repairable.rare.scan_kernel import CLOCK, END, SPEED, STATUS
from relicheck.simulate.repairable.system import TIE_TOL

NO_UNIT = -1
# Smaller weights are dropped, before they lose their digits to underflow.
MIN_WEIGHT = 1e-300


@inline_jit
def plan_step(
    rng: Generator, model: kernel.Model, units: Floats, now: float, until: float, hazards: Floats
) -> tuple[float, int]:
    """Fill in the hazards. Gives the length of the step, and the unit whose repair ends it."""
    step, repaired = until - now, NO_UNIT
    for unit in range(len(units)):
        if units[unit, STATUS] == kernel.IN_REPAIR:
            # Drawn afresh, so that copies of a particle are independent.
            left = aged_variates.draw_residual_life(rng, model.repairs, unit, units[unit, CLOCK])
            units[unit, END] = units[unit, CLOCK] + left
            if left <= step:
                step, repaired = left, unit
    # In a step that held many failures, a forced one would seldom come first.
    cap, outdated = 3 / math.sqrt(len(units)), 0
    for unit in range(len(units)):
        hazards[unit] = _hazard_in(model, units, unit, now, step)
        if hazards[unit] > cap:
            left = aged_variates.residual_life(model.lives, unit, units[unit, CLOCK], cap)
            step, repaired, outdated = min(step, left / units[unit, SPEED]), NO_UNIT, unit + 1
    for unit in range(outdated):
        hazards[unit] = _hazard_in(model, units, unit, now, step)
    return step, repaired


@inline_jit
def _hazard_in(model: kernel.Model, units: Floats, unit: int, now: float, step: float) -> float:
    age, speed = units[unit, CLOCK], units[unit, SPEED]
    if units[unit, STATUS] != kernel.WORKING or speed == 0:
        return 0.0
    reach = step + (now + step) * TIE_TOL
    after = aged_variates.cumulative_hazard(model.lives, unit, age + speed * reach)
    if after == math.inf:
        return after
    return max(after - aged_variates.cumulative_hazard(model.lives, unit, age), 0.0)


@inline_jit
def split_weight(weight: float, hazards: Floats, shares: Floats) -> None:
    """Fill in `shares`: the weight times the probability of each branch."""
    total = 0.0
    for unit in range(len(hazards)):
        total += hazards[unit]
        before = 0.0
        for other in range(len(hazards)):
            before += hazards[other] if _ranks_before(hazards, other, unit) else 0.0
        shares[unit] = -weight * math.expm1(-hazards[unit]) * math.exp(-before)
    shares[len(hazards)] = weight * math.exp(-total)
    for branch in range(len(shares)):
        if shares[branch] < MIN_WEIGHT:
            shares[branch] = 0.0


@inline_jit
def _ranks_before(hazards: Floats, one: int, other: int) -> bool:
    return bool(hazards[one] <= hazards[other] if one < other else hazards[one] < hazards[other])


@inline_jit
def draw_lives(
    rng: Generator, model: kernel.Model, units: Floats, hazards: Floats, branch: int
) -> None:
    """Draw the lives given the branch. Those that outlast the step are left to a later one."""
    for unit in range(len(units)):
        if units[unit, STATUS] != kernel.WORKING:
            continue
        units[unit, END] = math.inf
        if unit == branch:
            threshold = -math.log1p(rng.random() * math.expm1(-hazards[unit]))
        elif branch < len(units) and _ranks_before(hazards, branch, unit):
            threshold = rng.standard_exponential()
        else:
            continue
        if threshold <= hazards[unit]:
            age = units[unit, CLOCK]
            units[unit, END] = age + aged_variates.residual_life(model.lives, unit, age, threshold)
