"""The compiled twin of `processes` and `histories`. It takes the same draws in the same order."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicheck.arrays import Floats
from relicheck.scenarios.distributions import Weibull
from relicheck.simulate.compilation.jit import kernel, lean
from relicheck.simulate.draws import pack
from relicheck.simulate.experiment import check_events
from relicheck.simulate.models.wear.parts import (
    FAILURES,
    FORGOTTEN,
    INCOME,
    LARGEST,
    SPAN,
    TRANSIENT,
    Graded,
    Part,
    Wearing,
)
from relicheck.simulate.variates import draw

Generator = np.random.Generator
Indices = NDArray[np.uint32]  # unsigned, which spares the tests for counting from the end
# The columns of the policy's steps, and of the income's lines.
FROM_WEAR, COST, DURATION = range(3)
UP_TO_WEAR, AT_WEAR, RATE, SLOPE = range(4)


class Rules(NamedTuple):
    """A wearing subsystem's numbers. Its laws, steps and income lines go beside it as arrays."""

    period: float
    calls_inspector: bool
    noise: float
    persistence: float
    least_memory: float
    periods: int
    first_failed_step: int
    # Under a Weibull law the scale and 1 / shape, else 1 / rate and the wear exponent.
    weibull: bool
    scale: float
    power: float


class State(NamedTuple):
    """A wearing subsystem just after an action."""

    wear: float
    duration: float
    speed: float
    speed_lasts: bool


def simulate(
    parts: Sequence[Part], rngs: Sequence[Generator], runs: int, max_events: int
) -> tuple[int, list[Floats]]:
    events, tables = 0, [np.zeros((runs, 3)) for _ in parts]
    for part, rng, table in zip(parts, rngs, tables, strict=True):
        if isinstance(part, Graded):
            chain = (*_pack_graded(part), part.home, float(part.period), part.periods)
            events += _run_grades(rng, *chain, table, max_events - events)
        else:
            fate, workshop = rng.spawn(2)
            packed = (fate, workshop, *_pack_wearing(part))
            if part.home is None:
                events += _run_after_warm_ups(*packed, table, max_events - events)
            else:
                home = State(float(part.home.wear), float(part.home.duration), 0.0, False)
                events += _run_cycles(*packed, home, table, max_events - events)
        check_events(events, max_events)
    return events, tables


def _pack_wearing(part: Wearing) -> tuple[Rules, Floats, Floats, Floats]:
    failure, steps, points = part.spec.failure, part.working + part.failed, part.spec.income
    if isinstance(failure, Weibull):
        scale, power = failure.scale, 1 / failure.shape
    elif failure.rate:
        scale, power = 1 / failure.rate, failure.wear_exponent
    else:
        scale, power = math.inf, 0
    rules = Rules(
        period=float(part.period),
        calls_inspector=part.calls_inspector,
        noise=float(part.noise),
        persistence=float(part.persistence),
        least_memory=float(part.least_memory),
        periods=part.periods,
        first_failed_step=len(part.working),
        weibull=isinstance(failure, Weibull),
        scale=float(scale),
        power=float(power),
    )
    laws = pack([*(step.keeps for step in steps), part.spec.wear_speed])
    rows = [(s.wear, s.action.cost + part.inspection_cost, s.action.duration) for s in steps]
    knots = [(-1, points[0][1]), *points, (2, points[-1][1])]
    lines = [(high, low, a, (b - a) / (high - low)) for (low, a), (high, b) in pairwise(knots)]
    return rules, laws, np.array(rows, dtype=float), np.array(lines, dtype=float)


def _pack_graded(part: Graded) -> tuple[Floats, Indices, Indices, Floats, NDArray[np.int64]]:
    return (
        np.array([action.cost for action in part.actions], dtype=float),
        np.cumsum([0, *(len(moves.grades) for moves in part.moves)], dtype=np.uint32),
        np.concatenate([moves.grades for moves in part.moves]).astype(np.uint32),
        np.concatenate([moves.cumulative for moves in part.moves]),
        np.array(part.homes, dtype=np.int64),
    )


@lean
def _life(rules: Rules, exposure: float, wear: float, speed: float, end_wear: float) -> float:
    """The time to failure, or infinity if the period's highest hazard would not use `exposure`."""
    if rules.weibull:
        return (1 - wear) * rules.scale * min(math.exp(rules.power * math.log(exposure)), LARGEST)
    least_life = exposure * rules.scale
    if rules.power < 8:  # a few products are much cheaper than the powers below
        for _ in range(math.ceil(rules.power)):
            least_life *= 1 - end_wear
        if least_life >= rules.period:
            return math.inf
    life_without_wear = exposure * math.pow(1 - wear, rules.power) * rules.scale
    if speed == 0:
        return life_without_wear
    power = rules.power + 1
    return math.expm1(math.log1p(power * speed * life_without_wear) / power) / speed


@lean
def _earn(lines: Floats, wear: float, speed: float, worked: float, end_wear: float) -> float:
    line = 0
    while lines[line, UP_TO_WEAR] <= wear:
        line += 1
    earned, start, health = 0.0, 0.0, 1 - wear
    while True:
        limit = lines[line, UP_TO_WEAR]
        goes_on = end_wear > limit
        end = (limit - wear) / (speed * (1 - limit)) if goes_on else worked
        # Rounding the stretch cancels out of this quotient, which spares the dearer log1p.
        stretch = (1 + speed * end) / (1 + speed * start) if start else 1 + speed * end
        mean_wear = 1 - (health * math.log(stretch) / (stretch - 1) if stretch != 1 else health)
        rate = float(lines[line, RATE] + lines[line, SLOPE] * (mean_wear - lines[line, AT_WEAR]))
        earned += (end - start) * rate
        if not goes_on:
            return earned
        line, start, health = line + 1, end, 1 - limit


@lean
def _choose(fate: Generator, rules: Rules, steps: Floats, wear: float, failed: bool) -> int:
    reading = min(wear + rules.noise * fate.standard_normal(), 1.0) if rules.noise else wear
    first = rules.first_failed_step if failed else 0
    step = first
    for later in range(first + 1, len(steps) if failed else rules.first_failed_step):
        step += steps[later, FROM_WEAR] <= reading
    return step


@lean
def _begin(
    fate: Generator, workshop: Generator, rules: Rules, laws: Floats, steps: Floats, wear: float
) -> State:
    step = _choose(fate, rules, steps, wear, wear == 1 and rules.scale < math.inf)
    return State(wear * draw(workshop, laws, step), steps[step, DURATION], 0.0, False)


@lean
def _is_home(state: State, home: State) -> bool:
    return state.wear == home.wear and state.duration == home.duration and not state.speed_lasts


@lean
def _pass_period(
    fate: Generator,
    workshop: Generator,
    rules: Rules,
    laws: Floats,
    steps: Floats,
    lines: Floats,
    state: State,
) -> tuple[State, float, bool, float, float]:
    """The next state, and the income, failure, span and memory of the period that leads to it."""
    wear, stop, speed, speed_lasts = state
    fresh = min(draw(fate, laws, len(steps)), LARGEST)
    speed = speed if speed_lasts else fresh
    worked = rules.period if rules.calls_inspector else rules.period - stop
    end_wear = wear + (1 - wear) * (speed * worked / (1 + speed * worked))
    life = _life(rules, fate.standard_exponential(), wear, speed, end_wear)
    failed = life < worked
    if failed:
        worked = life
        end_wear = wear + (1 - wear) * (speed * worked / (1 + speed * worked))
    step = _choose(fate, rules, steps, end_wear, failed)
    income = _earn(lines, wear, speed, worked, end_wear) - steps[step, COST]
    share = draw(workshop, laws, step)
    speed_lasts = rules.persistence > 0 and fate.random() < rules.persistence
    state = State(end_wear * share, steps[step, DURATION], speed, speed_lasts)
    span = stop + worked if rules.calls_inspector else rules.period
    memory = share / (1 + speed * worked) if state.wear else 0.0
    return state, income, failed, span, max(memory, rules.least_memory)


@kernel
def _run_cycles(
    fate: Generator,
    workshop: Generator,
    rules: Rules,
    laws: Floats,
    steps: Floats,
    lines: Floats,
    home: State,
    table: Floats,
    max_events: int,
) -> int:
    events, state = 1, _begin(fate, workshop, rules, laws, steps, home.wear)
    for run in range(-1, len(table)):  # the way home comes first, and is no cycle
        periods_left = rules.periods if run >= 0 else 0
        earned = failures = time = 0.0
        while (periods_left > 0 or not _is_home(state, home)) and events <= max_events:
            state, income, failed, span, _ = _pass_period(
                fate, workshop, rules, laws, steps, lines, state
            )
            earned, failures, time = earned + income, failures + failed, time + span
            periods_left -= 1
            events += 2 + failed
        if run >= 0:
            table[run, INCOME], table[run, FAILURES], table[run, SPAN] = earned, failures, time
    return events


@kernel
def _run_after_warm_ups(
    fate: Generator,
    workshop: Generator,
    rules: Rules,
    laws: Floats,
    steps: Floats,
    lines: Floats,
    table: Floats,
    max_events: int,
) -> int:
    events = 0
    for run in range(len(table)):
        state = _begin(fate, workshop, rules, laws, steps, 0.0)
        events += 1
        periods, warm_up, memory = 0, 0.0, 1.0
        clock, window = -math.inf, 0.0
        while clock < window and events <= max_events:
            state, income, failed, span, kept = _pass_period(
                fate, workshop, rules, laws, steps, lines, state
            )
            events += 2 + failed
            if clock >= 0:
                table[run, INCOME] += income
                table[run, FAILURES] += failed
            clock += span
            if memory > FORGOTTEN:
                periods, warm_up, memory = periods + 1, warm_up + span, memory * kept
                if memory <= FORGOTTEN:
                    window = warm_up * max(1.0, rules.periods / periods)
                    clock = -warm_up * workshop.random()
        table[run, INCOME] /= window
        table[run, FAILURES] /= window
        table[run, SPAN] = 1.0
    return events


@lean
def _next_grade(chance: float, move: int, targets: Indices, cumulative: Floats) -> int:
    while cumulative[move] <= chance:
        move += 1
    return int(targets[move])


@kernel
def _run_grades(
    fate: Generator,
    costs: Floats,
    first_moves: Indices,
    targets: Indices,
    cumulative: Floats,
    homes: NDArray[np.int64],
    home: int,
    period: float,
    least_periods: int,
    table: Floats,
    max_events: int,
) -> int:
    events = 0
    for run in range(len(table)):
        grade = 0
        while len(homes) and homes[grade] == TRANSIENT and events <= max_events:
            grade = _next_grade(fate.random(), first_moves[grade], targets, cumulative)
            events += 1
        settled_here = len(homes) == 0 or homes[grade] == home
        grade, periods, cost = home, 0, 0.0
        while (periods < least_periods or grade != home) and events + periods <= max_events:
            cost += costs[grade]
            grade = _next_grade(fate.random(), first_moves[grade], targets, cumulative)
            periods += 1
        events += periods
        table[run, INCOME] = -cost * settled_here
        table[run, SPAN] = periods * period
    return events
