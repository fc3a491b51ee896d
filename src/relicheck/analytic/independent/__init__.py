"""Blocks whose units depend on nothing, not even on each other.

One unit is solved in closed form where there is one, and otherwise by the renewal equation. The
number of failed units of its block is then binomial at each instant.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from relicheck.analytic.distributions import Exponential
from relicheck.analytic.independent import closed_forms
from relicheck.analytic.independent.renewing import Alternating, Tested
from relicheck.analytic.independent.unit import SolvedUnit, States, Unit
from relicheck.analytic.modules import Bounded, Module, Profile
from relicheck.arrays import Floats

KEPT_UNITS = 64  # with their lattices, which usually take under a megabyte each


def solved_unit(unit: Unit, horizon: float, accuracy: float) -> SolvedUnit | None:
    """None for a fixed life under tests whose cycles are random."""
    life, repair, tests, coverage, probability = unit
    if life is None:
        return closed_forms.BasicEvent(probability)
    if repair is None and tests is None:
        return closed_forms.Unrepaired(life, probability)
    if isinstance(life, Exponential) and isinstance(repair, Exponential):
        return closed_forms.Markov(1 / life.mean, 1 / repair.mean, tests, coverage, probability)
    if isinstance(life, Exponential) and repair is None and tests:
        return closed_forms.RestoredAtTests(1 / life.mean, tests, probability)
    return closed_forms.Periodic.of(unit) or _renewing(unit, horizon, accuracy)


@lru_cache(KEPT_UNITS)
def _renewing(unit: Unit, horizon: float, accuracy: float) -> SolvedUnit | None:
    life, repair, tests, coverage, probability = unit
    assert life
    if repair and tests is None:
        return Alternating(life, repair, probability, horizon, accuracy)
    if tests and life.point_mass() is None:
        return Tested(life, repair, tests, coverage, probability, horizon, accuracy)
    return None


@dataclass(frozen=True)
class LikeUnits:
    """A `SolvedModule` of one block, whose outcomes are the numbers of failed units."""

    unit: SolvedUnit
    count: int

    @property
    def module(self) -> Module:
        return counting_module(self.count)

    @property
    def method(self) -> str:
        return self.unit.method(long_run=False)

    def from_new(self, times: Floats) -> Bounded:
        return self._bounded(self.unit.from_new(times))

    def long_run(self, times: Floats) -> Bounded:
        return self._bounded(self.unit.long_run(times))

    def _bounded(self, states: States) -> Bounded:
        if self.count == 1:
            return Bounded(*(Profile(part[:2], part[2:4], part[4:]) for part in states))
        value, upper = map(self._profile, (states.value, states.value + states.error))
        return Bounded(value, Profile(*(abs(b - a) for a, b in zip(value, upper, strict=True))))

    def _profile(self, state: Floats) -> Profile:
        up, down, failing, restoring, in_repair = state
        others = self.count * _binomial(self.count - 1, up, down)
        flows = np.vstack([others * failing, others * restoring])
        return Profile(_binomial(self.count, up, down), flows, self.count * in_repair[None])


@lru_cache(KEPT_UNITS)
def counting_module(count: int) -> Module:
    """One block, whose units fail and are restored one at a time."""
    failed = np.arange(count + 1)
    failures = np.column_stack([failed[:-1], failed[1:]])
    return Module((0,), failed[:, None], np.vstack([failures, failures[:, ::-1]]))


def _binomial(count: int, up: Floats, down: Floats) -> Floats:
    """From both probabilities, so that neither loses digits as the complement of the other."""
    failed = np.arange(count + 1)[:, None]
    log_ways = -np.log1p(count) - special.betaln(failed + 1, count - failed + 1)
    logs = log_ways + special.xlogy(failed, down) + special.xlogy(count - failed, up)
    return np.asarray(np.exp(logs))
