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
from relicheck.analytic.phase_type.defect_correction import Control, Level, change_error, corrected
from relicheck.analytic.phase_type.extrapolation import extrapolations
from relicheck.arrays import Floats
from relicheck.scenarios.errors import InputError

CONVERGENCE_TOL = 1e-3  # a relative error that counts as converged, whatever was asked for
MISFIT_TOL = 0.03  # as a share of the accuracy asked for: a fit this good need not be refined
EXPENSIVE_TRANSITIONS = 1e6  # beyond which a level takes seconds, and a last digit is given up
EXPENSIVE_ORDER = 20  # likewise, for the time that fitting takes
MAX_SOLVER_ERROR = 0.1  # relative: a chain that is solved worse than this ends the refinement
HOPELESS_ERROR = 3e-3  # relative: at a corner of a life, no chain that has room brings it to 0.1%
TRANSIENT_WORK = 5  # of solving a chain over time, against that of its mean
MAX_QUICK_WORK = 2e6  # in transitions, for a chain that is solved in a second or two
MAX_SHORTFALL = 10  # times the accuracy: a corrected error that a far slower chain is not worth


class Answer(NamedTuple):
    """What `Solve` gives, with the error of approximation added, and the phase types used."""

    values: Floats
    errors: Floats
    phase_types: PhaseTypes
    is_corrected: bool = False

    @property
    @np.errstate(invalid="ignore")
    def relative_error(self) -> float:
        return float((self.errors / np.maximum(np.abs(self.values[-1]), MIN_PROBABILITY)).max())


def solve_to_accuracy(
    model: Approximations, solve: Solve, accuracy: float, control: Control | None = None
) -> Answer:
    """Solve once if the clocks are of phase type, and otherwise refine their fits.

    Where refinement alone is slow to converge, defect correction with a `control` may give a
    sharper answer, and so may extrapolation where fixed times are the cause.
    """
    if exact := model.exact():
        return Answer(*solve(exact), exact)
    best = fitted = _refine(model, solve, accuracy, control)
    if fitted.relative_error <= max(accuracy, CONVERGENCE_TOL / 2):
        return fitted
    for found in extrapolations(model, solve, fitted.phase_types, accuracy):
        limit = Answer(*found)
        agrees = np.abs(limit.values[-1] - fitted.values[-1]) <= fitted.errors + limit.errors
        # Only a limit that has converged can be trusted, and a later one that has not undoes it.
        is_sharper = limit.relative_error < min(fitted.relative_error, CONVERGENCE_TOL)
        best = limit if agrees.all() and is_sharper else fitted
        if best.relative_error <= accuracy:
            break
    return best


def _refine(
    model: Approximations, solve: Solve, accuracy: float, control: Control | None
) -> Answer:
    levels: list[Level] = []
    answer: Answer | None = None
    tol = accuracy
    for phase_types, misfits in model.levels(MISFIT_TOL * accuracy):
        transitions = model.size(phase_types).transitions
        order = max(phase_type.order for phase_type in phase_types)
        is_expensive = transitions > EXPENSIVE_TRANSITIONS or order > EXPENSIVE_ORDER
        has_compared = len(levels) > safety_factors.COMPARED_LEVELS
        work = transitions * (TRANSIENT_WORK if model.is_transient else 1)
        is_long = work > MAX_QUICK_WORK
        if (
            answer
            and has_compared
            and is_long
            and model.has_corners
            and answer.relative_error > HOPELESS_ERROR
        ):
            break
        if answer and model.is_too_slow(
            phase_types, has_converged=answer.relative_error <= CONVERGENCE_TOL
        ):
            break
        if answer and (is_expensive or is_long):
            best = _with_correction(answer, levels, control)
            enough = max(tol, accuracy * min(work / MAX_QUICK_WORK, MAX_SHORTFALL))
            if best.is_corrected and best.relative_error <= enough:
                return best
        try:
            values, errors = solve(phase_types)
        except InputError:  # too much work
            if not answer:
                raise
            break
        if answer and has_compared and not errors[0] <= answer.errors[0]:
            break  # solving the finer chain loses more than its fits gain
        is_solved = errors[0] <= MAX_SOLVER_ERROR * abs(values[-1, 0])
        levels.append(Level(values, errors, phase_types, misfits))
        answer = Answer(values, errors + approximation_error(levels), phase_types)
        tol = max(accuracy, min(10 * accuracy, CONVERGENCE_TOL)) if is_expensive else accuracy
        is_converged = (answer.errors <= tol * np.abs(values[-1])).all()
        if is_converged or (not is_solved and len(levels) > safety_factors.COMPARED_LEVELS):
            break
    assert answer is not None
    return answer if is_converged else _with_correction(answer, levels, control)


def _with_correction(answer: Answer, levels: list[Level], control: Control | None) -> Answer:
    """The corrected answer, if the plain one has not converged and this is sharper."""
    if control is None or answer.relative_error <= CONVERGENCE_TOL:
        return answer
    if len(levels) == 1:
        levels = [control.crudest(levels[0]), *levels]
    other = Answer(*corrected(levels, control), answer.phase_types, is_corrected=True)
    # The correction is a second opinion on the plain answer's error, which poor fits can hide.
    gaps = np.abs(other.values[-1] - answer.values[-1])
    plain = answer._replace(errors=np.fmax(answer.errors, np.fmin(gaps, np.abs(answer.values[-1]))))
    return other if other.relative_error < plain.relative_error else plain


def approximation_error(levels: list[Level]) -> Floats:
    """The absolute errors of the finest level's last row."""
    *coarser, (values, misfits) = [(level.values[-1], level.misfits) for level in levels]
    worst = misfits.max()
    # Poor fits can agree with each other, and be wrong together by about their misfit squared.
    floor = worst * (safety_factors.FIT_CHANGE * worst + safety_factors.MIN_ERROR_PER_MISFIT)
    if len(coarser) < safety_factors.COMPARED_LEVELS:
        floor = safety_factors.EARLY_ERROR_PER_MISFIT * worst if coarser else bool(worst)
    if coarser:  # the error of a fit that was not refined does not show in any change
        floor += safety_factors.FIT_CHANGE * misfits[misfits == coarser[-1][1]].max(initial=0)
    changes = change_error(values, misfits, coarser)
    return np.asarray(np.maximum(min(floor, 1) * np.abs(values), changes))
