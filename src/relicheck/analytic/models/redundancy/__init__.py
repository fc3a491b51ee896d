"""Redundancy allocation in a multi-state plant: a design's expected output, and the best design.

A design is evaluated exactly by the universal generating function. The best one is found by beam
search over the elements' non-dominated configurations, with bounds from a Lagrangian relaxation.
`published` is the first-order method of Balasanyan and Gevorgyan (2024),
doi:10.18799/24131830/2024/5/4306.
"""

from relicheck.analytic.contract import Optimizer, Solver
from relicheck.analytic.models.redundancy.goal import objective
from relicheck.analytic.models.redundancy.measures import solve
from relicheck.analytic.models.redundancy.neighbours import alternatives
from relicheck.analytic.models.redundancy.optimizer import optimize
from relicheck.scenarios.models.redundancy import Redundancy

SOLVER: Solver[Redundancy] = Solver(solve, Optimizer(optimize, objective, alternatives))
