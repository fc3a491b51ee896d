"""A plan of visits, and its measures: C(T) = visit cost / T + Σ C_i(m_i T)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relicheck.analytic.contract import Value
from relicheck.analytic.models.inspection.routines import ObjectRoutine, Rates, Routine
from relicheck.analytic.models.inspection.waiting import ROUNDING
from relicheck.arrays import Floats
from relicheck.scenarios.models.inspection import Inspection


class Entry(NamedTuple):
    routine: Routine
    every: int


@dataclass(frozen=True)
class Plan:
    # None if nobody ever goes out.
    period: float | None
    visit_cost: float
    entries: Sequence[Entry]

    @cached_property
    def rates(self) -> list[Rates]:
        if self.period is None:
            return [routine.neglected() for routine, _ in self.entries]
        return [routine.rates(np.array([every * self.period])) for routine, every in self.entries]

    @property
    def visits(self) -> float:
        """The cost of the visits themselves, per time."""
        return self.visit_cost / self.period if self.period else 0.0

    @cached_property
    def cost(self) -> float:
        return self.visits + math.fsum(cost_of(routine, rates) for routine, rates in self.items())

    def items(self) -> Iterator[tuple[Routine, Rates]]:
        return zip((entry.routine for entry in self.entries), self.rates, strict=True)

    def costs_at(self, periods: Floats) -> Floats:
        """The cost at other periods with the same multiples; infinite where a cap is broken."""
        costs = self.visit_cost / periods
        for routine, every in self.entries:
            costs += routine.cost(every * periods)
        return costs

    def breaches(self) -> list[tuple[Routine, float]]:
        """The objects that are failed for longer than they may be, with their unavailability."""
        return [(r, rates.failed.item()) for r, rates in self.items() if not r.tolerates(rates)]

    def strategies(self) -> dict[str, str]:
        return {r.name: r.strategy for r, _ in self.entries if isinstance(r, ObjectRoutine)}

    def measures(self) -> dict[str, Value]:
        measures: dict[str, Value] = {}
        cost_error, gas, gas_error = ROUNDING * self.visits, 0.0, 0.0
        for routine, rates in self.items():
            failed = rates.failed.item()
            relative = ROUNDING + (rates.error.item() / failed if failed else 0)
            cost, lost = cost_of(routine, rates), routine.gas(rates).item()
            measures[f"cost_rate[{routine.name}]"] = Value(cost, relative * cost)
            if isinstance(routine, ObjectRoutine):
                measures[f"unavailability[{routine.name}]"] = Value(failed, relative * failed)
            cost_error += relative * cost
            gas, gas_error = gas + lost, gas_error + relative * lost
        if self.loses_gas() and math.isfinite(gas):
            measures["gas_lost"] = Value(gas, gas_error)
        return {"cost_rate": Value(self.cost, cost_error), **measures}

    def loses_gas(self) -> bool:
        return any(r.item.leak_rate or r.item.vented_per_repair for r, _ in self.entries)


def given_plan(scenario: Inspection, choices: Sequence[Sequence[Routine]]) -> Plan:
    """The scenario's own plan, with the better strategy wherever it leaves the choice open."""
    entries = []
    for options in choices:
        every = options[0].item.every
        entries.append(Entry(_better(options, every * scenario.period), every))
    return Plan(scenario.period, scenario.visit_cost, entries)


def cost_of(routine: Routine, rates: Rates) -> float:
    return math.fsum(part.item() for part in routine.parts(rates))


def _better(options: Sequence[Routine], interval: float) -> Routine:
    """The cheapest routine within the cap, or else the one that comes nearest to it."""

    def rank(routine: Routine) -> tuple[float, float]:
        rates = routine.rates(np.array([interval]))
        return 0 if routine.tolerates(rates) else rates.failed.item(), cost_of(routine, rates)

    return min(options, key=rank) if len(options) > 1 else options[0]
