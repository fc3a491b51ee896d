"""The inspected objects and the line as both engines take them, with the reality keys applied."""

import math
import sys
from dataclasses import dataclass
from typing import NamedTuple

from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.inspection import LINE, Inspection, Item, Line, Object
from relicheck.simulate.distributions import Distribution, Fixed, from_spec

# A fixed life ends this share early, so that rounding cannot put it after an inspection just then.
TIE_TOL = 1e-9


class Schedule(NamedTuple):
    """When an item is inspected, and how well.

    It is due on every `every`-th visit, and visits are `period` apart, give or take the share
    `jitter`. The share `blind_share` of failures is found with the probability `blind_detection`
    at each inspection, and the rest with `detection`. The number of misses is then geometric:
    the floor of an exponential variate with the scale -1 / ln(1 - probability).
    """

    period: float
    every: int
    jitter: float
    detection: float
    blind_share: float
    blind_detection: float
    miss_scale: float
    blind_miss_scale: float

    @property
    def interval(self) -> float:
        return self.period * self.every


class Prices(NamedTuple):
    """What each inspection, each repair and each unit of downtime adds to a measure."""

    inspection: float
    repair: float
    downtime: float


@dataclass(frozen=True)
class ItemModel:
    name: str
    schedule: Schedule
    cost: Prices
    gas: Prices


@dataclass(frozen=True)
class LineModel(ItemModel):
    damage_rate: float  # of its whole length


@dataclass(frozen=True)
class ObjectModel(ItemModel):
    """An object. A service takes it from one renewal or repair to the next.

    Attributes:
        renewed: Whether every inspection renews it (the strategy "renew").
        keeps: The share of its age that a repair leaves (Kijima's virtual age).
        warm_up: The services that a run discards. With none, a run is whole regenerative cycles.
        first_age: The virtual age at which a run starts.
    """

    life: Distribution
    renewed: bool
    keeps: float
    warm_up: int = 0
    first_age: float = 0.0

    @property
    def max_hazard(self) -> float:
        """The cumulative hazard of a new object over the longest interval between inspections."""
        longest = self.schedule.interval * (1 + self.schedule.jitter)
        return self.life.hazard_over(0, longest / self.tie_break)

    @property
    def tie_break(self) -> float:
        """The factor on a life that makes a failure precede an inspection at the same instant."""
        return 1 - TIE_TOL if isinstance(self.life, Fixed) else 1.0


Model = ObjectModel | LineModel


def describe(scenario: Inspection) -> list[Model]:
    """The scenario's objects, and last its line if it has one."""
    objects = [_object(scenario, spec) for spec in scenario.object]
    if scenario.reality.repair_keeps and not objects:
        raise InputError("reality.repair_keeps does not apply: only an [[object]] has an age")
    if scenario.reality.blind_share and not scenario.line and all(o.renewed for o in objects):
        raise InputError(
            "reality.blind_share does not apply: no failure has to be found, since there is no "
            '[line] and every object has strategy "renew"'
        )
    return [*objects, _line(scenario, scenario.line)] if scenario.line else [*objects]


def _object(scenario: Inspection, spec: Object) -> ObjectModel:
    renewed = spec.strategies()[0] == "renew"
    inspection = (spec.prevention_cost if renewed else spec.inspection_cost) or 0.0
    cost, gas = _prices(scenario, spec, inspection)
    if renewed:  # a repair takes the place of that visit's prevention
        cost = cost._replace(repair=cost.repair - inspection)
    life, keeps = from_spec(spec.life), scenario.reality.repair_keeps
    return ObjectModel(spec.name, schedule_of(scenario, spec), cost, gas, life, renewed, keeps)


def _line(scenario: Inspection, spec: Line) -> LineModel:
    cost, gas = _prices(scenario, spec, spec.inspection_cost)
    return LineModel(LINE, schedule_of(scenario, spec), cost, gas, spec.length * spec.damage_rate)


def _prices(scenario: Inspection, spec: Item, inspection: float) -> tuple[Prices, Prices]:
    """In money and in gas, given the cost of an inspection."""
    repair = spec.repair_cost + scenario.gas_price * spec.vented_per_repair
    loss = spec.loss_rate + scenario.gas_price * spec.leak_rate
    return Prices(inspection, repair, loss), Prices(0.0, spec.vented_per_repair, spec.leak_rate)


def schedule_of(scenario: Inspection, spec: Item) -> Schedule:
    reality, detection = scenario.reality, float(spec.detection)
    blind = max(detection / reality.blind_factor, sys.float_info.min)
    scales = (-1 / math.log1p(-p) if p < 1 else 0.0 for p in (detection, blind))
    timing = (float(scenario.period), spec.every, float(reality.period_jitter))
    return Schedule(*timing, detection, float(reality.blind_share), blind, *scales)
