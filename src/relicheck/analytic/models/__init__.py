"""The solver of each model, and the registry that imports it on first use."""

from typing import Any

from relicheck.analytic.contract import Solver
from relicheck.scenarios.base import ScenarioT


def solver_for(scenario: ScenarioT) -> Solver[ScenarioT]:
    return _named(scenario.model)


def _named(model: str) -> Solver[Any]:
    match model:
        case "load-sharing":
            from relicheck.analytic.models import load_sharing

            return load_sharing.SOLVER
        case "redundancy":
            from relicheck.analytic.models import redundancy

            return redundancy.SOLVER
        case "wear":
            from relicheck.analytic.models import wear

            return wear.SOLVER
        case "inspection":
            from relicheck.analytic.models import inspection

            return inspection.SOLVER
    raise LookupError(model)
