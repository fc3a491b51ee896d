"""Refinement of phase-type approximations for whole curves, which are then read at any times.

The orders are chosen once, from a few times. Each later reading is taken from the last levels, and
its error is estimated entry by entry as in `refinement`. At early times, where a curve is far below
its usual size, that error may exceed the accuracy asked for.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relicheck.analytic import safety_factors
from relicheck.analytic.markov.ctmc import Readings
from relicheck.analytic.phase_type.approximations import Approximations, PhaseTypes
from relicheck.analytic.phase_type.defect_correction import Level
from relicheck.analytic.phase_type.refinement import (
    CONVERGENCE_TOL,
    EXPENSIVE_ORDER,
    MISFIT_TOL,
    approximation_error,
)
from relicheck.arrays import Floats
from relicheck.scenarios.errors import InputError

MAX_QUICK_TRANSITIONS = (
    5e4  # beyond which a level is only tried while the curves have not converged
)
MAX_TRANSITIONS = 1e6  # of any level but the first, since each is read many times

# The curves of one chain, at the times given.
Reader = Callable[[Floats], Readings]
Build = Callable[[PhaseTypes], Reader]


class _Chain(NamedTuple):
    read: Reader
    phase_types: PhaseTypes
    misfits: Floats


class RefinedCurves(NamedTuple):
    """The chains of the last few levels, the finest last."""

    chains: list[_Chain]

    @property
    def phase_types(self) -> PhaseTypes:
        """Those of the finest level."""
        return self.chains[-1].phase_types

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """The values by time and curve, none of them negative, and their absolute errors."""
        return _bounded([_level(chain, times) for chain in self.chains])

    @classmethod
    def exact(cls, build: Build, phase_types: PhaseTypes) -> "RefinedCurves":
        """Of phase types that are the distributions themselves."""
        return cls([_Chain(build(phase_types), phase_types, np.zeros(len(phase_types)))])

    @classmethod
    def refine(
        cls, model: Approximations, build: Build, probe: Floats, accuracy: float
    ) -> "RefinedCurves":
        """Until each curve is accurate on average over the times `probe`, or the work too much."""
        if exact := model.exact():
            return cls.exact(build, exact)
        chains: list[_Chain] = []
        levels: list[Level] = []
        error = np.inf
        for phase_types, misfits in model.levels(MISFIT_TOL * accuracy):
            transitions = model.size(phase_types).transitions
            has_converged = error <= CONVERGENCE_TOL
            is_slow = transitions > MAX_QUICK_TRANSITIONS and has_converged
            is_slow |= model.is_too_slow(phase_types, has_converged=has_converged)
            if levels and (is_slow or transitions > MAX_TRANSITIONS):
                break
            try:
                chain = _Chain(build(phase_types), phase_types, misfits)
                level = _level(chain, probe)
            except InputError:  # too much work
                if not levels:
                    raise
                break
            if levels and not np.isfinite(level.values).all():
                break
            levels = [*levels[-safety_factors.COMPARED_LEVELS :], level]
            chains = [*chains[-safety_factors.COMPARED_LEVELS :], chain]
            sizes, errors = (part.sum(axis=0) for part in _bounded(levels))
            error = (errors / np.maximum(sizes, np.finfo(float).tiny ** 0.5)).max()
            if error <= accuracy or max(fit.order for fit in phase_types) >= EXPENSIVE_ORDER:
                break
        return cls(chains)


def _level(chain: _Chain, times: Floats) -> Level:
    """With all the readings as its last row."""
    values, error = chain.read(times)
    return Level(values[None], error * np.abs(values), chain.phase_types, chain.misfits)


def _bounded(levels: list[Level]) -> tuple[Floats, Floats]:
    values, errors = levels[-1].values[0], levels[-1].errors
    if levels[-1].misfits.any():
        errors = np.maximum(errors + approximation_error(levels), -values)
    return np.maximum(values, 0), errors
