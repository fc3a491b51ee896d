"""Conditional Monte Carlo for independent units: the probability that each is down at an instant.

A unit's repair time is drawn before its life. That fixes the latest failure from which it would be
back in time, and so the probability p that this life leaves it down at the instant. The history
then goes on as one that does not. Over its lives, 1 - Π(1 - p) is unbiased and lies between 0 and
1, so it can stand for the unit's probability in a fault tree.
"""

import math

from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate.compilation.jit import inline_jit, kernel
from relicheck.simulate.distributions import aged_variates
from relicheck.simulate.repairable.system import TIE_TOL

# The columns of `units`. Without tests the last two are infinite.
FAILED_AT_START, UNDETECTED, HAS_REPAIR, FIRST_TEST, INTERVAL = range(5)


@kernel
def fill_probabilities(
    rng: Generator,
    units: Floats,
    lives: Floats,
    repairs: Floats,
    instants: Floats,
    probabilities: Floats,
    max_events: int,
) -> int:
    """By run and unit, at the run's instant. Gives the events, and gives up beyond the most."""
    events = 0
    for run in range(len(instants)):
        for unit in range(len(units)):
            down, renewed, is_new = 0.0, 0.0, True
            while renewed <= instants[run] and events <= max_events:
                repair = aged_variates.draw_residual_life(rng, repairs, unit, 0.0)
                chance, renewed = _one_life(
                    rng, units[unit], lives, unit, repair, renewed, instants[run], is_new
                )
                down += (1 - down) * chance
                events, is_new = events + 2 * (renewed < math.inf), False
            probabilities[run, unit] = down
    return events


@inline_jit
def _one_life(
    rng: Generator,
    own: Floats,
    lives: Floats,
    unit: int,
    repair: float,
    begin: float,
    instant: float,
    is_new: bool,
) -> tuple[float, float]:
    """The probability that it leaves the unit down, and otherwise when the next life begins."""
    at_once, hides = own[FAILED_AT_START] * is_new, own[UNDETECTED]
    failed = _failed_by(lives, unit, at_once, instant * (1 + TIE_TOL) - begin)
    hidden = _failed_by(lives, unit, at_once, _last_safe(own, repair, instant, True) - begin)
    revealed = _failed_by(lives, unit, at_once, _last_safe(own, repair, instant, False) - begin)
    down = max(hides * (failed - hidden) + (1 - hides) * (failed - revealed), 0.0)
    level = rng.random() * (1 - down)
    if level >= hides * hidden + (1 - hides) * revealed:
        return down, math.inf
    is_hidden = level < hides * hidden
    level = level / hides if is_hidden else (level - hides * hidden) / (1 - hides)
    time = begin
    if level > at_once:
        hazard = -math.log1p(-(level - at_once) / (1 - at_once))
        time += aged_variates.residual_life(lives, unit, 0.0, hazard)
    if is_hidden or not own[HAS_REPAIR]:
        tests = max(math.ceil((time - own[FIRST_TEST]) / own[INTERVAL]), 0)
        time = own[FIRST_TEST] + tests * own[INTERVAL]
    return down, time + repair


@inline_jit
def _failed_by(lives: Floats, unit: int, at_once: float, age: float) -> float:
    if age < 0:
        return 0.0
    return at_once - (1 - at_once) * math.expm1(-aged_variates.cumulative_hazard(lives, unit, age))


@inline_jit
def _last_safe(own: Floats, repair: float, instant: float, is_hidden: bool) -> float:
    """The latest failure that is mended by the instant, at which no test is made."""
    latest = instant * (1 + TIE_TOL) - repair
    if own[HAS_REPAIR] and not is_hidden:
        return latest
    latest = min(latest, instant * (1 - TIE_TOL))
    if latest < own[FIRST_TEST]:
        return -math.inf
    return float(own[FIRST_TEST] + (latest - own[FIRST_TEST]) // own[INTERVAL] * own[INTERVAL])
