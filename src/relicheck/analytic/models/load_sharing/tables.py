"""The tables of a solution, as plain rows."""

import math

import numpy as np

from relicheck.analytic.contract import Table
from relicheck.analytic.distributions import distribution
from relicheck.analytic.models.load_sharing.ages import needs_within
from relicheck.analytic.models.load_sharing.answers import Answer
from relicheck.analytic.models.load_sharing.graph import Graph
from relicheck.analytic.models.load_sharing.system import Down, System
from relicheck.analytic.phase_type import erlang_order
from relicheck.arrays import Floats

# Only the likeliest cut sets get a curve.
MOST_CURVES = 10
POINTS = 41


def ranking(system: System, cut_sets: list[Down], values: Floats) -> Table:
    """The likeliest first. `values` begins with the unreliability."""
    total, *each = values.tolist()
    rows = [
        {
            "measure": system.measure(cut_set),
            "units": system.names(cut_set),
            "probability": value,
            "share": value / total if total else 0.0,
        }
        for cut_set, value in zip(cut_sets, each, strict=True)
    ]
    return [rows[place] for place in _by_size(values[1:])]


def curves(names: list[str], horizon: float, values: Floats) -> Table:
    shown = [0, *(place + 1 for place in _by_size(values[-1, 1:])[:MOST_CURVES])]
    times = np.linspace(0, horizon, len(values) + 1)
    rows = np.column_stack([times, np.pad(values[:, shown], ((1, 0), (0, 0)))])
    keys = ["time", *(names[place] for place in shown)]
    return [dict(zip(keys, row, strict=True)) for row in rows.tolist()]


def phases(graph: Graph, horizon: float, found: Answer) -> Table:
    """What stood for each law in one chain, and both distribution functions where it matters."""
    labels = [(unit.name, key) for key in ("life", "repair") for unit in graph.system.units]
    needs = needs_within(graph, horizon)
    rows = []
    for (name, key), (law, ages), clock in zip(labels, needs, found.clocks, strict=True):
        if law is None:
            continue
        last = min(ages.reach, 1.2 * float(distribution(law).quantile(0.98)))
        points = 0 if erlang_order(law) == clock.phases else POINTS
        times = np.linspace(0, last, points)
        rows.append(
            {
                "chain": "mttf" if math.isinf(horizon) else "horizon",
                "states": found.states,
                "unit": name,
                "law": key,
                "phases": clock.phases,
                "ages": _rounded(times),
                "true": _rounded(distribution(law).cdf(times)),
                "fitted": _rounded(clock.cdf(last, points - 1)) if points else [],
            }
        )
    return rows


def _rounded(values: Floats) -> list[float]:
    return [float(f"{value:.7g}") for value in values]


def _by_size(values: Floats) -> list[int]:
    # Rounded, so that sets which are equally likely stay in file order.
    return sorted(range(len(values)), key=lambda place: -float(f"{values[place]:.9e}"))
