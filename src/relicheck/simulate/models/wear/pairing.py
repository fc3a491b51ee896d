"""The replay of wear. Both engines take the same draws in the same order, so a seed couples them.

A history is of a few subsystems, whose runs are cut as the compiled engine's own are.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.scenarios.distributions import Weibull
from relicheck.scenarios.errors import quote
from relicheck.scenarios.models.wear import Wear
from relicheck.simulate import event_log
from relicheck.simulate.acceleration import made_likely, with_median_near
from relicheck.simulate.distributions import Fixed
from relicheck.simulate.histories import Outputs, Terms, outcome_of
from relicheck.simulate.models.wear import kernel, regeneration, runs, subsystems
from relicheck.simulate.models.wear.subsystems import GradedModel, Model, Moves, WearingModel
from relicheck.simulate.replay import (
    KERNEL_MARGIN,
    MAX_HISTORY_EVENTS,
    NO_LIMIT,
    Pairing,
    Replay,
    replay_variants,
)
from relicheck.simulate.trace import Event, Observe

RUNS, PERIODS, SUBSYSTEMS = 2, 6, 2  # in a history; the fewest in a run; at a time
MAX_SUBSYSTEMS = 8
MAX_TRIAL_EVENTS = 10_000
# Closer to wear 1 than this, too few digits of 1 - wear are left to compare the lives.
MIN_HEALTH = 1e-5
# An accelerated subsystem gains about this much wear in a period, and has this hazard when new.
WEAR_PER_PERIOD, HAZARD_PER_PERIOD = 0.25, 0.1
PHRASES = {"start": "{} starts work", "failure": "{} fails", "inspection": "{} is inspected"}
QUANTITIES = ("the income", "the expected number of failures", "the length")


def replay(scenario: Wear, rng: Generator) -> Replay:
    # Choosing a regeneration state takes time, so a large plant has only some subsystems replayed.
    chosen = rng.permutation(len(scenario.subsystem))[:MAX_SUBSYSTEMS].tolist()
    choices = [_models_of(scenario, number) for number in chosen]
    return replay_variants(
        [partial(_pair, choices, each) for each in (_as_it_is, _accelerated)], rng
    )


def _models_of(scenario: Wear, number: int) -> Sequence[Model]:
    """A subsystem with its regeneration state: one for each recurrent class."""
    model = subsystems.describe(scenario, scenario.subsystem[number], PERIODS)
    if isinstance(model, GradedModel):
        return regeneration.split_by_class(model)
    return [regeneration.choose_state(model, kernel.simulate, [MAX_TRIAL_EVENTS])]


def _as_it_is(model: Model) -> Model:
    return model


def _accelerated(model: Model) -> Model:
    """With every move between grades equally likely, or with quick wear and frequent failures."""
    if isinstance(model, GradedModel):
        sizes = [(moves.grades, len(moves.grades)) for moves in model.moves]
        even = (Moves(grades, tuple((k + 1) / n for k in range(n))) for grades, n in sizes)
        return replace(model, moves=tuple(even))
    failure, state = model.spec.failure, model.regeneration_state
    if isinstance(failure, Weibull):
        scale = model.period / HAZARD_PER_PERIOD ** (1 / max(failure.shape, 1))
        location = min(model.safe_time, model.period / 4) if model.can_fail else model.safe_time
        failure = failure.model_copy(update={"scale": scale, "location": location})
    elif failure.rate:
        failure = failure.model_copy(update={"rate": HAZARD_PER_PERIOD / model.period})
    if state and state.wear == 0 and model.can_fail and model.failed[-1].keeps == Fixed(0):
        state = state._replace(duration=model.failed[-1].action.duration)
    return replace(
        model,
        spec=model.spec.model_copy(update={"failure": failure}),
        wear_speed=with_median_near(model.wear_speed, WEAR_PER_PERIOD / model.period),
        persistence=1 if model.persistence == 1 else min(made_likely(model.persistence), 0.5),
        regeneration_state=state,
    )


def _pair(choices: list[Sequence[Model]], vary: Callable[[Model], Model], seed: int) -> Pairing:
    rng = np.random.default_rng(seed)
    picked = [choices[number] for number in rng.permutation(len(choices))[:SUBSYSTEMS]]
    models = [vary(classes[rng.integers(len(classes))]) for classes in picked]
    capacity = MAX_HISTORY_EVENTS // 2
    logs = [event_log.new_log(capacity, kernel.LOG_COLUMNS) for _ in models]
    limit = KERNEL_MARGIN * MAX_HISTORY_EVENTS
    tables = np.zeros((len(models), len(QUANTITIES), RUNS))

    def run_kernel() -> Outputs:
        tables[:] = kernel.simulate(models, _generators(seed, models), RUNS, limit, logs)[1]
        return _named(models, tables)

    def run_simpy(observe: Observe) -> Outputs:
        _, sums = runs.simulate(models, _generators(seed, models), RUNS, NO_LIMIT, observe)
        return _named(models, sums)

    outcome, events = outcome_of(run_kernel), []
    cut_short = any(map(event_log.has_overflowed, logs))
    for model, log in zip(models, logs, strict=True):
        rows = event_log.read(log)
        if isinstance(model, GradedModel):
            events += _graded_events(model, rows)
        else:
            sound = _before_wearing_out(rows)
            events += _wearing_events(model, sound)
            cut_short |= len(sound) < len(rows)
    # An income may be the small difference of large earnings and costs.
    sizes = np.zeros_like(tables)
    sizes[:, kernel.INCOME] = tables[:, kernel.LENGTH] * [[_turnover(each)] for each in models]
    scales = {"time": 0.0, "action": 0.0, "grade": 0.0, "cost": 0.0, **_named(models, sizes)}
    scales |= {"wear_before": 1.0, "wear_after": 1.0, "speed": 1 / models[0].period}
    compiled = outcome.with_events([events], cut_short=cut_short)
    return Pairing(compiled, run_simpy, Terms(PHRASES, scales), 20 * (len(events) + 5), len(events))


def _generators(seed: int, models: Sequence[Model]) -> list[Generator]:
    return np.random.default_rng(seed).spawn(len(models))


def _named(models: Sequence[Model], tables: Floats) -> Outputs:
    return {
        f"{quantity} of {quote(model.spec.name)} in run {run}": value
        for model, table in zip(models, tables.tolist(), strict=True)
        for quantity, values in zip(QUANTITIES, table, strict=True)
        for run, value in enumerate(values, start=1)
    }


def _turnover(model: Model) -> float:
    """The most that is earned and spent in a unit of time, roughly."""
    spent = max(abs(action.cost) for action in model.spec.action) / model.period
    if isinstance(model, GradedModel):
        return spent
    return spent + max(abs(income) for _, income in model.spec.income)


def _before_wearing_out(rows: list[list[float]]) -> list[list[float]]:
    """The rows until the wear comes close to 1, unless it has been exactly 1 from the start."""
    from_start = True
    for number, (_, wear_before, wear_after, *_) in enumerate(rows):
        if wear_before > 1 - MIN_HEALTH and not (from_start and wear_before == 1):
            return rows[:number]
        from_start &= wear_after == 1
    return rows


def _wearing_events(model: WearingModel, rows: list[list[float]]) -> list[Event]:
    name, steps, events = model.spec.name, model.working + model.failed, []
    now = wear = 0.0
    for step, before, after, cost, is_period, stop, speed, worked, failed, length in rows:
        if is_period:
            details = {"wear_before": wear, "wear_after": wear, "speed": speed}
            events.append(Event(now + stop, name, "start", details))
        if failed:
            details = {"wear_before": before, "wear_after": before}
            events.append(Event(now + stop + worked, name, "failure", details))
        now, wear = now + length, after
        details = {"wear_before": before, "wear_after": after, "cost": cost}
        action = steps[int(step)].action.name
        events.append(Event(now, name, "inspection", {"action": action, **details}))
    return events


def _graded_events(model: GradedModel, rows: list[list[float]]) -> list[Event]:
    return [
        Event(
            number * model.period,
            model.spec.name,
            "inspection",
            {
                "action": model.actions[int(grade)].name,
                "grade": model.spec.grades[int(grade)],
                "cost": cost,
            },
        )
        for number, (grade, cost, *_) in enumerate(rows)
    ]
