"""The compiled twin of `processes` and `runs`. It takes the same draws in the same order."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats, Indices, UnsignedIndices
from relicheck.scenarios.distributions import Weibull
from relicheck.simulate.compilation.jit import inline_jit, kernel
from relicheck.simulate.distributions import pack
from relicheck.simulate.distributions.variates import draw
from relicheck.simulate.event_log import NO_LOG, write
from relicheck.simulate.experiment import check_events
from relicheck.simulate.models.wear import subsystems
from relicheck.simulate.models.wear.subsystems import GradedModel, Model, WearingModel
from relicheck.simulate.safety_factors import WARM_UP_TOL

# What a run adds up, the columns of the policy's steps, and those of the income's lines.
INCOME, FAILURES, LENGTH = range(3)
FROM_WEAR, COST, DURATION = range(3)
UP_TO_WEAR, AT_WEAR, RATE, SLOPE = range(4)
# A row of the log has an inspection: the step, the wear before and after, and the cost. If a period
# led up to it, 1 follows, and the stop, speed, time worked, failure and length. For a graded
# subsystem it has the grade and the cost.
LOG_COLUMNS = 10
MAX_WHOLE_POWER = 8  # up to here a few products are much cheaper than a power


class Streams(NamedTuple):
    """A generator for speeds, lives and readings, and one for what the actions leave."""

    wear: Generator
    repair: Generator


class Packed(NamedTuple):
    """A wearing subsystem as numbers and arrays.

    Attributes:
        scale, power: The Weibull scale and shape, or else 1 / rate and the wear exponent.
        location: The Weibull location, or else 0.
        distributions: What each step's action keeps, and last the wear speed.
        steps, lines: The policy's steps, and the straight pieces of the income curve.
    """

    period: float
    calls_inspector: bool
    noise: float
    persistence: float
    min_contraction: float
    periods: int
    first_failed_step: int
    weibull: bool
    scale: float
    power: float
    location: float
    distributions: Floats
    steps: Floats
    lines: Floats
    log: Floats


class Chain(NamedTuple):
    """A graded subsystem. Grade g has the moves from first_moves[g] on: a target, and its CDF."""

    costs: Floats
    first_moves: UnsignedIndices
    targets: UnsignedIndices
    cumulative: Floats
    class_of: Indices
    regeneration_state: int
    period: float
    periods: int
    log: Floats


class WearState(NamedTuple):
    """A wearing subsystem just after an action."""

    wear: float
    duration: float
    speed: float
    speed_lasts: bool


def simulate(
    models: Sequence[Model],
    rngs: Sequence[Generator],
    runs: int,
    max_events: int,
    logs: Sequence[Floats] = (),
) -> tuple[int, Floats]:
    """The number of events, and for each subsystem its income, failures and length, run by run."""
    events, tables = 0, np.zeros((len(models), 3, runs))
    logs = logs or [NO_LOG] * len(models)
    for model, rng, table, log in zip(models, rngs, tables, logs, strict=True):
        left = max_events - events
        if isinstance(model, GradedModel):
            events += _run_grades(rng, _pack_graded(model, log), table, left)
        elif (state := model.regeneration_state) is None:
            events += _run_after_warm_ups(Streams(*rng.spawn(2)), _pack(model, log), table, left)
        else:
            start = WearState(float(state.wear), float(state.duration), 0.0, False)
            events += _run_cycles(Streams(*rng.spawn(2)), _pack(model, log), start, table, left)
        check_events(events, max_events)
    return events, tables


def _pack(model: WearingModel, log: Floats) -> Packed:
    failure, steps, points = model.spec.failure, model.working + model.failed, model.spec.income
    if isinstance(failure, Weibull):
        scale, power = failure.scale, failure.shape
    elif failure.rate:
        scale, power = 1 / failure.rate, failure.wear_exponent
    else:
        scale, power = math.inf, 0
    rows = [(s.wear, s.action.cost + model.inspection_cost, s.action.duration) for s in steps]
    knots = [(-1, points[0][1]), *points, (2, points[-1][1])]
    lines = [(high, low, a, (b - a) / (high - low)) for (low, a), (high, b) in pairwise(knots)]
    return Packed(
        period=float(model.period),
        calls_inspector=model.calls_inspector,
        noise=float(model.noise),
        persistence=float(model.persistence),
        min_contraction=float(model.min_contraction),
        periods=model.periods,
        first_failed_step=len(model.working),
        weibull=isinstance(failure, Weibull),
        scale=float(scale),
        power=float(power),
        location=float(model.safe_time),
        distributions=pack([*(step.keeps for step in steps), model.wear_speed]),
        steps=np.array(rows, dtype=float),
        lines=np.array(lines, dtype=float),
        log=log,
    )


def _pack_graded(model: GradedModel, log: Floats) -> Chain:
    return Chain(
        np.array([action.cost for action in model.actions], dtype=float),
        np.cumsum([0, *(len(moves.grades) for moves in model.moves)], dtype=np.uint32),
        np.concatenate([moves.grades for moves in model.moves]).astype(np.uint32),
        np.concatenate([moves.cumulative for moves in model.moves]),
        np.array(model.class_of, dtype=np.intp),
        model.regeneration_state,
        float(model.period),
        model.periods,
        log,
    )


@inline_jit
def _wear_after(wear: float, speed: float, time: float) -> float:
    return wear + (1 - wear) * (speed * time / (1 + speed * time))


@inline_jit
def _cumulative_hazard(packed: Packed, wear: float, speed: float, time: float) -> float:
    if time <= packed.location or packed.scale == math.inf:
        return 0.0
    health, exposure = 1 - wear, speed * time
    if health == 0:
        return math.inf if packed.power else time / packed.scale
    whole = int(packed.power) if packed.power <= MAX_WHOLE_POWER else 0
    if packed.weibull:
        return math.exp(packed.power * math.log((time - packed.location) / (packed.scale * health)))
    if whole == packed.power:
        # The mean of (1 + γt) ** k over the time is that of its powers 0 to k at the end.
        total = divisor = 1.0
        for _ in range(whole):
            total, divisor = 1 + total * (1 + exposure), divisor * health
        return time * total / (packed.scale * divisor * (whole + 1))
    power, ageing = packed.power + 1, math.exp(-packed.power * math.log(health))
    if exposure:
        ageing *= math.expm1(power * math.log1p(exposure)) / (power * exposure)
    return time * ageing / packed.scale


@inline_jit
def _failure_probability(hazard: float) -> float:
    """1 - exp(-hazard). For a small hazard the series is quicker, and has eleven digits."""
    if hazard > 0.1:
        return 1 - math.exp(-hazard)
    probability = 0.0
    for term in range(7):
        probability = hazard * (1 / (7 - term)) * (1 - probability)
    return probability


@inline_jit
def _life(packed: Packed, hazard: float, wear: float, speed: float) -> float:
    """The time at which the cumulative hazard reaches `hazard`."""
    if packed.weibull:
        scales = min(math.exp(math.log(hazard) / packed.power), subsystems.MAX_VARIATE)
        return packed.location + (1 - wear) * packed.scale * scales
    life_without_wear = hazard * math.pow(1 - wear, packed.power) * packed.scale
    if speed < subsystems.MIN_SPEED:
        return life_without_wear
    power = packed.power + 1
    return math.expm1(math.log1p(power * speed * life_without_wear) / power) / speed


@inline_jit
def _earn(lines: Floats, wear: float, speed: float, worked: float, end_wear: float) -> float:
    """The integral of the income over the working time, one straight piece after another."""
    line = 0
    while lines[line, UP_TO_WEAR] <= wear:
        line += 1
    earned, start, health = 0.0, 0.0, 1 - wear
    while True:
        limit = lines[line, UP_TO_WEAR]
        goes_on = end_wear > limit
        end = (limit - wear) / (speed * (1 - limit)) if goes_on else worked
        # The rounding error of `stretch` cancels in this quotient, which spares the slower log1p.
        stretch = (1 + speed * end) / (1 + speed * start) if start else 1 + speed * end
        mean_wear = 1 - (health * math.log(stretch) / (stretch - 1) if stretch != 1 else health)
        rate = float(lines[line, RATE] + lines[line, SLOPE] * (mean_wear - lines[line, AT_WEAR]))
        earned += (end - start) * rate
        if not goes_on:
            return earned
        line, start, health = line + 1, end, 1 - limit


@inline_jit
def _choose(wear_rng: Generator, packed: Packed, wear: float, failed: bool) -> int:
    """The policy's step for a reading of this wear."""
    reading = min(wear + packed.noise * wear_rng.standard_normal(), 1.0) if packed.noise else wear
    first = packed.first_failed_step if failed else 0
    step = first
    for later in range(first + 1, len(packed.steps) if failed else packed.first_failed_step):
        step += packed.steps[later, FROM_WEAR] <= reading
    return step


@inline_jit
def _begin(rngs: Streams, packed: Packed, wear: float) -> WearState:
    """The state after the first inspection."""
    step = _choose(rngs.wear, packed, wear, wear == 1 and packed.scale < math.inf)
    share = draw(rngs.repair, packed.distributions, step)
    if len(packed.log):
        write(packed.log, (float(step), wear, wear * share, packed.steps[step, COST]))
    return WearState(wear * share, packed.steps[step, DURATION], 0.0, False)


@inline_jit
def _pass_period(
    rngs: Streams, packed: Packed, state: WearState
) -> tuple[WearState, float, bool, float, float, float]:
    """The next state, and the period's income, failure, its probability, length and contraction."""
    (wear_rng, repair_rng), (wear, stop, speed, speed_lasts) = rngs, state
    distributions, steps = packed.distributions, packed.steps
    fresh = min(draw(wear_rng, distributions, len(steps)), subsystems.MAX_VARIATE)
    speed = speed if speed_lasts else fresh
    worked = packed.period if packed.calls_inspector else packed.period - stop
    hazard = _cumulative_hazard(packed, wear, speed, worked)
    fatal = wear_rng.standard_exponential()
    failed = fatal < hazard
    if failed:
        worked = min(_life(packed, fatal, wear, speed), worked)
    end_wear = _wear_after(wear, speed, worked)
    step = _choose(wear_rng, packed, end_wear, failed)
    income = _earn(packed.lines, wear, speed, worked, end_wear) - steps[step, COST]
    share = draw(repair_rng, distributions, step)
    speed_lasts = packed.persistence > 0 and wear_rng.random() < packed.persistence
    state = WearState(end_wear * share, steps[step, DURATION], speed, speed_lasts)
    length = stop + worked if packed.calls_inspector else packed.period
    contraction = share / (1 + speed * worked) if state.wear else 0.0
    if len(packed.log):
        inspection = (float(step), end_wear, state.wear, steps[step, COST])
        write(packed.log, (*inspection, 1.0, stop, speed, worked, 1.0 * failed, length))
    risk = _failure_probability(hazard)
    return state, income, failed, risk, length, max(contraction, packed.min_contraction)


@kernel
def _run_cycles(
    rngs: Streams, packed: Packed, start: WearState, table: Floats, max_events: int
) -> int:
    events, state = 1, _begin(rngs, packed, start.wear)
    for run in range(-1, table.shape[1]):  # the way to the first regeneration is no cycle
        periods_left = packed.periods if run >= 0 else 0
        earned = failures = time = 0.0
        while events <= max_events:
            same = state.wear == start.wear and state.duration == start.duration
            if periods_left <= 0 and same and not state.speed_lasts:  # it has regenerated
                break
            state, income, failed, risk, length, _ = _pass_period(rngs, packed, state)
            earned, failures, time = earned + income, failures + risk, time + length
            periods_left -= 1
            events += 2 + failed
        if run >= 0:
            table[INCOME, run], table[FAILURES, run], table[LENGTH, run] = earned, failures, time
    return events


@kernel
def _run_after_warm_ups(rngs: Streams, packed: Packed, table: Floats, max_events: int) -> int:
    events = 0
    for run in range(table.shape[1]):
        state = _begin(rngs, packed, 0.0)
        events += 1
        periods, warm_up, contraction = 0, 0.0, 1.0
        clock, observed = -math.inf, 0.0
        while clock < observed and events <= max_events:
            state, income, failed, risk, length, kept = _pass_period(rngs, packed, state)
            events += 2 + failed
            if clock >= 0:
                table[INCOME, run] += income
                table[FAILURES, run] += risk
            clock += length
            if contraction > WARM_UP_TOL:
                periods, warm_up, contraction = periods + 1, warm_up + length, contraction * kept
                if contraction <= WARM_UP_TOL:
                    observed = warm_up * max(1.0, packed.periods / periods)
                    clock = -warm_up * rngs.repair.random()
        table[INCOME, run] /= observed
        table[FAILURES, run] /= observed
        table[LENGTH, run] = 1.0
    return events


@inline_jit
def _next_grade(rng: Generator, chain: Chain, grade: int) -> int:
    if len(chain.log):
        write(chain.log, (float(grade), chain.costs[grade]))
    move, uniform = int(chain.first_moves[grade]), rng.random()
    while chain.cumulative[move] <= uniform:
        move += 1
    return int(chain.targets[move])


@kernel
def _run_grades(rng: Generator, chain: Chain, table: Floats, max_events: int) -> int:
    events, class_of, start = 0, chain.class_of, chain.regeneration_state
    for run in range(table.shape[1]):
        grade = 0
        while len(class_of) and class_of[grade] == subsystems.TRANSIENT and events <= max_events:
            grade = _next_grade(rng, chain, grade)
            events += 1
        absorbed_here = len(class_of) == 0 or class_of[grade] == start
        grade, periods, cost = start, 0, 0.0
        while (periods < chain.periods or grade != start) and events + periods <= max_events:
            cost += chain.costs[grade]
            grade = _next_grade(rng, chain, grade)
            periods += 1
        events += periods
        table[INCOME, run], table[LENGTH, run] = -cost * absorbed_here, periods * chain.period
    return events
