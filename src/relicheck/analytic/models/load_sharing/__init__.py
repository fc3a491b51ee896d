"""Units that share a load, up to the first failure of their system: the choice of a method.

`published` expands the state graph in phases that match two moments, as the paper does. `precise`
takes the first of these that reaches the accuracy: the deterministic path, a small exact chain,
order statistics if nothing is repaired, and the refinement of phase-type fits. The measures at the
horizon and the mean time to failure depend on different ages, so each has its own choice.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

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
from relicheck.analytic.distributions import Distribution, distribution
from relicheck.analytic.fault_tree import Down, FaultTree
from relicheck.analytic.markov.absorbing import mean_time_to_absorption
from relicheck.analytic.markov.transient import STEPS, Absorption, absorption_by
from relicheck.analytic.models.load_sharing import tables
from relicheck.analytic.phase_type import can_match_moments
from relicheck.analytic.phase_type.approximations import Approximations, PhaseTypes, Solve
from relicheck.analytic.phase_type.refinement import CONVERGENCE_TOL, Answer, solve_to_accuracy
from relicheck.analytic.repairable.ages import approximations_within
from relicheck.analytic.repairable.controls import Controls, can_control
from relicheck.analytic.repairable.coxian_chain import CoxianChain, closest_chain
from relicheck.analytic.repairable.deterministic_path import DeterministicPath, follow
from relicheck.analytic.repairable.expansion import expand, matched_moments
from relicheck.analytic.repairable.state_graph import RepairableSystem, StateGraph, explore
from relicheck.analytic.unrepaired import calendar_time, order_statistics
from relicheck.analytic.unrepaired.common_age import CommonAge, common_age
from relicheck.arrays import Floats
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.models.load_sharing import LoadSharing, structure_of
from relicheck.scenarios.structure import Unit

CHAIN_ERROR_SHARE = 0.02  # of the accuracy, for solving one chain; the rest is for the fits
SYSTEM_MEASURES = frozenset({"unreliability", "mttf"})
TIE_ACCURACY = 0.1  # is enough where phases blur a tie, and so give only a rough guide
MAX_CHEAP_TRANSITIONS = 1e5  # up to which an exact chain is as quick as any other method

# Like `Solve`, but for unrepaired units. It gives None if they have too many states.
_Integrate = Callable[[CommonAge], tuple[Floats, Floats] | None]


class _Found(NamedTuple):
    answer: Answer
    method: str


def solve(scenario: LoadSharing, request: Request) -> Solution:
    try:
        system = system_of(scenario)
        for unit, life, repair in zip(scenario.unit, system.lives, system.repairs, strict=True):
            _check_range(unit, "life", life)
            if repair:
                _check_range(unit, "repair", repair)
        return _Analysis(system, scenario.horizon, request).solution()
    except MemoryError:
        raise too_large("it needs more memory than this process may have") from None


def system_of(scenario: LoadSharing) -> RepairableSystem:
    tree = FaultTree(structure_of(scenario))
    lives = [distribution(unit.life) for unit in scenario.unit]
    repairs = [distribution(unit.repair) if unit.repair else None for unit in scenario.unit]
    loads = {tuple(map(load.down.count, tree.names)): load.speed for load in scenario.load}
    return RepairableSystem(tree, lives, repairs, scenario.crews, loads, scenario.sharing_exponent)


def _check_range(unit: Unit, key: str, time: Distribution) -> None:
    """Floating point must hold the rates of phases that follow the 1% to 99% quantiles."""
    low, median, high = time.quantile([0.01, 0.5, 0.99])
    if not (1e-100 < median < 1e100 and low > 1e-30 * median and high < 1e9 * median):
        given = quote(unit.model_dump(exclude_none=True)[key])
        raise InputError(
            f"unit {quote(unit.name)}: {key} is {given}, but its times are too extreme or "
            "too widely spread for the solver: check them, or use `relicheck simulate`"
        )


def _coxian_chain(scenario: LoadSharing, method: Method) -> CoxianChain:
    request = Request(method, measures=SYSTEM_MEASURES, tables=False)
    wanted = {name: value for name, (value, _) in solve(scenario, request).measures.items()}
    return closest_chain(explore(system_of(scenario)), scenario.horizon, request, wanted)


@dataclass
class _Analysis:
    """The work on one request, with the notes and tables that it gathers."""

    system: RepairableSystem
    horizon: float
    request: Request
    notes: list[str] = field(default_factory=list)
    tables: dict[str, Table] = field(default_factory=dict)

    def solution(self) -> Solution:
        times = filter(None, self.system.pools.values())
        if self.request.method == "published" and not all(map(can_match_moments, times)):
            self.notes.append(_NO_VARIANCE)
        wanted = self.request.measures
        at_horizon = self._at_horizon() if wanted is None or wanted - {"mttf"} else {}
        mttf = {"mttf": self._mttf()} if self.request.wants("mttf") else {}
        measures = dict(list(at_horizon.items())[:1]) | mttf | at_horizon  # unreliability first
        missed = {
            name: error / abs(value) if value else math.inf
            for name, (value, error) in measures.items()
            if self.request.wants(name) and error > self.request.accuracy * abs(value)
        }
        converged = all(share <= CONVERGENCE_TOL for share in missed.values())
        if missed:
            self.notes.append(_shortfall(missed, converged))
        notes = dict.fromkeys(self.notes)
        return Solution(measures, tables=self.tables, notes=tuple(notes), converged=converged)

    @cached_property
    def _graph(self) -> StateGraph:
        return explore(self.system)

    @cached_property
    def _path(self) -> DeterministicPath:
        is_used = self.request.method == "precise"
        return follow(self.system, self.horizon) if is_used else DeterministicPath(certain_until=0)

    def _at_horizon(self) -> dict[str, Value]:
        tree, wanted = self.system.tree, self.request.measures
        is_certain = self._path.certain_until >= min(self._path.failure, self.horizon)
        if not is_certain:
            _ = self._graph  # counts the states, and so refuses sooner than the cut sets would
        needs_cut_sets = self.request.tables or wanted is None or wanted - SYSTEM_MEASURES
        cut_sets = tree.minimal_cut_sets() if needs_cut_sets else []
        answer, method = self._on_path(cut_sets) if is_certain else self._on_graph(cut_sets)
        self._record("unreliability", method)
        # Whatever the rounding, the curves rise within [0, 1] and stay below the unreliability.
        curves = np.minimum.accumulate(answer.values.clip(0, 1)[::-1])[::-1]
        curves, errors = np.minimum(curves, curves[:, :1]), np.minimum(answer.errors, 1)
        names = ["unreliability", *map(tree.measure, cut_sets)]
        if self.request.tables:
            self.tables["cut_sets"] = tables.ranking(tree, cut_sets, curves[-1])
            self.tables["curves"] = tables.curves(names, self.horizon, curves)
        return dict(zip(names, map(Value, curves[-1].tolist(), errors.tolist()), strict=True))

    def _on_path(self, cut_sets: list[Down]) -> _Found:
        has_failed = self.horizon * (np.arange(1, STEPS + 1) / STEPS) >= self._path.failure
        down = [True] + [all(map(int.__le__, cut_set, self._path.down)) for cut_set in cut_sets]
        curves = np.outer(has_failed, down).astype(float)
        return _Found(Answer(curves, np.zeros(len(down)), ()), _PATH)

    def _on_graph(self, cut_sets: list[Down]) -> _Found:
        graph, horizon, accuracy = self._graph, self.horizon, self.request.accuracy

        def solve_chain(fits: PhaseTypes) -> Absorption:
            chain = expand(graph, fits, cut_sets)
            return absorption_by(chain, horizon, CHAIN_ERROR_SHARE * accuracy)

        def integrate(scale: CommonAge) -> Absorption | None:
            if scale.has_constant_speed:
                return order_statistics.failure_by(scale, horizon, cut_sets)
            return calendar_time.failure_by(scale, horizon, cut_sets, accuracy)

        has_tie = self._path.first_tie <= horizon or self._path.meets_horizon
        return self._choose(horizon, cut_sets, integrate, solve_chain, has_tie=has_tie)

    def _mttf(self) -> Value:
        path = self._path
        if path.certain_until >= path.failure:
            if math.isinf(path.failure):
                self.notes.append(f"{_INFINITE}: no failure of it ever falls due.")
            self._record("mttf", _PATH)
            return Value(path.failure, 0.0)
        if state := self._graph.never_failing_state():
            down = ", ".join(self.system.tree.names_in(state.down)) or "nothing"
            self.notes.append(f"{_INFINITE}: with {down} down, units that never age keep it up.")
            return Value(math.inf, 0.0)

        def solve_chain(fits: PhaseTypes) -> tuple[Floats, Floats]:
            tol = CHAIN_ERROR_SHARE * self.request.accuracy
            value, error = mean_time_to_absorption(expand(self._graph, fits, ()), tol)
            return np.array([[value]]), np.array([error])

        integrate, has_tie = order_statistics.mean_time_to_failure, math.isfinite(path.first_tie)
        answer, method = self._choose(math.inf, [], integrate, solve_chain, has_tie=has_tie)
        self._record("mttf", method)
        if not math.isfinite(value := answer.values.item()):
            self.notes.append("The mean time to failure is finite, but too large to write down.")
            return Value(math.inf, 0.0)
        return Value(max(value, 0), answer.errors.item())

    def _choose(
        self,
        horizon: float,
        cut_sets: list[Down],
        integrate: _Integrate,
        solve_chain: Solve,
        *,
        has_tie: bool,
    ) -> _Found:
        """By the method asked for, with the distributions as far as they matter up to `horizon`."""
        if self.request.tables:
            self.tables.setdefault("phases", [])
        model = approximations_within(self._graph, horizon)
        direct = self._by_order_statistics(model, integrate)
        if direct and direct.relative_error <= max(self.request.accuracy, CONVERGENCE_TOL):
            return _Found(direct, _ORDER_STATISTICS)
        try:
            accuracy = max(self.request.accuracy, TIE_ACCURACY if has_tie else 0)
            answer = self._by_phases(model, solve_chain, horizon, cut_sets, accuracy)
        except InputError:  # the chain is too large
            if direct is None:
                raise
            return _Found(direct, _ORDER_STATISTICS)
        if direct and (has_tie or direct.relative_error < answer.relative_error):
            return _Found(direct, _ORDER_STATISTICS)
        if has_tie:
            self.notes.append(_TIES)
            answer = answer._replace(errors=np.maximum(answer.errors, abs(answer.values[-1, 0])))
        if self.request.tables:
            rows = tables.phases(self.system, model, answer.phase_types, horizon)
            self.tables["phases"] = [*self.tables["phases"], *rows]
        return _Found(answer, _CORRECTED if answer.is_corrected else _PHASES)

    def _by_order_statistics(self, model: Approximations, integrate: _Integrate) -> Answer | None:
        if self.request.method == "published":
            return None
        if (exact := model.exact()) and model.size(exact).transitions <= MAX_CHEAP_TRANSITIONS:
            return None
        found = integrate(scale) if (scale := common_age(self._graph)) else None
        return Answer(*found, ()) if found else None

    def _by_phases(
        self,
        model: Approximations,
        solve_chain: Solve,
        horizon: float,
        cut_sets: list[Down],
        accuracy: float,
    ) -> Answer:
        if self.request.method == "published":
            return Answer(*solve_chain(fits := matched_moments(self._graph)), fits)
        graph = self._graph
        control = Controls(graph, horizon, cut_sets, model, solve_chain)
        return solve_to_accuracy(
            model, solve_chain, accuracy, control if can_control(graph) else None
        )

    def _record(self, measure: str, method: str) -> None:
        if self.request.tables:
            row = {"measure": measure, "method": method}
            self.tables["methods"] = [*self.tables.get("methods", ()), row]


_PHASES = "phase-type expansion"
_CORRECTED = f"{_PHASES} with defect correction"
_PATH = "deterministic path"
_ORDER_STATISTICS = "order statistics"
_NO_VARIANCE = (
    "A fixed or very narrow law has too little variance for the published method to match, so an "
    "Erlang law with the same mean stands in for it."
)
_INFINITE = "The mean time to failure is infinite, since the system may never fail"
_TIES = (
    "Fixed times can end at the same instant as each other or as the mission. Phases blur such a "
    "tie, so these numbers are only a rough guide: use `relicheck simulate`."
)


def _shortfall(missed: dict[str, float], converged: bool) -> str:
    """The note on the measures whose relative errors exceed the accuracy that was asked for."""
    worst = max(missed, key=missed.__getitem__)
    share = f"{100 * missed[worst]:.2g}%" if missed[worst] < 1 else "its whole size"
    others = f", and {len(missed) - 1} more by no greater share" if len(missed) > 1 else ""
    opening = "The solver stopped short of its aim" if converged else "The solver did not converge"
    advice = "" if converged else " `relicheck simulate` has no such limit."
    finding = f"{worst} is uncertain by {share}{others}"
    return f"{opening}: at its finest approximation, {finding}.{advice}"


_EXPORTER: Exporter[LoadSharing] = Exporter(
    fault_tree=lambda scenario: system_of(scenario).tree,
    state_graph=lambda scenario: explore(system_of(scenario)),
    chain=_coxian_chain,
)
SOLVER: Solver[LoadSharing] = Solver(solve, exporter=_EXPORTER)
