"""Load sharing as text: the model's assumptions, the ranked minimal cut sets, and the methods."""

from collections.abc import Iterator

from relicheck.analytic.contract import Solution
from relicheck.present.blocks import MAX_ROWS, Block, Grid, Paragraph
from relicheck.present.formatting import duration, multiset, number, percent
from relicheck.scenarios.models.load_sharing import LoadSharing

ASSUMPTIONS = (
    "All units start new, and the first failure of the system ends the history.",
    "Lives and repair times are independent: units affect each other only through load and crews.",
    "Load changes how fast a unit ages, at once, and the age that it has reached is remembered.",
    "A failure is noticed at once, and a unit on standby always takes over.",
    "A repair makes that one unit as good as new. Crews serve failures in the order they came.",
)
USUAL_METHOD = "phase-type expansion"


def unit(scenario: LoadSharing, measure: str) -> str:
    return (scenario.time_unit or "") if measure == "mttf" else ""


def describe(scenario: LoadSharing, solution: Solution) -> Iterator[Block]:
    yield from _cut_sets(scenario, solution)
    yield from _methods(solution)


def _methods(solution: Solution) -> Iterator[Block]:
    """Which method gave which measure, unless all come from the usual chain."""
    measures: dict[str, list[str]] = {}
    for row in solution.tables.get("methods", ()):
        measures.setdefault(row["method"], []).append(row["measure"])
    if measures.keys() - {USUAL_METHOD}:
        parts = (f"{' and '.join(names)} by {method}" for method, names in measures.items())
        yield Paragraph(f"Solved: {'; '.join(parts)}.")


def _cut_sets(scenario: LoadSharing, solution: Solution) -> Iterator[Block]:
    if not (ranked := solution.tables.get("cut_sets")):
        return
    rows = [
        (multiset(row["units"]), number(row["probability"]), percent(row["share"], 4))
        for row in ranked[:MAX_ROWS]
    ]
    remarks = []
    if len(ranked) > len(rows):
        remarks.append(f"These are the likeliest {len(rows)} of {len(ranked):,}.")
    if sum(row["share"] for row in ranked) > 1.001:
        remarks.append("Several sets can be down at once, so the shares add up to more than 100%.")
    title = f"Minimal cut sets at {duration(scenario.horizon, scenario.time_unit)}"
    yield Grid(title, ("units down", "probability", "share"), rows, caption=" ".join(remarks))
