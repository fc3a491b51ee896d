"""Wearing subsystems as average-reward decision processes on (wear, working or failed).

`runs` integrates what happens between two inspections. `precise`, `published` and `graded` turn
that into a finite process, `solver` adds the subsystems up, and `optimizer` chooses the period.
"""

from relicheck.analytic.wear.neighbours import alternatives, objective
from relicheck.analytic.wear.optimizer import optimize
from relicheck.analytic.wear.solver import solve

__all__ = ["alternatives", "objective", "optimize", "solve"]
