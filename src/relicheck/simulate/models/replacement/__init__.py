"""Regenerative simulation of age replacement, block replacement and running to failure.

A cycle lasts from new until a part is new again. With a discount rate δ, a cycle of length L and
present cost C is followed by others like it, so the whole present cost is E[C] / (1 - E[exp(-δL)]).
The cost rate, δ times that, is then a ratio like any long-run rate, and no horizon is cut off:

    E[C] / E[(1 - exp(-δL)) / δ]
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from numpy.random import Generator

from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.models.replacement import Part, Replacement
from relicheck.simulate import steady_state
from relicheck.simulate.contract import Simulator
from relicheck.simulate.distributions import Beta, Fixed, Gamma
from relicheck.simulate.experiment import SHARE_FLOOR, Engine, Experiment, Measure, Total
from relicheck.simulate.models.replacement import processes
from relicheck.simulate.models.replacement.parts import MIN_CYCLES, PartModel, Sums, describe
from relicheck.simulate.replay import Replay
from relicheck.simulate.steady_state import REGENERATIVE, Component, Method, Process
from relicheck.simulate.trace import Event, Trace

BIASED = Method("stratified cycles with failure biasing", key="failure biasing")
# Long runs have fine strata, but SimPy has time for enough runs only if they are short.
EVENTS_PER_RUN = {"simpy": 16, "compiled": 128}
# Only a cycle's first life is stratified, so a part with repairs needs more events for as much.
EVENTS_PER_REPAIRED_RUN = {"simpy": 16, "compiled": 1024}
# A longer list is sampled with biasing alone. Plain runs of all its parts would go on until the
# slowest had finished, and a pilot has too few of them to tell which that is.
MAX_PLAIN_PARTS = 20
SIMPY_THROUGHPUT = 1e5  # measured events per second
# A trace shows some cycles of the slowest of the first few parts, and stays small enough to plot.
TRACED_PARTS, TRACED_CYCLES, TRACED_ROWS = 8, 8, 5000


def experiments(
    scenario: Replacement, engine: Engine, measures: frozenset[str] | None
) -> list[Experiment]:
    """Plain and biased sampling of the parts that these measures need, if they have cycles."""
    offered = [list(_measure_names(part)) for part in scenario.part]
    needed = {n: scenario.part[n] for n in steady_state.components_needed(offered, measures)}
    if measures:
        _refuse_limits(scenario, measures)
    parts = {stream: part for stream, part in needed.items() if part.has_cycles}
    costs = {f"cost_rate[{part.name}]": 1.0 for part in parts.values()}
    total = Total(Measure("cost_rate", bounds=(0, math.inf)), costs)
    totals = [total] if len(parts) == len(scenario.part) else []
    simulate: steady_state.Simulate[PartModel] = processes.simulate
    if engine == "compiled":
        from relicheck.simulate.models.replacement import kernel

        simulate = kernel.simulate
    found: list[Experiment] = []
    ways = (False, True) if len(parts) <= MAX_PLAIN_PARTS else (True,)
    for is_biased in ways if parts else ():
        components = [
            _component(part, _sized(describe(scenario, part), engine, is_biased), stream)
            for stream, part in parts.items()
        ]
        throughput = SIMPY_THROUGHPUT if engine == "simpy" else _compiled_throughput(components)
        experiment = steady_state.Sampler(simulate, components).experiment(
            engine, throughput, totals
        )
        found.append(replace(experiment, rare=bool(found)))
    return found


def _measure_names(part: Part) -> Iterator[str]:
    for measure in ("cost_rate", "failure_rate", *["unavailability"] * part.has_times):
        yield f"{measure}[{part.name}]"


def _refuse_limits(scenario: Replacement, measures: frozenset[str]) -> None:
    for part in scenario.part:
        if not part.has_cycles and (asked := measures & {"cost_rate", *_measure_names(part)}):
            raise InputError(
                f"{min(asked)} cannot be simulated: part {quote(part.name)} is never replaced, and "
                "its repairs leave it older for ever. Give it an interval, or use `relicheck solve`"
            )


def _sized(model: PartModel, engine: Engine, is_biased: bool) -> PartModel:
    events = (EVENTS_PER_REPAIRED_RUN if model.is_repaired else EVENTS_PER_RUN)[engine]
    cycles = max(int(events / model.events_per_cycle), MIN_CYCLES)
    return replace(model, cycles=cycles, is_biased=is_biased)


def _component(part: Part, model: PartModel, stream: int) -> Component[PartModel]:
    planned, failed = (
        part.count * (cost or 0) for cost in (part.preventive_cost, part.failure_cost)
    )
    rates = (
        ("cost_rate", math.inf, 0.0, Sums(present_replacements=planned, present_failures=failed)),
        ("failure_rate", math.inf, 0.0, Sums(failures=part.count)),
        ("unavailability", 1, SHARE_FLOOR, Sums(downtime=1)),
    )
    rewards = {}
    for name, (whole, most, floor, prices) in zip(_measure_names(part), rates, strict=False):
        measure = Measure(name, bounds=(0, most), part_of=whole, floor=floor)
        rewards[_guarded(measure, model, prices)] = prices[:-1]
    cost, *_ = rewards
    method = BIASED if model.is_biased else REGENERATIVE
    return Component(model, stream, method, rewards, {cost: Sums._fields.index("present_length")})


def _guarded(measure: Measure, model: PartModel, prices: Sums) -> Measure:
    """The measure with an allowance for a kind of event that the sample has missed."""
    size, times = 0.0, []
    if model.can_be_replaced:
        size += prices.present_replacements + prices.downtime * model.preventive_time.mean()
        times.append(model.preventive_time)
    if model.can_fail:
        stop = model.failure_time.mean()
        size *= 1 + stop / (model.typical_run + model.preventive_time.mean())  # which it delays
        size += prices.present_failures + prices.failures + prices.downtime * stop
        times += [model.life, model.failure_time]
    is_fixed = all(isinstance(time, Fixed) for time in times)
    if size == 0 or (is_fixed and not (model.delay or model.miss or model.induced)):
        return replace(measure, is_deterministic=True)
    if model.is_biased:  # an event has the weight of one of the cycles that fail
        return replace(measure, max_event_share=1 / (model.min_probability * model.cycles))
    return replace(measure, max_event_size=size)


def _compiled_throughput(components: list[Component[PartModel]]) -> float:
    """Measured events per second. A gamma or a beta life is slow to invert."""
    events = seconds = 0.0
    for model in (component.model for component in components):
        inverts = model.is_biased or model.miss or (model.is_repaired and model.kept_age)
        rate = 2e6 if inverts and isinstance(model.life, Gamma | Beta) else 2e7
        count = model.cycles * min(model.events_per_cycle, 1e9)
        events, seconds = events + count, seconds + count / rate
    return events / seconds


def trace(scenario: Replacement, rng: Generator) -> list[Event]:
    """One history of the first few parts from new."""
    models = [describe(scenario, part) for part in scenario.part[:TRACED_PARTS]]
    plant = processes.Plant()
    plant.recorder = log = Trace(plant.env, ("age",))
    for model, own in zip(models, rng.spawn(len(models)), strict=True):
        plant.env.process(_run_for_ever(processes.PartProcess(plant, model, own)))
    end = TRACED_CYCLES * max(model.typical_run + model.failure_time.mean() for model in models)
    while (plant.env.peek() <= end or not log.events) and len(log.events) < TRACED_ROWS:
        plant.env.step()
    return log.events


def _run_for_ever(process: processes.PartProcess) -> Process[None]:
    while True:
        yield from process.make_runs(1)


def replay(scenario: Replacement, rng: Generator) -> Replay:
    """Imported on use, as the kernel is: SimPy alone needs no Numba."""
    from relicheck.simulate.models.replacement.pairing import replay

    return replay(scenario, rng)


SIMULATOR: Simulator[Replacement] = Simulator(experiments, trace, replay)
