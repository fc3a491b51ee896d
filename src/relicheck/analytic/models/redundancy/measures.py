"""The measures of a given design, its distribution of output, and its elements' importance."""

from collections.abc import Sequence

import numpy as np

from relicheck.analytic.contract import Request, Solution, Table, Value
from relicheck.analytic.models.redundancy import ugf
from relicheck.analytic.models.redundancy.plant import Outcomes, Plant, installed
from relicheck.analytic.models.redundancy.published import condition_warning, first_order
from relicheck.scenarios.errors import quote
from relicheck.scenarios.models.redundancy import Redundancy, check_installed

_MAX_LEVELS_LISTED = 200  # rows of a table that a reader can still use


def solve(scenario: Redundancy, request: Request) -> Solution:
    """The expected output of the units that the scenario installs."""
    check_installed(scenario)
    plant, elements = Plant.of(scenario), installed(scenario)
    notes = []
    with_options = [element for element in scenario.element if len(element.option) > 1]
    if names := [quote(e.name) for e in with_options if all(o.units is None for o in e.option)]:
        where = names[0] + (f" and {len(names) - 1} more" if len(names) > 1 else "")
        notes.append(f"No option has units in {where}, so the first is taken as installed.")
    if request.method == "published":
        formula = first_order(scenario, elements)
        loss, degraded = Value(formula.loss(elements), 0.0), formula.degraded
        notes += filter(None, [condition_warning(scenario, elements)])
    else:
        loss = ugf.expected_loss(plant, elements, request.accuracy)
        degraded = min(ugf.compose(plant, elements, cells=1).finish().loss_probability(), 1.0)
    converged = loss.error <= max(request.accuracy, ugf.rounding(elements)) * loss.value
    if not converged:
        notes.append("The plant has too many levels of output to reach the accuracy asked for.")
    units = sum(count for element in scenario.element for _, count in element.installed())
    relative = ugf.rounding(elements) + units * ugf.EPSILON
    full, error = scenario.full_output, loss.error + relative * loss.value
    measures = {
        "output": Value(full * (1 - loss.value), full * (error + ugf.EPSILON)),
        "lost_output": Value(full * loss.value, full * error),
        "degraded": Value(degraded, relative * degraded),
    }
    tables = {}
    if request.tables:
        tables["distribution"] = _distribution(full, ugf.compose(plant, elements))
        tables["ranking"] = _ranking(scenario, elements, ugf.losses_caused(plant, elements))
    return Solution(measures, tables=tables, notes=tuple(notes), converged=converged)


def _distribution(full_output: float, composed: ugf.UGF) -> Table:
    """From the full output down. Too many levels are gathered into bands, each at its mean."""
    losses, probs = composed.finish()
    exact = not composed.merged and len(losses) <= _MAX_LEVELS_LISTED
    if not exact:
        band = np.ceil(losses * (_MAX_LEVELS_LISTED - 2)) + (losses == 1)
        starts = np.unique(band, return_index=True)[1]
        sums, probs = np.add.reduceat(losses * probs, starts), np.add.reduceat(probs, starts)
        losses = sums / probs
    at_most = np.minimum(np.cumsum(probs[::-1])[::-1], 1)
    return [
        {
            "output": float(f"{full_output * (1 - loss):.14g}"),
            "probability": float(prob),
            "at_most": float(tail),
            "exact": exact,
        }
        for loss, prob, tail in zip(losses, probs, at_most, strict=True)
    ]


def _ranking(scenario: Redundancy, elements: Sequence[Outcomes], caused: Sequence[Value]) -> Table:
    rows = sorted(zip(caused, elements, scenario.element, strict=True), key=lambda r: -r[0].value)
    return [
        {
            "element": element.name,
            "units": sum(count for _, count in element.installed()),
            "impaired": outcomes.impaired(),
            "lost_output": scenario.full_output * loss.value,
            "error": scenario.full_output * loss.error,
        }
        for loss, outcomes, element in rows
    ]
