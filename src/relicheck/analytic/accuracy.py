"""Whether a solution has the accuracy that was asked for, and what to say if it has not."""

import math
from collections.abc import Mapping

from relicheck.analytic.contract import Value
from relicheck.analytic.phase_type.refinement import CONVERGENCE_TOL


def shortfall(measures: Mapping[str, Value], accuracy: float) -> tuple[bool, list[str]]:
    """Whether they count as converged, and a note if any is less accurate than asked."""
    missed = {
        name: error / abs(value) if value else math.inf
        for name, (value, error) in measures.items()
        if error > accuracy * abs(value)
    }
    converged = all(share <= CONVERGENCE_TOL for share in missed.values())
    return converged, [_note(missed, converged)] if missed else []


def _note(missed: dict[str, float], converged: bool) -> str:
    worst = max(missed, key=missed.__getitem__)
    share = f"{100 * missed[worst]:.2g}%" if missed[worst] < 1 else "its whole size"
    others = f", and {len(missed) - 1} more by no greater share" if len(missed) > 1 else ""
    opening = "The solver stopped short of its aim" if converged else "The solver did not converge"
    advice = "" if converged else " `relicheck simulate` has no such limit."
    finding = f"{worst} is uncertain by {share}{others}"
    return f"{opening}: at its finest approximation, {finding}.{advice}"
