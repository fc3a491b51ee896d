"""Simulation of any repairable system: its long run, its missions and its first failure."""

import math
from typing import TYPE_CHECKING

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

if TYPE_CHECKING:
    from relicheck.simulate.repairable.rare import RareEvents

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
    offered, rare = [], _rare_events(system) if engine == "compiled" else None
    if not any(block.life for block in system.blocks):
        asked = declared.of_basic_events(system, names)
        return [plain.missions(system, engine, *asked), *(rare.missions(*asked) if rare else ())]
    if set(names) - {"mttf", *scenarios.AT_HORIZON}:
        plan = long_run.plan(system, engine)
        asked = declared.of_long_run(runs := plan or long_run.out_of_reach(system), names)
        offered.append(plain.long_run(runs, engine, *asked))
        offered += rare.long_run(plan, *asked) if rare and plan else ()
    if "mttf" in names:
        offered += [plain.lifetimes(system, engine), *(rare.lifetimes() if rare else ())]
    if set(names) & set(scenarios.AT_HORIZON):
        asked = declared.of_missions(system, names)
        offered.append(plain.missions(system, engine, *asked))
        offered += rare.missions(*asked) if rare else ()
    return offered


def _rare_events(system: System) -> "RareEvents":
    """Imported on use, as the kernel is: SimPy alone needs no Numba."""
    from relicheck.simulate.repairable.rare import RareEvents

    return RareEvents(system)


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
