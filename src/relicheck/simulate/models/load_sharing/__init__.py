"""Terminating simulation of a load-sharing system, up to its first failure.

Missions give the unreliability and the cut sets, and lifetimes the mean time to failure.
"""

from functools import partial

from numpy.random import Generator

from relicheck.scenarios.models.load_sharing import LoadSharing, as_repairable
from relicheck.simulate.contract import Simulator
from relicheck.simulate.experiment import SHARE_FLOOR, Engine, Experiment, Measure
from relicheck.simulate.fault_tree import FaultTree, UnitSet, minimal_cut_sets
from relicheck.simulate.repairable import experiments as plain
from relicheck.simulate.repairable import histories
from relicheck.simulate.repairable.system import System
from relicheck.simulate.replay import Replay
from relicheck.simulate.trace import Event


def experiments(
    scenario: LoadSharing, engine: Engine, measures: frozenset[str] | None
) -> list[Experiment]:
    """The plain experiments that give these measures, and for kernels the rare-event ones too."""
    system = System(as_repairable(scenario))
    cuts = _cut_sets(system.tree, measures)
    names = ("unreliability", *cuts)
    share = partial(
        Measure,
        kind="probability",
        bounds=(0, 1),
        floor=SHARE_FLOOR,
        is_deterministic=system.is_deterministic,
    )
    shares = (share(names[0]), *(share(name, part_of=names[0]) for name in cuts))
    missions = plain.first_failures(system, engine, shares, list(cuts.values()))
    offered = [missions, plain.lifetimes(system, engine)]
    if engine == "compiled":
        from relicheck.simulate.repairable.rare import RareEvents

        rare = RareEvents(system)
        offered += rare.first_failures(shares, list(cuts.values())) + rare.lifetimes()
    if measures is None or not measures <= {"mttf", *names}:
        return offered
    return [each for each in offered if any(measure.name in measures for measure in each.measures)]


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
    """One mission, event by event, up to the very row of a system failure."""
    system, columns = System(as_repairable(scenario)), ("speed", "units_down")
    events = histories.trace(system, rng, columns, lambda plant: plant.meters.is_down)
    ends = (
        row for row, one in enumerate(events) if (one.subject, one.event) == ("system", "fails")
    )
    return events[: 1 + max(ends, default=len(events))]


def replay(scenario: LoadSharing, rng: Generator) -> Replay:
    """Imported on use, as the kernel is: SimPy alone needs no Numba."""
    from relicheck.simulate.repairable import pairing

    return pairing.replay(as_repairable(scenario), rng, ends_at_failure=True)


SIMULATOR: Simulator[LoadSharing] = Simulator(experiments, trace, replay)
