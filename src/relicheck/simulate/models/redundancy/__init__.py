"""Steady-state simulation of a plant with redundant units.

Each run gives the time averages of `lost_output` and `degraded`.
"""

from functools import partial

from numpy.random import Generator

from relicheck.scenarios.models.redundancy import Redundancy
from relicheck.simulate.contract import Simulator
from relicheck.simulate.distributions import Beta, Gamma
from relicheck.simulate.experiment import SHARE_FLOOR, Engine, Experiment, Measure, StreamKey, Total
from relicheck.simulate.models.redundancy import processes
from relicheck.simulate.models.redundancy.processes import trace
from relicheck.simulate.models.redundancy.system import System, build_system
from relicheck.simulate.models.redundancy.warm_up import RunPlan, plan_runs
from relicheck.simulate.replay import Replay
from relicheck.simulate.steady_state import STATIONARY_START, WARM_UP, Method

# Events per second, measured on small plants. With 200 elements the plain engines manage half.
THROUGHPUT = {"simpy": 1.3e5, "compiled": 3.5e7, "rare": 1e8, "splitting": 1.2e7}
# Splitting inverts the hazards of lives, which for a gamma or a beta takes this many times as long.
SLOW_HAZARD_COST = 4
# Distributions with tails so long that one unit's odds take more cycles are left to plain sampling.
MAX_ODDS_CYCLES = 100_000
MISSIONS = Method("independent missions", key="independent missions")


def experiments(
    scenario: Redundancy, engine: Engine, measures: frozenset[str] | None
) -> list[Experiment]:
    """Every run gives all the measures, so asking for fewer saves nothing."""
    system, sample = build_system(scenario), processes.sample
    plan = plan_runs(system, short=engine == "simpy")
    method = MISSIONS if not system.timed() else STATIONARY_START if system.independent else WARM_UP
    if engine == "compiled":
        from relicheck.simulate.models.redundancy import kernel

        sample = kernel.sample
    plain = Experiment(
        "plant",
        _plain_measures(system, plan),
        partial(sample, system, plan),
        THROUGHPUT[engine] / min(1 + len(system.elements) / 200, 3),
        totals=(_output(system),),
        estimator=method.description,
        threaded=engine == "compiled",
        stream_key=StreamKey("plant", method.key),
    )
    if engine == "simpy":
        return [plain]
    return [plain, *(_tilted(system) if system.independent else _split(system, plan))]


def _tilted(system: System) -> list[Experiment]:
    """Importance sampling, where the units are independent and their odds can be estimated."""
    from relicheck.simulate.models.redundancy import importance_sampling, tilting

    mixture = tilting.design_mixture(system)
    if mixture is None or max(mixture.cycles) > MAX_ODDS_CYCLES:
        return []
    loss, degraded = (mixture.max_scores / importance_sampling.STATES_PER_RUN).tolist()
    full = system.full_output
    lost = Measure("lost_output", bounds=(0, full), max_event_size=loss * full)
    experiment = Experiment(
        "plant",
        (lost, Measure("degraded", bounds=(0, 1), max_event_size=degraded)),
        partial(importance_sampling.sample, system, mixture),
        THROUGHPUT["rare"],
        totals=(_output(system),),
        estimator="importance sampling of the units' states",
        rare=True,
        threaded=True,
        stream_key=StreamKey("plant", "importance sampling of the units' states"),
    )
    return [experiment]


def _split(system: System, plan: RunPlan) -> list[Experiment]:
    """Splitting, where the units depend on each other and no loss hangs on an unforced event."""
    from relicheck.simulate.models.redundancy.splitting import stages, targets, validity

    every = targets.find_targets(system) if system.size <= validity.MAX_UNITS else []
    if not validity.is_valid(system, every, plan.length):
        return []
    is_slow = any(isinstance(timing.life, Gamma | Beta) for _, timing in system.timed())
    experiment = Experiment(
        "plant",
        (
            Measure("lost_output", bounds=(0, system.full_output)),
            Measure("degraded", bounds=(0, 1)),
        ),
        partial(stages.sample, stages.design(system, plan, every)),
        THROUGHPUT["splitting"] / (SLOW_HAZARD_COST if is_slow else 1),
        totals=(_output(system),),
        estimator="multilevel splitting with forced failures",
        rare=True,
        threaded=True,
        stream_key=StreamKey("plant", "multilevel splitting with forced failures"),
    )
    return [experiment]


def _output(system: System) -> Total:
    full = system.full_output
    measure = Measure("output", role="shown", bounds=(0, full), complement_of=full)
    return Total(measure, {"lost_output": -1}, offset=full)


def _plain_measures(system: System, plan: RunPlan) -> tuple[Measure, Measure]:
    """What a sample may have missed is the worst loss, for as long as a long outage lasts."""
    share = 1.0 if system.mission_units else min(1, _long_outage(system) / plan.length)
    all_down = min(1, sum(element.losses[-1] for element in system.elements))
    worst, full = max([all_down, *system.measured.values()]), system.full_output
    degraded = partial(Measure, "degraded", "ratio" if system.timed() else "probability")
    lost = Measure(
        "lost_output",
        bounds=(0, full),
        max_event_size=share * worst * full,
        is_deterministic=worst == 0,
        floor=SHARE_FLOOR * full,
    )
    return lost, degraded(bounds=(0, 1), max_event_size=share, floor=SHARE_FLOOR)


def _long_outage(system: System) -> float:
    """The longest repair, after waiting for the crews to repair every unit."""
    longest = max(timing.repair.length_biased_mean() for _, timing in system.timed())
    work = sum(group.size * timing.repair.mean() for group, timing in system.timed())
    return longest + work / system.crews if system.crews else longest


def replay(scenario: Redundancy, rng: Generator) -> Replay:
    """Imported on use, as the kernel is: SimPy alone needs no Numba."""
    from relicheck.simulate.models.redundancy.pairing import replay

    return replay(scenario, rng)


SIMULATOR: Simulator[Redundancy] = Simulator(experiments, trace, replay)
