"""Adaptive Gauss-Kronrod quadrature of several functions that are cheapest to evaluate in bulk.

Each panel has a Kronrod rule of 15 points, and its difference from the Gauss rule on 7 of them
estimates the error. Unlike `scipy.integrate.quad_vec`, a round evaluates all its new panels in one
call, at rising times, and the integrand may have an error of its own.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from relicheck.analytic.safety_factors import KRONROD_CHANGE
from relicheck.arrays import Floats

# Values and their absolute errors, each by function and point.
Integrand = Callable[[Floats], tuple[Floats, Floats]]

MAX_ROUNDS = 20  # each may narrow a panel eightfold, which is 18 digits in all
MIN_WIDTH = 1e-8  # of a panel against its time, so that no point is taken for the panel's end
_SPLITS = np.array([0, 1 / 8, 1 / 2, 1])  # what is hard to integrate comes just after an edge
_KRONROD_ONLY = (0.9914553711208126, 0.8648644233597691, 0.5860872354676911, 0.2077849550078985)


def _unit_rule() -> tuple[Floats, Floats]:
    """The points on (0, 1), and the weights of the two rules."""
    gauss, gauss_weights = legendre.leggauss(7)
    points = np.sort([*gauss, *_KRONROD_ONLY, *np.negative(_KRONROD_ONLY)])
    weights = np.zeros((2, len(points)))
    weights[0] = np.linalg.solve(legendre.legvander(points, 14).T, 2 * np.eye(len(points))[0])
    weights[1, 1::2] = gauss_weights
    return (points + 1) / 2, weights / 2


_POINTS, _WEIGHTS = _unit_rule()
POINTS_PER_PANEL = len(_POINTS)


class Rule(NamedTuple):
    """Rising points, with the weights of the Kronrod rule and of the Gauss rule."""

    points: Floats
    weights: Floats
    check_weights: Floats


class Integral(NamedTuple):
    """By function. The `error` includes the integrand's own."""

    value: Floats
    error: Floats
    rule: Rule


def rule_between(edges: Floats) -> Rule:
    return _rule(np.column_stack([edges[:-1], edges[1:]]))


def integrate(integrand: Integrand, edges: Floats, tol: float, max_points: float) -> Integral:
    """Over rising `edges`, which include every jump, to a relative `tol` within `max_points`."""
    ends = np.column_stack([edges[:-1], edges[1:]])
    sums = _panel_sums(integrand, ends)
    room = max_points / POINTS_PER_PANEL - len(ends)
    for _ in range(MAX_ROUNDS):
        rough = _roughest(ends, sums, tol)[: max(int(room) // (len(_SPLITS) - 1), 0)]
        if not rough:
            break
        cuts = ends[sorted(rough)] @ np.array([1 - _SPLITS, _SPLITS])
        new = np.column_stack([cuts[:, :-1].ravel(), cuts[:, 1:].ravel()])
        ends = np.vstack([np.delete(ends, rough, axis=0), new])
        sums = np.dstack([np.delete(sums, rough, axis=2), _panel_sums(integrand, new)])
        order = np.argsort(ends[:, 0])
        ends, sums, room = ends[order], sums[:, :, order], room - len(new)
    value, change, own_error = sums.sum(axis=2)
    return Integral(value, KRONROD_CHANGE * change + own_error, _rule(ends))


def _rule(ends: Floats) -> Rule:
    widths = np.diff(ends, axis=1)
    points = ends[:, :1] + widths * _POINTS
    return Rule(points.ravel(), *((widths * weights).ravel() for weights in _WEIGHTS))


def _panel_sums(integrand: Integrand, ends: Floats) -> Floats:
    """The integral, its change from one rule to the other, and the integrand's error."""
    shape = -1, len(ends), POINTS_PER_PANEL
    values, errors = (found.reshape(shape) for found in integrand(_rule(ends).points))
    change = abs(values @ (_WEIGHTS[0] - _WEIGHTS[1]))
    sums: Floats = np.array([values @ _WEIGHTS[0], change, errors @ _WEIGHTS[0]])
    return sums * (ends[:, 1] - ends[:, 0])


def _roughest(ends: Floats, sums: Floats, tol: float) -> list[int]:
    """The panels that have more than their share of an error that is too large, the worst first."""
    value, change, own_error = sums.sum(axis=2)
    allowed = np.maximum(tol * abs(value), own_error / KRONROD_CHANGE)
    missed = (change > allowed) & (allowed > 0)
    shares = (sums[1, missed] / allowed[missed, None]).max(axis=0, initial=0)
    shares[ends[:, 1] - ends[:, 0] < MIN_WIDTH * ends[:, 1]] = 0
    order = np.argsort(-shares)
    return [int(panel) for panel in order[shares[order] > 1 / len(ends)]]
