"""The simulators of the load-sharing model.

Missions give the unreliability and the cut sets, and lifetimes the mean time to failure.
"""

import math
from functools import partial

from relicheck.scenarios.models.load_sharing import LoadSharing
from relicheck.simulate.contract import Simulator
from relicheck.simulate.experiment import Engine, Experiment, Measure, StreamKey
from relicheck.simulate.models.load_sharing import paces, processes
from relicheck.simulate.models.load_sharing.cut_sets import (
    cut_set_name,
    minimal_cut_sets,
    named_cut_set,
)
from relicheck.simulate.models.load_sharing.layout import lay_out
from relicheck.simulate.models.load_sharing.processes import trace
from relicheck.simulate.models.load_sharing.rules import Rules, UnitSet


def experiments(
    scenario: LoadSharing, engine: Engine, measures: frozenset[str] | None
) -> list[Experiment]:
    rules = Rules(scenario)
    cuts = _cut_sets(rules, measures)
    wanted = {"unreliability", "mttf", *cuts}
    if measures is not None and measures <= wanted:
        wanted = set(measures)
    offered = _plain(scenario, engine, cuts)
    if engine == "compiled":
        from relicheck.simulate.models.load_sharing import rare

        offered += rare.experiments(scenario, rules, cuts)
    return [each for each in offered if any(measure.name in wanted for measure in each.measures)]


def _cut_sets(rules: Rules, measures: frozenset[str] | None) -> dict[str, UnitSet]:
    """Those that are asked for. If a name is unknown, all, so that the nearest can be suggested."""
    asked = sorted((measures or frozenset()) - {"unreliability", "mttf"})
    cuts = {name: cut for name in asked if (cut := named_cut_set(rules, name))}
    if measures is not None and len(cuts) == len(asked):
        return cuts
    return {cut_set_name(rules, cut): cut for cut in minimal_cut_sets(rules)} | cuts


def _plain(scenario: LoadSharing, engine: Engine, cuts: dict[str, UnitSet]) -> list[Experiment]:
    sets, threaded = list(cuts.values()), engine == "compiled"
    if engine == "compiled":
        from relicheck.simulate.models.load_sharing import kernel

        missions = partial(kernel.missions, lay_out(scenario, sets), scenario.horizon)
        lifetimes = partial(kernel.lifetimes, lay_out(scenario))
    else:
        missions = partial(processes.missions, scenario, sets)
        lifetimes = partial(processes.lifetimes, scenario)
    shares = tuple(Measure(name, "probability", bounds=(0, 1)) for name in ("unreliability", *cuts))
    # Among lives that are much alike, a small sample may miss the few that end at once.
    mttf = (Measure("mttf", bounds=(0, math.inf), max_event_share=1),)
    mission_pace = paces.plain(scenario, engine, paces.mission_events(scenario))
    return [
        Experiment(
            "missions",
            shares,
            missions,
            mission_pace,
            threaded=threaded,
            stream_key=StreamKey("missions"),
        ),
        Experiment(
            "lifetimes",
            mttf,
            lifetimes,
            paces.plain(scenario, engine),
            threaded=threaded,
            stream_key=StreamKey("lifetimes"),
        ),
    ]


SIMULATOR: Simulator[LoadSharing] = Simulator(experiments, trace)
