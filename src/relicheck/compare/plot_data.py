"""What a plot needs beyond its result: a history, small simulations, solves and an optimization.

All of it is bounded in cost, and follows from the result's seed.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from relicheck.analytic.contract import Table
from relicheck.compare import studies
from relicheck.compare.exports import exporter_for
from relicheck.compare.findings import Estimate, Findings
from relicheck.compare.planning import BUDGET_SECONDS
from relicheck.compare.settings import Settings
from relicheck.compare.stress.study import solve_point
from relicheck.scenarios.base import Scenario
from relicheck.scenarios.errors import InputError
from relicheck.simulate.trace import Event

if TYPE_CHECKING:
    from relicheck.analytic.repairable.state_graph import StateGraph

RUNS = 30_000  # enough for intervals about as narrow as a marker
SECONDS = 0.1  # the budget of events for one point, so that a plot comes at once
TOLERANCE = 0.05  # a rare-event estimator takes over only where plain runs are far from even this
ACCURACY = 1e-3  # a line's own width hides a smaller error


class PlotData:
    """The solves and simulations for one result's plots, as `present.contract.PlotProvider`."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._kept = {key: findings.settings.get(key) for key in ("seed", "method", "confidence")}
        self.settings = Settings.of(**self._kept)
        self.can_simulate = not findings.saved

    def history(self) -> list[Event]:
        return studies.trace(self._to_simulate(), self.settings)

    def estimates(
        self, changes: Sequence[Mapping[str, Any]], names: Sequence[str]
    ) -> list[dict[str, Estimate]]:
        """A small simulation of each variant, with simultaneous intervals (Bonferroni)."""
        engine = "simpy" if self._findings.settings.get("engine") == "simpy" else "compiled"
        shared = self._kept | {"confidence": 1 - (1 - self.settings.confidence) / len(changes)}
        size = {"tolerance": TOLERANCE, "runs": RUNS, "effort": SECONDS / BUDGET_SECONDS}
        small = Settings.of(**shared, **size, measures=names, engine=engine)
        scenario = self._to_simulate()
        found = (studies.estimate(scenario.changed(change), small).measures for change in changes)
        return [{name: one[name].estimates[engine] for name in names} for one in found]

    def values(self, changes: Sequence[Mapping[str, Any]], name: str) -> list[float | None]:
        """The solver's value with other top-level keys; None where the scenario is then invalid."""
        kind, data, method = type(self._given), self._given.to_dict(), self.settings.method
        variants = ({**data, **change} for change in changes)
        solved = (solve_point(kind, one, method, ACCURACY, [name], False) for one in variants)
        return [None if one["problem"] else one["measures"][name][0] for one in solved]

    def tables_of_optimum(self) -> Mapping[str, Table]:
        if self._findings.optimized:
            return self._findings.tables
        return studies.solve(self._given, self.settings, optimize=True).tables

    def state_graph(self) -> "StateGraph":
        return exporter_for(self._given).state_graph(self._given)

    @property
    def _given(self) -> Scenario:
        assert self._findings.scenario, "a user's own model has no plots that compute"
        return self._findings.scenario

    def _to_simulate(self) -> Scenario:
        if not self.can_simulate:
            raise InputError("a reopened result is not simulated again")
        return self._given.with_decision(self._findings.decision)
