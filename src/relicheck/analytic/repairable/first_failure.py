"""The first failure of a repairable system: its unreliability and mean time to failure.

The method is the first of these to reach the accuracy: the deterministic path, a small exact chain,
order statistics if nothing is repaired, the embedded chain for the mean under one crew, and the
refinement of phase-type fits. The measures at the horizon and the mean time to failure depend on
different ages, so each has its own choice.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from relicheck.analytic.contract import Value
from relicheck.analytic.fault_tree import Down
from relicheck.analytic.markov.absorbing import mean_time_to_absorption
from relicheck.analytic.markov.ctmc import MarkovChain
from relicheck.analytic.markov.transient import STEPS, Absorption, absorption_by
from relicheck.analytic.phase_type.approximations import Approximations, PhaseTypes, Solve
from relicheck.analytic.phase_type.curves import Reader, RefinedCurves
from relicheck.analytic.phase_type.refinement import CONVERGENCE_TOL, Answer, solve_to_accuracy
from relicheck.analytic.repairable.ages import (
    approximations_over_time,
    approximations_within,
    exact_phases,
    settling_span,
)
from relicheck.analytic.repairable.controls import Controls, can_control
from relicheck.analytic.repairable.deterministic_path import (
    TIE_NOTE,
    TIE_REASON,
    TIE_TOL,
    DeterministicPath,
    follow,
)
from relicheck.analytic.repairable.expansion import expand, expand_in_full
from relicheck.analytic.repairable.long_run import EMBEDDED_CHAIN, embedded_mttf
from relicheck.analytic.repairable.state_graph import StateGraph, explore
from relicheck.analytic.repairable.system import RepairableSystem
from relicheck.analytic.unrepaired import calendar_time, order_statistics
from relicheck.analytic.unrepaired.common_age import CommonAge, common_age
from relicheck.arrays import Floats
from relicheck.scenarios.errors import InputError

CHAIN_ERROR_SHARE = 0.02  # of the accuracy, for solving one chain; the rest is for the fits
TIE_ACCURACY = 0.1  # is enough where phases blur a tie, and so give only a rough guide
MAX_CHEAP_TRANSITIONS = 1e5  # up to which an exact chain is as quick as any other method
PROBES = 24  # of the times first asked for, at which the fits for a curve are chosen

PHASES = "phase-type expansion"
_CORRECTED = f"{PHASES} with defect correction"
PATH = "deterministic path"
_ORDER_STATISTICS = "order statistics"
_INFINITE = "The mean time to failure is infinite, since the system may never fail"

# Like `Solve`, but for unrepaired units. It gives None if they have too many states.
_Integrate = Callable[[CommonAge], tuple[Floats, Floats] | None]


class Found(NamedTuple):
    """An answer and its method, if it took one. `model` has the clocks that phases stood for."""

    answer: Answer
    method: str | None
    model: Approximations | None = None


class FirstFailure:
    """The work on one system, with the `notes` that it gathers.

    Every method raises an `InputError` if the system is too large, or if phases would blur a tie
    and a `rough_guide` is not wanted.
    """

    def __init__(
        self,
        system: RepairableSystem,
        horizon: float | None,
        accuracy: float,
        *,
        rough_guide: bool = True,
    ) -> None:
        self._rough_guide = rough_guide
        self.system, self.horizon, self.accuracy = system, horizon or math.inf, accuracy
        self.notes: list[str] = []
        self._curves: dict[float, RefinedCurves] = {}

    @cached_property
    def graph(self) -> StateGraph:
        return explore(self.system)

    @property
    def is_certain(self) -> bool:
        """Whether nothing is left to chance up to the horizon."""
        return self._mission.certain_until >= min(self._mission.failure, self.horizon)

    def at_horizon(self, cut_sets: Sequence[Down] = ()) -> Found:
        """By each of `STEPS` equal steps, the probability of any failure and of each cut set's.

        Cut sets can be asked of a plain system only.
        """
        path, horizon = self._mission, self.horizon
        if self.is_certain:
            down = [True] + [all(map(int.__le__, cut_set, path.down)) for cut_set in cut_sets]
            curves = np.outer(self._steps >= path.failure, down).astype(float)
            return Found(Answer(curves, np.zeros(len(down)), ()), PATH)
        if not self.graph.states:
            return Found(Answer(np.ones((STEPS, 1)), np.zeros(1), ()), PATH)

        def integrate(scale: CommonAge) -> Absorption | None:
            if scale.has_constant_speed:
                return order_statistics.failure_by(scale, horizon, list(cut_sets))
            return calendar_time.failure_by(scale, horizon, list(cut_sets), self.accuracy)

        has_tie = path.first_tie <= horizon or path.meets_horizon
        solve = partial(self.chain_at_horizon, cut_sets=cut_sets)
        return self._choose(horizon, cut_sets, integrate, solve, has_tie=has_tie)

    def mttf(self) -> tuple[Value, Found]:
        path = self._life
        if path.certain_until >= path.failure:
            if math.isinf(path.failure):
                self.notes.append(f"{_INFINITE}: no failure of it ever falls due.")
            return Value(path.failure, 0.0), _exactly(path.failure, PATH)
        if not self.graph.states:
            return Value(0.0, 0.0), _exactly(0, PATH)

        def choose() -> Found:
            if not exact_phases(self.graph) and (mean := embedded_mttf(self.graph)):
                return _exactly(mean.value, EMBEDDED_CHAIN, mean.error)
            integrate, has_tie = order_statistics.mean_time_to_failure, path.first_tie < math.inf
            return self._choose(math.inf, [], integrate, self.chain_mttf, has_tie=has_tie)

        return self.mttf_by(choose)

    def mttf_by(self, method: Callable[[], Found]) -> tuple[Value, Found]:
        """What the method finds, unless the graph shows that failure is not certain."""
        if state := self.graph.never_failing_state():
            down = ", ".join(self.system.tree.names_in(state.down)) or "nothing"
            reason = "units that never age keep it up" if self.system.is_plain else "it stays up"
            self.notes.append(f"{_INFINITE}: with {down} down, {reason}.")
            return Value(math.inf, 0.0), _exactly(math.inf, None)
        found = method()
        if not math.isfinite(value := found.answer.values.item()):
            self.notes.append("The mean time to failure is finite, but too large to write down.")
            return Value(math.inf, 0.0), found
        return Value(max(value, 0), found.answer.errors.item()), found

    def curve(self, times: Floats) -> tuple[Floats, Floats]:
        """Rows for unreliability and reliability at any rising times, and their errors."""
        last, path = float(times.max(initial=0)), self._life
        is_certain = path.certain_until >= min(path.failure, last or math.inf)
        if is_certain or not self.graph.states:
            has_failed = times * (1 + TIE_TOL) >= (path.failure if is_certain else 0)
            return np.array([has_failed, ~has_failed], dtype=float), np.zeros((2, len(times)))
        horizon = self.horizon if last <= self.horizon * (1 + TIE_TOL) else math.inf
        if path.first_tie <= last or (self._mission.meets_horizon and math.isfinite(horizon)):
            raise InputError(TIE_REASON)
        if horizon not in self._curves:
            self._curves[horizon] = self._refined(
                horizon, times[:: -1 - len(times) // PROBES][::-1]
            )
        values, errors = self._curves[horizon].at(times)
        return values.T.clip(0, 1), errors.T.clip(0, 1)

    def chain_at_horizon(self, fits: PhaseTypes, cut_sets: Sequence[Down] = ()) -> Absorption:
        """`at_horizon` in the chain of these phase types."""
        if self.system.timetable.groups:
            values, error = self._reader(fits)(self._steps)
            return Absorption(values[:, :1], error * np.abs(values[-1, :1]))
        chain = expand(self.graph, fits, cut_sets)
        curves, errors = absorption_by(chain, self.horizon, CHAIN_ERROR_SHARE * self.accuracy)
        down, up = self._at_start
        return Absorption(down + up * curves, up * errors)

    def chain_mttf(self, fits: PhaseTypes) -> tuple[Floats, Floats]:
        """`mttf` in the chain of these phase types."""
        if self.system.timetable.groups:
            value, error = expand_in_full(self.graph, fits).chain.mean_time_to_last()
            return np.array([[value]]), np.array([error])
        tol, up = CHAIN_ERROR_SHARE * self.accuracy, self._at_start[1]
        value, error = mean_time_to_absorption(expand(self.graph, fits, ()), tol)
        return np.array([[up * value]]), np.array([up * error])

    @cached_property
    def _mission(self) -> DeterministicPath:
        return follow(self.system, self.horizon)

    @cached_property
    def _life(self) -> DeterministicPath:
        return follow(self.system, math.inf)

    @property
    def _steps(self) -> Floats:
        return self.horizon * (np.arange(1, STEPS + 1) / STEPS)

    @property
    def _at_start(self) -> tuple[float, float]:
        """The probabilities that the system is down and that it is up at time 0."""
        initial, working = self.graph.initial.items(), self.graph.states
        down = sum(p for state, p in initial if state not in working)
        return down, sum(p for state, p in initial if state in working)

    def _refined(self, horizon: float, probe: Floats) -> RefinedCurves:
        if exact := exact_phases(self.graph):
            return RefinedCurves.exact(self._reader, exact)
        model = approximations_over_time(self.graph, horizon, float(probe.max(initial=0)))
        return RefinedCurves.refine(model, self._reader, probe, self.accuracy)

    def _reader(self, fits: PhaseTypes) -> Reader:
        chain = expand_in_full(self.graph, fits).chain
        has_failed = np.eye(1, chain.size, chain.size - 1)[0] * bool(self.graph.failed_sets)
        readout = np.column_stack([has_failed, 1 - has_failed])
        return partial(MarkovChain.transient, chain, readout=readout)

    def _choose(
        self,
        horizon: float,
        cut_sets: Sequence[Down],
        integrate: _Integrate,
        solve: Solve,
        *,
        has_tie: bool,
    ) -> Found:
        """With the distributions as far as they matter up to `horizon`."""
        graph, model = self.graph, self._approximations(horizon)
        direct = self._by_order_statistics(model, integrate)
        if direct and direct.relative_error <= max(self.accuracy, CONVERGENCE_TOL):
            return Found(direct, _ORDER_STATISTICS)
        control = Controls(graph, horizon, cut_sets, model, solve) if can_control(graph) else None
        try:
            if has_tie and not self._rough_guide:
                raise InputError(TIE_REASON)
            accuracy = max(self.accuracy, TIE_ACCURACY if has_tie else 0)
            answer = solve_to_accuracy(model, solve, accuracy, control)
        except InputError:  # or the chain is too large
            if direct is None:
                raise
            return Found(direct, _ORDER_STATISTICS)
        if direct and (has_tie or direct.relative_error < answer.relative_error):
            return Found(direct, _ORDER_STATISTICS)
        if has_tie:
            self.notes.append(TIE_NOTE)
            value = abs(answer.values[-1, 0])
            reach = max(value, 1 - value) if math.isfinite(horizon) else value
            answer = answer._replace(errors=np.maximum(answer.errors, reach))
        return Found(answer, _CORRECTED if answer.is_corrected else PHASES, model)

    def _approximations(self, horizon: float) -> Approximations:
        if not self.system.timetable.groups:  # an absorbing chain has faster methods
            return approximations_within(self.graph, horizon)
        span = horizon if math.isfinite(horizon) else settling_span(self.system)
        return approximations_over_time(self.graph, horizon, span)

    def _by_order_statistics(self, model: Approximations, integrate: _Integrate) -> Answer | None:
        if not self.system.is_plain:
            return None
        if (exact := model.exact()) and model.size(exact).transitions <= MAX_CHEAP_TRANSITIONS:
            return None
        found = integrate(scale) if (scale := common_age(self.graph)) else None
        return Answer(*found, ()) if found else None


def _exactly(value: float, method: str | None, error: float = 0.0) -> Found:
    return Found(Answer(np.array([[value]], dtype=float), np.array([error]), ()), method)
