"""The objective of an inspection plan, and the neighbouring plans that bound its regret."""

from collections.abc import Mapping

from relicheck.analytic.contract import Objective
from relicheck.analytic.models.inspection.plans import given_plan
from relicheck.analytic.models.inspection.policies import CAP_TOL, policies
from relicheck.scenarios.contract import Decision
from relicheck.scenarios.distributions import Exponential
from relicheck.scenarios.models.inspection import Inspection
from relicheck.scenarios.spec import parse

_PERIODS = {
    "half the period": 0.5,
    "a period 20% shorter": 0.8,
    "a period 25% longer": 1.25,
    "twice the period": 2,
}
_ITEMS_VARIED = 2  # only the costliest, since each neighbour may be simulated


def objective(scenario: Inspection, decision: Decision, measures: Mapping[str, float]) -> Objective:
    """The cost rate, and whether each unavailability among the measures is within its cap."""
    feasible = all(
        measures.get(f"unavailability[{item.name}]", 0) <= item.max_unavailability * (1 + CAP_TOL)
        for item in scenario.object
        if item.max_unavailability
    )
    return Objective("cost_rate", measures["cost_rate"], larger_is_better=False, feasible=feasible)


def equivalent(world: Inspection) -> Inspection | None:
    """A scenario without `[reality]` that has this world's measures under every plan, if any has.

    Detection P enters the long-run rates only through the mean number of inspections, 1 / P. If a
    share s of failures takes f times as many, that mean is (1 + s (f - 1)) / P. And the age that a
    repair leaves means nothing to an exponential life.
    """
    reality = world.reality
    ages = not all(isinstance(item.life, Exponential) for item in world.object)
    if reality.period_jitter or (reality.repair_keeps and ages):
        return None
    data = world.to_dict()
    del data["reality"]
    for item in [*data["object"], data["line"]] if world.line else data["object"]:
        item["detection"] /= 1 + reality.blind_share * (reality.blind_factor - 1)
    return parse(type(world), data, "reality")


def alternatives(scenario: Inspection) -> dict[str, Decision]:
    """Whole decisions that each differ from the scenario's own in one respect."""
    plan = given_plan(scenario, policies(scenario, "precise"))
    every, strategies = plan.multiples(), plan.strategies()
    own = {"period": scenario.period, "every": every, "strategy": strategies}
    costs = {policy.name: policy.total(rates) for policy, rates in plan.items()}
    costliest = sorted(costs, key=lambda name: -costs[name])

    found: dict[str, Decision] = {}
    for label, factor in _PERIODS.items():
        period = factor * scenario.period
        if not scenario.goal or scenario.goal.period[0] <= period <= scenario.goal.period[1]:
            found[label] = own | {"period": period}

    changes = {"everything on every visit": dict.fromkeys(every, 1)}
    for name in costliest[:_ITEMS_VARIED]:
        step = max(1, round(every[name] / 4))
        changes[f"{name} more often"] = every | {name: every[name] - step}
        changes[f"{name} less often"] = every | {name: every[name] + step}
    for label, multiples in changes.items():
        decision = own | {"every": multiples}
        if min(multiples.values()) == 1 and decision not in (own, *found.values()):
            found[label] = decision

    both = {o.name for o in scenario.object if None not in (o.prevention_cost, o.inspection_cost)}
    for name in [name for name in costliest if name in both][:_ITEMS_VARIED]:
        other = "repair" if strategies[name] == "renew" else "renew"
        found[f"{name} under {other}"] = own | {"strategy": strategies | {name: other}}
    return found
