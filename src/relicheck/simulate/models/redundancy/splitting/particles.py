"""A particle: the plant's timed units, in a form that can be copied and given a future of its own.

It moves by the rules of `processes`. Unlike the plain kernel it knows every unit's age, which
forced failures and fresh residual times both need.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Flags, Floats, Indices
from relicheck.simulate.compilation.jit import inline_jit
from relicheck.simulate.distributions import aged_variates, hazards, pack, variates
from relicheck.simulate.models.redundancy.system import System
from relicheck.simulate.models.redundancy.warm_up import RunPlan

# A particle has a row for each unit: its status, and when its life or repair began and will end.
# For a waiting unit, SINCE is its place in the queue.
STATUS, SINCE, DUE = range(3)
WORKING, IN_REPAIR, WAITING = range(3)
NO_UNIT = -1
# Plain variates that are tried for a residual time before inversion, which is slow for a gamma.
MAX_REJECTIONS = 4
# Long repairs cause most outages. In this share of the copies, the cumulative hazard that a repair
# has yet to last is uniform up to MAX_STRETCH, in place of a standard exponential variate.
STRETCHED_SHARE = 0.25
MAX_STRETCH = 24.0


class Plant(NamedTuple):
    """The model, by timed unit, and the particle that is being followed.

    Attributes:
        units: The particle.
        counts: Its units by status.
        down: Its units that are down, by element.
    """

    element: Indices
    lives: Floats
    repairs: Floats
    common_cause: Floats
    crews: int
    units: Floats
    counts: Indices
    down: Indices


def new_plant(system: System) -> Plant:
    units = [(group.element, timing) for group, timing in system.timed() for _ in range(group.size)]
    return Plant(
        element=np.array([element for element, _ in units], dtype=np.intp),
        lives=pack(timing.life for _, timing in units),
        repairs=pack(timing.repair for _, timing in units),
        common_cause=np.array([system.elements[e].common_cause for e, _ in units], dtype=float),
        crews=system.crews or system.size,
        units=np.zeros((len(units), 3)),
        counts=np.zeros(3, dtype=np.intp),
        down=np.zeros(len(system.elements), dtype=np.intp),
    )


def draw_starts(system: System, plan: RunPlan, rng: Generator, runs: int) -> Floats:
    """A particle for each run: the stationary state of independent units, a warm-up before time 0.

    More repairs may be under way than there are crews. No other begins until that has passed.
    """
    shares = rng.random((runs, 1 if system.crews else len(system.elements)))
    leads, groups = plan.warm_ups + shares * plan.jitters, [np.empty((runs, 0, 3))]
    for group, timing in system.timed():
        size = runs * group.size
        down = rng.random(size) * timing.cycle < timing.repair.mean()
        spans = timing.life.draw_length_biased(rng, size)
        spans[down] = timing.repair.draw_length_biased(rng, int(down.sum()))
        since = -rng.random(size) * spans - leads[:, group.element].repeat(group.size)
        rows = np.column_stack([np.where(down, IN_REPAIR, WORKING), since, since + spans])
        groups.append(rows.reshape(runs, group.size, 3))
    return np.concatenate(groups, axis=1)


@inline_jit
def save(plant: Plant, particle: Floats, now: float) -> None:
    """Copy the particle out. Its clock goes back to 0, so that short repairs keep their digits."""
    for unit in range(len(particle)):
        status = particle[unit, STATUS] = plant.units[unit, STATUS]
        particle[unit, SINCE] = plant.units[unit, SINCE] - (0 if status == WAITING else now)
        particle[unit, DUE] = plant.units[unit, DUE] - now


@inline_jit
def load(plant: Plant, particle: Floats) -> None:
    for status in range(len(plant.counts)):
        plant.counts[status] = 0
    for element in range(len(plant.down)):
        plant.down[element] = 0
    for unit in range(len(particle)):
        for column in range(3):
            plant.units[unit, column] = particle[unit, column]
        plant.counts[int(particle[unit, STATUS])] += 1
        plant.down[plant.element[unit]] += particle[unit, STATUS] != WORKING


@inline_jit
def branch_off(rng: Generator, plant: Plant, failed: int, common: bool, elements: Flags) -> int:
    """Fail a unit at time 0, and give the copy its own future as far as that bears on `elements`.

    Gives the number of times drawn.
    """
    _fail(plant, failed, common)
    draws = 0
    for unit in range(len(plant.units)):
        matters = plant.crews < len(plant.units) or elements[plant.element[unit]]
        if matters and plant.units[unit, STATUS] != WAITING:
            _redraw(rng, plant, unit)
            draws += 1
    _start_repairs(rng, plant, 0.0)
    return draws


@inline_jit
def stretch_repair(rng: Generator, plant: Plant) -> float:
    """Draw one repair's residual time from a defensive mixture. Gives the likelihood ratio."""
    hazard = rng.standard_exponential()
    if rng.random() < STRETCHED_SHARE:
        hazard = rng.random() * MAX_STRETCH
    place = int(rng.random() * plant.counts[IN_REPAIR])
    for unit in range(len(plant.units)):
        if plant.units[unit, STATUS] == IN_REPAIR:
            if place == 0:
                age = -plant.units[unit, SINCE]
                plant.units[unit, DUE] = aged_variates.residual_life(
                    plant.repairs, unit, age, hazard
                )
            place -= 1
    stretched = math.exp(hazard) / MAX_STRETCH if hazard < MAX_STRETCH else 0.0
    return 1 / (1 - STRETCHED_SHARE + STRETCHED_SHARE * stretched)


@inline_jit
def _redraw(rng: Generator, plant: Plant, unit: int) -> None:
    """Draw anew when the unit's life or repair will end, given its age at time 0."""
    packed = plant.lives if plant.units[unit, STATUS] == WORKING else plant.repairs
    age = 0.0 if packed[unit, 0] == hazards.EXPONENTIAL else -plant.units[unit, SINCE]
    for _ in range(MAX_REJECTIONS):
        plant.units[unit, DUE] = variates.draw(rng, packed, unit) - age
        if plant.units[unit, DUE] > 0:
            return
    plant.units[unit, DUE] = aged_variates.draw_residual_life(rng, packed, unit, age)


@inline_jit
def hazard_over(plant: Plant, unit: int, now: float, span: float) -> float:
    """A working unit's cumulative hazard over a span that it lives through, or to the end of."""
    age = now - plant.units[unit, SINCE]
    after = aged_variates.cumulative_hazard(plant.lives, unit, age + span)
    hazard = after - aged_variates.cumulative_hazard(plant.lives, unit, age)
    # Rounding can put the end of a bounded life on its bound. An Exp(1) hazard was left, of mean 1.
    return max(hazard, 0.0) if after < math.inf else 1.0


@inline_jit
def next_event(plant: Plant) -> tuple[float, int]:
    """Its time, and whose it is."""
    time, first = math.inf, NO_UNIT
    for unit in range(len(plant.units)):
        if plant.units[unit, DUE] < time:
            time, first = plant.units[unit, DUE], unit
    return time, first


@inline_jit
def step(rng: Generator, plant: Plant, unit: int, now: float) -> None:
    """End the unit's life or repair."""
    if plant.units[unit, STATUS] == WORKING:
        cause = plant.common_cause[unit]
        _fail(plant, unit, cause > 0 and rng.random() < cause)
    else:
        plant.down[plant.element[unit]] -= 1
        _set(plant, unit, WORKING, now, now + variates.draw(rng, plant.lives, unit))
    _start_repairs(rng, plant, now)


@inline_jit
def _fail(plant: Plant, unit: int, common: bool) -> None:
    """The unit joins the queue. With a common cause its element's others follow, in file order."""
    element = plant.element[unit]
    _set(plant, unit, WAITING, plant.counts[WAITING], math.inf)
    plant.down[element] += 1
    for other in range(len(plant.units) if common else 0):
        if plant.element[other] == element and plant.units[other, STATUS] == WORKING:
            _set(plant, other, WAITING, plant.counts[WAITING], math.inf)
            plant.down[element] += 1


@inline_jit
def _start_repairs(rng: Generator, plant: Plant, now: float) -> None:
    """Every free crew takes the unit at the head of the queue."""
    while plant.counts[WAITING] and plant.counts[IN_REPAIR] < plant.crews:
        for unit in range(len(plant.units)):
            if plant.units[unit, STATUS] == WAITING:
                plant.units[unit, SINCE] -= 1
                if plant.units[unit, SINCE] < 0:
                    _set(plant, unit, IN_REPAIR, now, now + variates.draw(rng, plant.repairs, unit))


@inline_jit
def _set(plant: Plant, unit: int, status: int, since: float, due: float) -> None:
    plant.counts[int(plant.units[unit, STATUS])] -= 1
    plant.counts[status] += 1
    plant.units[unit, STATUS], plant.units[unit, SINCE], plant.units[unit, DUE] = status, since, due
