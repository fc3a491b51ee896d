"""The tables of sensitivity analysis: one input at a time, sweeps, and uncertain inputs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from relicheck.analytic.contract import Table
from relicheck.compare.stress.tornado import BY_COMPLEMENT, BY_ONE, BY_SHARE
from relicheck.present.blocks import Block, Grid, Paragraph
from relicheck.present.formatting import ends, listed, number, percent, with_error
from relicheck.present.stress.designs import StudiedDesign

MAX_INPUTS = 10  # the bars that a tornado diagram usually has
MAX_COUNTS = 4  # whole-number inputs, which are ranked apart and are few
MAX_SWEEP_ROWS = 80  # about a printed page; --output has the rest
MAX_DECISIONS = 12  # as many as the plot of the sweep can number
MAX_DECISION_LENGTH = 300  # in characters: three lines of a terminal


def change_text(share: float, error: float) -> str:
    """A relative change in per cent, with its error where that reaches the digits shown."""
    if not math.isfinite(share):
        return "no end"
    if abs(share) <= max(error, 1e-9):
        return "0" if error < 5e-4 else f"0 ± {percent(error, 1)}"
    text = f"+{percent(share, 2)}" if share > 0 else percent(share, 2)
    return f"{text} ± {percent(error, 1)}" if error > 0.05 * abs(share) and error >= 5e-4 else text


def interval_text(
    low: float | None, high: float | None, unit: str = "", *, signed: bool = False
) -> str:
    if low is None or high is None:
        return "too few events"
    texts = ends(low, high) if low < high else (number(low),)
    signs = ["+" if signed and float(text) > 0 else "" for text in texts]
    return " to ".join(sign + text + unit for sign, text in zip(signs, texts, strict=True))


def group_by_step(rows: Table) -> Iterator[tuple[str, str, Table, int]]:
    """What is moved, by how much, its rows, and how many inputs to show.

    A unit more or less is another system, not a small error, so counts are ranked apart.
    """
    if amounts := [row for row in rows if row["step"] != BY_ONE]:
        yield "Inputs", BY_SHARE, amounts, MAX_INPUTS
    if counts := [row for row in rows if row["step"] == BY_ONE]:
        yield "Whole numbers", BY_ONE, counts, MAX_COUNTS


def complement_note(rows: Table) -> str:
    """A sentence on the inputs among these that did not move by a share of their own value."""
    keys = list(dict.fromkeys(row["input"] for row in rows if row["step"] == BY_COMPLEMENT))
    rule = f"A probability or share p above 0.5 moves by {BY_SHARE} of 1 - p"
    return f"{rule}: {listed(keys, 3)}." if keys else ""


def inputs_grids(design: StudiedDesign) -> Iterator[Grid]:
    for what, step, own, limit in group_by_step(design.table("inputs")):
        title = f"{what}{design.mention(' of')}, each lowered / raised by {step}"
        yield _inputs_grid(title, own, limit)


def _inputs_grid(title: str, rows: Table, limit: int) -> Grid:
    measures = list(dict.fromkeys(row["measure"] for row in rows))[:2]
    by_input: dict[str, list[Mapping[str, Any]]] = {}
    for row in rows:
        if row["measure"] in measures:
            by_input.setdefault(row["input"], []).append(row)

    def cell(row: Mapping[str, Any], end: str) -> str:
        if row[end] is None:
            return "-"
        base = abs(row["analytic"])
        return change_text((row[end] - row["analytic"]) / base, row["error"] / base)

    shown = dict(list(by_input.items())[:limit])
    table = [
        [key, *(f"{cell(row, 'at_low')} / {cell(row, 'at_high')}" for row in own)]
        for key, own in shown.items()
    ]
    caption = f"The {limit} that matter most, of {len(by_input)}. " if len(by_input) > limit else ""
    if any(own[0]["problem"] for own in shown.values()):
        caption += "A dash is a value that is not allowed, or that has no answer. "
    caption += complement_note([own[0] for own in shown.values()])
    return Grid(title, ["input", *measures], table, caption=caption.strip())


def sweep_blocks(keys: Sequence[str], design: StudiedDesign) -> Iterator[Block]:
    rows = design.table("sweep")
    for measure in dict.fromkeys(row["measure"] for row in rows):
        own = [row for row in rows if row["measure"] == measure]
        yield _sweep_grid(measure + design.mention(" of"), keys, own)
    decisions: dict[int, str] = {}
    for row in rows:
        if row.get("decision"):
            decisions.setdefault(row["decision"], row["best"])
    for key, best in list(decisions.items())[:MAX_DECISIONS]:
        words = best if len(best) <= MAX_DECISION_LENGTH else f"{best[:MAX_DECISION_LENGTH]} ..."
        yield Paragraph(f"Decision {key}, where it is first best: {words}")
    failed = [row for row in rows if row["problem"] and row["measure"] == rows[0]["measure"]]
    if failed:
        places = [", ".join(_value(row[key]) for key in keys) for row in failed]
        yield Paragraph(f"No answer at {listed(places)}: {failed[0]['problem']}.", "note")


def _sweep_grid(title: str, keys: Sequence[str], rows: Table) -> Grid:
    columns = [*keys, "analytic", "simulated", "verdict"]
    table = [_sweep_row(keys, row) for row in rows[:MAX_SWEEP_ROWS]]
    caption = ""
    if len(rows) > len(table):
        caption = f"The first of {len(rows):,} points; --output saves all. "
    if "decision" in rows[0]:
        columns.append("best")
        caption += "The values are not those of the best decision, which is only numbered."
    return Grid(title, columns, table, "r" * (len(keys) + 2) + "ll", caption.strip())


def _sweep_row(keys: Sequence[str], row: Mapping[str, Any]) -> list[str]:
    cells = [_value(row[key]) for key in keys]
    cells.append(with_error(row["analytic"], row["analytic_error"]))
    if row["problem"]:
        cells += ["-", "failed"]
    else:
        cells += [interval_text(row["low"], row["high"]), row["verdict"]]
    if "decision" in row:
        best = str(row["decision"] or "none")
        cells.append(f"{best} (changes)" if row["decision_changed"] else best)
    return cells


def _value(value: object) -> str:
    return number(value) if isinstance(value, int | float) else str(value)


def uncertain_blocks(design: StudiedDesign, confidence: float) -> Iterator[Block]:
    tables, whose = design.tables, design.mention(" for")
    if rows := tables.get("uncertain"):
        yield _quantiles_grid(rows, whose, confidence)
    for row in tables.get("requirements", ()):
        if row["probability"] is not None:
            within = interval_text(100 * row["low"], 100 * row["high"], "%")
            chance = percent(row["probability"], 2)
            rule = row["requirement"] + whose
            yield Paragraph(f"The probability that {rule} is {chance} ({within}).")
    if rows := tables.get("sobol"):
        yield _sobol_grid(rows, whose)


def _quantiles_grid(rows: Table, whose: str, confidence: float) -> Grid:
    def cells(row: Mapping[str, Any]) -> list[str]:
        value, low, high = (number(row[key], 4) for key in ("value", "low", "high"))
        return [row["measure"], percent(row["quantile"]), value, f"{low} to {high}"]

    sure = percent(confidence, 9)
    return Grid(
        f"With uncertain inputs{whose} ({rows[0]['draws']} draws)",
        ("measure", "quantile", "value", "interval"),
        [cells(row) for row in rows],
        caption=f"Each interval is for the limited number of draws, at {sure} confidence.",
    )


def _sobol_grid(rows: Table, whose: str) -> Grid:
    def share(row: Mapping[str, Any], key: str) -> str:
        return f"{row[key]:.2f} ({row[f'{key}_low']:.2f} to {row[f'{key}_high']:.2f})"

    table = [
        (row["measure"], row["input"], share(row, "first_order"), share(row, "total"))
        for row in rows[: 2 * MAX_INPUTS]
    ]
    columns = ("measure", "input", "alone", "with interactions")
    title = f"Each input's share of the variance{whose} (Sobol indices)"
    return Grid(title, columns, table, "llrr")
