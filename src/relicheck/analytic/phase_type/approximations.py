"""Phase-type approximations of rising order, for all the clocks of a model at once.

A clock is a time that runs in the model, such as a life or a repair. Replacing each by phases turns
the model into a Markov chain, whose size limits how far the orders can rise.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from relicheck.analytic.contract import too_large
from relicheck.analytic.distributions import Distribution
from relicheck.analytic.phase_type import NEVER, PhaseType, erlang, erlang_order
from relicheck.analytic.phase_type.fit import ORDERS, Fit, fit_coxian, fit_matrix_exponential
from relicheck.analytic.phase_type.objective import AgeRange
from relicheck.arrays import Floats, Indices

MAX_TRANSITIONS = 2e7  # each needs about 100 bytes while a chain is built and solved
MAX_REFINED_TRANSITIONS = 6e6  # fewer, since refinement solves a chain at every level
MAX_LEVEL_WORK = 3e9  # sparse multiplications, a few seconds: one solve refines up to five chains
MAX_POLISHING_WORK = 4e8  # for a level that would only add digits to an answer that has converged
MAX_CANCELLATION = 1e8  # signed weights of this total modulus cancel half of the digits
MAX_COXIAN_ORDER = 14  # beyond which a Coxian fit is slow to find
MAX_MISFIT_RATIO = 0.8  # of a fit to the one before, so that their answers truly differ
NEGLIGIBLE_MISFIT_RATIO = 1e-3  # of a fit to the worst, below which refining it gains nothing
MAX_COARSE_ORDER = 6  # leaves room in the chain for the long Erlang clocks of extrapolation
MIN_PROBABILITY = 1e-200  # a smaller one counts as 0, since its products would underflow

# What stands for each clock.
PhaseTypes = Sequence[PhaseType]
# Solves their chain: values with the answers in the last row, and that row's absolute errors.
Solve = Callable[[PhaseTypes], tuple[Floats, Floats]]


class Clock(NamedTuple):
    """A time's distribution, or None if it never runs, and the ages at which it must be fitted.

    An answer feels the shape of a life, where of a repair time it feels little but the moments.
    """

    distribution: Distribution | None
    ages: AgeRange = AgeRange()
    is_life: bool = False


class ChainSize(NamedTuple):
    """The number of states, and an upper estimate of the number of transitions."""

    states: float
    transitions: float

    def require_room(self) -> None:
        if self.transitions > MAX_TRANSITIONS:
            raise too_large(
                f"its chain would have {self.states:,.0f} states and up to "
                f"{self.transitions:.2g} transitions, where memory allows {MAX_TRANSITIONS:.2g}"
            )


class Approximations(NamedTuple):
    """A model's clocks, how many of each run in each of its states, and the size of its chain."""

    clocks: Sequence[Clock]
    counts: Indices
    size: Callable[[PhaseTypes], ChainSize]
    # Whether the chain is solved over time, and not for a mean.
    is_transient: bool = False
    # Of following the chain in time, where its stiffness counts beside its size.
    work: Callable[[PhaseTypes], float] = lambda phase_types: 0.0

    def is_too_slow(self, phase_types: PhaseTypes, *, has_converged: bool) -> bool:
        """Whether a further level would take longer than it is worth."""
        return self.work(phase_types) > (MAX_POLISHING_WORK if has_converged else MAX_LEVEL_WORK)

    @property
    def has_corners(self) -> bool:
        """Whether a life's CDF has a breakpoint among the ages that matter."""
        lives = [(c.distribution, c.ages) for c in self.clocks if c.is_life and c.distribution]
        return any(age <= ages.maximum for life, ages in lives for age in life.breakpoints())

    def exact(self) -> PhaseTypes | None:
        """The distributions themselves, if all are exponential or Erlang and the chain has room."""
        found = [phase_type for phase_type in map(_exact, self.clocks) if phase_type]
        is_exact = len(found) == len(self.clocks)
        return found if is_exact and self.size(found).transitions <= MAX_TRANSITIONS else None

    def coarse(self, accuracy: float) -> Iterator[PhaseType]:
        """For each clock the first fit that is about good enough, or else one of a few phases."""
        for clock in self.clocks:
            for fit in _improving_fits(clock):
                if fit.misfit <= accuracy or fit.phase_type.order >= MAX_COARSE_ORDER:
                    break
            yield fit.phase_type

    def levels(self, tol: float, *, coxian: bool = False) -> Iterator[tuple[PhaseTypes, Floats]]:
        """Ever better fits and their misfits, until one cannot improve or the chain has no room.

        A fit is kept while its misfit is below `tol` and negligible beside the worst. The fits are
        matrix-exponential, unless `coxian` is set or their signed weights would cancel too much.
        """
        coxian = coxian or self._cancellation() > MAX_CANCELLATION
        sequences = [_improving_fits(clock, coxian=coxian) for clock in self.clocks]
        fits = [next(sequence) for sequence in sequences]
        self.size(phase_types := [fit.phase_type for fit in fits]).require_room()
        while True:
            yield phase_types, (misfits := np.array([fit.misfit for fit in fits]))
            if not misfits.any():
                return
            for index in np.flatnonzero(misfits > min(tol, NEGLIGIBLE_MISFIT_RATIO * max(misfits))):
                if (finer := next(sequences[index], None)) is None:
                    return
                fits[index] = finer
            phase_types = [fit.phase_type for fit in fits]
            if self.size(phase_types).transitions > MAX_REFINED_TRANSITIONS:
                return

    def _cancellation(self) -> float:
        """The total modulus of a state's weights under the first few signed fits, at its worst."""
        moduli = [
            max(np.abs(fit.phase_type.initial).sum() for fit in islice(_improving_fits(clock), 3))
            for clock in self.clocks
        ]
        return math.exp(min((self.counts @ np.log(moduli)).max(), 100))


def _exact(clock: Clock) -> PhaseType | None:
    distribution = clock.distribution
    if distribution is None or distribution.cdf(clock.ages.maximum) < MIN_PROBABILITY:
        return NEVER
    order = erlang_order(distribution)
    return erlang(order, distribution.mean) if order else None


def _improving_fits(clock: Clock, *, coxian: bool = False) -> Iterator[Fit]:
    """Fits that are each clearly better than the last, ending with an exact one if there is one."""
    fitter = fit_coxian if coxian else fit_matrix_exponential
    exact, misfit = _exact(clock), math.inf
    for order in ORDERS:
        if clock.distribution is None or (exact and exact.order <= order + 1):
            yield Fit(exact or NEVER, 0.0)
            return
        if coxian and order > MAX_COXIAN_ORDER:
            return
        fit = fitter(clock.distribution, clock.ages, order)
        if fit.misfit <= MAX_MISFIT_RATIO * misfit:
            yield fit
            misfit = fit.misfit
