"""Periodic inspection as text: the plan, its costs, and what it saves over simpler plans."""

from collections.abc import Iterator, Mapping
from typing import Any

from relicheck.analytic.contract import Solution, Table
from relicheck.analytic.models.inspection import NEAR_BEST
from relicheck.present.blocks import Block, Grid, Paragraph
from relicheck.present.formatting import (
    duration,
    number,
    per_time,
    percent,
    round_down,
    round_up,
    shortened,
)
from relicheck.scenarios.models.inspection import Inspection

ASSUMPTIONS = (
    "A failure stays hidden until a visit finds it, and loses the same amount per time until then.",
    "Visits come exactly on time, and repairs and renewals take no time.",
    "A repair or a renewal leaves the object as good as new.",
    "Each look finds a failure with the same probability, whatever earlier looks missed.",
    "Objects fail independently, and damages on the line come at a constant rate.",
    "Costs are long-run averages, with no discounting.",
)

MAX_ITEMS = 10  # the costliest; the JSON has them all
_BASELINES = {
    "as given": "the scenario's own plan",
    "one period": "one period for everything",
    "separate trips": "a separate trip for each item",
    "never": "never going out",
}


def unit(scenario: Inspection, measure: str) -> str:
    return "" if measure.startswith("unavailability") else per_time(scenario.time_unit)


def describe(scenario: Inspection, solution: Solution) -> Iterator[Block]:
    decision, tables = solution.decision, solution.tables
    if decision.get("outcome") == "never":
        yield Paragraph("Best plan: never go out.")
    else:
        yield Paragraph(_plan_in_words(scenario, decision))
        if "items" in tables:
            yield _items(scenario, tables["items"], decision.get("not_worth_visiting", []))
    if "parts" in tables:
        yield _cost_breakdown(scenario, tables["parts"])
    if tables.get("savings"):
        yield _savings(scenario, tables["savings"])
    if "search" in tables:
        yield Paragraph(_lower_bound(scenario, tables["search"][0]))


def _plan_in_words(scenario: Inspection, decision: Mapping[str, Any]) -> str:
    if "outcome" not in decision:
        chosen = " Where the strategy was left open, it is the better one." if decision else ""
        return f"The crew goes out every {_time(scenario, scenario.period, 6)}.{chosen}"
    best = "Best plan" if decision["outcome"] == "optimum" else "Best plan in the range searched"
    # The cost may jump or a limit break just outside the range, so everything is rounded into it.
    period, (low, high) = decision["period"], decision["near_best"]
    if low < high:
        period = min(max(float(f"{period:.6g}"), round_up(low, 6)), round_down(high, 6))
    words = f"{best}: go out every {_time(scenario, period, 6)}."
    low, high = round_up(low, 4), round_down(high, 4)
    if low >= high:
        return words
    return (
        f"{words} Any period from {number(low)} to {_time(scenario, high)} costs at most "
        f"{percent(NEAR_BEST)} more."
    )


def _items(scenario: Inspection, table: Table, unvisited: list[str]) -> Grid:
    shown, caption = table, ""
    if len(table) > MAX_ITEMS:
        shown = sorted(table, key=lambda row: -row["cost_rate"])[:MAX_ITEMS]
        caption = f"The dearest {len(shown)} of {len(table):,} items; --json has them all."
    rows = [
        [
            shortened(row["item"]),
            row["strategy"],
            str(row["every"]) + (" (never)" if row["item"] in unvisited else ""),
            _time(scenario, row["interval"]),
            _time(scenario, row["time_to_detection"]),
            number(row["cost_rate"], 4),
        ]
        for row in shown
    ]
    columns = ["item", "strategy", "every", "interval", "time to detection", _cost(scenario)]
    return Grid("Plan", columns, rows, "llrrrr", caption)


def _cost_breakdown(scenario: Inspection, table: Table) -> Grid:
    total = sum(row["cost_rate"] for row in table)
    rows = [
        [row["part"], number(row["cost_rate"], 4), percent(row["cost_rate"] / total)]
        for row in table
        if row["cost_rate"]
    ]
    caption = "Repairs and losses include the price of the gas." if scenario.gas_price else ""
    columns = ["part", _cost(scenario), "share"]
    return Grid("Where the money goes", columns, rows or [["all", "0", "-"]], caption=caption)


def _savings(scenario: Inspection, table: Table) -> Grid:
    rows = [
        [
            _BASELINES[row["plan"]] + ("" if row["allowed"] else " (breaks a limit)"),
            _time(scenario, row["period"]),
            number(row["cost_rate"]),
            *_saving(row["saving"], row["cost_rate"]),
        ]
        for row in table
    ]
    return Grid("Savings", ["compared with", "period", _cost(scenario), "saved", "share"], rows)


def _saving(saving: float, cost: float) -> list[str]:
    """Two searches that find the same plan differ in their last digits."""
    if abs(saving) <= 1e-8 * cost:
        return ["0", "0%"]
    return [number(saving, 4), percent(saving / cost) if cost else "-"]


def _lower_bound(scenario: Inspection, search: Mapping[str, Any]) -> str:
    periods = f"{number(search['low'], 4)} to {_time(scenario, search['high'])}"
    bound = number(round_down(search["bound"], 7), 7)
    return f"No plan with a period from {periods} costs less than {bound}."


def _cost(scenario: Inspection) -> str:
    return f"cost {unit(scenario, 'cost_rate') or 'rate'}"


def _time(scenario: Inspection, time: float | None, digits: int = 4) -> str:
    return duration(time, scenario.time_unit, digits)
