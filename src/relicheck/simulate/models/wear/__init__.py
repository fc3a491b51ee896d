"""Simulation of wearing subsystems: continuous wear with no grid, and graded conditions."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relicheck.scenarios.models.wear import Wear
from relicheck.simulate.contract import Simulator
from relicheck.simulate.experiment import Engine, Experiment, Measure, Runs, StreamKey, Total
from relicheck.simulate.models.wear import histories
from relicheck.simulate.models.wear.parts import (
    FAILURES,
    INCOME,
    SPAN,
    Graded,
    Part,
    Simulate,
    Wearing,
    describe,
)
from relicheck.simulate.models.wear.startup import find_home, split_by_class
from relicheck.simulate.trace import Event

PACE = {"simpy": 1.6e5, "compiled": 3.5e7}
GRADED_PACE = {"simpy": 2.8e5, "compiled": 1.2e8}
# The least periods in a run. Long runs keep subsystems with short and long cycles in balance, but
# SimPy has time for enough runs only if they are short.
PERIODS = {"simpy": 32, "compiled": 512}
# The events that a run may take before another way of making it is tried.
PATIENCE = {"simpy": (300,), "compiled": (10_000, 1_000_000)}
TRACED_PERIODS = 60
# With more subsystems the compiled engine makes SimPy's trials too, from the same random numbers.
MAX_SIMPY_TRIALS = 20


class Column(NamedTuple):
    measure: Measure
    part: int
    amount: int


@dataclass(frozen=True)
class Sampler:
    engine: Engine
    parts: tuple[Part, ...]
    # Each part draws from the child generator with this number, whichever others are left out.
    streams: tuple[int, ...]
    columns: tuple[Column, ...]

    def __call__(self, rng: np.random.Generator, runs: int, max_events: int) -> Runs:
        children = rng.spawn(max(self.streams) + 1)
        rngs = [children[stream].spawn(1)[0] for stream in self.streams]
        events, tables = _simulator(self.engine)(self.parts, rngs, runs, max_events)
        amounts = np.array([tables[column.part][:, column.amount] for column in self.columns])
        spans = np.array([tables[column.part][:, SPAN] for column in self.columns])
        return Runs(events, amounts.T, spans.T)


def experiments(
    scenario: Wear, engine: Engine, measures: frozenset[str] | None
) -> list[Experiment]:
    parts: list[Part] = []
    streams: list[int] = []
    columns: list[Column] = []
    totals: list[Total] = []
    wanted = _wanted(scenario, measures)
    trials = _simulator(engine if len(wanted) <= MAX_SIMPY_TRIALS else "compiled")
    for stream in wanted:
        part = describe(scenario, scenario.subsystem[stream], PERIODS[engine])
        if isinstance(part, Wearing):
            part = find_home(part, trials, PATIENCE[engine])
            columns += _wearing_columns(part, len(parts))
            parts.append(part)
        else:
            classes = split_by_class(part)
            own = [_graded_column(each, len(parts) + n) for n, each in enumerate(classes)]
            if len(classes) > 1:
                totals.append(_income(f"income_rate[{part.spec.name}]", own))
            columns += own
            parts += classes
        streams += [stream] * (len(parts) - len(streams))
    if len(wanted) == len(scenario.subsystem):
        shared = scenario.inspection_cost / scenario.period if scenario.on_failure == "wait" else 0
        totals.insert(0, _income("income_rate", columns, -shared))
    sampler = Sampler(engine, tuple(parts), tuple(streams), tuple(columns))
    experiment = Experiment(
        "long run",
        tuple(column.measure for column in columns),
        sampler,
        (GRADED_PACE if all(isinstance(part, Graded) for part in parts) else PACE)[engine],
        tuple(totals),
        _estimator(parts),
        threaded=engine == "compiled",
        stream_key=StreamKey("long run", _estimator(parts)),
    )
    return [experiment]


def trace(scenario: Wear, rng: np.random.Generator) -> list[Event]:
    parts = [describe(scenario, spec, TRACED_PERIODS) for spec in scenario.subsystem]
    return histories.trace(parts, rng.spawn(len(parts)))


def _simulator(engine: Engine) -> Simulate:
    if engine == "simpy":
        return histories.simulate
    from relicheck.simulate.models.wear import kernel

    return kernel.simulate


def _wanted(scenario: Wear, measures: frozenset[str] | None) -> list[int]:
    """The subsystems that the measures need: all of them for the total, or for an unknown name."""
    owners = {
        f"{rate}[{spec.name}]": number
        for number, spec in enumerate(scenario.subsystem)
        for rate in ("income_rate", "failure_rate")
        if rate == "income_rate" or hasattr(spec, "failure")
    }
    if measures and measures <= owners.keys():
        return sorted({owners[name] for name in measures})
    return list(range(len(scenario.subsystem)))


def _wearing_columns(part: Wearing, number: int) -> list[Column]:
    name, can_fail, span = part.spec.name, part.can_fail, part.typical_span
    steps = part.working + part.failed if can_fail else part.working
    dearest = max(abs(step.action.cost) for step in steps) + part.inspection_cost
    longest_stop = span + max(step.action.duration for step in steps)
    setback = dearest + longest_stop * max(abs(income) for _, income in part.spec.income)
    # After a warm-up the amounts are already rates, over a window of about this length.
    window = 1.0 if part.home else span * part.periods
    most_failures = math.inf if part.calls_inspector else 1 / part.period
    income = Measure(f"income_rate[{name}]", max_event_size=setback / window)
    failures = Measure(
        f"failure_rate[{name}]",
        role="judged" if can_fail else "shown",  # a sample of zeros can give no verdict
        bounds=(0, most_failures),
        max_event_size=can_fail / window,
    )
    return [Column(income, number, INCOME), Column(failures, number, FAILURES)]


def _graded_column(part: Graded, number: int) -> Column:
    costs = [action.cost for action in part.actions]
    # An unseen visit to a grade lasts as long as the subsystem stays there.
    unseen = max(abs(cost - costs[part.home]) * part.mean_stay(g) for g, cost in enumerate(costs))
    name = f"income_rate[{part.spec.name}]"
    if part.homes:
        unseen += part.periods * max(map(abs, costs))
        measure = Measure(
            f"{name} via {part.spec.grades[part.home]}", role="hidden", max_event_size=unseen
        )
    else:
        bounds = (-max(costs) / part.period, -min(costs) / part.period)
        measure = Measure(name, bounds=bounds, max_event_size=unseen)
    return Column(measure, number, INCOME)


def _income(name: str, columns: list[Column], offset: float = 0.0) -> Total:
    incomes = [column.measure for column in columns if column.amount == INCOME]
    return Total(Measure(name), {measure.name: 1.0 for measure in incomes}, offset)


def _estimator(parts: list[Part]) -> str:
    return " and ".join(sorted({_method(part) for part in parts}))


def _method(part: Part) -> str:
    if part.home is None:
        return "runs after a warm-up"
    if isinstance(part, Wearing) and part.home.wear == 1:
        return "the limit at wear 1"
    return "regenerative cycles"


SIMULATOR: Simulator[Wear] = Simulator(experiments, trace)
