"""The SimPy subsystems put to work: their histories cut into runs, or written down as a trace."""

from collections.abc import Sequence

import numpy as np

from relicheck.simulate.experiment import Event, Floats
from relicheck.simulate.wear.parts import FORGOTTEN, PERIODS, TRANSIENT, Part
from relicheck.simulate.wear.processes import (
    GradedSubsystem,
    Process,
    Subsystem,
    WearingSubsystem,
    install,
    plant_for,
)

Row = tuple[float, float, float]


def simulate(
    parts: Sequence[Part], rngs: Sequence[np.random.Generator], runs: int, most_events: int
) -> tuple[int, list[Floats]]:
    """The number of events, and for each part the income, failures and span of each run."""
    plant = plant_for(parts[0], most_events)
    subsystems = [install(plant, part, rng) for part, rng in zip(parts, rngs, strict=True)]
    tables = plant.run(*(_make_runs(subsystem, runs) for subsystem in subsystems))
    return plant.events, [np.array(table, dtype=float) for table in tables]


def trace(parts: Sequence[Part], rngs: Sequence[np.random.Generator], periods: int) -> list[Event]:
    plant = plant_for(parts[0])
    plant.log = []
    subsystems = [install(plant, part, rng) for part, rng in zip(parts, rngs, strict=True)]
    plant.run(*(_live(subsystem, periods) for subsystem in subsystems))
    return plant.log


def _live(subsystem: Subsystem, periods: int) -> Process[None]:
    subsystem.begin_new()
    for _ in range(periods):
        yield from subsystem.pass_period()


def _make_runs(subsystem: Subsystem, runs: int) -> Process[list[Row]]:
    rows = []
    for _ in range(runs):
        if isinstance(subsystem, WearingSubsystem) and subsystem.part.home is None:
            rows.append((yield from _run_after_warm_up(subsystem)))
        elif isinstance(subsystem, GradedSubsystem) and subsystem.part.homes:
            rows.append((yield from _run_if_settled_here(subsystem)))
        else:
            rows.append((yield from _run_cycles(subsystem)))
    return rows


def _run_cycles(subsystem: Subsystem) -> Process[Row]:
    income = failures = span = 0.0
    periods = 0
    while periods < PERIODS or not subsystem.is_home():
        period = yield from subsystem.pass_period()
        income += period.income
        failures += period.failed
        span += period.span
        periods += 1
    return income, failures, span


def _run_if_settled_here(subsystem: GradedSubsystem) -> Process[Row]:
    part = subsystem.part
    subsystem.begin_new()
    while part.homes[subsystem.grade] == TRANSIENT:
        yield from subsystem.pass_period()
    settled_here = part.homes[subsystem.grade] == part.home
    subsystem.grade = part.home
    income, failures, span = yield from _run_cycles(subsystem)
    return income * settled_here, failures, span


def _run_after_warm_up(subsystem: WearingSubsystem) -> Process[Row]:
    """The rates over a window as long as the warm-up, which opens at a random later time."""
    subsystem.begin_new()
    warm_up, memory = 0.0, 1.0
    while memory > FORGOTTEN:
        period = yield from subsystem.pass_period()
        warm_up += period.span
        memory *= period.memory
    income = failures = 0.0
    clock = -warm_up * subsystem.fate.random()
    while clock < warm_up:
        period = yield from subsystem.pass_period()
        if clock >= 0:
            income += period.income
            failures += period.failed
        clock += period.span
    return income / warm_up, failures / warm_up, 1.0
