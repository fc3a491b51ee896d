"""What nearby decisions gain over the recommended one: each a lower bound on its regret.

All decisions are simulated on common random numbers, batch by batch. The interval on a gain comes
from the jackknife over those batches, so the noise that two decisions share drops out of it.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
from scipy import special

from relicheck.analytic.contract import Objective, Table
from relicheck.arrays import Floats
from relicheck.compare import studies
from relicheck.compare.intervals import columns, estimates, intervals
from relicheck.compare.planning import BUDGET_SECONDS, budget, run_pilot
from relicheck.compare.settings import Settings
from relicheck.compare.stress.study import Row, Study, counted, problem_of
from relicheck.scenarios.base import Scenario, real_world
from relicheck.scenarios.errors import InputError
from relicheck.simulate import custom
from relicheck.simulate.execution.runner import generator, run_batch
from relicheck.simulate.experiment import Experiment, OutOfEventsError

BATCHES = 128
TOTAL_SECONDS = 10
MAX_SECONDS_EACH = 0.4


class _Jackknifed(TypedDict):
    """A decision's objective from all batches, and from all but each one in turn."""

    objective: list[Any]
    without_each: list[float]
    events: int
    problem: str | None


def explore(
    study: Study, decision: Mapping[str, Any], worlds: Sequence[tuple[Row, Scenario]]
) -> Table:
    chosen = study.scenario.with_decision(decision)
    others = studies.optimizer_for(chosen).alternatives(chosen)
    if not others:
        return []
    decisions = [decision, *others.values()]
    seconds = min(TOTAL_SECONDS / (len(worlds) * len(decisions)), MAX_SECONDS_EACH)
    # The recorded settings alone, so that a checkpoint does not depend on where the work runs.
    settings = Settings.of(**study.settings.to_dict())
    runs = _batch_runs(chosen, settings, seconds)
    jobs = [(world, one, settings, runs) for _, world in worlds for one in decisions]
    results = study.runner.map(simulated_objective, jobs)
    objectives = list(counted("Trying nearby decisions", results, len(jobs)))
    study.events += sum(one["events"] for one in objectives)
    alpha = (1 - settings.confidence) / (len(worlds) * len(others))
    rows = []
    for index, (place, _) in enumerate(worlds):
        own, *rest = objectives[index * len(decisions) : (index + 1) * len(decisions)]
        for label, other in zip(others, rest, strict=True):
            found = _gain(own, other, alpha)
            rows.append(place | {"alternative": label} | found | {"lower_bound": True})
    return rows


def plain_experiments(world: Scenario, settings: Settings) -> list[Experiment]:
    by_engine = studies.experiments_by_engine(world, settings, None)
    return [one for one in by_engine[settings.engine] if not one.rare]


def _batch_runs(chosen: Scenario, settings: Settings, seconds: float) -> int:
    """One size for all decisions, or their batches would not pair up."""
    if settings.runs:
        return max(settings.runs // BATCHES, 1)
    share_per_run = sum(
        run_pilot(one, settings.engine, settings, budget(one, settings)).events_per_run
        / budget(one, settings)
        for one in plain_experiments(chosen, settings)
    )
    return max(int(seconds / BUDGET_SECONDS / share_per_run / BATCHES), 1)


def simulated_objective(
    world: Scenario, decision: Mapping[str, Any], settings: Settings, runs: int
) -> _Jackknifed:
    values: list[dict[str, float]] = [{} for _ in range(BATCHES + 1)]
    events = 0
    try:
        world = world.with_decision(decision)
        for experiment in plain_experiments(world, settings):
            events += _jackknife(experiment, settings, runs, values)
    except (InputError, OutOfEventsError) as error:
        problem = problem_of(error) if isinstance(error, InputError) else "its runs are too long"
        return _Jackknifed(objective=[], without_each=[], events=events, problem=problem)
    objective = studies.optimizer_for(world).objective
    world = real_world(world)  # whose prices and limits may not be the scenario's
    (name, value, larger, _), *rest = (objective(world, decision, one) for one in values)
    # An optimum sits on its constraint, so only a breach beyond chance makes a decision infeasible.
    feasible = any(objective(world, decision, one).feasible for one in _extremes(values, settings))
    return _Jackknifed(
        objective=[name, float(value), bool(larger), bool(feasible)],
        without_each=[float(one.value) for one in rest],
        events=events,
        problem=None,
    )


def _jackknife(
    experiment: Experiment, settings: Settings, runs: int, values: list[dict[str, float]]
) -> int:
    """Add the estimates from all batches, and then from all but each. Returns the events."""
    max_events = int(budget(experiment, settings) / BATCHES)
    label = f"regret/{experiment.stream_key.experiment}"
    rngs = (generator(settings.seed, label, n) for n in range(BATCHES))
    batches = [run_batch(experiment, rng, runs, max_events) for rng in rngs]
    amounts, spans = (
        np.array([b.numerator for b in batches]),
        np.array([b.denominator for b in batches]),
    )
    amount, span = amounts.sum(axis=0), spans.sum(axis=0)
    names = [measure.name for measure in columns(experiment)]
    sums = [(amount, span), *zip(amount - amounts, span - spans, strict=True)]
    for into, (y, x) in zip(values, sums, strict=True):
        tally = dataclasses.replace(batches[0], numerator=y, denominator=x)
        into.update(zip(names, estimates(experiment, tally).tolist(), strict=True))
    return sum(batch.events for batch in batches)


def _extremes(values: list[dict[str, float]], settings: Settings) -> list[dict[str, float]]:
    """All measures at the lower ends of their jackknife intervals, and all at the upper ends."""
    whole, *without_each = np.array([list(one.values()) for one in values])
    z = -special.ndtri((1 - settings.confidence) / 2 / len(whole))
    reach = z * np.sqrt(BATCHES - 1) * np.std(without_each, axis=0)
    return [dict(zip(values[0], whole + side * reach, strict=True)) for side in (-1, +1)]


def _gain(own: _Jackknifed, other: _Jackknifed, alpha: float) -> Row:
    keys = ("objective", "recommended", "recommended_feasible", "feasible", "gain", "low", "high")
    if problem := own["problem"] or other["problem"]:
        return dict.fromkeys(keys) | {"problem": problem}
    ours, theirs = Objective(*own["objective"]), Objective(*other["objective"])
    sign = 1 if ours.larger_is_better else -1
    gain = sign * (theirs.value - ours.value)
    without_each = sign * np.subtract(other["without_each"], own["without_each"])
    low, high = _interval(gain, without_each, alpha)
    if len({*own["without_each"]}) == len({*other["without_each"]}) == 1 and gain:
        low = high = gain  # the objective is a price list, and owes nothing to chance
    found = (ours.name, ours.value, ours.feasible, theirs.feasible, gain, low, high)
    return dict(zip(keys, found, strict=True)) | {"problem": None}


def _interval(gain: float, without_each: Floats, alpha: float) -> tuple[float | None, float | None]:
    pseudo_values = gain + (BATCHES - 1) * (without_each.mean() - without_each)
    if not np.isfinite(pseudo_values).all():
        return None, None
    found = intervals(*custom.from_samples(pseudo_values, ["gain"]), alpha)
    if not np.isfinite(found.low[0]):
        return None, None
    return float(found.low[0]), float(found.high[0])
