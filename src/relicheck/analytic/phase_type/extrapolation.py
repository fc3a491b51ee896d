"""Richardson extrapolation in the Erlang order, for fixed times, whose step no smooth fit follows.

An Erlang distribution of order k blurs a fixed time by a variance in proportion to 1/k. An answer
is then its true value plus a power series in 1/k, once the horizon is clear of the blurred step,
and extrapolation to 1/k = 0 removes the leading terms. Uniform times gain nothing from the same
treatment: their breakpoints add powers of the root of 1/k.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from relicheck.analytic.distributions import Fixed
from relicheck.analytic.phase_type import erlang
from relicheck.analytic.phase_type.approximations import Approximations, PhaseTypes, Solve
from relicheck.analytic.safety_factors import COMPARED_LIMITS, ERLANG_LIMIT_CHANGE
from relicheck.arrays import Floats

ORDERS = (8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512)  # doubling every two steps
MAX_TRANSITIONS = 3e6  # of one chain, since up to 15 are solved
POINTS = 4  # the finest answers, through which the polynomial in 1/k goes
STAGNATION_ORDER = 128  # from which a limit that still moves is given up
STAGNATION_TOL = 0.03  # a relative change that the remaining orders could not remove


def extrapolations(
    model: Approximations, solve: Solve, fine: PhaseTypes, accuracy: float
) -> Iterator[tuple[Floats, Floats, PhaseTypes]]:
    """Ever better limits with their errors, while there is room. None if no time is fixed.

    The other clocks get coarse fits, to leave room. What their `fine` ones would change is found
    at a low order, and counts as error.
    """
    times = {
        index: clock.distribution.value
        for index, clock in enumerate(model.clocks)
        if clock.is_life and isinstance(clock.distribution, Fixed) and fine[index].order > 1
    }
    if not times:
        return

    def at(order: int, others: PhaseTypes) -> PhaseTypes:
        return [erlang(order, times[i]) if i in times else fit for i, fit in enumerate(others)]

    coarse, check = list(model.coarse(accuracy)), at(ORDERS[2], fine)
    levels = [at(order, coarse) for order in ORDERS]
    levels = [level for level in levels if _has_room(model, level)]
    if len(levels) < POINTS + COMPARED_LIMITS or not _has_room(model, check):
        return
    coarse_error = np.abs(solve(check)[0][-1] - solve(levels[2])[0][-1])
    answers: list[Floats] = []
    for order, phase_types in zip(ORDERS, levels, strict=False):
        values, errors = solve(phase_types)
        answers.append(values)
        if len(answers) < POINTS + COMPARED_LIMITS:
            continue
        limit, amplification = _limit(answers)
        earlier = [_limit(answers[: -1 - back])[0][-1] for back in range(COMPARED_LIMITS)]
        change = np.abs(limit[-1] - earlier).max(axis=0)
        if order >= STAGNATION_ORDER and change[0] > STAGNATION_TOL * abs(limit[-1, 0]):
            return
        errors = ERLANG_LIMIT_CHANGE * (change + coarse_error) + amplification * errors
        yield limit, errors, phase_types


def _has_room(model: Approximations, phase_types: PhaseTypes) -> bool:
    is_small = model.size(phase_types).transitions <= MAX_TRANSITIONS
    return is_small and not model.is_too_slow(phase_types, has_converged=False)


def _limit(answers: Sequence[Floats]) -> tuple[Floats, float]:
    """Lagrange's polynomial at 1/k = 0, and how much it amplifies the errors of the answers."""
    orders = ORDERS[: len(answers)][-POINTS:]
    weights = [math.prod(own / (own - k) for k in orders if k != own) for own in orders]
    return np.tensordot(weights, answers[-POINTS:], axes=1), float(np.abs(weights).sum())
