"""Simulating a plant with redundant units. Each run gives its mean `lost_output` and `degraded`."""

from functools import partial

import numpy as np

from relicheck.scenarios.models.redundancy import Redundancy
from relicheck.simulate.contract import Simulator
from relicheck.simulate.experiment import Engine, Experiment, Measure, StreamKey, Total
from relicheck.simulate.models.redundancy import processes
from relicheck.simulate.models.redundancy.plant import Plant, build_plant
from relicheck.simulate.models.redundancy.window import Window, plan_window
from relicheck.simulate.moments import mean
from relicheck.simulate.trace import Event

# Events a second. With 200 elements the plain engines manage half of this.
SIMPY_PACE, COMPILED_PACE, RARE_PACE = 1.3e5, 3.5e7, 1e8
# Laws with tails so long that one unit's odds take more cycles are left to plain sampling.
MOST_MEASURED_CYCLES = 100_000


def experiments(
    scenario: Redundancy, engine: Engine, measures: frozenset[str] | None
) -> list[Experiment]:
    """Every run gives all the measures, so asking for fewer saves nothing."""
    plant = build_plant(scenario)
    window = plan_window(plant, short=engine == "simpy")
    plain = partial(
        Experiment,
        "plant",
        _plain_measures(plant, window),
        totals=(_output(plant),),
        estimator=_estimator(plant),
        stream_key=StreamKey("plant", _estimator(plant)),
    )
    slowing = min(1 + len(plant.stages) / 200, 3)
    if engine == "simpy":
        return [plain(partial(processes.sample, plant, window), SIMPY_PACE / slowing)]
    from relicheck.simulate.models.redundancy import kernel

    compiled = plain(partial(kernel.sample, plant, window), COMPILED_PACE / slowing, threaded=True)
    return [compiled, *_rare_experiments(plant)]


def trace(scenario: Redundancy, rng: np.random.Generator) -> list[Event]:
    return processes.trace(build_plant(scenario), rng)


def _rare_experiments(plant: Plant) -> list[Experiment]:
    from relicheck.simulate.models.redundancy import aims, rare

    plan = aims.plan_aims(plant) if plant.independent else None
    if plan is None or max(plan.cycles) > MOST_MEASURED_CYCLES:
        return []
    loss, degraded = (heaviest / rare.STATES_PER_RUN for heaviest in plan.heaviest)
    full = plant.full_output
    measures = (
        Measure("lost_output", bounds=(0, full), max_event_size=loss * full),
        Measure("degraded", bounds=(0, 1), max_event_size=degraded),
    )
    experiment = Experiment(
        "plant",
        measures,
        partial(rare.sample, plant, plan),
        RARE_PACE,
        totals=(_output(plant),),
        estimator="importance sampling of the units' states",
        rare=True,
        threaded=True,
        stream_key=StreamKey("plant", "importance sampling of the units' states"),
    )
    return [experiment]


def _estimator(plant: Plant) -> str:
    if not plant.timed():
        return "independent missions"
    return "runs from the stationary state" if plant.independent else "runs after a warm-up"


def _output(plant: Plant) -> Total:
    full = plant.full_output
    measure = Measure("output", role="shown", bounds=(0, full), complement_of=full)
    return Total(measure, {"lost_output": -1}, offset=full)


def _plain_measures(plant: Plant, window: Window) -> tuple[Measure, Measure]:
    """What a sample may have missed is the worst loss, for as long as a long outage lasts."""
    share = 1.0 if plant.mission_units else min(1, _long_outage(plant) / window.length)
    worst = max([min(1, sum(stage.losses[-1] for stage in plant.stages)), *plant.measured.values()])
    full = plant.full_output
    return (
        Measure("lost_output", bounds=(0, full), max_event_size=share * worst * full),
        Measure(
            "degraded",
            "ratio" if plant.timed() else "probability",
            bounds=(0, 1),
            max_event_size=share,
        ),
    )


def _long_outage(plant: Plant) -> float:
    longest = max(timing.repair_under_way for _, timing in plant.timed())
    if not plant.crews:
        return longest
    work = sum(group.size * mean(timing.repair) for group, timing in plant.timed())
    return longest + work / plant.crews


SIMULATOR: Simulator[Redundancy] = Simulator(experiments, trace)
