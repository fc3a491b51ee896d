"""A stress study in words: ranked findings first, then the tables behind them."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from relicheck.analytic.solution import Table
from relicheck.compare.stress import StressFindings
from relicheck.compare.stress.regret import AS_GIVEN
from relicheck.compare.stress.sweep import in_words
from relicheck.present.blocks import Block, Grid, Heading, Paragraph, listed, number, percent
from relicheck.present.shown import Shown
from relicheck.present.stress.tables import (
    change,
    inputs_grids,
    span,
    sweep_blocks,
    uncertain_blocks,
)
from relicheck.present.summary import with_error
from relicheck.scenarios.base import Assumption

if TYPE_CHECKING:
    from relicheck.present.plots.panel import Plot
    from relicheck.present.report import Chapter

MOST_FINDINGS = 10
LONGEST_DECISION = 400


@dataclass(frozen=True, repr=False)
class StressResult(StressFindings, Shown):
    """What a stress study found: tidy `tables`, which `to_frame(name)` gives to pandas."""

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"findings": ranked_findings(self)}

    def _blocks(self) -> list[Block]:
        return list(_tell(self))

    def _plots(self) -> "dict[str, Plot]":
        from relicheck.present.plots import stress

        return stress.offer(self)

    def _chapters(self) -> "list[Chapter]":
        from relicheck.present.report import chapters

        return [chapters.of_stress(self)]


def ranked_findings(study: StressFindings) -> list[str]:
    """A sentence on each assumption and law that matters, the greatest effect first."""
    found = [
        (row["gap"], _on_assumption(assumption_of(study, row["assumption"]), row))
        for row in study.tables.get("assumptions", ())
        if row["finding"] in ("breaks", "unclear")
    ]
    found += [
        (row["gap"], _on_law(row)) for row in _worst_swaps(study) if row["verdict"] != "agree"
    ]
    return [sentence for _, sentence in sorted(found, key=lambda one: -abs(one[0] or 0))]


def assumption_of(study: StressFindings, key: str) -> Assumption:
    return next(one for one in study.scenario.reality._ASSUMPTIONS if one.key == key)


def level_of(assumption: Assumption, level: float) -> str:
    return number(level) if assumption.is_count else percent(level, 2)


def _tell(study: StressFindings) -> Iterator[Block]:
    scenario, tables = study.scenario, study.tables
    yield Heading(scenario.title or f"Untitled {scenario.model} scenario")
    values = [f"{name} is {with_error(*one.values())}" for name, one in study.measures.items()]
    tolerance = percent(study.settings["tolerance"], 6)
    yield Paragraph(f"As modelled, {listed(values)}. The tolerance is {tolerance}.")
    if findings := ranked_findings(study):
        yield Heading("Where the model stops being right, the worst first")
        for rank, sentence in enumerate(findings[:MOST_FINDINGS], start=1):
            yield Paragraph(f"{rank}. {sentence}")
        if rest := findings[MOST_FINDINGS:]:
            yield Paragraph(f"And {len(rest)} smaller findings, which --json has.", "note")
    if harmless := list(_harmless(study)):
        yield Heading("What turns out not to matter")
        yield from map(Paragraph, harmless)
    if "regret" in tables:
        yield from _regret(study, tables["regret"])
    if "inputs" in tables:
        yield from inputs_grids(tables["inputs"])
    if "sweep" in tables:
        yield from sweep_blocks(list(study.settings["vary"]), tables["sweep"])
    yield from uncertain_blocks(tables, study.settings["confidence"])
    yield from (Paragraph(note, "note") for note in study.notes)


def _on_assumption(assumption: Assumption, row: Mapping[str, Any]) -> str:
    def at(key: str) -> str:
        return level_of(assumption, row[key])

    def breach(key: str, about: str = "") -> str:
        return assumption.breach.format(about + at(key))

    if row["finding"] == "unclear":
        verdict = "the model is shown neither to hold throughout nor to fail."
    elif row["breaks_at"] is None or (assumption.is_count and not row["holds_at"]):
        verdict = f"the model fails when {breach('fails_at')}."
    elif assumption.is_count:
        verdict = (
            f"the model holds when {breach('holds_at')} or more, and fails at {at('fails_at')}."
        )
    else:
        holds = f"holds at {at('holds_at')} and " if row["holds_at"] else ""
        bracket = f"it {holds}fails at {at('fails_at')}"
        verdict = f"the model holds until {breach('breaks_at', 'about ')} ({bracket})."
    effect = ""
    if row["gap_low"] is not None:
        gaps = span(100 * row["gap_low"], 100 * row["gap_high"], "%", signed=True)
        effect = f" At {at('level')}, {row['measure']} moves by {gaps}."
    return f"{assumption.name.capitalize()}: {verdict}{effect}"


def _worst_swaps(study: StressFindings) -> list[Mapping[str, Any]]:
    """For each law the swap that tells most: one that disagrees before one that is unclear."""
    rank = {"disagree": 0, "inconclusive": 1, None: 2, "agree": 3}
    worst: dict[str, Mapping[str, Any]] = {}
    for row in sorted(study.tables.get("laws", ()), key=lambda row: rank[row["verdict"]]):
        worst.setdefault(row["law"], row)
    return list(worst.values())


def _on_law(row: Mapping[str, Any]) -> str:
    start = f"The law of {row['law']}: if it is {row['swapped_for']}, of the same mean,"
    if row["problem"]:
        return f"{start} there is no answer: {row['problem']}."
    return f"{start} {row['measure']} moves by {change(row['gap'], row['gap_error'])}."


def _harmless(study: StressFindings) -> Iterator[str]:
    for row in study.tables.get("assumptions", ()):
        assumption = assumption_of(study, row["assumption"])
        if row["finding"] == "does not matter":
            breach = assumption.breach.format(level_of(assumption, row["holds_at"]))
            yield f"{assumption.name.capitalize()}: the model holds even when {breach}."
        elif row["finding"] == "does not apply":
            yield f"{assumption.name.capitalize()}: this plays no part here."
    if laws := [row["law"] for row in _worst_swaps(study) if row["verdict"] == "agree"]:
        yield f"Of these laws the mean is all that counts: {listed(laws, 12)}."


def _regret(study: StressFindings, rows: Table) -> Iterator[Block]:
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
