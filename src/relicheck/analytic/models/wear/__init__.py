"""Wearing subsystems as average-reward decision processes on (wear, working or failed).

`runs` integrates what happens between two inspections. `precise`, `published` and `graded` turn
that into a finite process, `solver` adds the subsystems up, and `optimizer` chooses the period.
"""

from relicheck.analytic.contract import Optimizer, Solver
from relicheck.analytic.models.wear.neighbours import alternatives, objective
from relicheck.analytic.models.wear.optimizer import optimize
from relicheck.analytic.models.wear.solver import solve
from relicheck.scenarios.models.wear import Wear

SOLVER: Solver[Wear] = Solver(solve, Optimizer(optimize, objective, alternatives))
