"""Steady-state simulation of periodic inspection for hidden failures on a pipeline section."""

import math
from dataclasses import replace
from functools import partial
from statistics import harmonic_mean

from numpy.random import Generator

from relicheck.scenarios.models.inspection import Inspection
from relicheck.simulate import steady_state
from relicheck.simulate.contract import Simulator
from relicheck.simulate.distributions import Beta, Fixed, Gamma
from relicheck.simulate.experiment import SHARE_FLOOR, Engine, Experiment, Measure, Total
from relicheck.simulate.models.inspection import items
from relicheck.simulate.models.inspection.items import LineModel, Model, ObjectModel, Prices
from relicheck.simulate.models.inspection.runs import simulate, trace
from relicheck.simulate.models.inspection.warm_up import with_warm_up
from relicheck.simulate.replay import Replay
from relicheck.simulate.steady_state import REGENERATIVE, WARM_UP, Component, Method

SIMPY_THROUGHPUT = 2e5  # measured events per second
TIME_FAILED = Prices(inspection=0.0, repair=0.0, downtime=1.0)
FOLLOWED = Method("damages followed to their repair", key="damages followed to their repair")


def experiments(
    scenario: Inspection, engine: Engine, measures: frozenset[str] | None
) -> list[Experiment]:
    """One experiment, on the items that these measures need."""
    models = items.describe(scenario)
    offered = [[m.name for m in _prices(item) if m.role != "hidden"] for item in models]
    needed = steady_state.components_needed(offered, measures)
    components = [_component(models[stream], stream) for stream in needed]
    totals = _totals(scenario, models) if len(components) == len(models) else ()
    sampler, throughput = steady_state.Sampler(simulate, components), SIMPY_THROUGHPUT
    if engine == "compiled":
        from relicheck.simulate.models.inspection import kernel

        sampler = steady_state.Sampler(kernel.simulate, components)
        throughput = harmonic_mean(_compiled_throughput(each.model) for each in components)
    return [sampler.experiment(engine, throughput, totals)]


def _prices(item: Model) -> dict[Measure, Prices]:
    """The item's measures, and what each puts on an inspection, a repair and downtime."""
    cost = Measure(f"cost_rate[{item.name}]", bounds=(0, math.inf), part_of="cost_rate")
    prices = {cost: item.cost}
    if isinstance(item, ObjectModel):
        share = partial(Measure, bounds=(0, 1), part_of="unavailability", floor=SHARE_FLOOR)
        prices[share(f"unavailability[{item.name}]")] = TIME_FAILED
    if any(item.gas):
        prices[Measure(f"gas_lost[{item.name}]", role="hidden")] = item.gas
    return prices


def _component(item: Model, stream: int) -> Component[Model]:
    method = FOLLOWED
    if isinstance(item, ObjectModel):
        item = with_warm_up(item)
        method = WARM_UP if item.warm_up else REGENERATIVE
    rewards = {_guarded(measure, item, prices): prices for measure, prices in _prices(item).items()}
    return Component(item, stream, method, rewards)


def _guarded(measure: Measure, item: Model, prices: Prices) -> Measure:
    """The measure with an allowance for a failure of a kind that the sample has missed."""
    inspection_rate = prices.inspection / item.schedule.interval
    if _can_fail(item):
        size = abs(prices.repair) + _worst_downtime(item) * (prices.downtime + inspection_rate)
        return replace(measure, max_event_size=size, is_deterministic=size == 0)
    return replace(measure, is_deterministic=True)


def _can_fail(item: Model) -> bool:
    if isinstance(item, LineModel):
        return item.damage_rate > 0
    return not item.renewed or item.max_hazard > 0


def _worst_downtime(item: Model) -> float:
    """About how long the kind of failure that is hardest to find stays hidden."""
    schedule = item.schedule
    if isinstance(item, ObjectModel) and item.renewed:
        safe_for = 0 if item.keeps or isinstance(item.life, Fixed) else item.life.quantile(0)
        return schedule.interval * (1 + schedule.jitter) - safe_for
    detection = schedule.blind_detection if schedule.blind_share else schedule.detection
    return schedule.interval / detection


def _totals(scenario: Inspection, models: list[Model]) -> tuple[Total, ...]:
    costs = {f"cost_rate[{item.name}]": 1.0 for item in models}
    gases = {f"gas_lost[{item.name}]": 1.0 for item in models if any(item.gas)}
    visits = scenario.visit_cost / scenario.period
    cost = Total(Measure("cost_rate", bounds=(0.0, math.inf)), costs, offset=visits)
    return (cost, Total(Measure("gas_lost", bounds=(0.0, math.inf)), gases)) if gases else (cost,)


def _compiled_throughput(item: Model) -> float:
    """Measured events per second. A residual life is slow to draw, most of all a gamma or beta."""
    if isinstance(item, LineModel) or not item.keeps:
        return 8e7
    return 4e6 if isinstance(item.life, Gamma | Beta) else 2e7


def replay(scenario: Inspection, rng: Generator) -> Replay:
    """Imported on use, as the kernel is: SimPy alone needs no Numba."""
    from relicheck.simulate.models.inspection.pairing import replay

    return replay(scenario, rng)


SIMULATOR: Simulator[Inspection] = Simulator(experiments, trace, replay)
