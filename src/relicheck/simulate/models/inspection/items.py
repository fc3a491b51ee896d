"""The objects and the line as both engines take them, in the circumstances of the real world."""

import sys
from dataclasses import dataclass
from typing import NamedTuple

from relicheck.scenarios.distributions import DistributionSpec, Fixed
from relicheck.scenarios.errors import InputError
from relicheck.scenarios.models.inspection import LINE, Inspection, Item, Line, Object

# The rows of an item's table of runs.
LOOKS, REPAIRS, DOWNTIME, SPAN = range(4)
# A fixed life ends this share early, so that rounding cannot put it after a look at that instant.
HEAD_START = 1e-9


class Watch(NamedTuple):
    """When an item is looked at, and how well."""

    period: float
    every: int
    jitter: float
    detection: float
    blind_share: float
    blind_detection: float

    @property
    def interval(self) -> float:
        return self.period * self.every


class Prices(NamedTuple):
    """What each look, each repair and each unit of downtime adds to a measure."""

    look: float
    repair: float
    downtime: float


@dataclass(frozen=True)
class Watched:
    name: str
    watch: Watch
    cost: Prices
    gas: Prices


@dataclass(frozen=True)
class WatchedLine(Watched):
    damage_rate: float  # of its whole length


@dataclass(frozen=True)
class WatchedObject(Watched):
    """An object. A service takes it from one renewal or repair to the next."""

    life: DistributionSpec
    renewed: bool
    keeps: float
    # The services that a run discards, and then counts. With none, it is made of whole cycles.
    warm_up: int = 0
    first_age: float = 0.0

    @property
    def hurry(self) -> float:
        return 1 - HEAD_START if isinstance(self.life, Fixed) else 1.0


WatchedItem = WatchedObject | WatchedLine


def describe(scenario: Inspection) -> list[WatchedItem]:
    objects = [_object(scenario, spec) for spec in scenario.object]
    if scenario.reality.repair_keeps and not objects:
        raise InputError("reality.repair_keeps does not apply: only an [[object]] has an age")
    if scenario.reality.blind_share and not scenario.line and all(o.renewed for o in objects):
        raise InputError(
            "reality.blind_share does not apply: no failure has to be found, since there is no "
            '[line] and every object has strategy "renew"'
        )
    return [*objects, _line(scenario, scenario.line)] if scenario.line else [*objects]


def _object(scenario: Inspection, spec: Object) -> WatchedObject:
    renewed = spec.strategies()[0] == "renew"
    look = (spec.prevention_cost if renewed else spec.inspection_cost) or 0.0
    cost, gas = _prices(scenario, spec, look)
    if renewed:  # a repair takes the place of that visit's prevention
        cost = cost._replace(repair=cost.repair - look)
    keeps = scenario.reality.repair_keeps
    return WatchedObject(spec.name, _watch(scenario, spec), cost, gas, spec.life, renewed, keeps)


def _line(scenario: Inspection, spec: Line) -> WatchedLine:
    cost, gas = _prices(scenario, spec, spec.inspection_cost)
    return WatchedLine(LINE, _watch(scenario, spec), cost, gas, spec.length * spec.damage_rate)


def _prices(scenario: Inspection, spec: Item, look: float) -> tuple[Prices, Prices]:
    repair = spec.repair_cost + scenario.gas_price * spec.vented_per_repair
    loss = spec.loss_rate + scenario.gas_price * spec.leak_rate
    return Prices(look, repair, loss), Prices(0.0, spec.vented_per_repair, spec.leak_rate)


def _watch(scenario: Inspection, spec: Item) -> Watch:
    reality = scenario.reality
    return Watch(
        period=float(scenario.period),
        every=spec.every,
        jitter=float(reality.period_jitter),
        detection=float(spec.detection),
        blind_share=float(reality.blind_share),
        blind_detection=max(spec.detection / reality.blind_factor, sys.float_info.min),
    )
