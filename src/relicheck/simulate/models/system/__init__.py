"""Simulation of any repairable system: its long run, its missions and its first failure."""

import math

from numpy.random import Generator

from relicheck.scenarios.models import system as scenarios
from relicheck.simulate.contract import Simulator
from relicheck.simulate.experiment import Engine, Experiment
from relicheck.simulate.models.system import measures as declared
from relicheck.simulate.repairable import experiments as plain
from relicheck.simulate.repairable import histories, long_run
from relicheck.simulate.repairable.processes import Plant
from relicheck.simulate.repairable.system import System
from relicheck.simulate.replay import Replay
from relicheck.simulate.trace import Event

# Without a horizon a trace ends after so many outages, or so many events.
TRACED_OUTAGES = 3
TRACED_EVENTS = 400


def experiments(
    scenario: scenarios.System, engine: Engine, measures: frozenset[str] | None
) -> list[Experiment]:
    """Those for the measures asked for. If a name is unknown, all, to suggest the nearest."""
    system, names = System(scenario), scenarios.measures_of(scenario, measures)
    if measures and measures <= set(names):
        names = [name for name in names if name in measures]
    if not any(block.life for block in system.blocks):
        return [plain.missions(system, engine, *declared.of_basic_events(system, names))]
    offered = []
    if set(names) - {"mttf", *scenarios.AT_HORIZON}:
        plan = long_run.plan(system, engine) or long_run.out_of_reach(system)
        offered.append(plain.long_run(plan, engine, *declared.of_long_run(plan, names)))
    if "mttf" in names:
        offered.append(plain.lifetimes(system, engine))
    if set(names) & set(scenarios.AT_HORIZON):
        offered.append(plain.missions(system, engine, *declared.of_missions(system, names)))
    return offered


def trace(scenario: scenarios.System, rng: Generator) -> list[Event]:
    """One mission, or without a horizon a stretch with a few outages."""
    system = System(scenario)

    def is_enough(plant: Plant) -> bool:
        has_outages = plant.meters.failures >= TRACED_OUTAGES and not plant.meters.is_down
        is_long = plant.events >= TRACED_EVENTS + 2 * system.size
        return system.horizon == math.inf and (has_outages or is_long)

    columns = ("speed", "units_down", *(["output"] if system.demand else []))
    events = histories.trace(system, rng, columns, is_enough)
    return [event for event in events if system.shares_load or event.event != "changes speed"]


def replay(scenario: scenarios.System, rng: Generator) -> Replay:
    """Imported on use, as the kernel is: SimPy alone needs no Numba."""
    from relicheck.simulate.repairable import pairing

    return pairing.replay(scenario, rng, ends_at_failure=False)


SIMULATOR: Simulator[scenarios.System] = Simulator(experiments, trace, replay)
