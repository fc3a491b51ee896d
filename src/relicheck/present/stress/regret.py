"""The table of regret: what the recommended decision loses if an assumption is wrong.

A world is the scenario with one assumption broken. Regret is the gap to that world's optimum.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from relicheck.analytic.contract import Table
from relicheck.compare.stress import StressFindings
from relicheck.compare.stress.regret import AS_GIVEN, lower_bounds
from relicheck.present.blocks import Block, Grid, Heading, Paragraph
from relicheck.present.formatting import number
from relicheck.present.stress.designs import choices_text, truncated
from relicheck.present.stress.findings import assumption_of, level_of
from relicheck.present.stress.tables import interval_text
from relicheck.scenarios.models import definition_of


def regret_blocks(study: StressFindings) -> Iterator[Block]:
    gains, noun = study.tables.get("regret", ()), definition_of(study.scenario).decision_noun
    # A result saved before `regret_by_world` existed has only the nearby decisions.
    rows = study.tables.get("regret_by_world") or lower_bounds(gains)
    if not rows:
        return
    yield Heading(f"Would the recommended {noun} change?")
    if not study.designs:
        yield Paragraph(f"Recommended: {choices_text(study, study.decision)}.")
    objective = next((row["objective"] for row in rows if row["objective"]), "objective")
    yield Grid(
        "",
        ("if really", f"a better {noun}", f"regret ({objective})"),
        [(_world(study, row), _better(row, len(gains)), _regret(row)) for row in rows],
        "llr",
        _caption(rows, noun, len(gains) // len(rows)),
    )
    for row in rows:
        if row["optimum"]:
            best = truncated(row["optimum"])
            yield Paragraph(f"If {_world(study, row)}, the best {noun} found is: {best}.")


def _caption(rows: Table, noun: str, nearby: int) -> str:
    caption = f"Regret is what the recommended {noun} loses against the best one for that world."
    if not all(row["lower_bound"] for row in rows):
        caption += " The solver optimized again in each world that it can represent."
    if any(row["lower_bound"] for row in rows):
        caption += ' A figure with "or more" is a lower bound, since the optimum is not known'
        simulated = f": {nearby} nearby ones were simulated on common random numbers"
        caption += f"{simulated if nearby else ''}."
    return caption


def _world(study: StressFindings, row: Mapping[str, Any]) -> str:
    if row["level"] is None:
        return "all is as the scenario says" if row["world"] == AS_GIVEN else str(row["world"])
    assumption = assumption_of(study, row["world"])
    return assumption.breach.format(level_of(assumption, row["level"]))


def _better(row: Mapping[str, Any], nearby: int) -> str:
    if row["problem"]:
        return str(row["problem"])
    if row["optimum"]:
        return "see below"
    if row["alternative"]:
        is_unsure = row["recommended_feasible"] and row["low"] is None
        return f"perhaps {row['alternative']}" if is_unsure else str(row["alternative"])
    if not row["lower_bound"]:
        return "none"
    if not nearby:
        return "none tried"
    return "none shown nearby" if row["high"] else "none nearby"


def _regret(row: Mapping[str, Any]) -> str:
    if row["problem"]:
        return "-"
    if row["recommended_feasible"] is False:
        return "the goal is missed"
    if row["low"] is None:
        return "too few events"
    if row["lower_bound"]:
        return f"{interval_text(row['low'], row['high']) if row['low'] else 0} or more"
    if row["low"]:
        return interval_text(row["low"], row["high"])
    return f"at most {number(row['high'], 2)}" if row["optimum"] else "0"
