"""The measures and tables of a plant as it is built."""

from collections.abc import Iterator, Sequence

import numpy as np

from relicheck.analytic.contract import Request, Solution, Table, Value
from relicheck.analytic.models.redundancy.evaluation import (
    EPSILON,
    Fold,
    chance_of_loss,
    expected_loss,
    fold,
    losses_caused,
    rounding,
)
from relicheck.analytic.models.redundancy.first_order import condition_warning, first_order
from relicheck.analytic.models.redundancy.plant import Outcomes, Plant, installed
from relicheck.scenarios.errors import quote
from relicheck.scenarios.models.redundancy import Redundancy, check_installed

MOST_LEVELS_LISTED = 200


def solve(scenario: Redundancy, request: Request) -> Solution:
    """The expected output of the units that the scenario installs."""
    check_installed(scenario)
    elements = installed(scenario)
    notes = list(_assumed_options(scenario))
    if request.method == "published":
        formula = first_order(scenario, elements)
        loss, degraded = Value(formula.loss(elements), 0.0), formula.degraded
        notes += filter(None, [condition_warning(scenario, elements)])
    else:
        plant = Plant.of(scenario)
        loss = expected_loss(plant, elements, request.accuracy)
        degraded = chance_of_loss(plant, elements)
    converged = loss.error <= max(request.accuracy, rounding(elements)) * loss.value
    if not converged:
        notes.append("The plant has too many levels of output to reach the accuracy asked for.")
    units = sum(count for element in scenario.element for _, count in element.installed())
    relative = rounding(elements) + units * EPSILON
    full, error = scenario.full_output, loss.error + relative * loss.value
    measures = {
        "output": Value(full * (1 - loss.value), full * (error + EPSILON)),
        "lost_output": Value(full * loss.value, full * error),
        "degraded": Value(degraded, relative * degraded),
    }
    tables = _tables(scenario, elements) if request.tables else {}
    return Solution(measures, tables=tables, notes=tuple(notes), converged=converged)


def _assumed_options(scenario: Redundancy) -> Iterator[str]:
    names = [
        quote(element.name)
        for element in scenario.element
        if len(element.option) > 1 and all(option.units is None for option in element.option)
    ]
    if names:
        more = f" and {len(names) - 1} more" if len(names) > 1 else ""
        yield f"No option has units in {names[0]}{more}, so the first is taken as installed."


def _tables(scenario: Redundancy, elements: Sequence[Outcomes]) -> dict[str, Table]:
    plant = Plant.of(scenario)
    return {
        "distribution": _distribution(scenario.full_output, fold(plant, elements)),
        "ranking": _ranking(scenario, elements, losses_caused(plant, elements)),
    }


def _distribution(full_output: float, folded: Fold) -> Table:
    """From the full output down. Too many levels are gathered into bands, each at its mean."""
    losses, chances = folded.finish()
    exact = not folded.merged and len(losses) <= MOST_LEVELS_LISTED
    if not exact:
        band = np.ceil(losses * (MOST_LEVELS_LISTED - 2)) + (losses == 1)
        starts = np.unique(band, return_index=True)[1]
        sums, chances = np.add.reduceat(losses * chances, starts), np.add.reduceat(chances, starts)
        losses = sums / chances
    at_most = np.minimum(np.cumsum(chances[::-1])[::-1], 1)
    return [
        {
            "output": float(f"{full_output * (1 - loss):.14g}"),
            "probability": float(chance),
            "at_most": float(tail),
            "exact": exact,
        }
        for loss, chance, tail in zip(losses, chances, at_most, strict=True)
    ]


def _ranking(scenario: Redundancy, elements: Sequence[Outcomes], caused: Sequence[Value]) -> Table:
    rows = sorted(zip(caused, elements, scenario.element, strict=True), key=lambda r: -r[0].value)
    return [
        {
            "element": element.name,
            "units": sum(count for _, count in element.installed()),
            "impaired": float(outcomes.chances[:-1].sum()),
            "lost_output": scenario.full_output * loss.value,
            "error": scenario.full_output * loss.error,
        }
        for loss, outcomes, element in rows
    ]
