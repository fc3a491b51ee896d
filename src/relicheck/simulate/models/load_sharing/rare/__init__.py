"""The rare-event estimators: where they are valid, and with how large a swarm they are run."""

import math
from functools import partial

from relicheck.scenarios.distributions import Exponential
from relicheck.scenarios.models.load_sharing import LoadSharing
from relicheck.simulate.ageing import quantile
from relicheck.simulate.experiment import Experiment, Measure, StreamKey
from relicheck.simulate.models.load_sharing import paces
from relicheck.simulate.models.load_sharing.layout import lay_out
from relicheck.simulate.models.load_sharing.rare import runs
from relicheck.simulate.models.load_sharing.rare.ladders import Ladders, ladders_for
from relicheck.simulate.models.load_sharing.rules import Rules, UnitSet

# The cost of an event grows with the square of the units.
MOST_UNITS = 200
# Ages forget their start too slowly if a life is nearly fixed or has a very long tail, by the ratio
# of its 99.9% quantile to its median, or if repairs leave nearly all of the age.
TAIL_RATIOS = (1.2, 100)
MOST_AGE_KEPT = 0.9


def experiments(scenario: LoadSharing, rules: Rules, cuts: dict[str, UnitSet]) -> list[Experiment]:
    if rules.size > MOST_UNITS:
        return []
    offered = [_missions(scenario, rules, cuts)]
    if _cycles_end(scenario, rules) and _ages_forget(scenario):
        offered.append(_cycles(scenario, rules))
    return offered


def _missions(scenario: LoadSharing, rules: Rules, cuts: dict[str, UnitSet]) -> Experiment:
    layout, ladders = lay_out(scenario, list(cuts.values())), ladders_for(rules, cuts.values())
    picks = _picks(ladders, paces.mission_events(scenario))
    return Experiment(
        "rare missions",
        tuple(Measure(name, bounds=(0, 1)) for name in ("unreliability", *cuts)),
        partial(runs.missions, layout, ladders, picks, scenario.horizon),
        paces.ensemble(rules.size, len(ladders.steps)),
        estimator="weighted ensemble with forced failures",
        rare=True,
        threaded=True,
        stream_key=StreamKey("rare missions", "weighted ensemble with forced failures"),
    )


def _cycles(scenario: LoadSharing, rules: Rules) -> Experiment:
    ladders = ladders_for(rules, ())
    ageless = all(isinstance(unit.life, Exponential) for unit in scenario.unit)
    picks = _picks(ladders, 2)
    forced, warming = (
        picks * int(ladders.first[-1]),
        0 if ageless else 5 * runs.RENEWALS * rules.size,
    )
    seconds = forced / paces.ensemble(rules.size, len(ladders.steps))
    seconds += warming / paces.plain(scenario, "compiled")
    return Experiment(
        "rare cycles",
        (Measure("mttf", bounds=(0, math.inf)),),
        partial(runs.cycles, lay_out(scenario), ladders, picks),
        (forced + warming) / seconds,
        estimator=f"weighted ensemble of {'regenerative' if ageless else 'warmed-up'} cycles",
        rare=True,
        threaded=True,
        stream_key=StreamKey(
            "rare cycles",
            f"weighted ensemble of {'regenerative' if ageless else 'warmed-up'} cycles",
        ),
    )


def _cycles_end(scenario: LoadSharing, rules: Rules) -> bool:
    """After any failure, either all units can work again or the system is down."""
    lost = (unit.name for unit in scenario.unit if unit.repair is None)
    return all(rules.is_down(rules.unit_set([name])) for name in lost)


def _ages_forget(scenario: LoadSharing) -> bool:
    least, most = TAIL_RATIOS
    return all(
        unit.repair is not None
        and scenario.reality.repair_keeps <= MOST_AGE_KEPT
        and least < quantile(unit.life, 0.999) / quantile(unit.life, 0.5) < most
        for unit in scenario.unit
        if not isinstance(unit.life, Exponential)
    )


def _picks(ladders: Ladders, events: float) -> int:
    """The histories on a rung. Many give light tails, but an interval needs hundreds of runs."""
    return int(min(max(8192 / (ladders.first[-1] * events), 4), 64))
