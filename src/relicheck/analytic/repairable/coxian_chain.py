"""One true Markov chain of Coxian fits for all the measures, as model checkers need it.

The precise method works with signed rates and fits each measure on its own, and no model checker
takes that. So Markov chains of growing size are held against its answers, and the first that
matches them is chosen, or else the closest.
"""

import contextlib
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from relicheck.analytic.contract import Request
from relicheck.analytic.fault_tree import Down, contained_cut_sets
from relicheck.analytic.markov.ctmc import MarkovChain
from relicheck.analytic.phase_type.approximations import PhaseTypes
from relicheck.analytic.phase_type.refinement import CONVERGENCE_TOL, EXPENSIVE_TRANSITIONS
from relicheck.analytic.repairable.ages import approximations_within
from relicheck.analytic.repairable.expansion import (
    chain_size,
    expand,
    expand_in_full,
    matched_moments,
)
from relicheck.analytic.repairable.first_failure import CHAIN_ERROR_SHARE, FirstFailure
from relicheck.analytic.repairable.state_graph import StateGraph
from relicheck.analytic.repairable.system import RepairableSystem
from relicheck.arrays import Flags, Indices
from relicheck.scenarios.errors import InputError, quote

MEASURES = ("unavailability", "unreliability", "mttf")  # that a chain is held against


class Explicit(NamedTuple):
    """A chain state by state, the `working` ones first. Rows that `rates` lacks are absorbing.

    Attributes:
        cut_sets: For each failed state, the numbers of the cut sets that are down in it.
        origins: Past failure, the number in the graph of each state.
    """

    rates: sparse.csr_array
    start: int
    working: int
    cut_sets: list[list[int]]
    origins: Indices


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

    def explicit(self) -> Explicit:
        """Up to the first failure, every cut set has a state, even if it cannot be reached."""
        if self.graph.past_failure:
            chain, origins, is_down = _past_failure(self.graph, self.phase_types)
            order = np.argsort(is_down, kind="stable")
            rates, start = chain.rates[order][:, order], int(chain.initial[order].argmax())
            working, none = int((~is_down).sum()), [list[int]()] * int(is_down.sum())
            return Explicit(rates.sorted_indices(), start, working, none, origins[order])
        first = expand(self.graph, self.phase_types, self.graph.failed_sets)
        rates = sparse.hstack([first.rates, first.exits[:, 1:]], format="csr").sorted_indices()
        failed = dict.fromkeys([*self.graph.failed_sets, *self.cut_sets])
        within = list(contained_cut_sets(failed, self.cut_sets))
        return Explicit(rates, 0, first.size, within, np.zeros(0, dtype=np.intp))


def require_exportable(system: RepairableSystem) -> None:
    """Raise an `InputError` for the keys that a model checker's CTMC cannot hold."""
    for name, block in zip(system.names, system.blocks, strict=True):
        if block.test:
            key, reason = "test", "a continuous-time Markov chain has no events at fixed times"
        elif 0 < block.probability < 1:
            key, reason = "probability", "a model checker's chain starts in a single state"
        else:
            continue
        raise InputError(
            f"unit {quote(name)}: {key} is given, but {reason}: remove it, or export the "
            "state-graph or the fault-tree"
        )


def closest_chain(
    graph: StateGraph, horizon: float, request: Request, wanted: Mapping[str, float]
) -> CoxianChain:
    """The chain for the solver's values of `MEASURES` under `request`, as far as they are `wanted`.

    The horizon is infinite if there is none.
    """
    cut_sets = [] if graph.past_failure else graph.system.tree.minimal_cut_sets()
    chain = CoxianChain(graph, (), cut_sets, horizon, wanted, 0.0)
    tol = request.accuracy / 100
    first = FirstFailure(graph.system, horizon, tol / CHAIN_ERROR_SHARE)

    def value(name: str, fits: PhaseTypes) -> float:
        if name == "unreliability":
            return float(first.chain_at_horizon(fits).curves[-1, 0]) if first.graph.states else 1
        if name == "mttf":
            is_known = not first.graph.states or first.graph.never_failing_state()
            return first.mttf()[0].value if is_known else first.chain_mttf(fits)[0].item()
        markov, _, is_down = _past_failure(graph, fits)
        return float(markov.limit.distribution.real @ is_down)

    if request.method == "published":
        fits = matched_moments(graph)
        return chain._replace(phase_types=fits, values={n: value(n, fits) for n in wanted})
    if exact := approximations_within(graph, math.inf).exact():
        return chain._replace(phase_types=exact)
    tried = []
    for phase_types in _candidates(graph, horizon, tol):
        values = {name: value(name, phase_types) for name in wanted}
        pairs = [sorted([found, wanted[name]]) for name, found in values.items()]
        gap = max((1 - low / high if low < high else 0 for low, high in pairs), default=0)
        tried.append(chain._replace(phase_types=phase_types, values=values, difference=gap))
        is_expensive = chain_size(graph, phase_types).transitions > EXPENSIVE_TRANSITIONS
        if gap <= request.accuracy or is_expensive:
            break
    best = min(tried, key=lambda chain: chain.difference)
    return best if best.difference > CONVERGENCE_TOL else best._replace(difference=0.0)


def _past_failure(graph: StateGraph, fits: PhaseTypes) -> tuple[MarkovChain, Indices, Flags]:
    """The chain, and for each of its states that of the graph and whether the system is down."""
    chain, origins, _ = expand_in_full(graph, fits)
    return chain, origins, graph.system.tree.fails([state.down for state in graph.states])[origins]


def _candidates(graph: StateGraph, horizon: float, tol: float) -> Iterator[PhaseTypes]:
    """The two-moment fits, and then fits of whole distributions that favour the horizon's ages."""
    # For a narrow distribution, a long Erlang one is better than any short fit.
    with contextlib.suppress(InputError):
        if chain_size(graph, fits := matched_moments(graph)).transitions <= EXPENSIVE_TRANSITIONS:
            yield fits
    model = approximations_within(graph, horizon)
    whole = [clock._replace(ages=clock.ages._replace(maximum=math.inf)) for clock in model.clocks]
    yield from (fits for fits, _ in model._replace(clocks=whole).levels(tol, coxian=True))
