"""Independent runs of the SimPy model, by regenerative cycles or after a warm-up, and traces."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.scenarios.models.wear import Wear
from relicheck.simulate.models.wear import processes
from relicheck.simulate.models.wear.processes import GradedSubsystem, Subsystem, WearingSubsystem
from relicheck.simulate.models.wear.subsystems import TRANSIENT, Model, describe
from relicheck.simulate.safety_factors import WARM_UP_TOL
from relicheck.simulate.steady_state import Process, run_together
from relicheck.simulate.trace import Event, Observe, Trace, unobserved

TRACED_PERIODS = 60  # enough for several cycles of wear, and few enough to plot
TRACE_COLUMNS = ("action", "wear_before", "wear_after", "speed", "grade", "cost")
Row = tuple[float, float, float]


def simulate(
    models: Sequence[Model],
    rngs: Sequence[Generator],
    runs: int,
    max_events: int,
    observe: Observe = unobserved,
) -> tuple[int, Floats]:
    """The number of events, and for each subsystem its income, failures and length, run by run."""
    plant = processes.Plant(models[0], max_events)
    observe(plant)
    subsystems = map(plant.install, models, rngs)
    rows = run_together(plant.env, (_make_runs(subsystem, runs) for subsystem in subsystems))
    return plant.recorder.count, np.array(rows, dtype=float).transpose(0, 2, 1)


def trace(scenario: Wear, rng: Generator) -> list[Event]:
    """One history of every subsystem from new."""
    models = [describe(scenario, spec, TRACED_PERIODS) for spec in scenario.subsystem]
    plant = processes.Plant(models[0])
    plant.recorder = log = Trace(plant.env, TRACE_COLUMNS)
    run_together(plant.env, map(_run_from_new, map(plant.install, models, rng.spawn(len(models)))))
    return log.events


def _run_from_new(subsystem: Subsystem) -> Process[None]:
    subsystem.begin()
    for _ in range(subsystem.model.periods):
        yield from subsystem.pass_period()


def _make_runs(subsystem: Subsystem, runs: int) -> Process[list[Row]]:
    make_run = partial(_run_cycles, subsystem, subsystem.model.periods)
    if isinstance(subsystem, GradedSubsystem):
        if subsystem.model.class_of:
            make_run = partial(_run_if_absorbed_here, subsystem)
    elif subsystem.model.regeneration_state is None:
        make_run = partial(_run_after_warm_up, subsystem)
    else:
        subsystem.begin(subsystem.model.regeneration_state.wear)
        yield from _run_cycles(subsystem, 0)  # the way to the first regeneration is no cycle
    rows = []
    for _ in range(runs):
        rows.append((yield from make_run()))
    return rows


def _run_cycles(subsystem: Subsystem, min_periods: int) -> Process[Row]:
    """Whole cycles, up to the first regeneration after so many periods."""
    income = failures = length = 0.0
    periods = 0
    while periods < min_periods or not subsystem.has_regenerated():
        period = yield from subsystem.pass_period()
        income += period.income
        failures += period.failure_probability
        length += period.length
        periods += 1
    return income, failures, length


def _run_if_absorbed_here(subsystem: GradedSubsystem) -> Process[Row]:
    """Cycles in this recurrent class, whose income counts only if a new subsystem ends in it."""
    model = subsystem.model
    subsystem.begin()
    while model.class_of[subsystem.grade] == TRANSIENT:
        yield from subsystem.pass_period()
    absorbed_here = model.class_of[subsystem.grade] == model.regeneration_state
    subsystem.grade = model.regeneration_state
    income, failures, length = yield from _run_cycles(subsystem, model.periods)
    return income * absorbed_here, failures, length


def _run_after_warm_up(subsystem: WearingSubsystem) -> Process[Row]:
    """The rates over a time that starts at random after the warm-up, and is no shorter than it."""
    subsystem.begin()
    periods, warm_up, contraction = 0, 0.0, 1.0
    while contraction > WARM_UP_TOL:
        period = yield from subsystem.pass_period()
        periods += 1
        warm_up += period.length
        contraction *= period.contraction
    observed = warm_up * max(1, subsystem.model.periods / periods)
    clock = -warm_up * subsystem.repair_rng.random()
    income = failures = 0.0
    while clock < observed:
        period = yield from subsystem.pass_period()
        if clock >= 0:
            income += period.income
            failures += period.failure_probability
        clock += period.length
    return income / observed, failures / observed, 1.0
