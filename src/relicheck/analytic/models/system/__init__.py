"""Any repairable system, as independent modules that a decision diagram combines.

- `parts`, `stopped_series`: the modules, and the method for each.
- `combination`: the modules together at one instant.
- `timing`, `averages`, `jumps`, `curves`: from instants to the mission and the long run.
- `series`, `first_failure`, `mean_life`: unreliability and mean time to failure.
- `by_modules`, `by_history`: the two kinds of `evaluation` of a whole plant.
- `analysis`, `measures`, `tables`, `notes`: the answer to a request. `published` has the shortcuts.
- `optimizer`: the choice of counts, crews and test intervals. `export`: the chain for other tools.
"""

from relicheck.analytic.contract import Request, Solution, Solver
from relicheck.analytic.models.system import published
from relicheck.analytic.models.system.analysis import Analysis
from relicheck.analytic.models.system.export import EXPORTER
from relicheck.analytic.models.system.optimizer import optimizer
from relicheck.scenarios.models.system import System


def solve(scenario: System, request: Request) -> Solution:
    if request.method == "published":
        return published.solve(scenario, request)
    return Analysis(scenario, request).solution()


SOLVER: Solver[System] = Solver(solve, optimizer(solve), EXPORTER)
