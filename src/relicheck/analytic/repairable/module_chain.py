"""A module of dependent blocks, solved past system failure by the Markov chain of its state graph.

Exponential and Erlang times give an exact chain. Other times are expanded in phases that are
refined, unless the long run has an exact method of its own.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np
from scipy import sparse

from relicheck.analytic.markov.ctmc import ALWAYS_DENSE, MarkovChain, Readings
from relicheck.analytic.markov.propagation import Matrix
from relicheck.analytic.modules import Bounded, Module, Profile
from relicheck.analytic.phase_type.approximations import PhaseTypes
from relicheck.analytic.phase_type.curves import Reader, RefinedCurves
from relicheck.analytic.repairable.ages import approximations_over_time, exact_phases, settling_span
from relicheck.analytic.repairable.deterministic_path import TIE_NOTE, TIE_REASON, TIE_TOL, follow
from relicheck.analytic.repairable.expansion import expand_in_full
from relicheck.analytic.repairable.long_run import Stationary, exact_long_run
from relicheck.analytic.repairable.state_graph import explore
from relicheck.analytic.repairable.system import RepairableSystem, system_of
from relicheck.arrays import Floats
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.repairable import Repairable
from relicheck.scenarios.structure import Structure

PROBES = 24  # times within a mission or a period, at which the orders of the fits are chosen

_Read = Callable[[MarkovChain, Floats, Matrix], Readings]
# Modules that differ only in their names share one solution, for as long as any of them is in use.
_SOLUTIONS: "WeakValueDictionary[Hashable, _Solution]" = WeakValueDictionary()


class ChainModule:
    """A `SolvedModule`. `method` is that of the last profile, and `notes` are on all so far."""

    def __init__(self, blocks: tuple[int, ...], solution: "_Solution") -> None:
        self.module = Module(blocks, solution.outcomes, solution.moves)
        self.method = "Markov chain"
        self.notes: list[str] = []
        self._solution = solution

    def from_new(self, times: Floats) -> Bounded:
        solution = self._solution
        if solution.ties_from_new:
            raise InputError(TIE_REASON)
        curves = solution.from_new(times)
        self.method = solution.method(curves.phase_types)
        return self._bounded(*curves.at(times), is_blurred=solution.repair_meets_horizon)

    def long_run(self, times: Floats) -> Bounded:
        solution = self._solution
        if solution.ties_for_ever:
            raise InputError(TIE_REASON)
        if exact := solution.stationary:
            self.method = exact.method
            values = np.tile(solution.totals(exact), (len(times), 1))
            return self._bounded(values, exact.error * values)
        self.method = solution.method(solution.steady.phase_types)
        return self._bounded(*solution.steady.at(times))

    def _bounded(self, values: Floats, errors: Floats, *, is_blurred: bool = False) -> Bounded:
        if is_blurred:
            self.notes, errors = [TIE_NOTE], np.maximum(errors, values)
        cuts = np.cumsum([len(self.module.outcomes), len(self.module.moves)])
        return Bounded(Profile(*np.split(values.T, cuts)), Profile(*np.split(errors.T, cuts)))


def solve_module(
    plant: Repairable, blocks: Sequence[int], accuracy: float, max_down: float = math.inf
) -> ChainModule:
    """These blocks, which must depend on no others. Only their graph is made at once.

    Raises:
        InputError: If the graph is too large, or later the chain.
    """
    if plant.stop_when_down:
        system = system_of(plant)
    else:  # the structure has no bearing on what the units do
        counts = {plant.unit[k].name: plant.unit[k].count for k in blocks}
        system = system_of(plant, Structure(counts, None, None, (), None, dict.fromkeys(counts, 1)))
    system, horizon = replace(system, max_down=max_down), plant.horizon or math.inf
    if system.stop_when_down or system.loads:
        return ChainModule(tuple(blocks), _Solution(system, horizon, accuracy))
    key = system.blocks, system.crews, system.sharing_exponent, max_down, horizon, accuracy
    solution = _SOLUTIONS[key] = _SOLUTIONS.get(key) or _Solution(system, horizon, accuracy)
    return ChainModule(tuple(blocks), solution)


class _Solution:
    """Its curves are the probabilities of the outcomes, the flows, and the units in repair."""

    def __init__(self, system: RepairableSystem, horizon: float, accuracy: float) -> None:
        self._system, self._horizon, self._accuracy = system, horizon, accuracy
        graph = self._graph = explore(system, past_failure=True)
        outcomes = {d: k for k, d in enumerate(dict.fromkeys(s.down for s in graph.states))}
        moves: dict[tuple[int, int], int] = {}
        pairs = ((e.kind, (outcomes[e.source.down], outcomes[e.target.down])) for e in graph.events)
        by_event = [0 if kind == "test" else moves.setdefault(p, len(moves)) for kind, p in pairs]
        self.outcomes = np.array(list(outcomes), dtype=np.intp)
        self.moves = np.array(list(moves), dtype=np.intp).reshape(-1, 2)
        self._outcome_of = np.array([outcomes[state.down] for state in graph.states])
        self._move_of = np.array(by_event, dtype=np.intp)
        self._in_repair = graph.clocks[:, len(system.blocks) :]
        self._exact = exact_phases(graph)
        self._missions: dict[float, RefinedCurves] = {}

    def method(self, phase_types: PhaseTypes) -> str:
        name = "phase-type expansion" if max(p.order for p in phase_types) > 1 else "Markov chain"
        return f"{name} with proof tests" if self._system.timetable.groups else name

    def from_new(self, times: Floats) -> RefinedCurves:
        """Fitted for the mission, or for all ages if the times go past it."""
        last = float(times.max(initial=0))
        horizon = self._horizon if last <= self._horizon * (1 + TIE_TOL) else math.inf
        if horizon not in self._missions:
            span = horizon if math.isfinite(horizon) else last
            self._missions[horizon] = self._curves(MarkovChain.transient, horizon, span)
        return self._missions[horizon]

    @cached_property
    def steady(self) -> RefinedCurves:
        return self._curves(MarkovChain.steady, math.inf, self._system.timetable.period)

    @cached_property
    def stationary(self) -> Stationary | None:
        is_markov = self._exact and max(fit.order for fit in self._exact) == 1
        return None if is_markov else exact_long_run(self._graph)

    def totals(self, found: Stationary) -> Floats:
        probabilities = np.bincount(self._outcome_of, found.probabilities)
        flows = np.bincount(self._move_of, found.frequencies, len(self.moves))
        return np.concatenate([probabilities, flows, found.probabilities @ self._in_repair])

    @cached_property
    def ties_from_new(self) -> bool:
        """Whether fixed times can end together, or just at the horizon."""
        if self._exact:
            return False
        path = follow(self._system, self._horizon, past_failure=True)
        return math.isfinite(path.first_tie) or path.meets_horizon

    @cached_property
    def ties_for_ever(self) -> bool:
        """Whether fixed lives can stay in step with each other or with tests, as phases cannot."""
        system = self._system
        fixed = [block for block in system.blocks if block.life.point_mass() is not None]
        renewed = [block for block in fixed if block.repair or block.test]
        exact = [b for b in renewed if b.repair is None or b.repair.point_mass() is not None]
        if sum(b.count for b in renewed) > 1 and (exact or system.stop_when_down or system.loads):
            return True
        return bool(exact) and math.isfinite(follow(system, math.inf, past_failure=True).first_tie)

    @cached_property
    def repair_meets_horizon(self) -> bool:
        """Whether a fixed repair that begins at time 0 or at a test can end at the horizon."""
        repaired = (block for block in self._system.blocks if block.repair)
        is_finite = math.isfinite(self._horizon)
        return is_finite and any(block.may_be_restored_at(self._horizon) for block in repaired)

    def _curves(self, read: _Read, horizon: float, span: float) -> RefinedCurves:
        def build(phase_types: PhaseTypes) -> Reader:
            is_exact = phase_types is self._exact
            chain, readout = self._exact_chain if is_exact else self._chain(phase_types)
            return lambda times: read(chain, times, readout)

        if self._exact:
            return RefinedCurves.exact(build, self._exact)
        # Golden-ratio steps, which do not fall in step with the tests.
        shares = np.sort(1 - np.arange(PROBES if span else 1) * (math.sqrt(5) - 1) / 2 % 1)
        followed = settling_span(self._system) if read is MarkovChain.steady else span
        model = approximations_over_time(self._graph, horizon, followed)
        return RefinedCurves.refine(model, build, span * shares, self._accuracy)

    @cached_property
    def _exact_chain(self) -> tuple[MarkovChain, Matrix]:
        return self._chain(self._exact or ())

    def _chain(self, phase_types: PhaseTypes) -> tuple[MarkovChain, Matrix]:
        """With the readout of the curves."""
        chain, origins, (rates, sources, events) = expand_in_full(self._graph, phase_types)
        repairs = self._in_repair[origins]
        states, units = repairs.nonzero()
        flows, crews = len(self.outcomes), len(self.outcomes) + len(self.moves)
        values = np.concatenate([np.ones(chain.size), rates, repairs[states, units]])
        rows = np.concatenate([np.arange(chain.size), sources, states])
        parts = [self._outcome_of[origins], flows + self._move_of[events], crews + units]
        shape = chain.size, crews + repairs.shape[1]
        readout = sparse.coo_array((values, (rows, np.concatenate(parts))), shape=shape)
        return chain, readout.toarray() if chain.size <= ALWAYS_DENSE else readout.tocsr()
