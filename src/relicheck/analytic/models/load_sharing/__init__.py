"""Units that share a load: fault tree, graph of states and events, chain of phases.

The measures at the horizon and the mean time to failure depend on different ages of the laws, so
each has its own fits and its own chain.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from relicheck.analytic import markov
from relicheck.analytic.contract import Request, Solution, Solver, Table, Value
from relicheck.analytic.markov import transient
from relicheck.analytic.markov.transient import STEPS
from relicheck.analytic.models.load_sharing import clockwork, tables
from relicheck.analytic.models.load_sharing.answers import PROMISE, Reading, answer
from relicheck.analytic.models.load_sharing.chain import Clocks, build
from relicheck.analytic.models.load_sharing.clocks import check_laws, pool_laws
from relicheck.analytic.models.load_sharing.graph import Graph, explore
from relicheck.analytic.models.load_sharing.system import Down, System, too_large
from relicheck.analytic.phase_type import can_match_moments
from relicheck.scenarios.models.load_sharing import LoadSharing

# The share of the accuracy that solving one chain may use up.
SOLVING = 0.02


def solve(scenario: LoadSharing, request: Request) -> Solution:
    try:
        return _Solver(System(scenario), request).solution()
    except MemoryError:
        raise too_large("it needs more memory than this process may have") from None


@dataclass
class _Solver:
    system: System
    request: Request
    notes: list[str] = field(default_factory=list)
    tables: dict[str, Table] = field(default_factory=dict)

    def solution(self) -> Solution:
        check_laws(self.system)
        wanted = self.request.measures
        at_horizon = self._at_horizon() if wanted is None or wanted - {"mttf"} else {}
        mttf = {"mttf": self._mttf()} if self.request.wants("mttf") else {}
        first = {name: at_horizon[name] for name in list(at_horizon)[:1]}
        measures = {**first, **mttf, **at_horizon}
        loose = {
            name: error / abs(value) if value else math.inf
            for name, (value, error) in measures.items()
            if self.request.wants(name) and error > self.request.accuracy * abs(value)
        }
        converged = all(share <= PROMISE for share in loose.values())
        notes = dict.fromkeys([*self._method_notes(), *self.notes, *_shortfall(loose, converged)])
        return Solution(measures, tables=self.tables, notes=tuple(notes), converged=converged)

    @cached_property
    def _graph(self) -> Graph:
        return explore(self.system)

    @cached_property
    def _story(self) -> clockwork.Clockwork:
        if self.request.method == "published":
            return clockwork.Clockwork(certain_until=0)
        return clockwork.follow(self.system)

    def _at_horizon(self) -> dict[str, Value]:
        horizon, story = self.system.scenario.horizon, self._story
        is_certain = story.certain_until >= min(story.failure, horizon)
        if not is_certain:
            _ = self._graph  # counts the states, and so refuses sooner than the cut sets would
        cut_sets = self._cut_sets()
        curves, errors = self._certain(cut_sets) if is_certain else self._absorbed(cut_sets)
        curves = np.minimum.accumulate(curves.clip(0, 1)[::-1])[::-1]
        curves = np.minimum(curves, curves[:, :1])
        names = ["unreliability", *map(self.system.measure, cut_sets)]
        if self.request.tables:
            self.tables["cut_sets"] = tables.ranking(self.system, cut_sets, curves[-1])
            self.tables["curves"] = tables.curves(names, horizon, curves)
        return dict(zip(names, map(Value, curves[-1].tolist(), errors.tolist()), strict=True))

    def _cut_sets(self) -> list[Down]:
        if self.request.measures is not None and self.request.measures <= {"unreliability", "mttf"}:
            return self.system.cut_sets if self.request.tables else []
        return self.system.cut_sets

    def _certain(self, cut_sets: list[Down]) -> Reading:
        story = self._story
        times = self.system.scenario.horizon * (np.arange(1, STEPS + 1) / STEPS)
        down = [True] + [all(map(int.__le__, cut_set, story.down)) for cut_set in cut_sets]
        return Reading(np.outer(times >= story.failure, down).astype(float), np.zeros(len(down)))

    def _absorbed(self, cut_sets: list[Down]) -> Reading:
        horizon, story = self.system.scenario.horizon, self._story

        def read(clocks: Clocks) -> Reading:
            chain = build(self._graph, clocks, cut_sets)
            accuracy = SOLVING * self.request.accuracy
            return Reading(*transient.absorbed(chain, horizon, accuracy))

        curves, errors = self._answer(horizon, read)
        if story.first_tie <= horizon or story.meets_horizon:
            self.notes.append(_TIES)
            errors = np.maximum(errors, abs(curves[-1, 0]))
        return Reading(curves, np.minimum(errors, 1))

    def _mttf(self) -> Value:
        story = self._story
        if story.certain_until >= story.failure:
            if math.isinf(story.failure):
                self.notes.append(f"{_INFINITE}: no failure of it ever falls due.")
            return Value(story.failure, 0.0)
        if (safe := self._graph.safe_state()) is not None:
            down = ", ".join(self.system.names(safe.down)) or "nothing"
            self.notes.append(f"{_INFINITE}: with {down} down, units that never age keep it up.")
            return Value(math.inf, 0.0)

        def read(clocks: Clocks) -> Reading:
            accuracy = SOLVING * self.request.accuracy
            value, error = markov.mean_time(build(self._graph, clocks, ()), accuracy)
            return Reading(np.array([[value]]), np.array([error]))

        values, errors = self._answer(math.inf, read)
        value, error = float(values[-1, 0]), float(errors[0])
        if not math.isfinite(value):
            self.notes.append("The mean time to failure is finite, but too large to write down.")
            return Value(math.inf, 0.0)
        if math.isfinite(story.first_tie):
            self.notes.append(_TIES)
            error = max(error, abs(value))
        return Value(max(value, 0), error)

    def _answer(self, horizon: float, read: Callable[[Clocks], Reading]) -> Reading:
        found = answer(self._graph, horizon, self.request, read)
        if self.request.tables:
            rows = tables.phases(self._graph, horizon, found)
            self.tables["phases"] = [*self.tables.get("phases", ()), *rows]
        return found.reading

    def _method_notes(self) -> Iterator[str]:
        laws = [law for law in pool_laws(self.system) if law]
        if self.request.method == "published" and not all(map(can_match_moments, laws)):
            yield (
                "A fixed or very narrow law has too little variance for the published method to "
                "match, so an Erlang law with the same mean stands in for it."
            )


_INFINITE = "The mean time to failure is infinite, since the system may never fail"
_TIES = (
    "Fixed times can end at the same instant as each other or as the mission. Phases blur such a "
    "tie, so these numbers are only a rough guide: use `relicheck simulate`."
)


def _shortfall(loose: dict[str, float], converged: bool) -> Iterator[str]:
    if not loose:
        return
    worst = max(loose, key=loose.__getitem__)
    share = f"{100 * loose[worst]:.2g}%" if loose[worst] < 1 else "its whole size"
    others = f", and {len(loose) - 1} more by no greater share" if len(loose) > 1 else ""
    opening = "The solver stopped short of its aim" if converged else "The solver did not converge"
    advice = "" if converged else " `relicheck simulate` has no such limit."
    yield (
        f"{opening}: at its finest fit of the laws, {worst} is uncertain by "
        f"{share}{others}.{advice}"
    )


SOLVER: Solver[LoadSharing] = Solver(solve)
