"""Maintenance policies of one item, and their long-run cost rates by the renewal-reward theorem.

An object is under periodic replacement (`renew`) or periodic inspection (`repair`): see `renewal`.
The line suffers a Poisson stream of damages, and with patrols every δ that detect each with
probability P, one stays for δ (1/P - 1/2) on average. Every cost is a price times a rate.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from relicheck.analytic.contract import Method
from relicheck.analytic.distributions import Distribution, Exponential, distribution
from relicheck.analytic.renewal import Rates, periodic_inspection, periodic_replacement
from relicheck.arrays import Flags, Floats
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.models.inspection import LINE, Inspection, Item, Line, Object

# The parts of a cost, in the order of the fields of `Rates`.
PARTS = ("inspections", "prevention", "repairs", "losses")
# An optimum on a cap must not count as a breach when rounding falls the other way.
CAP_TOL = 1e-9
_MAX_MEAN_LIFE = 1e100  # it and its inverse leave room for products of times and prices


class Policy(ABC):
    """An item under one strategy. Its rates and costs are functions of its inspection interval."""

    strategy: ClassVar[str]
    mean_life: float  # for the line, the mean time between damages
    cap = math.inf  # the greatest unavailability allowed

    def __init__(self, name: str, item: Item, gas_price: float) -> None:
        self.name = name
        self.item = item
        self.inspection_cost = 0.0
        self.prevention_cost = 0.0
        self.repair_cost = item.repair_cost + gas_price * item.vented_per_repair
        self.loss_rate = item.loss_rate + gas_price * item.leak_rate

    @abstractmethod
    def rates(self, intervals: Floats) -> Rates:
        """The rates at each of a one-dimensional array of intervals."""

    @abstractmethod
    def limit_rates(self) -> Rates:
        """The limit of the rates as the interval grows without end."""

    def parts(self, rates: Rates) -> list[Floats]:
        """The cost per time of each of `PARTS`."""
        prices = self.inspection_cost, self.prevention_cost, self.repair_cost, self.loss_rate
        return [_priced(price, rate) for price, rate in zip(prices, rates, strict=False)]

    def total(self, rates: Rates) -> float:
        """The cost per time at a single interval, whatever the cap."""
        return math.fsum(part.item() for part in self.parts(rates))

    def gas(self, rates: Rates) -> Floats:
        """The volume lost per time, by leaks and by venting."""
        leaked = _priced(self.item.leak_rate, rates.failed)
        return leaked + self.item.vented_per_repair * rates.repairs

    def meets_cap(self, rates: Rates) -> Flags:
        """Where the cap holds, rounding aside."""
        return rates.failed <= self.cap * (1 + CAP_TOL)

    def allowed_cost(self, rates: Rates) -> Floats:
        """The cost per time, or infinity where the unavailability is above the cap."""
        return np.where(rates.failed <= self.cap, sum(self.parts(rates)), np.inf)

    def cost(self, intervals: Floats) -> Floats:
        """`allowed_cost` at intervals of any shape."""
        return self.allowed_cost(self.rates(intervals.ravel())).reshape(intervals.shape)

    def unavailability(self, intervals: Floats) -> Floats:
        return self.rates(intervals.ravel()).failed.reshape(intervals.shape)


class ObjectPolicy(Policy):
    def __init__(self, item: Object, life: Distribution, gas_price: float) -> None:
        super().__init__(item.name, item, gas_price)
        self.life = life
        self.mean_life = life.mean
        self.cap = item.max_unavailability or 1.0
        if self.strategy == "renew":
            self.prevention_cost = item.prevention_cost or 0.0
        else:
            self.inspection_cost = item.inspection_cost or 0.0

    def limit_rates(self) -> Rates:
        return _constant_rates(repairs=0, failed=1)


class PeriodicReplacement(ObjectPolicy):
    strategy = "renew"

    def rates(self, intervals: Floats) -> Rates:
        return periodic_replacement(self.life, intervals)


class PeriodicInspection(ObjectPolicy):
    strategy = "repair"

    def rates(self, intervals: Floats) -> Rates:
        return periodic_inspection(self.life, intervals, self.item.detection)


class Patrol(Policy):
    strategy = "patrol"

    def __init__(self, line: Line, gas_price: float) -> None:
        super().__init__(LINE, line, gas_price)
        self.inspection_cost = line.inspection_cost
        self.damages = line.length * line.damage_rate
        self.mean_life = 1 / self.damages if self.damages else math.inf
        self._failed_per_interval = self.damages * (1 / line.detection - 0.5)

    def rates(self, intervals: Floats) -> Rates:
        none = np.zeros_like(intervals)
        failed = self._failed_per_interval * intervals
        return Rates(1 / intervals, none, none + self.damages, failed, none)

    def limit_rates(self) -> Rates:
        return _constant_rates(repairs=self.damages, failed=math.inf if self.damages else 0)

    def best_interval(self, trip_cost: float) -> float:
        """Where patrols, each costlier by `trip_cost`, cost as much as the losses. 0 if nowhere."""
        slope = self.loss_rate * self._failed_per_interval
        return math.sqrt((self.inspection_cost + trip_cost) / slope) if slope else 0.0


def policies(scenario: Inspection, method: Method) -> list[list[Policy]]:
    """For each object, and then the line, the policies to choose from."""
    kinds: dict[str, Callable[[Object, Distribution, float], Policy]]
    kinds = {"renew": PeriodicReplacement, "repair": PeriodicInspection}
    choices = []
    for item in scenario.object:
        life = _life(item, method)
        choices.append([kinds[name](item, life, scenario.gas_price) for name in item.strategies()])
    return [*choices, [Patrol(scenario.line, scenario.gas_price)]] if scenario.line else choices


def _life(item: Object, method: Method) -> Distribution:
    life = distribution(item.life)
    try:
        mean = life.mean
    except OverflowError:
        mean = math.inf
    if not 1 / _MAX_MEAN_LIFE < mean < _MAX_MEAN_LIFE:
        raise InputError(
            f"object {quote(item.name)}: life has a mean of {mean:g}, but it must lie between "
            "1e-100 and 1e100: check the law's parameters"
        )
    return Exponential(mean) if method == "published" else life


def _priced(price: float, amounts: Floats) -> Floats:
    """Price × amount, where a price of 0 gives 0 even for an infinite amount."""
    return price * amounts if price else np.zeros_like(amounts)


def _constant_rates(repairs: float, failed: float) -> Rates:
    return Rates(*np.array([[0], [0], [repairs], [failed], [0]], dtype=float))
