"""The expected output of a plant with redundant units, and the best number of each.

plant, evaluation, measures     a given design, exactly
first_order, lagrange           the paper's formula and its optimum
goal, menus                     what is asked, and the ways to build each element
stages, bounds, search          the exact search
optimum, frontier, choice       its answers
decision, neighbours            designs as plain data, for stress studies too
"""

from relicheck.analytic.contract import Optimizer, Solver
from relicheck.analytic.models.redundancy.choice import optimize
from relicheck.analytic.models.redundancy.decision import objective
from relicheck.analytic.models.redundancy.measures import solve
from relicheck.analytic.models.redundancy.neighbours import alternatives
from relicheck.scenarios.models.redundancy import Redundancy

SOLVER: Solver[Redundancy] = Solver(solve, Optimizer(optimize, objective, alternatives))
