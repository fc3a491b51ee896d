"""One item under one strategy: how often things happen to it, and what that costs.

With δ its own interval, P its detection and W the mean wait for the next look:

                repairs per time    mean time to detection D    failures present
    renew       F(δ) / δ            ∫₀^δ F / F(δ)               repairs × D
    repair      1 / (μ + D)         W(δ) + δ (1/P - 1)          repairs × D
    patrol      length × rate       δ (1/P - 1/2)               repairs × D

For an object the last column is its unavailability. Every cost is a price times such a rate.
"""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicheck.analytic.contract import Method
from relicheck.analytic.distributions import distribution
from relicheck.analytic.models.inspection.waiting import ROUNDING, SAME_INSTANT, mean_wait
from relicheck.arrays import Floats
from relicheck.scenarios.distributions import DistributionSpec, Exponential, Fixed
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.models.inspection import LINE, Inspection, Item, Line, Object

PARTS = ("inspections", "prevention", "repairs", "losses")
# An optimum on a cap must not count as a breach when rounding falls the other way.
CAP_SLACK = 1e-9


class Rates(NamedTuple):
    """Events per time, and the mean number of failures present, in the order of `PARTS`."""

    looks: Floats
    preventions: Floats
    repairs: Floats
    failed: Floats
    # The absolute numerical error of `failed`.
    error: Floats


class Routine(ABC):
    strategy: ClassVar[str]
    # For the line, the mean time between damages.
    mean_life: float
    # The greatest unavailability allowed.
    cap = math.inf

    def __init__(self, name: str, item: Item, gas_price: float) -> None:
        self.name = name
        self.item = item
        self.look_cost = 0.0
        self.prevention_cost = 0.0
        self.repair_cost = item.repair_cost + gas_price * item.vented_per_repair
        self.loss_rate = item.loss_rate + gas_price * item.leak_rate

    @abstractmethod
    def rates(self, intervals: Floats) -> Rates:
        """The rates at each of a one-dimensional array of intervals."""

    @abstractmethod
    def neglected(self) -> Rates:
        """The limit of the rates as the interval grows without end."""

    def parts(self, rates: Rates) -> list[Floats]:
        prices = self.look_cost, self.prevention_cost, self.repair_cost, self.loss_rate
        return [_priced(price, rate) for price, rate in zip(prices, rates, strict=False)]

    def gas(self, rates: Rates) -> Floats:
        leaked = _priced(self.item.leak_rate, rates.failed)
        return leaked + self.item.vented_per_repair * rates.repairs

    def tolerates(self, rates: Rates) -> NDArray[np.bool_]:
        """Where the cap holds, rounding aside."""
        return rates.failed <= self.cap * (1 + CAP_SLACK)

    def allowed_cost(self, rates: Rates) -> Floats:
        """The cost per time, or infinity where the unavailability is above the cap."""
        return np.where(rates.failed <= self.cap, sum(self.parts(rates)), np.inf)

    def cost(self, intervals: Floats) -> Floats:
        """`allowed_cost` at intervals of any shape."""
        return self.allowed_cost(self.rates(intervals.ravel())).reshape(intervals.shape)

    def unavailability(self, intervals: Floats) -> Floats:
        return self.rates(intervals.ravel()).failed.reshape(intervals.shape)


class ObjectRoutine(Routine):
    def __init__(self, item: Object, life: DistributionSpec, gas_price: float) -> None:
        super().__init__(item.name, item, gas_price)
        self.life = life
        self.mean_life = distribution(life).mean
        self.cap = item.max_unavailability or 1.0
        if self.strategy == "renew":
            self.prevention_cost = item.prevention_cost or 0.0
        else:
            self.look_cost = item.inspection_cost or 0.0

    def neglected(self) -> Rates:
        return _constant_rates(repairs=0, failed=1)


class Renew(ObjectRoutine):
    strategy = "renew"

    def rates(self, intervals: Floats) -> Rates:
        ages = intervals * (1 + SAME_INSTANT) if isinstance(self.life, Fixed) else intervals
        broken, sound = distribution(self.life).cdf(ages), distribution(self.life).survival(ages)
        failed = np.minimum(distribution(self.life).cdf_integral(intervals) / intervals, 1)
        looks = np.zeros_like(intervals)
        return Rates(looks, sound / intervals, broken / intervals, failed, ROUNDING * broken)


class Repair(ObjectRoutine):
    strategy = "repair"

    def rates(self, intervals: Floats) -> Rates:
        wait, error = mean_wait(self.life, intervals)
        delay = wait + intervals * (1 / self.item.detection - 1)
        cycle = self.mean_life + delay
        preventions = np.zeros_like(intervals)
        return Rates(1 / intervals, preventions, 1 / cycle, delay / cycle, error / cycle)


class Patrol(Routine):
    strategy = "patrol"

    def __init__(self, line: Line, gas_price: float) -> None:
        super().__init__(LINE, line, gas_price)
        self.look_cost = line.inspection_cost
        self.damages = line.length * line.damage_rate
        self.mean_life = 1 / self.damages if self.damages else math.inf
        self._failed_per_interval = self.damages * (1 / line.detection - 0.5)

    def rates(self, intervals: Floats) -> Rates:
        none = np.zeros_like(intervals)
        failed = self._failed_per_interval * intervals
        return Rates(1 / intervals, none, none + self.damages, failed, none)

    def neglected(self) -> Rates:
        return _constant_rates(repairs=self.damages, failed=math.inf if self.damages else 0)

    def best_interval(self, trip_cost: float) -> float:
        """Where patrols, each dearer by `trip_cost`, cost as much as the losses. 0 if nowhere."""
        slope = self.loss_rate * self._failed_per_interval
        return math.sqrt((self.look_cost + trip_cost) / slope) if slope else 0.0


def routines(scenario: Inspection, method: Method) -> list[list[Routine]]:
    """For each object, and then the line, the routines to choose from."""
    kinds: dict[str, type[Renew | Repair]] = {"renew": Renew, "repair": Repair}
    choices: list[list[Routine]] = []
    for item in scenario.object:
        mean = _mean_life(item)
        life = Exponential(mean=mean) if method == "published" else item.life
        choices.append([kinds[name](item, life, scenario.gas_price) for name in item.strategies()])
    return [*choices, [Patrol(scenario.line, scenario.gas_price)]] if scenario.line else choices


def _mean_life(item: Object) -> float:
    try:
        mean = distribution(item.life).mean
    except OverflowError:
        mean = math.inf
    if not 1e-100 < mean < 1e100:
        raise InputError(
            f"object {quote(item.name)}: life has a mean of {mean:g}, but it must lie between "
            "1e-100 and 1e100: check the law's parameters"
        )
    return mean


def _priced(price: float, amounts: Floats) -> Floats:
    """What is free stays free in infinite amounts."""
    return price * amounts if price else np.zeros_like(amounts)


def _constant_rates(repairs: float, failed: float) -> Rates:
    return Rates(*np.array([[0], [0], [repairs], [failed], [0]], dtype=float))
