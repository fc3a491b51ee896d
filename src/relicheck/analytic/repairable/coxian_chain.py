"""One true Markov chain of Coxian fits for all the measures, as model checkers need it.

The precise method works with signed rates and fits each measure on its own, and no model checker
takes that. So Markov chains of growing size are held against its answers, and the first that
matches them is chosen, or else the closest.
"""

import contextlib
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from scipy import sparse

from relicheck.analytic.contract import Request
from relicheck.analytic.fault_tree import Down, contained_cut_sets
from relicheck.analytic.markov.absorbing import mean_time_to_absorption
from relicheck.analytic.markov.transient import absorption_by
from relicheck.analytic.phase_type.approximations import PhaseTypes
from relicheck.analytic.phase_type.refinement import CONVERGENCE_TOL, EXPENSIVE_TRANSITIONS
from relicheck.analytic.repairable.ages import approximations_within
from relicheck.analytic.repairable.expansion import chain_size, expand, matched_moments
from relicheck.analytic.repairable.state_graph import StateGraph
from relicheck.scenarios.errors import InputError


class CoxianChain(NamedTuple):
    """A graph with a Coxian distribution for each pool, and the `values` of its measures.

    `difference` is their largest relative difference from the solver's, or 0 if that is negligible.
    """

    graph: StateGraph
    phase_types: PhaseTypes
    cut_sets: list[Down]
    horizon: float
    values: Mapping[str, float]
    difference: float

    def explicit(self) -> tuple[sparse.csr_array, list[list[int]]]:
        """The rates from working states to all states, and the cut sets down in each failed one.

        The failed states come last. Every cut set has one, even if it cannot be reached.
        """
        chain = expand(self.graph, self.phase_types, self.graph.failed_sets)
        rates = sparse.hstack([chain.rates, chain.exits[:, 1:]], format="csr").sorted_indices()
        failed = dict.fromkeys([*self.graph.failed_sets, *self.cut_sets])
        return rates, list(contained_cut_sets(failed, self.cut_sets))


def closest_chain(
    graph: StateGraph, horizon: float, request: Request, wanted: Mapping[str, float]
) -> CoxianChain:
    """The chain for the `wanted` unreliability and mttf, which the solver gave for `request`."""
    chain = CoxianChain(graph, (), graph.system.tree.minimal_cut_sets(), horizon, wanted, 0.0)
    if request.method == "published":
        return chain._replace(phase_types=matched_moments(graph))
    if exact := approximations_within(graph, math.inf).exact():
        return chain._replace(phase_types=exact)
    tried, tol = [], request.accuracy / 100
    for phase_types in _candidates(graph, horizon, tol):
        markov = expand(graph, phase_types, ())
        mttf = math.inf if graph.never_failing_state() else mean_time_to_absorption(markov, tol)[0]
        unreliability = float(absorption_by(markov, horizon, tol).curves[-1, 0])
        values = {"unreliability": unreliability, "mttf": mttf}
        pairs = [sorted([value, wanted[name]]) for name, value in values.items()]
        gap = max(1 - low / high if low < high else 0 for low, high in pairs)
        tried.append(chain._replace(phase_types=phase_types, values=values, difference=gap))
        is_expensive = chain_size(graph, phase_types).transitions > EXPENSIVE_TRANSITIONS
        if gap <= request.accuracy or is_expensive:
            break
    best = min(tried, key=lambda chain: chain.difference)
    return best if best.difference > CONVERGENCE_TOL else best._replace(difference=0.0)


def _candidates(graph: StateGraph, horizon: float, tol: float) -> Iterator[PhaseTypes]:
    """The two-moment fits, and then fits of whole distributions that favour the horizon's ages."""
    # For a narrow distribution, a long Erlang one is better than any short fit.
    with contextlib.suppress(InputError):
        if chain_size(graph, fits := matched_moments(graph)).transitions <= EXPENSIVE_TRANSITIONS:
            yield fits
    model = approximations_within(graph, horizon)
    whole = [clock._replace(ages=clock.ages._replace(maximum=math.inf)) for clock in model.clocks]
    yield from (fits for fits, _ in model._replace(clocks=whole).levels(tol, coxian=True))
