"""Steady-state simulation of condition-based maintenance: continuous wear, and graded condition."""

import math
from collections.abc import Sequence
from functools import partial

from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.scenarios.models.wear import GradedSubsystem, Subsystem, Wear
from relicheck.simulate import steady_state
from relicheck.simulate.contract import Simulator
from relicheck.simulate.experiment import SHARE_FLOOR, Engine, Experiment, Measure, Total
from relicheck.simulate.models.wear import regeneration, subsystems
from relicheck.simulate.models.wear.extremes import max_missed_failures
from relicheck.simulate.models.wear.runs import simulate, trace
from relicheck.simulate.models.wear.subsystems import GradedModel, Model, WearingModel
from relicheck.simulate.replay import Replay
from relicheck.simulate.steady_state import REGENERATIVE, WARM_UP, Component, Method

# Measured events per second: with some continuous wear, and with grades alone.
WEARING_THROUGHPUT = {"simpy": 1.6e5, "compiled": 3.5e7}
GRADED_THROUGHPUT = {"simpy": 2.8e5, "compiled": 1.2e8}
# Long runs keep subsystems with short and long cycles in balance, but SimPy has time for enough
# runs only if they are short.
MIN_PERIODS = {"simpy": 32, "compiled": 512}
# Rising limits on the events of a trial run, beyond which another way of making it is tried.
MAX_TRIAL_EVENTS = {"simpy": (300,), "compiled": (10_000, 1_000_000)}
# With more subsystems the compiled engine makes SimPy's trials too, from the same random numbers.
MAX_SIMPY_TRIALS = 20
WORN_OUT = Method("the limit at wear 1", key="the limit at wear 1")
# The weights of a run's income and failures in each kind of measure.
INCOME_RATE, FAILURE_RATE = (1.0, 0.0), (0.0, 1.0)


def experiments(
    scenario: Wear, engine: Engine, measures: frozenset[str] | None
) -> list[Experiment]:
    """One experiment, on the subsystems that these measures need."""
    needed = steady_state.components_needed([*map(_measure_names, scenario.subsystem)], measures)
    trials = _engine(engine if len(needed) <= MAX_SIMPY_TRIALS else "compiled")
    components: list[Component[Model]] = []
    totals: list[Total] = []
    for stream in needed:
        model = subsystems.describe(scenario, scenario.subsystem[stream], MIN_PERIODS[engine])
        if isinstance(model, WearingModel):
            model = regeneration.choose_state(model, trials, MAX_TRIAL_EVENTS[engine])
            components.append(_wearing(model, stream))
        else:
            classes = [_graded(each, stream) for each in regeneration.split_by_class(model)]
            if len(classes) > 1:
                totals.append(_income(f"income_rate[{model.spec.name}]", classes))
            components += classes
    if len(needed) == len(scenario.subsystem):
        shared = scenario.inspection_cost / scenario.period if scenario.on_failure == "wait" else 0
        totals.insert(0, _income("income_rate", components, -shared))
    all_graded = all(isinstance(each.model, GradedModel) for each in components)
    throughput = (GRADED_THROUGHPUT if all_graded else WEARING_THROUGHPUT)[engine]
    sampler = steady_state.Sampler(partial(_simulate, engine), components)
    return [sampler.experiment(engine, throughput, totals)]


def _measure_names(spec: Subsystem | GradedSubsystem) -> list[str]:
    rates = ["income_rate", "failure_rate"] if isinstance(spec, Subsystem) else ["income_rate"]
    return [f"{rate}[{spec.name}]" for rate in rates]


def _engine(engine: Engine) -> subsystems.Simulate:
    if engine == "simpy":
        return simulate
    from relicheck.simulate.models.wear import kernel

    return kernel.simulate


def _simulate(
    engine: Engine,
    models: Sequence[Model],
    rngs: Sequence[Generator],
    shared: Generator,
    runs: int,
    max_events: int,
) -> tuple[int, Floats]:
    """The recurrent classes of one subsystem come with one generator, so each gets a child."""
    return _engine(engine)(models, [rng.spawn(1)[0] for rng in rngs], runs, max_events)


def _wearing(model: WearingModel, stream: int) -> Component[Model]:
    """Its measures allow for a missed event of the costliest action and the longest stop."""
    name, can_fail, length, state = (
        model.spec.name,
        model.can_fail,
        model.typical_length,
        model.regeneration_state,
    )
    steps = model.working + model.failed if can_fail else model.working
    max_cost = max(abs(step.action.cost) for step in steps) + model.inspection_cost
    max_stop = length + max(step.action.duration for step in steps)
    max_loss = max_cost + max_stop * max(abs(income) for _, income in model.spec.income)
    # After a warm-up a run gives rates, over an observation time of about this length.
    observed = 1.0 if state else length * model.periods
    income = Measure(
        f"income_rate[{name}]", max_event_size=max_loss / observed, part_of="income_rate"
    )
    failures = Measure(
        f"failure_rate[{name}]",
        bounds=(0, math.inf if model.calls_inspector else 1 / model.period),
        max_event_size=max_missed_failures(model) / observed,
        is_deterministic=not can_fail,
        part_of="failure_rate",
        floor=SHARE_FLOOR / model.period,
    )
    method = WARM_UP if state is None else WORN_OUT if state.wear == 1 else REGENERATIVE
    return Component(model, stream, method, {income: INCOME_RATE, failures: FAILURE_RATE})


def _graded(model: GradedModel, stream: int) -> Component[Model]:
    """Its measure allows for a missed visit to a grade, with the mean stay there."""
    costs, state = [action.cost for action in model.actions], model.regeneration_state
    size = max(abs(cost - costs[state]) * model.mean_stay(g) for g, cost in enumerate(costs))
    name = f"income_rate[{model.spec.name}]"
    if model.class_of:
        size += model.periods * max(map(abs, costs))
        name += f" via {model.spec.grades[state]}"
        income = Measure(name, role="hidden", max_event_size=size)
    else:
        bounds = (-max(costs) / model.period, -min(costs) / model.period)
        income = Measure(
            name,
            bounds=bounds,
            max_event_size=size,
            is_deterministic=size == 0,
            part_of="income_rate",
        )
    return Component(model, stream, REGENERATIVE, {income: INCOME_RATE})


def _income(name: str, components: list[Component[Model]], offset: float = 0.0) -> Total:
    incomes = (m for c in components for m, weights in c.rewards.items() if weights == INCOME_RATE)
    return Total(Measure(name), {measure.name: 1.0 for measure in incomes}, offset)


def replay(scenario: Wear, rng: Generator) -> Replay:
    """Imported on use, as the kernel is: SimPy alone needs no Numba."""
    from relicheck.simulate.models.wear.pairing import replay

    return replay(scenario, rng)


SIMULATOR: Simulator[Wear] = Simulator(experiments, trace, replay)
