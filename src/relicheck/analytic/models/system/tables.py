"""The tables of a solution, as plain rows."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from relicheck.analytic.contract import Table
from relicheck.analytic.fault_tree import Importance
from relicheck.analytic.models.system.evaluation import Methods, Snapshot
from relicheck.arrays import Floats

SHOWN_CUT_SETS = 20


def methods(used: Iterable[Methods]) -> Table:
    """Modules of one block each share a row if their method is the same."""
    rows = []
    for (scope, method), modules in (item for one in used for item in one.items()):
        alone = [names[0] for names in modules if len(names) == 1]
        joint = [(list(names), 1) for names in modules if len(names) > 1]
        for blocks, count in [*([(alone, len(alone))] if alone else []), *joint]:
            rows.append({"blocks": blocks, "scope": scope, "method": method, "modules": count})
    return rows


def importance(names: Iterable[str], found: Importance) -> Table:
    """In file order. A ratio of two zeros has no value."""
    keys = ("birnbaum", "criticality", "fussell_vesely", "raw", "rrw")
    columns = found.birnbaum, found.criticality, found.fussell_vesely, found.raw, found.rrw
    return [
        {"unit": name} | {k: None if math.isnan(v) else v for k, v in zip(keys, row, strict=True)}
        for name, row in zip(names, np.column_stack(columns).tolist(), strict=True)
    ]


def cut_sets(snapshot: Snapshot, exact: float) -> Table:
    """The likeliest. Cut sets overlap, so their shares may add up to more than 1."""
    diagram, probabilities, weights = snapshot
    return [
        {
            "units": diagram.tree.names_in(down),
            "probability": probability,
            "share": probability / exact if exact else None,
        }
        for down, probability in diagram.cut_sets.likeliest(probabilities, weights, SHOWN_CUT_SETS)
    ]


def approximations(snapshot: Snapshot, exact: float) -> Table:
    values = exact, *snapshot.diagram.cut_sets.approximations(*snapshot[1:])
    return [
        {"method": method, "value": value, "difference": difference(value, exact)}
        for method, value in zip(
            ("exact", "rare-event sum", "min-cut upper bound"), values, strict=True
        )
    ]


def curves(times: Floats, columns: Mapping[str, Floats]) -> Table:
    rows = np.column_stack([times, *columns.values()]).tolist()
    return [dict(zip(["time", *columns], row, strict=True)) for row in rows]


def difference(value: float, exact: float) -> float | None:
    """Relative to the exact value."""
    if value == exact:
        return 0.0
    return value / exact - 1 if 0 < exact < math.inf else None
