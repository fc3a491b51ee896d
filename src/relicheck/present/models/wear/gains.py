"""What the best policy gains over other ways of maintaining the system."""

from collections.abc import Iterator, Mapping
from typing import Any

from relicheck.analytic.contract import Table
from relicheck.present.blocks import (
    Block,
    Grid,
    Paragraph,
    duration,
    listed,
    number,
    per_time,
    percent,
)
from relicheck.scenarios.models.wear import Wear

RIVALS = {
    "given policy": "the scenario's own policy",
    "given period": "the best policy at the scenario's period",
    "time-based": "the best time-based maintenance",
    "run to failure": "running to failure",
}


def describe(scenario: Wear, tables: Mapping[str, Table]) -> Iterator[Block]:
    if not tables.get("gains"):
        return
    rows = [
        [
            RIVALS[row["over"]],
            duration(row["period"], scenario.time_unit) if row["period"] else "none",
            number(row["income_rate"]),
            *_gain(row),
        ]
        for row in tables["gains"]
    ]
    yield Grid(
        f"Gains in income {per_time(scenario.time_unit)}".strip(),
        ["over", "its period", "its income", "gain", "share"],
        rows,
    )
    if plans := [_plan(row) for row in tables["timetables"] if row["rival"] == "time-based"]:
        if any(row["over"] == "run to failure" for row in tables["gains"]):
            period = "choose their own period and " if scenario.goal else ""
            terms = (
                "Time-based maintenance and running to failure never read the wear. "
                f"They {period}pay for their inspections."
            )
        else:
            period = "chooses its own period and " if scenario.goal else ""
            terms = (
                f"Time-based maintenance never reads the wear. It {period}pays for its inspections."
            )
        yield Paragraph(f"{terms} The time-based plan is {listed(plans)}.")


def _gain(row: Mapping[str, Any]) -> tuple[str, str]:
    gain, error, income = row["gain"], row["error"], abs(row["income_rate"])
    if abs(gain) <= max(error, 1e-9 * income):
        return "none", "-"
    within = f" ± {number(error, 1)}" if error > 1e-6 * abs(gain) else ""
    return number(gain, 4) + within, percent(gain / income) if income else "-"


def _plan(row: Mapping[str, Any]) -> str:
    routine = row.get("routine")  # which a saved result may lack
    words = f"{routine} at every inspection" if routine else "nothing planned"
    if row["every"] == 1:
        words = f"{row['planned']} at every inspection"
    elif row["every"]:
        count = "counted afresh after a failure" if row["by_age"] else "by the calendar"
        words = f"{row['planned']} every {row['every']} inspections, {count}"
        words += f"; {routine} at the others" if routine else ""
    repair = f"; {row['repair']} if failed" if row["repair"] else ""
    return f"for {row['subsystem']} ({words}{repair})"
