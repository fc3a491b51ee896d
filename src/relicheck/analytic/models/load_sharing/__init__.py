"""Units that share a load, up to the first failure of their system.

`precise` is the core's analysis of a first failure. `published` expands the state graph in phases
that match two moments, as the paper does. Both give each minimal cut set a measure of its own.
"""

import math
from functools import partial

import numpy as np

from relicheck.analytic.accuracy import shortfall
from relicheck.analytic.contract import (
    Exporter,
    Method,
    Request,
    Solution,
    Solver,
    Table,
    Value,
    too_large,
)
from relicheck.analytic.models.load_sharing import tables
from relicheck.analytic.phase_type import can_match_moments
from relicheck.analytic.phase_type.approximations import Solve
from relicheck.analytic.phase_type.refinement import Answer
from relicheck.analytic.repairable import system as general
from relicheck.analytic.repairable.ages import approximations_within
from relicheck.analytic.repairable.coxian_chain import CoxianChain, closest_chain
from relicheck.analytic.repairable.expansion import matched_moments
from relicheck.analytic.repairable.first_failure import PATH, PHASES, FirstFailure, Found
from relicheck.analytic.repairable.state_graph import explore
from relicheck.scenarios.models.load_sharing import LoadSharing, as_repairable

SYSTEM_MEASURES = frozenset({"unreliability", "mttf"})


def solve(scenario: LoadSharing, request: Request) -> Solution:
    try:
        return _Study(scenario, request).solution()
    except MemoryError:
        raise too_large("it needs more memory than this process may have") from None


def system_of(scenario: LoadSharing) -> general.RepairableSystem:
    return general.system_of(as_repairable(scenario))


def _coxian_chain(scenario: LoadSharing, method: Method) -> CoxianChain:
    request = Request(method, measures=SYSTEM_MEASURES, tables=False)
    wanted = {name: value for name, (value, _) in solve(scenario, request).measures.items()}
    return closest_chain(explore(system_of(scenario)), scenario.horizon, request, wanted)


class _Study:
    """The work on one request, with the tables that it gathers."""

    def __init__(self, scenario: LoadSharing, request: Request) -> None:
        self.system, self.request = system_of(scenario), request
        self.analysis = FirstFailure(self.system, scenario.horizon, request.accuracy)
        self.is_published, self.notes = request.method == "published", self.analysis.notes
        self.tables: dict[str, Table] = {}

    def solution(self) -> Solution:
        times = filter(None, self.system.pools.values())
        if self.is_published and not all(map(can_match_moments, times)):
            self.notes.append(_NO_VARIANCE)
        wanted = self.request.measures
        at_horizon = self._at_horizon() if wanted is None or wanted - {"mttf"} else {}
        mttf = {"mttf": self._mttf()} if self.request.wants("mttf") else {}
        measures = dict(list(at_horizon.items())[:1]) | mttf | at_horizon  # unreliability first
        wanted_values = {name: one for name, one in measures.items() if self.request.wants(name)}
        converged, inaccurate = shortfall(wanted_values, self.request.accuracy)
        self.notes += inaccurate
        notes = dict.fromkeys(self.notes)
        return Solution(measures, tables=self.tables, notes=tuple(notes), converged=converged)

    def _at_horizon(self) -> dict[str, Value]:
        tree, wanted, analysis = self.system.tree, self.request.measures, self.analysis
        if self.is_published or not analysis.is_certain:
            _ = analysis.graph  # counts the states, and so refuses sooner than the cut sets would
        needs_cut_sets = self.request.tables or wanted is None or wanted - SYSTEM_MEASURES
        cut_sets = tree.minimal_cut_sets() if needs_cut_sets else []
        if self.is_published:
            solve_chain = partial(analysis.chain_at_horizon, cut_sets=cut_sets)
            found = self._as_published(solve_chain, analysis.horizon)
        else:
            found = analysis.at_horizon(cut_sets)
        self._record("unreliability", found, analysis.horizon)
        answer = found.answer
        # Whatever the rounding, the curves rise within [0, 1] and stay below the unreliability.
        curves = np.minimum.accumulate(answer.values.clip(0, 1)[::-1])[::-1]
        curves, errors = np.minimum(curves, curves[:, :1]), np.minimum(answer.errors, 1)
        names = ["unreliability", *map(tree.measure, cut_sets)]
        if self.request.tables:
            self.tables["cut_sets"] = tables.ranking(tree, cut_sets, curves[-1])
            self.tables["curves"] = tables.curves(names, analysis.horizon, curves)
        return dict(zip(names, map(Value, curves[-1].tolist(), errors.tolist()), strict=True))

    def _mttf(self) -> Value:
        analysis = self.analysis
        published = partial(self._as_published, analysis.chain_mttf, math.inf)
        value, found = analysis.mttf_by(published) if self.is_published else analysis.mttf()
        self._record("mttf", found, math.inf)
        return value

    def _as_published(self, solve_chain: Solve, horizon: float) -> Found:
        graph = self.analysis.graph
        fits = matched_moments(graph)
        return Found(
            Answer(*solve_chain(fits), fits), PHASES, approximations_within(graph, horizon)
        )

    def _record(self, measure: str, found: Found, horizon: float) -> None:
        answer, method, model = found
        if not (self.request.tables and method):
            return
        if method != PATH:
            rows = tables.phases(self.system, model, answer.phase_types, horizon) if model else []
            self.tables["phases"] = [*self.tables.get("phases", ()), *rows]
        row = {"measure": measure, "method": method}
        self.tables["methods"] = [*self.tables.get("methods", ()), row]


_NO_VARIANCE = (
    "A fixed or very narrow law has too little variance for the published method to match, so an "
    "Erlang law with the same mean stands in for it."
)


_EXPORTER: Exporter[LoadSharing] = Exporter(
    fault_tree=lambda scenario: system_of(scenario).tree,
    state_graph=lambda scenario: explore(system_of(scenario)),
    chain=_coxian_chain,
)
SOLVER: Solver[LoadSharing] = Solver(solve, exporter=_EXPORTER)
