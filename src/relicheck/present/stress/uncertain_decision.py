"""The spread of the best decision over uncertain inputs, and the cost of keeping to one."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

from relicheck.compare.stress import StressFindings
from relicheck.present.blocks import MAX_ROWS, Block, Grid, Paragraph
from relicheck.present.formatting import number, percent, shortened
from relicheck.scenarios.models import definition_of

_MIN_REGRET = 1e-4  # less is within the accuracy of the search


def uncertain_decision_blocks(study: StressFindings) -> Iterator[Block]:
    if not (regrets := study.tables.get("uncertain_regret")):
        return
    noun = definition_of(study.scenario).decision_noun
    spreads = groupby(study.tables.get("uncertain_choices", ()), key=lambda row: row["choice"])
    if not (choices := [list(rows) for _, rows in spreads]):
        yield Paragraph(f"The recommended {noun} is the best in all {regrets[0]['draws']} draws.")
        return
    sure = percent(study.settings["confidence"], 9)
    caption = f"In brackets are {sure} confidence intervals, for the limited number of draws."
    if len(choices) > MAX_ROWS:
        caption += f" The first {MAX_ROWS} of {len(choices):,}; --json has them all."
    rows = [
        [shortened(own[0]["choice"]), _choice(own[0]["recommended"]), *map(_quantile, own)]
        for own in choices[:MAX_ROWS]
    ]
    columns = [
        "choice",
        "recommended",
        *(f"{percent(row['quantile'])} quantile" for row in regrets),
    ]
    yield Grid(
        f"The best {noun} of each of {regrets[0]['draws']} draws", columns, rows, "", caption
    )
    for first, *_ in choices[:MAX_ROWS]:
        if first["never"]:
            share = percent(first["never"], 2)
            yield Paragraph(f"For {first['choice']}, never is best in {share} of the draws.")
    _, median, worst = regrets
    yield Paragraph(
        f"Keeping the recommended {noun} loses {_regret(median)} of the best {median['objective']} "
        f"in the median draw, and {_regret(worst)} at the {percent(worst['quantile'])} quantile."
    )


def _choice(value: float | None) -> str:
    """A saved result has None for what was infinite."""
    return "never" if value is None or math.isinf(value) else number(value, 3)


def _quantile(row: Mapping[str, Any]) -> str:
    if (value := _choice(row["value"])) == _choice(row["low"]) == _choice(row["high"]):
        return value
    low, high = ("-" if row[end] is None else _choice(row[end]) for end in ("low", "high"))
    return f"{value} ({low} to {high})"


def _regret(row: Mapping[str, Any]) -> str:
    if row["value"] is None or math.isinf(row["value"]):
        return "any multiple"
    if row["high"] is not None and row["high"] < _MIN_REGRET:
        return f"under {percent(_MIN_REGRET)}"
    low, value = (percent(row[key] or 0, 2) for key in ("low", "value"))
    is_open = row["high"] is None or math.isinf(row["high"])
    return f"{value} ({low} {'or more' if is_open else 'to ' + percent(row['high'], 2)})"
