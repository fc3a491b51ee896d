"""What a plot needs beyond its result. All of it is bounded, and follows from the result's seed."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from relicheck.analytic.contract import Table
from relicheck.compare import studies
from relicheck.compare.findings import Estimate, Findings
from relicheck.compare.planning import BUDGET_SECONDS
from relicheck.compare.settings import Settings
from relicheck.compare.stress.study import solve_point
from relicheck.scenarios.base import Scenario
from relicheck.simulate.trace import Event

S = TypeVar("S", bound=Scenario)
# A sample for a plot has this many runs, or so many seconds' worth of events if that is less.
RUNS, SECONDS = 30_000, 0.1
# A rare-event estimator takes over only where plain runs are far from even this tolerance.
TOLERANCE = 0.05
# A line's own width hides a smaller error than this.
ACCURACY = 1e-3


def is_solved(findings: Findings) -> bool:
    """Where a result did without the solver, so do its plots: the solver may not cope."""
    return any(measure.analytic is not None for measure in findings.measures.values())


def decided(findings: Findings, kind: type[S]) -> S:
    """The scenario that the measures are of."""
    assert isinstance(findings.scenario, kind)
    return findings.scenario.with_decision(findings.decision)


def settings(findings: Findings, **more: object) -> Settings:
    kept = {key: findings.settings.get(key) for key in ("seed", "method", "confidence")}
    return Settings.of(**kept | more)


def history(findings: Findings) -> list[Event]:
    return studies.trace(decided(findings, Scenario), settings(findings))


def estimates(
    findings: Findings, changes: Sequence[Mapping[str, Any]], names: Sequence[str]
) -> list[dict[str, Estimate]]:
    """A small simulation of each changed scenario. All the intervals hold together."""
    engine = "simpy" if findings.settings.get("engine") == "simpy" else "compiled"
    small = settings(
        findings,
        measures=names,
        engine=engine,
        confidence=1 - (1 - settings(findings).confidence) / len(changes),
        tolerance=TOLERANCE,
        runs=RUNS,
        effort=SECONDS / BUDGET_SECONDS,
    )
    scenario = decided(findings, Scenario)
    found = (studies.estimate(scenario.changed(change), small).measures for change in changes)
    return [{name: one[name].estimates[engine] for name in names} for one in found]


def values(
    findings: Findings, changes: Sequence[Mapping[str, Any]], name: str
) -> list[float | None]:
    """The solver's value with other top-level keys; None where the scenario is then invalid."""
    assert findings.scenario
    kind, data, method = (
        type(findings.scenario),
        findings.scenario.to_dict(),
        settings(findings).method,
    )
    solved = (
        solve_point(kind, {**data, **one}, method, ACCURACY, [name], False) for one in changes
    )
    return [None if one["problem"] else one["measures"][name][0] for one in solved]


def tables_of_optimum(findings: Findings) -> Mapping[str, Table]:
    if findings.optimized or findings.scenario is None:
        return findings.tables
    return studies.solve(findings.scenario, settings(findings), optimize=True).tables
