"""The solver of each model, and the registry that imports it on first use."""

from typing import Any

from relicheck.analytic.contract import Solver
from relicheck.scenarios.base import ScenarioT


def solver_for(scenario: ScenarioT) -> Solver[ScenarioT]:
    SOLVER: Solver[Any]
    match scenario.model:
        case "load-sharing":
            from relicheck.analytic.models.load_sharing import SOLVER
        case "redundancy":
            from relicheck.analytic.models.redundancy import SOLVER
        case "wear":
            from relicheck.analytic.models.wear import SOLVER
        case "inspection":
            from relicheck.analytic.models.inspection import SOLVER
        case "system":
            from relicheck.analytic.models.system import SOLVER
        case "replacement":
            from relicheck.analytic.models.replacement import SOLVER
    return SOLVER
