"""A system as text: its design, its importance measures and cut sets, and the methods used."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from relicheck.analytic.contract import Solution, Table
from relicheck.present.blocks import MAX_ROWS, Block, Grid
from relicheck.present.formatting import (
    duration,
    listed,
    multiset,
    number,
    per_time,
    percent,
    sentences,
)
from relicheck.scenarios.models.system import System
from relicheck.scenarios.models.system.goal import SystemGoal, criterion_of

ASSUMPTIONS = (
    "All units start new, and a repair makes that one unit as good as new.",
    "Units depend on each other only through the crews, loads, standby and common cause described.",
    "Proof tests come on time, take no time, and find every hidden failure.",
    "Switching takes no time, and fails only with the stated start failure.",
    "Crews serve failures in the order in which they were found, and spare parts are at hand.",
)
MAX_RANKED = 10  # blocks or cut sets; the first few are what an engineer acts on
IMPORTANCE_COLUMNS = {
    "fussell_vesely": "Fussell-Vesely",
    "criticality": "criticality",
    "birnbaum": "Birnbaum",
    "raw": "RAW",
    "rrw": "RRW",
}


def unit(scenario: System, measure: str) -> str:
    if measure in ("mttf", "mtbf", "mean_down_time"):
        return scenario.time_unit or ""
    return {"failure_frequency": per_time(scenario.time_unit), "annual_downtime": "h"}.get(
        measure, ""
    )


def describe(scenario: System, solution: Solution) -> Iterator[Block]:
    tables = solution.tables
    if solution.decision and scenario.goal:
        yield _design(scenario, solution.decision)
        yield _designs(scenario.goal, tables["designs"])
    if tables.get("shortcuts"):
        yield _shortcuts(tables["shortcuts"])
    if len(tables.get("importance", ())) > 1:
        yield _importance(scenario, tables["importance"])
    if (solution.minimal_cut_sets or 0) > 1 and tables.get("cut_sets"):
        yield _cut_sets(scenario, solution)
    if tables.get("methods"):
        yield _methods(tables["methods"])


def when(scenario: System) -> str:
    """The time that importance measures and cut sets are of, after a space."""
    if not any(block.life for block in scenario.unit):
        return ""
    horizon = duration(scenario.horizon, scenario.time_unit)
    return f" at {horizon}" if scenario.horizon else " in the long run"


def ranked(importance: Table) -> Table:
    """By the share of the unavailability that each block takes part in."""
    return sorted(importance, key=lambda row: -round(row["fussell_vesely"] or 0, 9))


def _design(scenario: System, decision: Mapping[str, Any]) -> Grid:
    blocks = {block.name: block for block in scenario.unit}
    interval = f"test interval ({scenario.time_unit})" if scenario.time_unit else "test interval"
    rows = [
        *((f"count of {n}", blocks[n].count, to) for n, to in decision["count"].items()),
        *((f"crews of {n}", blocks[n].crews, to) for n, to in decision["own_crews"].items()),
        *([("shared crews", scenario.crews, decision["crews"])] if decision["crews"] else []),
        *(
            (f"{interval} of {name}", test.interval, to)
            for name, to in decision["interval"].items()
            if (test := blocks[name].test)
        ),
    ]
    subset = ""
    if len(rows) > MAX_ROWS:
        changed = [row for row in rows if row[1] != row[2]]
        subset = f"{len(changed)} of {len(rows)} choices change; the JSON has them all."
        rows = changed[:MAX_ROWS]
    size = decision["designs"]
    designs = f"{size:,}" if size < 10**9 else f"about 1e{round(math.log10(size))}"
    proof = "Proven optimal among" if decision["proven"] else "The best found, not proven, among"
    cells = [(label, number(given), number(best)) for label, given, best in rows]
    caption = sentences(subset, f"{proof} {designs} designs.")
    return Grid("Design", ("choice", "as given", "best"), cells, caption=caption)


def _designs(goal: SystemGoal, table: Table) -> Grid:
    rows = [
        (
            row["design"],
            number(row["cost"]),
            number(row["value"], 4),
            "yes" if row["feasible"] else "no",
        )
        for row in table
    ]
    met = "meets the target" if goal.budget is None else "within the budget"
    caption = "The rows after the first two differ from the best design in one choice."
    columns = ("design", "cost", criterion_of(goal), met)
    return Grid("Designs compared", columns, rows, "lrrl", caption if rows[2:] else "")


def _shortcuts(table: Table) -> Grid:
    rows = [
        (
            row["measure"],
            number(row["published"], 4),
            number(row["precise"], 4),
            _signed(row["difference"]),
        )
        for row in table[:MAX_ROWS]
    ]
    formulas = listed([*dict.fromkeys(row["formula"] for row in table)])
    columns = ("measure", "shortcut", "precise", "off by")
    return Grid("The textbook shortcut", columns, rows, caption=f"Shortcut: {formulas}.")


def _signed(share: float | None) -> str:
    if share is None or not math.isfinite(share):
        return "-"
    return "0%" if abs(share) < 1e-6 else f"{'+' if share > 0 else ''}{percent(share, 2)}"


def _importance(scenario: System, table: Table) -> Grid:
    rows = [(row["unit"], *_importance_cells(row)) for row in ranked(table)[:MAX_RANKED]]
    caption = sentences(
        f"The first {len(rows)} of {len(table):,}." if len(table) > len(rows) else "",
        "RAW and RRW: the factors by which the unavailability rises if all units of that name are "
        "failed, and falls if they never fail.",
    )
    columns = ("unit", *IMPORTANCE_COLUMNS.values())
    labels = {block.name: block.label for block in scenario.unit}
    key = [f"{row[0]}: {label.rstrip('.')}." for row in rows if (label := labels.get(row[0]))]
    return Grid(f"Importance{when(scenario)}", columns, rows, caption=sentences(caption, *key))


def _importance_cells(row: Mapping[str, Any]) -> Iterator[str]:
    """A saved result has null for an infinite RRW, which is 1 / (1 - criticality)."""
    is_infinite = row["rrw"] is None and row["criticality"] is not None
    values = {**row, "rrw": math.inf} if is_infinite else row
    return (number(values[key], 4) for key in IMPORTANCE_COLUMNS)


def _cut_sets(scenario: System, solution: Solution) -> Grid:
    rows = [
        (
            multiset(row["units"]) or "none",
            number(row["probability"], 4),
            percent(row["share"] or 0),
        )
        for row in solution.tables["cut_sets"][:MAX_RANKED]
    ]
    count = solution.minimal_cut_sets or 0
    subset = f"The likeliest {len(rows)} of {count:,}." if count > len(rows) else ""
    caption = sentences(subset, _approximations(solution))
    title = f"Minimal cut sets{when(scenario)}"
    return Grid(title, ("units down", "probability", "share"), rows, caption=caption)


def _approximations(solution: Solution) -> str:
    """What other tools print, beside the value from the decision diagram."""
    if not (table := solution.tables.get("approximations")):
        return ""
    whose = "exact" if solution.converged else "solver's"
    whose = "shortcut's" if "shortcuts" in solution.tables else whose
    exact, *others = table
    parts = [
        f"the {row['method']} is {number(row['value'])} ({_signed(row['difference'])})"
        for row in others
    ]
    return f"Against the {whose} {number(exact['value'])}, {listed(parts)}."


def _methods(table: Table) -> Grid:
    scopes: dict[tuple[str, tuple[str, ...], bool], list[str]] = {}
    for row in table:
        key = row["method"], tuple(row["blocks"]), row["modules"] > 1
        scopes.setdefault(key, []).append(row["scope"])
    rows = [
        (listed(blocks, 3) + (", each alone" if is_each else ""), listed(own), method)
        for (method, blocks, is_each), own in scopes.items()
    ]
    subset = f"The first {MAX_ROWS} of {len(rows):,}." if len(rows) > MAX_ROWS else ""
    return Grid("Methods", ("units", "for", "method"), rows[:MAX_ROWS], "lll", subset)
