"""Best-first search on a lower bound, and marginal allocation where that cannot finish.

Designs are solved in the order of a lower bound on the objective, so the search can stop, with a
proof, once that bound reaches the best design found. Nothing is assumed to be monotone: another
unit can lengthen a queue, and a shorter interval can bring staggered tests together.
"""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from relicheck.analytic.contract import Request
from relicheck.analytic.knapsack import best_first
from relicheck.analytic.models.system.optimizer.bounds import Solve, parts_of
from relicheck.analytic.models.system.optimizer.designs import (
    Design,
    Variable,
    cost_of,
    decided,
    neighbours,
)
from relicheck.analytic.models.system.parts import split
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.system import System
from relicheck.scenarios.models.system.goal import SystemGoal, criterion_of, targets_of

# Each of the two stages may solve designs with so many blocks in all, or else `MIN_SOLVES` designs.
MAX_BLOCK_SOLVES = 6000
MIN_SOLVES = 300
# A module of so many blocks takes seconds to solve, and then allows only the second number.
LARGE_MODULE, SLOW_SOLVES = 6, 40
# A design is out of reach if the solver's error could decide on it, and is above this share.
MAX_ERROR = 0.01
MAX_TIES = 20  # designs of the least cost that are solved, to find the best among them
COST_TOL = 1e-11  # relative: costs this close differ only by rounding
MIN_VALUE = 1e-300  # stands for a measure of 0 in a logarithm


class Point(NamedTuple):
    """A design, its cost, and its value of the goal's measure."""

    design: Design
    cost: float
    value: float


class Search:
    """Finds the `best` design, and a `bound` on the objective that no other design beats."""

    def __init__(
        self,
        scenario: System,
        goal: SystemGoal,
        variables: Sequence[Variable],
        solve: Solve,
        request: Request,
    ) -> None:
        self.scenario, self.goal, self.variables, self.solve = scenario, goal, variables, solve
        self.measure = criterion_of(goal)
        self.request = replace(request, measures=frozenset([self.measure]), tables=False)
        self.target = targets_of(goal).get(self.measure)
        self.budget = (goal.budget or 0) * (1 + COST_TOL)
        self.max_solves = max(MAX_BLOCK_SOLVES // len(scenario.unit), MIN_SOLVES)
        if max(map(len, split(scenario))) >= LARGE_MODULE:
            self.max_solves = SLOW_SOLVES
        self.points: dict[Design, Point | None] = {}
        self.best: Point | None = None
        self.bound = 0.0
        # For each design that the solver could not reach, the reason.
        self.obstacles: dict[Design, str] = {}

    def run(self) -> None:
        self._search_in_order()
        if not self.is_proven:
            limit = len(self.points) + self.max_solves + len(self.variables)
            self._allocate_marginally(limit)
            self._improve_locally(limit)

    @property
    def is_proven(self) -> bool:
        tol = COST_TOL if self.target else self.request.accuracy
        return self.bound >= (self.objective(self.best) * (1 - tol) if self.best else math.inf)

    def objective(self, point: Point) -> float:
        return point.cost if self.target else point.value

    def is_feasible(self, point: Point) -> bool:
        return point.value <= self.target if self.target else point.cost <= self.budget

    def point(self, design: Design) -> Point | None:
        """None for a design that is no valid system, or that the solver cannot reach."""
        if design not in self.points:
            self.points[design] = self._solved(design)
        return self.points[design]

    def _solved(self, design: Design) -> Point | None:
        if (plant := decided(self.scenario, self.variables, design)) is None:
            return None
        try:
            solution = self.solve(plant, self.request)
        except InputError as refusal:
            self.obstacles[design] = str(refusal).partition(". ")[0]
            return None
        if self.measure not in solution.measures:
            self.obstacles[design] = solution.unsolved[self.measure]
            return None
        value, error = solution.measures[self.measure]
        could_decide = abs(value - self.target) < error if self.target else True
        if could_decide and error > MAX_ERROR * (self.target or value):
            self.obstacles[design] = f"{self.measure} is {value:.3g} ± {error:.1g}, too uncertain"
            return None
        return Point(design, cost_of(plant, self.goal), value)

    def _consider(self, design: Design) -> Point | None:
        point = self.point(design)
        if point and self.is_feasible(point):
            self.best = min(self.best or point, point, key=self._rank)
        return point

    def _rank(self, point: Point) -> tuple[float, float]:
        cost = float(f"{point.cost:.11g}")
        return (cost, point.value) if self.target else (point.value, cost)

    def _search_in_order(self) -> None:
        unreached, ties = math.inf, 0
        for bound, design in self._in_order():
            self.bound = min(bound, unreached)
            if self.best and bound >= self.objective(self.best) * (1 - COST_TOL):
                ties += 1
                if bound > self.objective(self.best) * (1 + COST_TOL) or ties > MAX_TIES:
                    return
            is_settled = self.is_proven and not self.target
            if design is None or is_settled or len(self.points) >= self.max_solves:
                return
            self._consider(design)
            if design in self.obstacles:
                unreached = min(unreached, bound)

    def _in_order(self) -> Iterator[tuple[float, Design | None]]:
        """The designs that the bound leaves possible. The last pair bounds all that are left."""
        parts = list(parts_of(self.scenario, self.goal, self.variables, self.solve, self.request))
        costs, terms = [part.costs for part in parts], [part.terms for part in parts]
        if self.target:
            room = -math.log1p(-self.target) if self.target < 1 else math.inf
            ranked = best_first(terms, costs, room * (1 + self.request.accuracy))
        else:
            ranked = best_first(costs, terms, self.budget)
        for total, choice in ranked:
            values = {
                number: value
                for part, item in zip(parts, choice or (), strict=False)
                for number, value in zip(part.variables, part.designs[item], strict=True)
            }
            bound = total if self.target or math.isinf(total) else -math.expm1(-total)
            yield bound, choice and tuple(values[number] for number in sorted(values))

    def _allocate_marginally(self, limit: int) -> None:
        """From the cheapest design, always take the step that gains most for its cost.

        A step's gain is worked out again only when it comes to the top.
        """
        cheapest = tuple(variable.values[0] for variable in self.variables)
        costliest = tuple(variable.values[-1] for variable in self.variables)
        here = self._consider(cheapest) or self._consider(costliest)
        steps = [(-math.inf, number) for number in range(len(self.variables))]
        while here and steps and len(self.points) < limit:
            if self.target and self.is_feasible(here):
                break
            _, number = heapq.heappop(steps)
            if not (there := self._step_up(here, number)):
                continue
            gain = math.log(max(here.value, MIN_VALUE) / max(there.value, MIN_VALUE))
            key = -gain / max(there.cost - here.cost, MIN_VALUE)
            if not steps or key <= steps[0][0]:
                here, key = there, -math.inf
            heapq.heappush(steps, (key, number))
        self._consider(costliest)

    def _step_up(self, here: Point, number: int) -> Point | None:
        """With the next costlier value of one variable, if there is one that the budget allows."""
        values = self.variables[number].values
        for value in values[values.index(here.design[number]) + 1 :][:1]:
            there = self._consider((*here.design[:number], value, *here.design[number + 1 :]))
            return there if there and (self.target or self.is_feasible(there)) else None
        return None

    def _improve_locally(self, limit: int) -> None:
        """Until no design is better that is one step away, or one step in each of two variables."""
        while start := self.best:
            near = [design for _, design in neighbours(self.variables, start.design)]
            further = (design for one in near for _, design in neighbours(self.variables, one))
            for design in itertools.chain(near, further):
                if len(self.points) >= limit or self.best is not start:
                    break
                self._consider(design)
            if self.best is start:
                return
