"""Terminating simulation of a load-sharing system, up to its first failure.

Missions give the unreliability and the cut sets, and lifetimes the mean time to failure.
"""

import math
from functools import partial

from numpy.random import Generator

from relicheck.scenarios.models.load_sharing import LoadSharing, as_repairable
from relicheck.simulate.contract import Simulator
from relicheck.simulate.distributions import Fixed
from relicheck.simulate.experiment import SHARE_FLOOR, Engine, Experiment, Measure, StreamKey
from relicheck.simulate.fault_tree import FaultTree, UnitSet, minimal_cut_sets
from relicheck.simulate.repairable import processes, throughput
from relicheck.simulate.repairable.system import System
from relicheck.simulate.replay import Replay
from relicheck.simulate.trace import Event


def experiments(
    scenario: LoadSharing, engine: Engine, measures: frozenset[str] | None
) -> list[Experiment]:
    """The plain experiments that give these measures, and for kernels the rare-event ones too."""
    system, compiled = System(as_repairable(scenario)), engine == "compiled"
    cuts = _cut_sets(system.tree, measures)
    names, sets, rare_ones = ("unreliability", *cuts), list(cuts.values()), []
    if compiled:
        from relicheck.simulate.repairable import kernel, rare

        missions = partial(kernel.missions, kernel.pack_system(system, sets), system.horizon)
        lifetimes = partial(kernel.lifetimes, kernel.pack_system(system))
        rare_ones = rare.experiments(system, cuts)
    else:
        missions = partial(processes.missions, system, sets)
        lifetimes = partial(processes.lifetimes, system)
    measure = partial(Measure, is_deterministic=_is_deterministic(system))
    share = partial(measure, kind="probability", bounds=(0, 1), floor=SHARE_FLOOR)
    shares = (share(names[0]), *(share(name, part_of=names[0]) for name in cuts))
    # Among lives that are much alike, a small sample may miss the few that end at once.
    mttf = (measure("mttf", bounds=(0, math.inf), max_event_share=1),)
    mission_rate = throughput.plain(system, engine, throughput.mission_events(system))
    rate, plain = throughput.plain(system, engine), partial(Experiment, threaded=compiled)
    offered = [
        plain("missions", shares, missions, mission_rate, stream_key=StreamKey("missions")),
        plain("lifetimes", mttf, lifetimes, rate, stream_key=StreamKey("lifetimes")),
        *rare_ones,
    ]
    if measures is None or not measures <= {"mttf", *names}:
        return offered
    return [each for each in offered if any(measure.name in measures for measure in each.measures)]


def _is_deterministic(system: System) -> bool:
    times = [*system.lives, *filter(None, system.repairs)]
    return all(isinstance(one, Fixed) for one in times) and not system.reality.common_cause


def _cut_sets(tree: FaultTree, measures: frozenset[str] | None) -> dict[str, UnitSet]:
    """Those that are asked for. If a name is unknown, all, so that the nearest can be suggested."""
    asked, cuts = sorted((measures or frozenset()) - {"unreliability", "mttf"}), {}
    for name in asked:
        cut = tree.unit_set(name.removeprefix("cut_set[").removesuffix("]").split(","))
        if _measure_name(tree, cut) == name and tree.is_minimal_cut_set(cut):
            cuts[name] = cut
    if measures is not None and len(cuts) == len(asked):
        return cuts
    return {_measure_name(tree, cut): cut for cut in minimal_cut_sets(tree)} | cuts


def _measure_name(tree: FaultTree, cut: UnitSet) -> str:
    names = [name for name, count in zip(tree.names, cut, strict=True) for _ in range(count)]
    return f"cut_set[{','.join(names)}]"


def trace(scenario: LoadSharing, rng: Generator) -> list[Event]:
    return processes.trace(as_repairable(scenario), rng)


def replay(scenario: LoadSharing, rng: Generator) -> Replay:
    """Imported on use, as the kernel is: SimPy alone needs no Numba."""
    from relicheck.simulate.repairable.pairing import replay

    return replay(as_repairable(scenario), rng)


SIMULATOR: Simulator[LoadSharing] = Simulator(experiments, trace, replay)
