"""Whether the recommended decision stays the best, world by world."""

import itertools
from collections.abc import Iterator

from relicheck.analytic.solution import Table
from relicheck.compare.stress import StressFindings
from relicheck.compare.stress.regret import AS_GIVEN
from relicheck.compare.stress.sweep import in_words
from relicheck.present.blocks import Block, Grid, Heading, Paragraph, number
from relicheck.present.stress.findings import assumption_of, level_of
from relicheck.present.stress.tables import span

LONGEST_DECISION = 400


def regret_blocks(study: StressFindings, rows: Table) -> Iterator[Block]:
    choices = in_words({key: study.decision.get(key) for key in study.scenario._CHOICES})
    cut = " ... (--json has the rest)" if len(choices) > LONGEST_DECISION else ""
    yield Heading("Would the decision change?")
    yield Paragraph(f"Recommended: {choices[:LONGEST_DECISION]}{cut}.")
    worlds = itertools.groupby(rows, key=lambda row: (row["world"], row["level"]))
    table = [(_world(study, *world), *_loss(list(group))) for world, group in worlds]
    objective = next((row["objective"] for row in rows if row["objective"]), "objective")
    yield Grid(
        "",
        ("if really", "a better decision nearby", f"regret ({objective})"),
        table,
        "llr",
        "Regret is what the recommended decision loses against the best of "
        f"{len(rows) // len(table)} nearby ones, simulated on the same random numbers.",
    )


def _world(study: StressFindings, key: str, level: float | None) -> str:
    if level is None:
        return "all is as the scenario says" if key == AS_GIVEN else key
    assumption = assumption_of(study, key)
    return assumption.breach.format(level_of(assumption, level))


def _loss(rows: Table) -> tuple[str, str]:
    """The best alternative in one world, and what it gains."""
    tried = [row for row in rows if not row["problem"]]
    if not tried:
        return rows[0]["problem"], "-"
    allowed = [row for row in tried if row["feasible"]]
    if not tried[0]["recommended_feasible"]:
        best = max(allowed, key=lambda row: row["gain"], default=None)
        return best["alternative"] if best else "none meets the goal", "the goal is missed"
    measured = [row for row in allowed if row["low"] is not None]
    if better := [row for row in measured if row["low"] > 0]:
        best = max(better, key=lambda row: row["gain"])
        return best["alternative"], span(best["low"], best["high"])
    if unknown := [row for row in allowed if row["low"] is None and row["gain"] > 0]:
        return f"perhaps {unknown[0]['alternative']}", "too few events"
    most = max((row["high"] for row in measured), default=0)
    return ("none shown", f"at most {number(most, 2)}") if most > 0 else ("none", "0")
