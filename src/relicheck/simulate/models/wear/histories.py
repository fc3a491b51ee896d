"""The SimPy subsystems put to work: their histories cut into runs, or written down as a trace."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from relicheck.arrays import Floats
from relicheck.simulate.models.wear.parts import FORGOTTEN, TRANSIENT, Part
from relicheck.simulate.models.wear.processes import (
    GradedSubsystem,
    Process,
    Subsystem,
    WearingSubsystem,
    install,
    plant_for,
)
from relicheck.simulate.trace import Event

Row = tuple[float, float, float]


def simulate(
    parts: Sequence[Part], rngs: Sequence[np.random.Generator], runs: int, max_events: int
) -> tuple[int, list[Floats]]:
    plant = plant_for(parts[0], max_events)
    subsystems = [install(plant, part, rng) for part, rng in zip(parts, rngs, strict=True)]
    tables = plant.run(*(_make_runs(subsystem, runs) for subsystem in subsystems))
    return plant.events, [np.array(table, dtype=float) for table in tables]


def trace(parts: Sequence[Part], rngs: Sequence[np.random.Generator]) -> list[Event]:
    plant = plant_for(parts[0])
    plant.log = []
    subsystems = [install(plant, part, rng) for part, rng in zip(parts, rngs, strict=True)]
    plant.run(*(_live(subsystem) for subsystem in subsystems))
    return plant.log


def _live(subsystem: Subsystem) -> Process[None]:
    subsystem.begin()
    for _ in range(subsystem.part.periods):
        yield from subsystem.pass_period()


def _make_runs(subsystem: Subsystem, runs: int) -> Process[list[Row]]:
    make_run = partial(_run_cycles, subsystem, subsystem.part.periods)
    if isinstance(subsystem, GradedSubsystem):
        if subsystem.part.homes:
            make_run = partial(_run_if_settled_here, subsystem)
    elif subsystem.part.home is None:
        make_run = partial(_run_after_warm_up, subsystem)
    else:
        subsystem.begin(subsystem.part.home.wear)
        yield from _run_cycles(subsystem, 0)  # the way home is no cycle
    rows = []
    for _ in range(runs):
        rows.append((yield from make_run()))
    return rows


def _run_cycles(subsystem: Subsystem, least_periods: int) -> Process[Row]:
    income = failures = span = 0.0
    periods = 0
    while periods < least_periods or not subsystem.is_home():
        period = yield from subsystem.pass_period()
        income += period.income
        failures += period.failed
        span += period.span
        periods += 1
    return income, failures, span


def _run_if_settled_here(subsystem: GradedSubsystem) -> Process[Row]:
    part = subsystem.part
    subsystem.begin()
    while part.homes[subsystem.grade] == TRANSIENT:
        yield from subsystem.pass_period()
    settled_here = part.homes[subsystem.grade] == part.home
    subsystem.grade = part.home
    income, failures, span = yield from _run_cycles(subsystem, part.periods)
    return income * settled_here, failures, span


def _run_after_warm_up(subsystem: WearingSubsystem) -> Process[Row]:
    """The rates over a window that opens at a random time after the warm-up, and is no shorter."""
    subsystem.begin()
    periods, warm_up, memory = 0, 0.0, 1.0
    while memory > FORGOTTEN:
        period = yield from subsystem.pass_period()
        periods += 1
        warm_up += period.span
        memory *= period.memory
    window = warm_up * max(1, subsystem.part.periods / periods)
    clock = -warm_up * subsystem.workshop.random()
    income = failures = 0.0
    while clock < window:
        period = yield from subsystem.pass_period()
        if clock >= 0:
            income += period.income
            failures += period.failed
        clock += period.span
    return income / window, failures / window, 1.0
