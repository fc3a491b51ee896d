"""The tables of a solution as plain rows: ranked cut sets, curves over time, and the fits used."""

import math

import numpy as np

from relicheck.analytic.contract import Table
from relicheck.analytic.fault_tree import Down, FaultTree
from relicheck.analytic.phase_type import erlang_order
from relicheck.analytic.phase_type.approximations import Approximations, PhaseTypes
from relicheck.analytic.repairable.system import RepairableSystem
from relicheck.arrays import Floats

MAX_CURVES = 10  # only the likeliest cut sets get one, to keep a result small
CDF_POINTS = 41  # enough for a smooth plot


def ranking(tree: FaultTree, cut_sets: list[Down], values: Floats) -> Table:
    """The likeliest first. `values` begins with the unreliability."""
    total, *each = values.tolist()
    rows = [
        {
            "measure": tree.measure(cut_set),
            "units": tree.names_in(cut_set),
            "probability": value,
            "share": value / total if total else 0.0,
        }
        for cut_set, value in zip(cut_sets, each, strict=True)
    ]
    return [rows[index] for index in _descending(values[1:])]


def curves(names: list[str], horizon: float, values: Floats) -> Table:
    shown = [0, *(index + 1 for index in _descending(values[-1, 1:])[:MAX_CURVES])]
    times = np.linspace(0, horizon, len(values) + 1)
    rows = np.column_stack([times, np.pad(values[:, shown], ((1, 0), (0, 0)))])
    keys = ["time", *(names[index] for index in shown)]
    return [dict(zip(keys, row, strict=True)) for row in rows.tolist()]


def phases(
    system: RepairableSystem, model: Approximations, fits: PhaseTypes, horizon: float
) -> Table:
    """What stood for each distribution in one chain, and both CDFs at the ages that matter."""
    rows, states = [], round(model.size(fits).states)
    for (key, unit), (time, ages, _), fit in zip(system.pools, model.clocks, fits, strict=True):
        if time is None:
            continue
        last = min(ages.maximum, 1.2 * float(time.quantile(0.98)))
        points = 0 if erlang_order(time) == fit.order else CDF_POINTS
        times = np.linspace(0, last, points)
        rows.append(
            {
                "chain": "mttf" if math.isinf(horizon) else "horizon",
                "states": states,
                "unit": system.tree.names[unit],
                "law": key,
                "phases": fit.order,
                "ages": _rounded(times),
                "true": _rounded(time.cdf(times)),
                "fitted": _rounded(fit.cdf(last, points - 1)) if points else [],
            }
        )
    return rows


def _rounded(values: Floats) -> list[float]:
    return [float(f"{value:.7g}") for value in values]


def _descending(values: Floats) -> list[int]:
    # Rounded, so that sets which are equally likely stay in file order.
    return sorted(range(len(values)), key=lambda index: -float(f"{values[index]:.9e}"))
