"""Simulation of hidden failures on a pipeline section, and of the crew that finds them."""

import math
from dataclasses import dataclass, replace
from statistics import harmonic_mean
from typing import NamedTuple

import numpy as np

from relicheck.scenarios.distributions import Beta, Gamma, Uniform
from relicheck.scenarios.models.inspection import Inspection
from relicheck.simulate.ageing import hazard_between
from relicheck.simulate.contract import Simulator
from relicheck.simulate.experiment import Engine, Experiment, Measure, Runs, StreamKey, Total
from relicheck.simulate.models.inspection import histories
from relicheck.simulate.models.inspection.items import (
    SPAN,
    Prices,
    WatchedItem,
    WatchedLine,
    WatchedObject,
    describe,
)
from relicheck.simulate.models.inspection.startup import settle
from relicheck.simulate.trace import Event

TIME_FAILED = Prices(look=0.0, repair=0.0, downtime=1.0)


class Column(NamedTuple):
    measure: Measure
    item: int
    prices: Prices


@dataclass(frozen=True)
class Sampler:
    engine: Engine
    items: tuple[WatchedItem, ...]
    # Each item draws from the child generator with this number, whichever others are left out.
    streams: tuple[int, ...]
    columns: tuple[Column, ...]

    def __call__(self, rng: np.random.Generator, runs: int, max_events: int) -> Runs:
        simulate = histories.simulate
        if self.engine == "compiled":
            from relicheck.simulate.models.inspection import kernel

            simulate = kernel.simulate
        children = rng.spawn(max(self.streams) + 1)
        rngs = [children[stream] for stream in self.streams]
        events, tables = simulate(self.items, rngs, rng, runs, max_events)
        with np.errstate(all="ignore"):  # a life that overflowed passes on, to give no interval
            amounts = np.array([each.prices @ tables[each.item, :SPAN] for each in self.columns])
        spans = tables[[column.item for column in self.columns], SPAN]
        return Runs(events, amounts.T, spans.T)


def experiments(
    scenario: Inspection, engine: Engine, measures: frozenset[str] | None
) -> list[Experiment]:
    section = describe(scenario)
    streams = _wanted(section, measures)
    chosen = [section[stream] for stream in streams]
    items = [settle(item) if isinstance(item, WatchedObject) else item for item in chosen]
    columns = [column for number, item in enumerate(items) for column in _columns(item, number)]
    totals = _totals(scenario, items) if len(items) == len(section) else ()
    experiment = Experiment(
        "long run",
        tuple(column.measure for column in columns),
        Sampler(engine, tuple(items), tuple(streams), tuple(columns)),
        _pace(items, engine),
        totals,
        _estimator(items),
        threaded=engine == "compiled",
        stream_key=StreamKey("long run", _estimator(items)),
    )
    return [experiment]


def trace(scenario: Inspection, rng: np.random.Generator) -> list[Event]:
    items = describe(scenario)
    return histories.trace(items, rng.spawn(len(items)), rng, scenario.visit_cost)


def _wanted(items: list[WatchedItem], measures: frozenset[str] | None) -> list[int]:
    """The items that the measures need: all of them for a total, or for an unknown name."""
    owners = {
        f"{rate}[{item.name}]": number
        for number, item in enumerate(items)
        for rate in ("cost_rate", "unavailability")
        if rate == "cost_rate" or isinstance(item, WatchedObject)
    }
    if measures and measures <= owners.keys():
        return sorted({owners[name] for name in measures})
    return list(range(len(items)))


def _columns(item: WatchedItem, number: int) -> list[Column]:
    rates = [(Measure(f"cost_rate[{item.name}]", bounds=(0, math.inf)), item.cost)]
    if isinstance(item, WatchedObject):
        rates.append((Measure(f"unavailability[{item.name}]", bounds=(0, 1)), TIME_FAILED))
    if any(item.gas):
        rates.append((Measure(f"gas_lost[{item.name}]", role="hidden"), item.gas))
    return [Column(_guarded(measure, item, prices), number, prices) for measure, prices in rates]


def _guarded(measure: Measure, item: WatchedItem, prices: Prices) -> Measure:
    """The measure with an allowance for a failure of a kind that the sample has missed."""
    looking = prices.look / item.watch.interval
    if _can_fail(item):
        unseen = abs(prices.repair) + _worst_downtime(item) * (prices.downtime + looking)
        return replace(measure, max_event_size=unseen)
    # Nothing is left to chance, so no sample can give it an interval or a verdict.
    return replace(measure, role="shown") if measure.role == "judged" else measure


def _can_fail(item: WatchedItem) -> bool:
    if isinstance(item, WatchedLine):
        return item.damage_rate > 0
    longest = item.watch.interval * (1 + item.watch.jitter) / item.hurry
    return not item.renewed or hazard_between(item.life, 0, longest) > 0


def _worst_downtime(item: WatchedItem) -> float:
    """About how long the kind of failure that is hardest to find stays hidden."""
    watch = item.watch
    if isinstance(item, WatchedObject) and item.renewed:
        safe_for = item.life.low if isinstance(item.life, Uniform) and not item.keeps else 0
        return watch.interval * (1 + watch.jitter) - safe_for
    return watch.interval / (watch.blind_detection if watch.blind_share else watch.detection)


def _totals(scenario: Inspection, items: list[WatchedItem]) -> tuple[Total, ...]:
    costs = {f"cost_rate[{item.name}]": 1.0 for item in items}
    gases = {f"gas_lost[{item.name}]": 1.0 for item in items if any(item.gas)}
    cost = Total(
        Measure("cost_rate", bounds=(0.0, math.inf)), costs, scenario.visit_cost / scenario.period
    )
    return (cost, Total(Measure("gas_lost", bounds=(0.0, math.inf)), gases)) if gases else (cost,)


def _pace(items: list[WatchedItem], engine: Engine) -> float:
    return 2e5 if engine == "simpy" else harmonic_mean(map(_compiled_pace, items))


def _compiled_pace(item: WatchedItem) -> float:
    if isinstance(item, WatchedLine) or not item.keeps:
        return 8e7
    return 4e6 if isinstance(item.life, Gamma | Beta) else 2e7  # the life left at an age is dearer


def _estimator(items: list[WatchedItem]) -> str:
    return " and ".join(sorted({_method(item) for item in items}))


def _method(item: WatchedItem) -> str:
    if isinstance(item, WatchedLine):
        return "damages followed to their repair"
    return "runs after a warm-up" if item.warm_up else "regenerative cycles"


SIMULATOR: Simulator[Inspection] = Simulator(experiments, trace)
