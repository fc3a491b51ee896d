"""Rare-event estimators by weighted ensemble: where they are valid, and their particle counts.

`weighted_ensemble` is the method, `forced_failures` its branching, `bins` its strata, and `runs`
applies it to missions and to regenerative cycles.
"""

import math
from functools import partial

from relicheck.simulate.distributions import Exponential
from relicheck.simulate.experiment import Experiment, Measure, StreamKey
from relicheck.simulate.fault_tree import UnitSet
from relicheck.simulate.repairable import throughput
from relicheck.simulate.repairable.rare import runs
from relicheck.simulate.repairable.rare.bins import Bins, choose_bins
from relicheck.simulate.repairable.rare.scan_kernel import pack_system
from relicheck.simulate.repairable.rare.weighted_ensemble import Design
from relicheck.simulate.repairable.system import System
from relicheck.simulate.safety_factors import (
    MAX_REPAIR_KEEPS,
    MAX_TAIL_RATIO,
    MIN_TAIL_RATIO,
    WARM_UP_RENEWALS,
)

# The cost of an event grows with the square of the units.
MAX_UNITS = 200


def experiments(system: System, cuts: dict[str, UnitSet]) -> list[Experiment]:
    if system.size > MAX_UNITS:
        return []
    missions = _missions(system, cuts)
    return [missions, _cycles(system)] if _cycles_are_valid(system) else [missions]


def _missions(system: System, cuts: dict[str, UnitSet]) -> Experiment:
    sets = list(cuts.values())
    bins = choose_bins(system, sets)
    per_bin = _particles_per_bin(bins, throughput.mission_events(system))
    design = Design(pack_system(system, sets), bins, per_bin)
    return Experiment(
        "rare missions",
        tuple(Measure(name, bounds=(0, 1)) for name in ("unreliability", *cuts)),
        partial(runs.missions, design, system.horizon),
        throughput.weighted_ensemble(system.size, len(bins.strides)),
        estimator="weighted ensemble with forced failures",
        rare=True,
        threaded=True,
        stream_key=StreamKey("rare missions", "weighted ensemble with forced failures"),
    )


def _cycles(system: System) -> Experiment:
    bins = choose_bins(system, [])
    per_bin = _particles_per_bin(bins, events=2)
    memoryless = all(
        isinstance(life, Exponential)
        for life in [block.life for block in system.blocks if block.life]
    )
    forced = per_bin * int(bins.first[-1])
    warm_up = 0 if memoryless else 5 * WARM_UP_RENEWALS * system.size
    seconds = forced / throughput.weighted_ensemble(system.size, len(bins.strides))
    seconds += warm_up / throughput.plain(system, "compiled")
    key = f"weighted ensemble of {'regenerative' if memoryless else 'warmed-up'} cycles"
    return Experiment(
        "rare cycles",
        (Measure("mttf", bounds=(0, math.inf)),),
        partial(runs.cycles, Design(pack_system(system), bins, per_bin)),
        (forced + warm_up) / seconds,
        estimator=f"weighted ensemble of {'regenerative' if memoryless else 'warmed-up'} cycles",
        rare=True,
        threaded=True,
        stream_key=StreamKey("rare cycles", key),
    )


def _cycles_are_valid(system: System) -> bool:
    """Whether every cycle ends, and a warm-up brings the ages to their stationary distribution."""
    tree = system.tree
    for name, life, repair in zip(
        tree.names,
        [block.life for block in system.blocks if block.life],
        [block.repair for block in system.blocks],
        strict=True,
    ):
        if repair is None and not tree.is_down(tree.unit_set([name])):
            return False
        if not isinstance(life, Exponential) and not (
            repair is not None
            and system.reality.repair_keeps <= MAX_REPAIR_KEEPS
            and MIN_TAIL_RATIO < life.quantile(0.999) / life.quantile(0.5) < MAX_TAIL_RATIO
        ):
            return False
    return True


def _particles_per_bin(bins: Bins, events: float) -> int:
    """From 4 to 64, for about 8,192 events a run.

    Many particles give light tails, but a confidence interval needs hundreds of runs.
    """
    return int(min(max(8192 / (bins.first[-1] * events), 4), 64))
