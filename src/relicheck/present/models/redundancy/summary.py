"""Redundancy allocation as text: the design, where output is lost, and the Pareto frontier."""

from collections.abc import Iterator, Mapping
from typing import Any

from relicheck.analytic.contract import Solution, Table
from relicheck.present.blocks import MAX_ROWS, Block, Grid, Paragraph
from relicheck.present.formatting import listed, number, percent, plural, sentences
from relicheck.scenarios.models.redundancy import DesignGoal, Redundancy

ASSUMPTIONS = (
    "Units fail and are repaired independently: no common cause, and no waiting for a crew.",
    "Spares are hot: they fail as often as the units in use, and take over at once.",
    "The plant has settled into its long run, where only mean lives and repair times matter.",
    "Output depends only on what is down at that moment: no stock bridges an outage.",
)

MAX_LEVELS = 8  # of output, or elements that differ; the JSON has them all
MAX_FRONTIER_ROWS = 13  # enough to show the diminishing returns


def unit(scenario: Redundancy, measure: str) -> str:
    """Output is in whatever unit `full_output` has, which the scenario does not name."""
    return ""


def describe(scenario: Redundancy, solution: Solution) -> Iterator[Block]:
    decision, tables = solution.decision, solution.tables
    if decision and scenario.goal:
        yield _design(scenario.goal, decision)
    if "ranking" in tables:
        yield _ranking(tables["ranking"])
    if "distribution" in tables:
        yield _distribution(tables["distribution"])
    if "comparison" in tables and scenario.goal:
        yield _comparison(scenario.goal, tables["comparison"])
        # Where the paper's design is the result, the solver's own note already says this.
        if not tables["comparison"][-1]["condition_holds"] and "continuous" not in decision:
            yield Paragraph("The paper's design breaks its condition of high reliability.", "note")
    if len(tables.get("frontier", ())) > 1:
        yield _frontier(tables["frontier"])


def _design(goal: DesignGoal, decision: Mapping[str, Any]) -> Grid:
    continuous = decision.get("continuous", {})
    rows = [
        [name, _units(units), *([number(continuous[name], 4)] if continuous else [])]
        for name, units in decision["units"].items()
    ]
    uses = [
        f"{name} {number(amount, 12)}"
        + (f" of {number(goal.limits[name], 12)}" if name in goal.limits else "")
        for name, amount in decision["uses"].items()
    ]
    if decision["proven"]:
        proof = "Proven optimal."
    elif decision["gap"] is None:
        proof = "Chosen by the paper's method, which proves nothing."
    else:
        proof = f"Within {percent(decision['gap'], 2)} of the optimum."
    caption = f"Uses {listed(uses, limit=6)}. {proof}" if uses else proof
    columns = ["element", "units", *(["before rounding"] if continuous else [])]
    return _truncated(Grid("Design", columns, rows, caption=caption))


def _units(units: int | Mapping[str, int]) -> str:
    if isinstance(units, int):
        return str(units)
    return " + ".join(f"{count} × {name}" for name, count in units.items() if count)


def _ranking(table: Table) -> Grid:
    rows = []
    for row in table:
        figures = number(row["impaired"], 3), number(row["lost_output"], 4)
        rows.append([row["element"], str(row["units"]), *figures])
    columns = ["element", "units", "probability impaired", "output it costs"]
    caption = "What the plant would gain if that element alone never failed."
    return _truncated(Grid("Where output is lost", columns, rows, caption=caption))


def _truncated(grid: Grid) -> Grid:
    if len(grid.rows) <= MAX_ROWS:
        return grid
    caption = f"{grid.caption} The JSON has the other {len(grid.rows) - MAX_ROWS} elements."
    return Grid(grid.title, grid.columns, grid.rows[:MAX_ROWS], caption=caption)


def _distribution(table: Table) -> Grid:
    likeliest = sorted(table, key=lambda row: -row["probability"])[:MAX_LEVELS]
    rows = [
        [number(row["output"]), number(row["probability"], 4), number(row["at_most"], 4)]
        for row in sorted(likeliest, key=lambda row: -row["output"])
    ]
    subset = f"The {len(rows)} likeliest of {len(table)} levels." if len(table) > len(rows) else ""
    binned = "" if table[0]["exact"] else "Near levels are gathered at their mean."
    columns = ["output", "probability", "this or less"]
    return Grid("Distribution of output", columns, rows, "rrr", sentences(subset, binned))


def _comparison(goal: DesignGoal, table: Table) -> Grid:
    exact, paper = table
    differing = [name for name, units in exact["units"].items() if units != paper["units"][name]]
    rows = [
        *(
            [f"units of {name}", *(_units(row["units"][name]) for row in table)]
            for name in differing[:MAX_LEVELS]
        ),
        *([name, *(number(row["uses"][name], 12) for row in table)] for name in exact["uses"]),
        ["lost output", *(number(row["lost_output"]) for row in table)],
        ["lost output, to first order", *(number(row["first_order"]) for row in table)],
    ]
    caption = _shortfall_of_published(goal, paper, len(differing))
    columns = ["", "exact search", "paper's method"]
    return Grid("The paper's method beside the exact search", columns, rows, caption=caption)


def _shortfall_of_published(goal: DesignGoal, paper: Mapping[str, Any], differing: int) -> str:
    if not differing:
        return "Both choose the same design."
    differ = f"The designs differ in {plural(differing, 'element')}"
    if not paper["meets_goal"]:
        return f"{differ}, and the paper's misses the target of {number(goal.output, 12)}."
    if paper["shortfall"] <= 0:
        return f"{differ}, but the paper's is no worse."
    if goal.minimize:
        return f"{differ}: the paper's takes {number(paper['shortfall'], 4)} more {goal.minimize}."
    return f"{differ}: the paper's gives {number(paper['shortfall'], 4)} less {goal.maximize}."


def _frontier(table: Table) -> Grid:
    shown = _thinned(table)
    resource = table[0]["resource"]
    rows = []
    for before, row in zip([None, *shown], shown, strict=False):
        gain = _gain(before, row) if before else None
        figures = [number(row["used"], 12), number(row["output"]), number(row["lost_output"], 4)]
        rows.append([*figures, number(gain, 3), "optimum" if row["optimum"] else ""])
    remarks = ["Each gain is over the row above."]
    if len(shown) < len(table):
        remarks.append(f"The JSON has all {len(table)} designs.")
    if not all(row["proven"] for row in table):
        remarks.append("Some rows are the best found, not proven best.")
    columns = [resource, "output", "lost output", f"gain per unit of {resource}", ""]
    return Grid(f"Output against {resource}", columns, rows, "rrrrl", " ".join(remarks))


def _gain(before: Mapping[str, Any], after: Mapping[str, Any]) -> float:
    return float((before["lost_output"] - after["lost_output"]) / (after["used"] - before["used"]))


def _thinned(table: Table) -> Table:
    """The optimum, and evenly chosen rows from the frontier's convex hull."""
    if len(table) <= MAX_FRONTIER_ROWS:
        return table
    hull: list[Mapping[str, Any]] = []
    for row in table:
        while len(hull) > 1 and _gain(hull[-2], hull[-1]) <= _gain(hull[-1], row):
            hull.pop()
        hull.append(row)
    last = len(hull) - 1
    steps = range(MAX_FRONTIER_ROWS)
    amounts = {hull[round(step * last / steps[-1])]["used"] for step in steps}
    return [row for row in table if row["used"] in amounts or row["optimum"]]
