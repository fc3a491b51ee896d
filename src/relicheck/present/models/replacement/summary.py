"""Preventive replacement as text: each part's interval, its cost, and what it saves."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from relicheck.analytic.contract import Solution, Table
from relicheck.analytic.models.replacement.policies import NEAR_BEST
from relicheck.present.blocks import Block, Grid, Paragraph
from relicheck.present.formatting import (
    duration,
    listed,
    number,
    per_time,
    percent,
    round_down,
    round_up,
    shortened,
)
from relicheck.scenarios.models.replacement import Replacement

Row = Mapping[str, Any]

ASSUMPTIONS = (
    "Parts fail independently, and a failure is noticed at once.",
    "A planned replacement comes on time, leaves the part as good as new, and causes no failure.",
    "Every new part has the same life distribution, however far it is taken beyond the records.",
    "A repair under block replacement takes no time, and always removes the same share of the age.",
    "Costs stay as they are, and the plant runs for ever.",
)
MAX_PARTS = 10  # those that weigh most; the JSON has them all
_DIGITS = 4  # of an interval: the cost is flat around the best one


def unit(scenario: Replacement, measure: str) -> str:
    return "" if measure.startswith("unavailability") else per_time(scenario.time_unit)


def objective_name(scenario: Replacement) -> str:
    if scenario.goal.minimize == "unavailability":
        return "unavailability"
    return f"cost {per_time(scenario.time_unit) or 'rate'}"


def describe(scenario: Replacement, solution: Solution) -> Iterator[Block]:
    if not (table := solution.tables.get("parts")):
        return
    shown, caption = table, ""
    if len(table) > MAX_PARTS:
        shown = sorted(table, key=lambda row: -(row["value"] or 0))[:MAX_PARTS]
        caption = f"The {MAX_PARTS} that weigh most, of {len(table):,}; --json has them all."
        yield Paragraph(_overview(table))
    yield _plan(scenario, shown, caption)
    if planned := [row for row in shown if row["interval"] or row["as_given"] is not None]:
        yield _savings(scenario, planned)
    if scenario.discount_rate:
        rate = f"{number(scenario.discount_rate)} {per_time(scenario.time_unit)}".strip()
        yield Paragraph(
            f"Costs are discounted at {rate}. Each cost rate is the constant one of the same "
            "present value, from new."
        )


def interval_text(row: Row, time_unit: str | None) -> str:
    """A best interval is rounded into the range that is nearly as good: the cost may jump there."""
    if (interval := row["interval"]) is None:
        return "never"
    if row["outcome"] == "given":
        return duration(interval, time_unit)
    if float(f"{interval:.{_DIGITS}g}") > (row["near_high"] or interval):
        interval = round_down(interval, _DIGITS)
    return duration(interval, time_unit, _DIGITS)


def _overview(table: Table) -> str:
    counts = Counter(
        row["policy" if row["policy"] == "run-to-failure" else "outcome"] for row in table
    )
    words = {
        "optimum": "have a best interval",
        "never": "are best never replaced early",
        "at-limit": "are best replaced all the time",
        "given": "are as given",
        "run-to-failure": "run to failure by their policy",
    }
    found = [f"{counts[outcome]:,} {text}" for outcome, text in words.items() if counts[outcome]]
    return f"Of {len(table):,} parts, {listed(found, len(words))}."


def _plan(scenario: Replacement, table: Table, caption: str) -> Grid:
    columns = {
        "part": [shortened(row["part"]) for row in table],
        "policy": [row["policy"] for row in table],
        "interval": [interval_text(row, scenario.time_unit) for row in table],
        f"within {percent(NEAR_BEST)} of the best": [_near_best(row) for row in table],
        objective_name(scenario): [_amount(row["value"]) for row in table],
        "of it planned": [
            percent(row["planned"] / row["value"], 2) if row["value"] else "-" for row in table
        ],
    }
    return _grid("Plan", columns, "ll", caption)


def _near_best(row: Row) -> str:
    if row["near_low"] is None:
        return "-"
    if row["near_high"] is None:
        return f"{number(round_up(row['near_low'], 3))} or more"
    for digits in (3, 6):
        low, high = round_up(row["near_low"], digits), round_down(row["near_high"], digits)
        if low < high:
            return f"{number(low)} to {number(high)}"
    return "no other"


def _savings(scenario: Replacement, table: Table) -> Grid:
    """Never replacing is running to failure, unless a repair leaves some of the age."""
    ageing = {part.name for part in scenario.part if part.ages_for_ever}
    repaired = [row["part"] for row in table if row["part"] in ageing]
    baselines = {"never": "never replacing" if repaired else "running to failure"}
    if any(row["as_given"] is not None and row["outcome"] != "given" for row in table):
        baselines["as_given"] = "the interval given"
    columns = {"part": [shortened(row["part"]) for row in table]}
    columns |= {label: [_saving(row, key) for row in table] for key, label in baselines.items()}
    caption = (
        f"Never replacing is running to failure, but {listed(repaired)} would only be repaired."
    )
    title = f"The {objective_name(scenario)} otherwise"
    return _grid(title, columns, "l", caption if repaired else "")


def _saving(row: Row, baseline: str) -> str:
    share, other = row[f"saving_vs_{baseline}"], row[baseline]
    if other is None:
        return "-" if share is None else "infinite"
    if share is None:
        return _amount(other)
    words = f"saves {percent(share)}" if share >= 0 else f"adds {percent(-share)}"
    return f"{_amount(other)} (the plan {words})"


def _amount(value: float | None) -> str:
    return "infinite" if value is None else number(value, 4)


def _grid(title: str, columns: Mapping[str, list[str]], left: str, caption: str) -> Grid:
    """Without the columns that have nothing to say."""
    kept = {heading: cells for heading, cells in columns.items() if {*cells} != {"-"}}
    rows = list(zip(*kept.values(), strict=True))
    return Grid(title, list(kept), rows, left.ljust(len(kept), "r"), caption)
