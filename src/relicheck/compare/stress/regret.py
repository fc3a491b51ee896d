"""Regret: what the recommended decision loses against the best one for a stressed world.

Where the solver can represent the world it optimizes again, which gives the regret itself.
Elsewhere only a few nearby decisions are simulated, and the best of them gives a lower bound.
"""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

from relicheck.analytic.contract import Table
from relicheck.compare.stress import nearby_decisions
from relicheck.compare.stress.inputs import Path, with_values
from relicheck.compare.stress.recommendation import Recommendation
from relicheck.compare.stress.reoptimization import Reoptimized, reoptimize
from relicheck.compare.stress.study import Row, Study, counted
from relicheck.scenarios.base import Scenario
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models import definition_of
from relicheck.scenarios.spec import parse

AS_GIVEN = "as given"
# The columns of `regret_by_world`, after those that name the world.
_UNKNOWN: Row = {
    "objective": None,
    "recommended_feasible": None,
    "alternative": None,
    "optimum": None,
    "regret": None,
    "low": None,
    "high": None,
    "lower_bound": True,
    "reason": None,
    "problem": None,
}


def explore(
    recommended: Recommendation, swaps: Mapping[str, Mapping[Path, Any]]
) -> dict[str, Table]:
    study, decision = recommended.study, recommended.decision
    worlds = list(_worlds(study, decision, swaps))
    gains = nearby_decisions.explore(study, decision, worlds)
    is_best = recommended.is_proven and study.settings.method == "precise"
    jobs = [(world, decision, is_best and _is_as_modelled(study, world)) for _, world in worlds]
    optima = list(counted("Optimizing again", study.runner.map(reoptimize, jobs), len(jobs)))
    study.report_faults("Optimizing again", optima)
    bounds = {row["world"]: row for row in lower_bounds(gains)}
    return {
        "regret": gains,
        "regret_by_world": [
            place | _UNKNOWN | _settled(bounds.get(place["world"]), optimum)
            for (place, _), optimum in zip(worlds, optima, strict=True)
        ],
    }


def lower_bounds(gains: Table) -> list[Row]:
    """Rows like those of `regret_by_world`, from the best nearby decision in each world."""
    worlds = itertools.groupby(gains, key=lambda row: (row["world"], row["level"]))
    return [
        {"world": world, "level": level} | _UNKNOWN | _best_nearby(list(rows))
        for (world, level), rows in worlds
    ]


def _best_nearby(rows: Table) -> Row:
    tried = [row for row in rows if not row["problem"]]
    if not tried:
        return {"problem": rows[0]["problem"]}
    found = {key: tried[0][key] for key in ("objective", "recommended_feasible")}
    allowed = [row for row in tried if row["feasible"]]
    if not found["recommended_feasible"]:
        best = max(allowed, key=lambda row: row["gain"], default=None)
        return found | {"alternative": best and best["alternative"]}
    measured = [row for row in allowed if row["low"] is not None]
    better = [row for row in measured if row["low"] > 0]
    perhaps = [row for row in allowed if row["low"] is None and (row["gain"] or 0) > 0]
    if best := max(better or perhaps, key=lambda row: row["gain"], default=None):
        ends = {key: best[key] for key in ("alternative", "low", "high")}
        return found | ends | {"regret": best["gain"]}
    return found | {"regret": 0.0, "low": 0.0, "high": max([0.0, *(r["high"] for r in measured)])}


def _settled(bound: Row | None, optimum: Reoptimized) -> Row:
    """The solver's regret, unless it has none or a simulated decision is shown to gain more."""
    row = optimum["row"]
    if row is None:
        return (bound or {"regret": 0.0, "low": 0.0, "high": 0.0}) | {"reason": optimum["problem"]}
    if bound and (bound["low"] or 0) > row.get("high", float("inf")):
        return bound | {"reason": "a nearby decision beats the best that the solver may choose"}
    return row | {"reason": "the search did not prove its optimum" if row["lower_bound"] else None}


def _is_as_modelled(study: Study, world: Scenario) -> bool:
    return world is study.scenario and not (
        world.reality.set or definition_of(world).breaks_assumptions(world)
    )


def _worlds(
    study: Study, decision: Mapping[str, Any], swaps: Mapping[str, Mapping[Path, Any]]
) -> Iterator[tuple[Row, Scenario]]:
    """Each leaves open the choices that the scenario does, so that they can be made anew."""
    given = study.scenario
    yield {"world": AS_GIVEN, "level": None}, given
    for assumption in definition_of(given).assumptions:
        try:
            world = given.changed({f"reality.{assumption.key}": assumption.typical})
            nearby_decisions.plain_experiments(world.with_decision(decision), study.settings)
        except InputError:  # the assumption plays no part in this scenario
            continue
        yield {"world": assumption.key, "level": assumption.typical}, world
    for label, swap in swaps.items():
        swapped = parse(type(given), with_values(type(given), given.to_dict(), swap), label)
        yield {"world": label, "level": None}, swapped
