"""A design as plain data, and what it is worth under the goal."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from relicheck.analytic.contract import Objective
from relicheck.analytic.models.redundancy.goal import allowed_loss
from relicheck.analytic.models.redundancy.plant import ROUNDING
from relicheck.arrays import Indices
from relicheck.scenarios.models.redundancy import Redundancy


def units_by_name(
    scenario: Redundancy, counts: Sequence[Indices]
) -> dict[str, int | dict[str, int]]:
    return {
        element.name: (
            {option.name: int(count) for option, count in zip(element.option, own, strict=True)}
            if element.option
            else int(own[0])
        )
        for element, own in zip(scenario.element, counts, strict=True)
    }


def resources_used(scenario: Redundancy) -> dict[str, float]:
    """By the installed units, to 15 digits so that 0.1 + 0.2 reads 0.3."""
    units = [pair for element in scenario.element for pair in element.installed()]
    return {
        name: float(f"{math.fsum(make.uses.get(name, 0) * count for make, count in units):.15g}")
        for name in scenario.resources()
    }


def objective(
    scenario: Redundancy, decision: Mapping[str, Any], measures: Mapping[str, float]
) -> Objective:
    """Most output is told as least `lost_output`, which keeps the digits of small differences."""
    full, goal = scenario.full_output, scenario.goal
    lost = measures["lost_output"] if "lost_output" in measures else full - measures["output"]
    uses = resources_used(scenario.with_decision(decision))
    limits = goal.limits if goal else {}
    within = all(uses[name] <= limit * (1 + ROUNDING) for name, limit in limits.items())
    if goal and goal.minimize and goal.output:
        reached = lost / full <= allowed_loss(scenario, goal.output)
        return Objective(goal.minimize, uses[goal.minimize], False, within and reached)
    if goal and goal.maximize == "profit":
        return Objective("profit", full - lost - uses["cost"], True, within)
    return Objective("lost_output", lost, False, within)
