"""The published method's bounds on the best income, and the periods that its search kept."""

from collections.abc import Iterator, Mapping
from itertools import groupby

from relicheck.analytic.contract import Table
from relicheck.present.blocks import MOST_ROWS, Block, Grid, number
from relicheck.scenarios.models.wear import Subsystem, Wear

DIGITS = 7


def describe(scenario: Wear, tables: Mapping[str, Table]) -> Iterator[Block]:
    if "bounds" in tables:
        rows = [
            [row["subsystem"], number(row["low"], DIGITS), number(row["high"], DIGITS)]
            for row in tables["bounds"][:MOST_ROWS]
        ]
        caption = (
            f"They hold for the paper's {scenario.cells} cells, which forgive some wear at every "
            "inspection, and not for continuous wear."
        )
        yield Grid(
            "Bounds on the income rate",
            ["subsystem", "at least", "at most"],
            rows,
            caption=caption if any(isinstance(p, Subsystem) for p in scenario.subsystem) else "",
        )
    if "search" in tables:
        steps = [_step(list(rows)) for _, rows in groupby(tables["search"], lambda r: r["step"])]
        yield Grid(
            "The paper's search over periods",
            ["step", "tried", "kept", "periods kept", "at least", "at most"],
            steps if len(steps) <= MOST_ROWS else steps[: MOST_ROWS - 1] + steps[-1:],
            "rrrlrr",
            "The bounds are on the best income rate among the periods tried. The search assumes "
            "that income has one peak.",
        )


def _step(rows: Table) -> list[str]:
    kept = [number(row["period"], 4) for row in rows if row["kept"]]
    return [
        *map(str, (rows[0]["step"], len(rows), len(kept))),
        ", ".join(kept) if len(kept) <= 3 else f"{kept[0]} to {kept[-1]}",
        *(number(max(row[bound] for row in rows), DIGITS) for bound in ("low", "high")),
    ]
