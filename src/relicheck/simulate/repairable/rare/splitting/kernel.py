"""RESTART splitting (repetitive simulation trials after reaching thresholds), depth first.

Every particle is a plain history, moved by the plain kernel. In a state of importance N, it stands
for 1 / N of a history, and whatever it observes has that weight. When a failure raises N to N',
clones are born with thresholds spread evenly from N to N', and each lives until the importance
falls below its threshold. The main history has the threshold 0.

So for every path, and every u up to its importance, one particle is expected on it per unit of
threshold u. That makes all the sums unbiased whatever the importance function, and no likelihood
ratio builds up over a long history.
"""

import math

from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate.compilation.jit import inline_jit, kernel
from relicheck.simulate.compilation.references import by_reference
from relicheck.simulate.distributions import aged_variates
from relicheck.simulate.repairable import kernel as plain
from relicheck.simulate.repairable import observation as sums
from relicheck.simulate.repairable import state as at
from relicheck.simulate.repairable.rare.splitting import forced_failures as forcing
from relicheck.simulate.repairable.rare.splitting import importance, long_repairs, scores
from relicheck.simulate.repairable.rare.splitting import particles as its
from relicheck.simulate.repairable.rare.splitting.particles import Design, Particle, Stack
from relicheck.simulate.repairable.state import NONE, NOW, State

# The boost grows by this factor whenever the time that is left has shrunk by it.
BOOST_FACTOR = 4
# A count of events up to this fits in an integer.
MAX_COUNT = 2.0**62


@kernel
def split(
    rng: Generator,
    packed: Design,
    work: tuple[State, Particle, Stack],
    warm_ups: Floats,
    starts: Floats,
    table: Floats,
    max_events: int,
) -> float:
    """Add each run's scores to its row. Gives the events, or infinity beyond the most.

    The `warm_ups` and `starts` are those of a `Window`. All the large steps are called from here,
    since Numba compiles a function again for each level of callers above it.
    """
    design, state, one = by_reference(packed), by_reference(work[0]), by_reference(work[1])
    stack, model, values, events = by_reference(work[2]), design.model, one.values, 0.0
    horizon = math.inf if design.plan.period else design.plan.length
    for run in range(len(table)):
        _begin_run(design, values, warm_ups, run)
        row, depth, goes_on, is_new = table[run], 0, True, True
        while depth >= 0:
            if is_new:
                plain.start(rng, model, state, horizon, starts, run)
                _draw_ages(rng, design, state, starts, run)
                importance.reset(design, one)
            if goes_on:
                forcing.expect_births(design, state, one, _plan_step(design, state, one))
                if values[its.IS_PASSING]:
                    long_repairs.expect_births(design, one)
            cursor = _next_cursor(rng, state, one, stack, depth, goes_on)
            is_birth, weight = cursor < values[its.BIRTHS], 1 / values[its.IMPORTANCE]
            if values[its.IS_PASSING]:
                slot = NONE
                long_repairs.pass_threshold(rng, design, state, one, is_birth)
            elif is_birth:
                slot = forcing.bear_clone(rng, design, state, one, cursor)
            else:
                slot = _natural_failure(rng, design, state, one, row)
            if slot != NONE:
                _keep_digits(design, state, one)
                forcing.prepare_failure(rng, design, state, one, slot, is_birth)
            cost, had_failed = 1.0, state.totals[sums.HAS_FAILED] > 0
            if not _ends_initial_step(design, one):
                stop, most = _stop(design, state, one, max_events - events)
                made = plain.advance(rng, model, state, values[its.END], stop, most)
                cost += (stop != plain.AT_INSTANT) * made / design.plan.events_per_step
            _end_step(design, state, one, slot, 0.0 if is_birth else weight * cost)
            goes_on, is_new = _goes_on(design, state, one, row, had_failed)
            events, depth = events + cost, depth + is_birth - (not goes_on)
            if events > max_events or depth == len(stack.cursors):
                return math.inf
    return events


@inline_jit
def _begin_run(design: Design, values: Floats, warm_ups: Floats, run: int) -> None:
    plan = design.plan
    for entry in range(len(values)):
        values[entry] = 0.0
    values[its.BOOST], values[its.IS_OBSERVED], values[its.STOP] = 1.0, 1.0, plan.length
    if len(warm_ups):
        values[its.IS_OBSERVED], values[its.STOP], values[its.LEFT] = (
            0.0,
            warm_ups[run],
            plan.length,
        )


@inline_jit
def _draw_ages(rng: Generator, design: Design, state: State, starts: Floats, run: int) -> None:
    """A stationary start gives what is left of a life, but a hazard needs the age too.

    By the symmetry of a stationary renewal process, the age given that a time r is left is
    distributed as what is left of a life at the age r.
    """
    model = design.model
    for unit in range(len(model.repairs) if len(starts) else 0):
        if starts[run, unit] > 0:
            age = aged_variates.draw_residual_life(rng, model.lives, unit, starts[run, unit])
            state.clocks[unit, at.AGE] += age
            state.clocks[unit, at.LIFE] += age


@inline_jit
def _plan_step(design: Design, state: State, one: Particle) -> float:
    """A step lasts until the next event, threshold, boost or stop.

    Gives the span in which clones are born. A warm-up is one step, and has none.
    """
    values, now = one.values, state.totals[NOW]
    end = values[its.STOP] if state.totals[at.IS_JUDGED] else now
    while values[its.BOOST] < design.plan.max_boost:
        change = values[its.STOP] - design.plan.length / (BOOST_FACTOR * values[its.BOOST])
        if now < change:
            end = min(end, change)
            break
        values[its.BOOST] *= BOOST_FACTOR
    if values[its.IS_OBSERVED]:
        passing = long_repairs.next_threshold(design, state, one)
        end = max(min(end, state.calendar.times[1], passing), now)
        values[its.IS_PASSING] = passing <= now
    values[its.END] = end
    return float((end - now) * values[its.IS_OBSERVED])


@inline_jit
def _next_cursor(
    rng: Generator, state: State, one: Particle, stack: Stack, depth: int, is_new_step: bool
) -> float:
    """A step's clones are a systematic sample, and their parent waits on the stack for each."""
    if is_new_step:
        stack.cursors[depth] = rng.random()
        if stack.cursors[depth] < one.values[its.BIRTHS]:
            its.save(state, one, stack, depth)
    else:
        its.load(state, one, stack, depth)
        stack.cursors[depth] += 1
    return float(stack.cursors[depth])


@inline_jit
def _natural_failure(
    rng: Generator, design: Design, state: State, one: Particle, row: Floats
) -> int:
    """Observe the step. Gives the slot whose failure ends it, if that could be forced, or NONE."""
    if one.values[its.IS_OBSERVED]:
        scores.score_time(design, state, one, row)
    slot = forcing.initial_unit(design, one)
    if slot != NONE:
        return slot if rng.random() < one.hazards[slot] else NONE
    slot = int(state.calendar.units[1])
    is_due = state.calendar.times[1] <= one.values[its.END]
    return slot if is_due and slot < len(one.hazards) and one.hazards[slot] > 0 else NONE


@inline_jit
def _keep_digits(design: Design, state: State, one: Particle) -> None:
    """Set the clock back, if a short repair after a long life would lose its digits."""
    time = one.values[its.END]
    if time > design.plan.max_time and its.is_at_rest(design.model, state):
        state.totals[NOW] = time
        plain.rebase(design.model, state)
        one.values[its.STOP], one.values[its.END] = one.values[its.STOP] - time, 0.0


@inline_jit
def _ends_initial_step(design: Design, one: Particle) -> bool:
    is_initial = forcing.initial_unit(design, one) != NONE
    one.values[its.INITIAL] += is_initial
    return is_initial


@inline_jit
def _stop(design: Design, state: State, one: Particle, max_events: float) -> tuple[int, int]:
    """Where the plain kernel is to stop, and its most events. Its failures are counted afresh."""
    state.totals[sums.FAILURES], stop = 0.0, plain.AT_INSTANT
    if not one.values[its.IS_OBSERVED]:
        stop = plain.AT_END if design.plan.on_failure == its.GOES_ON else plain.AT_FAILURE
    return stop, int(min(max_events * design.plan.events_per_step, MAX_COUNT))


@inline_jit
def _end_step(design: Design, state: State, one: Particle, slot: int, cost: float) -> None:
    if slot != NONE:
        forcing.release_chances(state, design.model.owners[slot])
    scores.tally(design, one, its.COST, cost)
    long_repairs.follow_repairs(design, state, one)
    importance.follow_state(design, state, one)


@inline_jit
def _goes_on(
    design: Design, state: State, one: Particle, row: Floats, had_failed: bool
) -> tuple[bool, bool]:
    """Whether the particle does so after a step, and whether it starts again as new."""
    plan, values, totals = design.plan, one.values, state.totals
    if values[its.THRESHOLD] > values[its.IMPORTANCE]:
        return False, False
    if values[its.IS_OBSERVED]:
        scores.score_failure(design, state, one, row, had_failed)
    if totals[sums.IS_DOWN] and plan.on_failure != its.GOES_ON:
        values[its.STOP] -= totals[NOW]
        starts_again = plan.on_failure == its.STARTS_AGAIN and values[its.THRESHOLD] == 0
        return starts_again, starts_again
    if totals[NOW] < values[its.STOP] or not totals[at.IS_JUDGED]:
        return True, False
    if plan.period and not its.is_at_rest(design.model, state):
        values[its.STOP] += plan.period
        values[its.LEFT] -= plan.period
    elif values[its.LEFT] > plan.period / 2:
        values[its.STOP] += values[its.LEFT]
        values[its.LEFT], values[its.IS_OBSERVED] = 0.0, 1.0
    else:
        row[sums.IS_DOWN] += totals[sums.IS_DOWN] / values[its.IMPORTANCE]
        return False, False
    return True, False
