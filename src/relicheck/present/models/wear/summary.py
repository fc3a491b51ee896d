"""Condition-based maintenance as text: the policy, what it gains, and the paper's bounds."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from relicheck.analytic.contract import Solution, Table
from relicheck.present.blocks import MAX_ROWS, Block, Grid, Paragraph
from relicheck.present.formatting import duration, listed, number, per_time, percent
from relicheck.scenarios.models.wear import STATUSES, GradedSubsystem, Subsystem, Wear

ASSUMPTIONS = (
    "The subsystems wear and fail independently, and one earns its income while another is down.",
    "An inspection reads the wear or the grade exactly.",
    "The speed of wear is drawn afresh at each inspection, whatever it was before.",
    "Every action leaves the subsystem working, and restarts a Weibull law of failure.",
    "A failed subsystem earns nothing and wears no further until the next inspection.",
    "Rates are long-run averages from new, with no discounting.",
)
_BASELINES = {
    "given policy": "the scenario's own policy",
    "given period": "the best policy at the scenario's period",
    "time-based": "the best time-based maintenance",
    "run to failure": "running to failure",
}
_DIGITS = 7  # fewer would not tell the two bounds on the income apart


def unit(scenario: Wear, measure: str) -> str:
    return per_time(scenario.time_unit)


def describe(scenario: Wear, solution: Solution) -> Iterator[Block]:
    yield from _policy(scenario, solution.decision)
    yield from _gains(scenario, solution.tables)
    yield from _published_search(scenario, solution.tables)


def _policy(scenario: Wear, decision: Mapping[str, Any]) -> Iterator[Block]:
    """The inspection interval, and the action for each state that an inspection may find."""
    also = ", and at once after a failure" if scenario.on_failure == "inspect" else ""
    yield Paragraph(f"Inspect every {duration(decision['period'], scenario.time_unit)}{also}.")
    rows: list[list[str]] = []
    shown = 0
    for part in scenario.subsystem:
        policy = decision["policy"][part.name]
        lines = list(_by_wear(policy) if isinstance(part, Subsystem) else _by_grade(part, policy))
        if rows and len(rows) + len(lines) > 2 * MAX_ROWS:
            break
        rows += [["" if index else part.name, *line] for index, line in enumerate(lines)]
        shown += 1
    sentences = [_origin(scenario, optimized="outcome" in decision)]
    if shown < len(scenario.subsystem):
        sentences.append(f"The first {shown} of {len(scenario.subsystem)}; --json has them all.")
    columns = ["subsystem", "if it is found", "do this"]
    yield Grid("Policy", columns, rows, "lll", " ".join(sentences))


def _origin(scenario: Wear, *, optimized: bool) -> str:
    given = [part.name for part in scenario.subsystem if part.policy is not None]
    if optimized or not given:
        return "The best policy for this period."
    if len(given) == len(scenario.subsystem):
        return "The scenario's own policy."
    return f"The scenario's own policy for {listed(given)}, and the best for the rest."


def _by_wear(policy: Mapping[str, Sequence[tuple[float, str]]]) -> Iterator[tuple[str, str]]:
    for status in STATUSES:
        steps = policy[status]
        for index, (wear, action) in enumerate(steps):
            if len(steps) == 1:
                yield f"{status}, at any wear", action
            elif index == 0:
                yield f"{status}, below {_wear(steps[1][0])} wear", action
            else:
                yield f"{status}, from {_wear(wear)} wear", action


def _wear(wear: float) -> str:
    return percent(wear, 4 if wear < 0.999 else 9)


def _by_grade(part: GradedSubsystem, policy: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    for action, group in groupby(part.grades, policy.__getitem__):
        grades = list(group)
        yield f"{grades[0]} to {grades[-1]}" if len(grades) > 3 else ", ".join(grades), action


def _gains(scenario: Wear, tables: Mapping[str, Table]) -> Iterator[Block]:
    """What the best policy gains over time-based maintenance and other baselines."""
    if not tables.get("gains"):
        return
    rows = [
        [
            _BASELINES[row["over"]],
            duration(row["period"], scenario.time_unit) if row["period"] else "none",
            number(row["income_rate"]),
            *_gain(row),
        ]
        for row in tables["gains"]
    ]
    title = f"Gains in income {per_time(scenario.time_unit)}".strip()
    yield Grid(title, ["over", "its period", "its income", "gain", "share"], rows)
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


def _published_search(scenario: Wear, tables: Mapping[str, Table]) -> Iterator[Block]:
    """The published method's bounds on the best income, and the periods that it kept."""
    if "bounds" in tables:
        rows = [
            [row["subsystem"], *(number(row[bound], _DIGITS) for bound in ("low", "high"))]
            for row in tables["bounds"][:MAX_ROWS]
        ]
        caption = (
            f"They hold for the paper's {scenario.cells} cells, which forgive some wear at every "
            "inspection, and not for continuous wear."
        )
        has_cells = any(isinstance(part, Subsystem) for part in scenario.subsystem)
        columns = ["subsystem", "at least", "at most"]
        yield Grid("Bounds on the income rate", columns, rows, caption=caption if has_cells else "")
    if "search" in tables:
        steps = [_step(list(rows)) for _, rows in groupby(tables["search"], lambda r: r["step"])]
        yield Grid(
            "The paper's search over periods",
            ["step", "tried", "kept", "periods kept", "at least", "at most"],
            steps if len(steps) <= MAX_ROWS else steps[: MAX_ROWS - 1] + steps[-1:],
            "rrrlrr",
            "The bounds are on the best income rate among the periods tried. The search assumes "
            "that income has one peak.",
        )


def _step(rows: Table) -> list[str]:
    kept = [number(row["period"], 4) for row in rows if row["kept"]]
    return [
        *map(str, (rows[0]["step"], len(rows), len(kept))),
        ", ".join(kept) if len(kept) <= 3 else f"{kept[0]} to {kept[-1]}",
        *(number(max(row[bound] for row in rows), _DIGITS) for bound in ("low", "high")),
    ]
