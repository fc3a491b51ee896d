"""A joint inspection plan, and its measures.

A crew visits every base period T, and item i is due on every m_i-th visit. The cost rate is

    C(T) = visit cost / T + Σ C_i(m_i T)
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relicheck.analytic.contract import Value
from relicheck.analytic.distributions import EVALUATION_ERROR
from relicheck.analytic.models.inspection.policies import ObjectPolicy, Policy
from relicheck.analytic.renewal import Rates
from relicheck.arrays import Floats
from relicheck.scenarios.models.inspection import Inspection


class Entry(NamedTuple):
    policy: Policy
    every: int


@dataclass(frozen=True)
class Plan:
    period: float | None  # None for no inspections at all
    visit_cost: float
    entries: Sequence[Entry]

    @cached_property
    def rates(self) -> list[Rates]:
        if self.period is None:
            return [policy.limit_rates() for policy, _ in self.entries]
        return [policy.rates(np.array([every * self.period])) for policy, every in self.entries]

    @property
    def visits(self) -> float:
        """The cost of the visits themselves, per time."""
        return self.visit_cost / self.period if self.period else 0.0

    @cached_property
    def cost(self) -> float:
        return self.visits + math.fsum(policy.total(rates) for policy, rates in self.items())

    def items(self) -> Iterator[tuple[Policy, Rates]]:
        return zip((entry.policy for entry in self.entries), self.rates, strict=True)

    def costs_at(self, periods: Floats) -> Floats:
        """The cost at other periods with the same multiples; infinite where a cap is broken."""
        costs = self.visit_cost / periods
        for policy, every in self.entries:
            costs += policy.cost(every * periods)
        return costs

    def breaches(self) -> list[tuple[Policy, float]]:
        """The objects that are failed for longer than they may be, with their unavailability."""
        return [(p, rates.failed.item()) for p, rates in self.items() if not p.meets_cap(rates)]

    def multiples(self) -> dict[str, int]:
        return {policy.name: every for policy, every in self.entries}

    def strategies(self) -> dict[str, str]:
        return {p.name: p.strategy for p, _ in self.entries if isinstance(p, ObjectPolicy)}

    def measures(self) -> dict[str, Value]:
        measures: dict[str, Value] = {}
        cost_error, gas, gas_error = EVALUATION_ERROR * self.visits, 0.0, 0.0
        for policy, rates in self.items():
            failed = rates.failed.item()
            relative = EVALUATION_ERROR + (rates.error.item() / failed if failed else 0)
            cost, lost = policy.total(rates), policy.gas(rates).item()
            measures[f"cost_rate[{policy.name}]"] = Value(cost, relative * cost)
            if isinstance(policy, ObjectPolicy):
                measures[f"unavailability[{policy.name}]"] = Value(failed, relative * failed)
            cost_error += relative * cost
            gas, gas_error = gas + lost, gas_error + relative * lost
        loses_gas = any(p.item.leak_rate or p.item.vented_per_repair for p, _ in self.entries)
        if loses_gas and math.isfinite(gas):
            measures["gas_lost"] = Value(gas, gas_error)
        return {"cost_rate": Value(self.cost, cost_error), **measures}


def given_plan(scenario: Inspection, choices: Sequence[Sequence[Policy]]) -> Plan:
    """The scenario's own plan, with the better strategy wherever it leaves the choice open."""

    def rank(policy: Policy) -> tuple[float, float]:
        """The cheapest within the cap comes first, or else the one that is nearest to it."""
        rates = policy.rates(np.array([policy.item.every * scenario.period]))
        return 0 if policy.meets_cap(rates) else rates.failed.item(), policy.total(rates)

    best = [min(options, key=rank) if len(options) > 1 else options[0] for options in choices]
    entries = [Entry(policy, policy.item.every) for policy in best]
    return Plan(scenario.period, scenario.visit_cost, entries)
