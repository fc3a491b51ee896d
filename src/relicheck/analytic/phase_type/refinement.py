"""Refinement of phase-type approximations until the answer converges, with an a posteriori error.

Suppose that a finer fit leaves a share r of a coarser one's misfit, and moves an answer by d. If
the error falls with the misfit, d r / (1 - r) of it remains, however slowly both fall. Answers can
meet by chance, so the error reported is a multiple of the largest such figure from several levels.
"""

from typing import NamedTuple

import numpy as np

from relicheck.analytic import safety_factors
from relicheck.analytic.phase_type.approximations import (
    MIN_PROBABILITY,
    Approximations,
    PhaseTypes,
    Solve,
)
from relicheck.analytic.phase_type.extrapolation import extrapolations
from relicheck.arrays import Floats

CONVERGENCE_TOL = 1e-3  # a relative error that counts as converged, whatever was asked for
MISFIT_TOL = 0.03  # as a share of the accuracy asked for: a fit this good need not be refined
EXPENSIVE_TRANSITIONS = 1e6  # beyond which a level takes seconds, and a last digit is given up
EXPENSIVE_ORDER = 20  # likewise, for the time that fitting takes
MAX_SOLVER_ERROR = 0.1  # relative: a chain that is solved worse than this ends the refinement


class Answer(NamedTuple):
    """What `Solve` gives, with the error of approximation added, and the phase types used."""

    values: Floats
    errors: Floats
    phase_types: PhaseTypes

    @property
    @np.errstate(invalid="ignore")
    def relative_error(self) -> float:
        return float((self.errors / np.maximum(np.abs(self.values[-1]), MIN_PROBABILITY)).max())


def solve_to_accuracy(model: Approximations, solve: Solve, accuracy: float) -> Answer:
    """Solve once if the clocks are of phase type, and otherwise refine their fits.

    Where fixed times keep the fits from converging, extrapolation may give a sharper answer.
    """
    if exact := model.exact():
        return Answer(*solve(exact), exact)
    best = fitted = _refine(model, solve, accuracy)
    if fitted.relative_error <= max(accuracy, CONVERGENCE_TOL / 2):
        return fitted
    for limit in map(Answer._make, extrapolations(model, solve, fitted.phase_types, accuracy)):
        agrees = np.abs(limit.values[-1] - fitted.values[-1]) <= fitted.errors + limit.errors
        # Only a limit that has converged can be trusted, and a later one that has not undoes it.
        is_sharper = limit.relative_error < min(fitted.relative_error, CONVERGENCE_TOL)
        best = limit if agrees.all() and is_sharper else fitted
        if best.relative_error <= accuracy:
            break
    return best


def _refine(model: Approximations, solve: Solve, accuracy: float) -> Answer:
    coarser: list[tuple[Floats, Floats]] = []
    answers: list[Answer] = []
    for phase_types, misfits in model.levels(MISFIT_TOL * accuracy):
        values, errors = solve(phase_types)
        if len(answers) > safety_factors.COMPARED_LEVELS and not errors[0] <= answers[-1].errors[0]:
            break  # solving the finer chain loses more than its fits gain
        is_solved = errors[0] <= MAX_SOLVER_ERROR * abs(values[-1, 0])
        errors = errors + _approximation_error(values[-1], misfits, coarser)
        coarser.append((values[-1], misfits))
        answers.append(Answer(values, errors, phase_types))
        is_expensive = (
            model.size(phase_types).transitions > EXPENSIVE_TRANSITIONS
            or max(phase_type.order for phase_type in phase_types) > EXPENSIVE_ORDER
        )
        tol = max(accuracy, min(10 * accuracy, CONVERGENCE_TOL)) if is_expensive else accuracy
        is_converged = (errors <= tol * np.abs(values[-1])).all()
        if is_converged or (not is_solved and len(answers) > safety_factors.COMPARED_LEVELS):
            break
    return answers[-1]


def _approximation_error(
    values: Floats, misfits: Floats, coarser: list[tuple[Floats, Floats]]
) -> Floats:
    """The absolute errors of `values`, given the values and misfits of the coarser levels."""
    worst = misfits.max()
    # Poor fits can agree with each other, and be wrong together by about their misfit squared.
    floor = worst * (safety_factors.FIT_CHANGE * worst + safety_factors.MIN_ERROR_PER_MISFIT)
    if len(coarser) < safety_factors.COMPARED_LEVELS:
        floor = safety_factors.EARLY_ERROR_PER_MISFIT * worst if coarser else bool(worst)
    if coarser:  # the error of a fit that was not refined does not show in any change
        floor += safety_factors.FIT_CHANGE * misfits[misfits == coarser[-1][1]].max(initial=0)
    errors = min(floor, 1) * np.abs(values)
    for old_values, old_misfits in coarser[-safety_factors.COMPARED_LEVELS :]:
        improved = misfits < old_misfits
        r = (misfits[improved] / old_misfits[improved]).max(initial=safety_factors.MIN_CONTRACTION)
        remaining = safety_factors.FIT_CHANGE * np.abs(values - old_values) * r / (1 - r)
        errors = np.maximum(errors, remaining)
    return np.asarray(errors)
