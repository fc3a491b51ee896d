"""The tables of a solution, as plain rows."""

import numpy as np

from relicheck.analytic.laws import Floats
from relicheck.analytic.load_sharing.answers import Answer
from relicheck.analytic.load_sharing.clocks import pool_laws
from relicheck.analytic.load_sharing.system import Down, System
from relicheck.analytic.solution import Table

# Only the likeliest cut sets get a curve.
MOST_CURVES = 10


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


def phases(system: System, purpose: str, found: Answer) -> Table:
    """How many phases stood for each law, in the chain for `purpose`."""
    labels = [(unit.name, key) for key in ("life", "repair") for unit in system.units]
    return [
        {"chain": purpose, "states": found.states, "unit": name, "law": key, "phases": clock.phases}
        for (name, key), law, clock in zip(labels, pool_laws(system), found.clocks, strict=True)
        if law
    ]


def _by_size(values: Floats) -> list[int]:
    # Rounded, so that sets which are equally likely stay in file order.
    return sorted(range(len(values)), key=lambda place: -float(f"{values[place]:.9e}"))
