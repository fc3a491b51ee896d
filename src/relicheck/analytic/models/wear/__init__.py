"""Condition-based maintenance of wearing subsystems, as average-reward Markov decision processes.

The state is (wear, working or failed), seen at periodic inspections. `degradation` integrates what
happens between two of them. `precise` and `published` discretize that into the finite `process`,
`solver` adds the subsystems up, and `optimizer` chooses the period and compares with `baselines`.
"""

from relicheck.analytic.contract import Optimizer, Solver
from relicheck.analytic.models.wear.neighbours import alternatives, objective
from relicheck.analytic.models.wear.optimizer import optimize
from relicheck.analytic.models.wear.solver import solve
from relicheck.scenarios.models.wear import Wear

SOLVER: Solver[Wear] = Solver(solve, Optimizer(optimize, objective, alternatives))
