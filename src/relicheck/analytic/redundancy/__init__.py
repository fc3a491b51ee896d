"""The expected output of a plant with redundant units, and the best number of each.

plant, evaluation, measures     a given design, exactly
first_order, lagrange           the paper's formula and its optimum
goal, menus                     what is asked, and the ways to build each element
stages, bounds, search          the exact search
optimum, frontier, choice       its answers
decision, neighbours            designs as plain data, for stress studies too
"""

from relicheck.analytic.redundancy.choice import optimize
from relicheck.analytic.redundancy.decision import objective
from relicheck.analytic.redundancy.measures import solve
from relicheck.analytic.redundancy.neighbours import alternatives

__all__ = ["alternatives", "objective", "optimize", "solve"]
