"""The redundancy allocation problem: minimize a score, within limits and an allowed loss.

    most output      score = loss
    least resource   score = that resource, and the loss must not pass what the target allows
    most profit      score = loss + cost / ε0

Resources are counted in whole steps where they have a common one. Then 0.1 + 0.2 is exactly 0.3,
and the unit of money drops out.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from relicheck.analytic.contract import Objective
from relicheck.analytic.knapsack import common_step
from relicheck.analytic.models.redundancy.plant import INPUT_TOL, share
from relicheck.analytic.models.redundancy.ugf import EPSILON
from relicheck.arrays import Flags, Floats, Indices
from relicheck.scenarios.contract import Decision
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.redundancy import DesignGoal, Make, Redundancy


@dataclass(frozen=True)
class Goal:
    """Arrays have an entry for each resource that matters, and amounts are in its steps."""

    resources: tuple[str, ...]  # the first is the one that the frontier runs along
    steps: Floats
    whole: Flags  # whether every unit uses a whole number of steps
    limits: Floats
    prices: Floats
    counts_loss: bool = True
    allowed_loss: float = math.inf

    @classmethod
    def of(cls, scenario: Redundancy) -> "Goal":
        asked = stated_goal(scenario)
        considered = list(asked.limits) or scenario.resources() or ["cost"]
        by_cost = asked.maximize == "profit" or "cost" in considered
        first = asked.minimize or ("cost" if by_cost else considered[0])
        resources = tuple(dict.fromkeys([first, *asked.limits]))
        makes = [make for element in scenario.element for make, _ in element.installed()]
        amounts = [[make.uses.get(name, 0.0) for make in makes] for name in resources]
        common = [common_step(column) for column in amounts]
        steps = np.array([step or max(row) for step, row in zip(common, amounts, strict=True)])
        whole = np.array([step is not None for step in common])
        limits = np.array([asked.limits.get(name, math.inf) for name in resources]) / steps
        limits *= 1 + INPUT_TOL
        goal = cls(resources, steps, whole, np.where(whole, np.floor(limits), limits), 0 * steps)
        if asked.output is not None:
            return goal.least(0, allowed_loss(scenario, asked.output))
        if asked.maximize == "profit":
            return replace(goal, prices=goal.only(0) * steps / scenario.full_output)
        return goal

    def least(self, resource: int, allowed: float = math.inf) -> "Goal":
        """The goal of using least of one resource, with a loss of at most `allowed`."""
        return replace(self, prices=self.only(resource), counts_loss=False, allowed_loss=allowed)

    def most_output(self) -> "Goal":
        return replace(self, prices=0 * self.prices, counts_loss=True, allowed_loss=math.inf)

    def with_limit(self, resource: int, limit: float) -> "Goal":
        return replace(self, limits=np.where(self.only(resource), limit, self.limits))

    def unlimited(self) -> "Goal":
        return replace(self, limits=np.full_like(self.limits, math.inf))

    def limited(self) -> list[int]:
        return [resource for resource, limit in enumerate(self.limits) if limit < math.inf]

    def only(self, resource: int) -> Floats:
        """The unit vector of a resource."""
        return np.asarray(np.arange(len(self.resources)) == resource, dtype=float)

    def uses(self, make: Make) -> Floats:
        """The steps of each resource that one unit takes."""
        amounts = np.array([make.uses.get(name, 0.0) for name in self.resources]) / self.steps
        return np.asarray(np.where(self.whole, np.round(amounts), amounts))

    def score(self, loss: float, uses: Floats) -> float:
        """Infinite for a design that breaks the goal."""
        if loss > self.allowed_loss or (uses > self.limits).any():
            return math.inf
        return self.counts_loss * loss + float(self.prices @ uses)


def stated_goal(scenario: Redundancy) -> DesignGoal:
    if scenario.goal is None:
        raise InputError(
            'goal is missing, so there is nothing to optimize: add [goal] with maximize = "output" '
            'and limits = { cost = 100 }, with minimize = "cost" and the output to reach, or with '
            'maximize = "profit"'
        )
    return scenario.goal


def allowed_loss(scenario: Redundancy, target: float) -> float:
    """With room for the rounding of the target, so that a loss of 0.1⁴ meets one of 0.9999."""
    loss = share(scenario, target)
    return loss * (1 + INPUT_TOL) + EPSILON if loss > 0 else loss


def units_by_name(scenario: Redundancy, counts: Sequence[Indices]) -> dict[str, object]:
    """A design as a decision: each element's count, or its counts by option."""
    units: dict[str, object] = {}
    for element, own in zip(scenario.element, counts, strict=True):
        by_option = {option.name: int(own[at]) for at, option in enumerate(element.option)}
        units[element.name] = by_option or int(own[0])
    return units


def resources_used(scenario: Redundancy) -> dict[str, float]:
    """By the installed units, to 15 digits so that 0.1 + 0.2 reads 0.3."""
    units = [pair for element in scenario.element for pair in element.installed()]
    return {
        name: float(f"{math.fsum(make.uses.get(name, 0) * count for make, count in units):.15g}")
        for name in scenario.resources()
    }


def objective(scenario: Redundancy, decision: Decision, measures: Mapping[str, float]) -> Objective:
    """Most output is told as least `lost_output`, which keeps the digits of small differences."""
    full, goal = scenario.full_output, scenario.goal
    lost = measures["lost_output"] if "lost_output" in measures else full - measures["output"]
    uses = resources_used(scenario.with_decision(decision))
    limits = goal.limits if goal else {}
    within = all(uses[name] <= limit * (1 + INPUT_TOL) for name, limit in limits.items())
    if goal and goal.minimize and goal.output:
        reached = lost / full <= allowed_loss(scenario, goal.output)
        return Objective(goal.minimize, uses[goal.minimize], False, within and reached)
    if goal and goal.maximize == "profit":
        return Objective("profit", full - lost - uses["cost"], True, within)
    return Objective("lost_output", lost, False, within)
