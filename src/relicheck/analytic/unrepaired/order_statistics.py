"""Order statistics of independent lives, by Gauss-Legendre quadrature over the common age x.

The system fails at the first order statistic that completes a cut set. A state s takes the time
dx / g(s) to pass dx, so the mean time to failure is Σ_s ∫ P_s(x) dx / g(s) over the working states.
Where g is constant, age is time, and the probability of failing by the horizon is the integral of
the transitions out of those states. Panels are halved until the integrals stop changing.
"""

from collections.abc import Callable, Sequence

import numpy as np

from relicheck.analytic import safety_factors
from relicheck.analytic.fault_tree import Down, cut_set_incidence
from relicheck.analytic.markov.transient import STEPS, Absorption
from relicheck.analytic.repairable.deterministic_path import TIE_TOL
from relicheck.analytic.unrepaired.common_age import Cells, CommonAge
from relicheck.arrays import Floats

ORDER = 8  # of the Gauss rule in each panel
QUADRATURE_TOL = 1e-8  # relative: far below any accuracy that is asked for, as halving is cheap
MAX_HALVINGS = 6
MAX_POINTS = 1e8  # over all states or transitions in one pass, which then takes seconds
MAX_BATCH = 2_000_000  # points that are held at once


def mean_time_to_failure(scale: CommonAge) -> tuple[Floats, Floats] | None:
    """The mean as one row, and its error. None if there are too many states."""
    states = np.arange(len(scale.speeds))

    def integrate(cells: Cells) -> Floats:
        batches = np.array_split(states, 1 + len(states) * cells.weights.size // MAX_BATCH)
        ages = [np.tensordot(cells.probabilities(batch), cells.weights) for batch in batches]
        return np.array([[np.concatenate(ages) @ (1 / scale.speeds)]])

    return _converged(scale, scale.landmarks, integrate, len(states))


def failure_by(scale: CommonAge, horizon: float, cut_sets: Sequence[Down]) -> Absorption | None:
    """The unreliability and each cut set, at a constant speed. None if the states are too many."""
    times = horizon * np.arange(1, STEPS + 1) / STEPS
    for age in scale.fixed:
        times[np.isclose(times, age, rtol=TIE_TOL, atol=0)] = age
    fatal = [transitions.fatal() for transitions in scale.transitions]
    kinds = [cut_set_incidence(each.downs, cut_sets).T for each in fatal]

    def integrate(cells: Cells) -> Floats:
        is_by = cells.edges[1:, None] <= times
        flows = (cells.flows(each) @ is_by for each in fatal)
        return np.asarray(sum(kind @ flow for kind, flow in zip(kinds, flows, strict=True))).T

    edges = np.union1d(scale.landmarks[scale.landmarks < times[-1]], times)
    return _converged(scale, edges, integrate, sum(len(each.sources) for each in fatal))


def _converged(
    scale: CommonAge, edges: Floats, integrate: Callable[[Cells], Floats], terms: int
) -> Absorption | None:
    """The integrals on the finest panels that were needed or had room, and the last row's error."""
    found, coarser = None, None
    for _ in range(MAX_HALVINGS):
        if max(terms, 10 * scale.down.shape[1]) * len(edges) * ORDER > MAX_POINTS:
            break
        values = integrate(Cells(scale, edges, ORDER))
        if coarser is not None:
            change, size = np.abs(values[-1] - coarser[-1]), np.abs(values[-1])
            errors = safety_factors.PANEL_CHANGE * change + safety_factors.MIN_PANEL_ERROR * size
            found = Absorption(values, errors)
            if (change <= QUADRATURE_TOL * size).all():
                break
        coarser, edges = values, np.union1d(edges, edges[:-1] + np.diff(edges) / 2)
    return found
