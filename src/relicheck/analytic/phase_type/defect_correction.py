"""Defect correction: a cheap approximation A of a model as a control for the misfit of its phases.

    answer(true) ≈ chain(fits) + A(true) - A(fits)

The chain lacks only the true distributions, and A only part of the model, so what is left is the
product of two small errors. It is estimated as in `refinement`, from the corrected answers, and
also as the share of the correction by which those still move when the correction does.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from relicheck.analytic import safety_factors
from relicheck.analytic.phase_type.approximations import MIN_PROBABILITY, PhaseTypes
from relicheck.arrays import Floats


class Control(Protocol):
    def wrong_share(self, values: Floats) -> float:
        """About the share of its correction to these values by which the control is wrong."""

    def correct(self, fits: PhaseTypes, values: Floats) -> tuple[Floats, Floats]:
        """A chain's values for the true distributions, and the control's own error in the last."""

    def crudest(self, level: "Level") -> "Level":
        """A level below the first, to compare with where no second has room."""

    def remaining_misfit(self, misfits: Floats) -> float:
        """The relative error that these misfits may cause in spite of the correction."""


class Level(NamedTuple):
    """What `Solve` gave for these fits, and the misfit of each."""

    values: Floats
    errors: Floats
    phase_types: PhaseTypes
    misfits: Floats


def change_error(
    values: Floats, misfits: Floats, coarser: Sequence[tuple[Floats, Floats]]
) -> Floats:
    """A multiple of the largest d r / (1 - r) against the coarser values and their misfits."""
    errors = np.zeros_like(values)
    for old_values, old_misfits in coarser[-safety_factors.COMPARED_LEVELS :]:
        improved = misfits < old_misfits
        r = (misfits[improved] / old_misfits[improved]).max(initial=safety_factors.MIN_CONTRACTION)
        remaining = safety_factors.FIT_CHANGE * np.abs(values - old_values) * r / (1 - r)
        errors = np.maximum(errors, remaining)
    return errors


def corrected(levels: Sequence[Level], control: Control) -> tuple[Floats, Floats]:
    """The corrected values of the finest of two or more levels, and the errors of the last row."""
    levels = levels[-1 - safety_factors.COMPARED_LEVELS :]
    found = [control.correct(level.phase_types, level.values) for level in levels]
    answers = np.array([values[-1] for values, _ in found])
    corrections = answers - [level.values[-1] for level in levels]
    # Over all the answers, since any one of them can need the same correction twice by chance.
    sizes = np.maximum(np.abs(answers[-1]), MIN_PROBABILITY)
    moved, caused = (np.abs((rows - rows[-1]) / sizes).max() for rows in (answers, corrections))
    seen = moved / caused if caused > moved else 1
    share = max(seen, control.wrong_share(found[-1][0]), safety_factors.MIN_CORRECTION_SHARE)
    misfits = np.array([[control.remaining_misfit(level.misfits)] for level in levels])
    # What is left depends on the densities, which improve more slowly than the CDFs can.
    slowest = safety_factors.MIN_CORRECTED_CONTRACTION ** np.arange(len(levels))[:, None]
    believed = np.maximum.accumulate(misfits / slowest) * slowest
    *old, finest = zip(answers, believed, strict=True)
    # A correction can be small by chance, so the coarser ones say what size to expect.
    expected = (np.abs(corrections) * misfits[-1] / misfits).max(axis=0)
    unseen = safety_factors.CORRECTION_SHARE * share * expected
    errors = np.maximum(unseen, change_error(*finest, old))
    is_early = len(old) < safety_factors.COMPARED_LEVELS
    floor = misfits[-1] * (safety_factors.EARLY_CORRECTION if is_early else 1)
    values, own_errors = found[-1]
    return values, errors + floor * np.abs(values[-1]) + own_errors + levels[-1].errors
