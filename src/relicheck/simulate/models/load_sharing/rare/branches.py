"""How one history branches, and how a branch is drawn.

A history looks ahead over a window, up to its next repair or the horizon at most. Unit i gathers
the hazard h_i in it. With the units ranked from the least h to the greatest, branch i is the case
that i is the first in this rank whose life ends in the window. Its probability is

    (1 - exp(-h_i)) × exp(-Σ h_j over the j that rank before i)

and in the last branch no life ends. By this rank an unlikely failure has a branch to itself, and is
never left to chance within a likelier one.
"""

import math

import numpy as np

from relicheck.arrays import Floats
from relicheck.simulate.aged_variates import cumulative_hazard, draw_remaining, time_to_gather
from relicheck.simulate.compilation.jit import lean
from relicheck.simulate.models.load_sharing.kernel import (
    CLOCK,
    END,
    IN_REPAIR,
    SPEED,
    STATUS,
    WORKING,
)
from relicheck.simulate.models.load_sharing.layout import Layout
from relicheck.simulate.models.load_sharing.rules import SAME_INSTANT

NO_UNIT = -1
LEAST_WEIGHT = 1e-300


@lean
def look_ahead(
    rng: np.random.Generator,
    layout: Layout,
    units: Floats,
    now: float,
    until: float,
    hazards: Floats,
) -> tuple[float, int]:
    """Fill in the hazards. Gives the window, and the unit whose repair closes it."""
    window, repaired = until - now, NO_UNIT
    for unit in range(len(units)):
        if units[unit, STATUS] == IN_REPAIR:
            # Drawn afresh, so that copies of a history do not share their luck.
            left = draw_remaining(rng, layout.repairs, unit, units[unit, CLOCK])
            units[unit, END] = units[unit, CLOCK] + left
            if left <= window:
                window, repaired = left, unit
    # In a window that held many failures, a forced one would seldom come first.
    most, outdated = 3 / math.sqrt(len(units)), 0
    for unit in range(len(units)):
        hazards[unit] = hazard_in(layout, units, unit, now, window)
        if hazards[unit] > most:
            ageing = time_to_gather(layout.lives, unit, units[unit, CLOCK], most)
            window, repaired, outdated = min(window, ageing / units[unit, SPEED]), NO_UNIT, unit + 1
    for unit in range(outdated):
        hazards[unit] = hazard_in(layout, units, unit, now, window)
    return window, repaired


@lean
def hazard_in(layout: Layout, units: Floats, unit: int, now: float, window: float) -> float:
    age, speed = units[unit, CLOCK], units[unit, SPEED]
    if units[unit, STATUS] != WORKING or speed == 0:
        return 0.0
    reach = window + (now + window) * SAME_INSTANT
    after = cumulative_hazard(layout.lives, unit, age + speed * reach)
    if after == math.inf:
        return after
    return max(after - cumulative_hazard(layout.lives, unit, age), 0.0)


@lean
def split_weight(weight: float, hazards: Floats, shares: Floats) -> None:
    total = 0.0
    for unit in range(len(hazards)):
        total += hazards[unit]
        spared = 0.0
        for other in range(len(hazards)):
            spared += hazards[other] if ranks_before(hazards, other, unit) else 0.0
        shares[unit] = -weight * math.expm1(-hazards[unit]) * math.exp(-spared)
    shares[len(hazards)] = weight * math.exp(-total)
    for branch in range(len(shares)):
        if shares[branch] < LEAST_WEIGHT:
            shares[branch] = 0.0


@lean
def ranks_before(hazards: Floats, one: int, other: int) -> bool:
    return bool(hazards[one] <= hazards[other] if one < other else hazards[one] < hazards[other])


@lean
def draw_lives(
    rng: np.random.Generator, layout: Layout, units: Floats, hazards: Floats, branch: int
) -> None:
    """Lives that outlast the window are left open, to be drawn in a later one."""
    for unit in range(len(units)):
        if units[unit, STATUS] != WORKING:
            continue
        units[unit, END] = math.inf
        if unit == branch:
            borne = -math.log1p(rng.random() * math.expm1(-hazards[unit]))
        elif branch < len(units) and ranks_before(hazards, branch, unit):
            borne = rng.standard_exponential()
        else:
            continue
        if borne <= hazards[unit]:
            age = units[unit, CLOCK]
            units[unit, END] = age + time_to_gather(layout.lives, unit, age, borne)
