"""The compiled twin of `processes`: next-event simulation with an event calendar.

At each instant, whatever is due gets a turn on the agenda, and `rules` says what happens at a turn.
Both engines take the turns in the same order, and so take the same random numbers. An event costs
log(units), unless it changes every unit's speed.
"""

import math

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats, Indices
from relicheck.simulate import crew_queue, event_calendar
from relicheck.simulate.compilation.jit import called_jit, inline_jit, kernel
from relicheck.simulate.compilation.references import by_reference
from relicheck.simulate.distributions.variates import draw
from relicheck.simulate.event_log import NO_LOG
from relicheck.simulate.experiment import check_events
from relicheck.simulate.fault_tree_kernel import is_cut_down, top_fires
from relicheck.simulate.repairable import events, output, rules, shortcut, speeds, steps
from relicheck.simulate.repairable import observation as sums
from relicheck.simulate.repairable import state as at
from relicheck.simulate.repairable import system as phases
from relicheck.simulate.repairable.observation import Observations, Window
from relicheck.simulate.repairable.state import EVENTS, NOW, Model, State, new_state
from relicheck.simulate.repairable.system import TIE_TOL
from relicheck.simulate.repairable.throughput import UNITS_PER_EVENT, extra_units

# Where `advance` stops: only at its end, also as soon as the system is down, or after one instant.
AT_END, AT_FAILURE, AT_INSTANT = range(3)


def observe(
    model: Model, window: Window, rng: Generator, runs: int, max_events: int, log: Floats = NO_LOG
) -> Observations:
    """Make independent histories. The model must have been packed with the window's cuts."""
    starting = runs * extra_units(len(model.repairs))
    check_events(starting, max_events)
    table, hits = np.empty((runs, window.quantities)), np.zeros(1 + len(window.cuts), np.intp)
    horizon = window.length if window.is_mission else math.inf
    stop = AT_FAILURE if window.ends_at_failure else AT_END
    spans = float(window.length), float(horizon), float(window.period)
    made = starting + _histories(
        rng,
        model,
        new_state(model, log),
        spans,
        stop,
        window.warm_ups,
        window.starts,
        max_events - starting,
        table,
        hits,
    )
    check_events(made, max_events)
    return Observations(made, table, hits)


@kernel
def _histories(
    rng: Generator,
    packed: Model,
    memory: State,
    spans: tuple[float, float, float],
    stop: int,
    warm_ups: Floats,
    starts: Floats,
    max_events: int,
    table: Floats,
    hits: Indices,
) -> int:
    """Fill in the table and the hits. Gives the events."""
    model, state = by_reference(packed), by_reference(memory)
    (length, horizon, period), totals, made = spans, state.totals, 0
    for run in range(len(table)):
        start(rng, model, state, horizon, starts, run)
        is_warming, lasting = len(warm_ups) > 0, totals[at.UNITS_DOWN]
        until = warm_ups[run] if is_warming else length
        while True:
            made += advance(rng, model, state, until, stop, max_events - made)
            if made > max_events:
                return made
            if is_warming:
                clear_sums(model, state)
                is_warming, until = False, until + length
            elif period and totals[at.UNITS_DOWN] > lasting:
                made, until = made + 1, until + period
            else:
                break
        _keep(model, state, table, run, hits)
    return made


@inline_jit
def _keep(model: Model, state: State, table: Floats, run: int, hits: Indices) -> None:
    if table.shape[1] > sums.AREAS:
        complete_areas(model, state)
    for column in range(table.shape[1]):
        row = column - sums.AREAS
        table[run, column] = state.totals[column] if row < 0 else state.areas[row, at.AREA]
    if state.totals[sums.HAS_FAILED]:
        hits[0] += 1
        for cut in range(len(model.tree.cuts)):
            hits[1 + cut] += is_cut_down(model.tree, cut, state.down)


@inline_jit
def complete_areas(model: Model, state: State) -> None:
    """Bring all the time integrals up to now."""
    blocks = len(model.blocks)
    for row in range(len(state.areas)):
        level = (
            state.down[row] if row < blocks else crew_queue.busy_crews(state.queue, row - blocks)
        )
        steps.integrate(state.areas, row, level, state.totals[NOW])


@inline_jit
def clear_sums(model: Model, state: State) -> None:
    """Forget what has been added up so far."""
    for quantity in range(sums.HAS_FAILED):
        state.totals[quantity] = 0.0
    for row in range(len(state.areas)):
        state.areas[row, at.AREA], state.areas[row, at.SINCE] = 0.0, state.totals[NOW]


@inline_jit
def rebase(model: Model, state: State) -> None:
    """Make the present time 0, where a short repair after a long life loses no digits."""
    now = state.totals[NOW]
    for slot in range(len(state.clocks)):
        state.clocks[slot, at.SINCE] -= now
    for row in range(len(state.areas)):
        state.areas[row, at.SINCE] -= now
    for node in range(len(state.calendar.times)):
        state.calendar.times[node] -= now
    state.totals[at.HORIZON] -= now
    state.totals[NOW] = 0.0


@inline_jit
def start(
    rng: Generator, model: Model, state: State, horizon: float, starts: Floats, run: int
) -> None:
    """Begin a history, from new or from a row of `Window.starts`. `advance` finishes time 0."""
    steps.copy(state.pristine, state.memory)
    state.totals[at.HORIZON] = horizon
    state.agenda[at.NEXT] = state.agenda[at.END] = at.AGENDA
    steps.record(state.log, 0.0, events.RUN_BEGINS, run)
    if model.starts_simply and not len(starts):
        shortcut.start_simple_units(rng, model, state)
    else:
        _install(rng, model, state, starts, run)


@called_jit
def _install(rng: Generator, model: Model, state: State, starts: Floats, run: int) -> None:
    for slot in range(len(model.owners)):
        block, given = model.owners[slot], starts[run, slot] if len(starts) else math.nan
        if slot >= len(model.lives):
            if not math.isnan(given):
                state.clocks[slot, at.SINCE] = given
            continue
        if model.blocks[block, at.HAS_LIFE]:
            life = draw(rng, model.lives, slot) if math.isnan(given) else abs(given)
            if slot >= len(model.repairs):
                rules.await_shock(model, state, slot, life)
                continue
            rules.put_in_service(model, state, slot, 0.0, life)
        if given < 0 or steps.occurs(rng, model, state, block, at.FAILED_AT_START):
            may_hide = not given < 0 and rules.can_hide(model, state, slot)
            is_hidden = may_hide and steps.occurs(rng, model, state, block, at.UNDETECTED)
            rules.mark_down(model, state, slot, is_hidden)
            if given < 0:
                state.clocks[slot, at.LIFE] = given


@called_jit
def advance(
    rng: Generator, model: Model, state: State, until: float, stop: int, max_events: int
) -> int:
    """Go on to `until`, or to the `stop`. Gives the events, and gives up beyond `max_events`."""
    totals = state.totals
    totals[EVENTS] = 0
    while totals[EVENTS] <= max_events:
        made = 0
        if totals[at.IS_JUDGED]:
            most = 1 if stop == AT_INSTANT else max_events + 1 - int(totals[EVENTS])
            instant = state.calendar.times[1]
            if instant < until and model.is_simple[state.calendar.units[1]]:
                made, now = shortcut.take_simple_events(rng, model, state, until, most)
            totals[EVENTS] += made
            if not made:
                if instant == math.inf or instant > until * (1 + TIE_TOL):
                    _pass_time(totals, until)
                    break
                now = _call_what_is_due(model, state, instant)
            _pass_time(totals, now)
        if state.agenda[at.NEXT] < state.agenda[at.END]:
            _take_turns(rng, model, state)
        if not made or top_fires(model.tree, state.down) != (totals[sums.IS_DOWN] > 0):
            _judge(model, state)
        if stop == AT_INSTANT or (stop == AT_FAILURE and totals[sums.IS_DOWN]):
            break
    return int(totals[EVENTS])


@called_jit
def _take_turns(rng: Generator, model: Model, state: State) -> None:
    while state.agenda[at.NEXT] < state.agenda[at.END]:
        phase, subject = steps.take_turn(state.agenda)
        if phase == phases.REPAIRS:
            rules.end_repair(rng, model, state, subject)
        elif phase == phases.FAILURES:
            rules.end_life(rng, model, state, subject)
        elif phase == phases.CREW_CALLS:
            rules.call_crew(rng, model, state, subject)
        elif phase == phases.STARTS:
            rules.start_spares(rng, model, state, subject)
        elif phase == phases.TESTS:
            rules.attend_to_test(rng, model, state, subject)
        elif phase == phases.SHOCKS:
            rules.take_shock(rng, model, state, subject)
        else:
            rules.take_all_down(rng, model, state)


@inline_jit
def _pass_time(totals: Floats, until: float) -> None:
    if until > totals[NOW]:
        span = until - totals[NOW]
        totals[NOW] = until
        totals[sums.LENGTH] += span
        totals[sums.DOWN_TIME] += span if totals[sums.IS_DOWN] else 0.0
        totals[sums.LOST_OUTPUT] += span * totals[at.LOSS] if totals[at.LOSS] else 0.0


@called_jit
def _call_what_is_due(model: Model, state: State, instant: float) -> float:
    """Give a turn to each slot that is due at this instant. Gives the latest of their times."""
    calendar, last = state.calendar, instant * (1 + TIE_TOL)
    state.agenda[at.NEXT] = state.agenda[at.END] = at.AGENDA
    while True:
        time, slot = calendar.times[1], int(calendar.units[1])
        if slot < len(model.repairs):
            is_repair = state.status[slot] == at.IN_REPAIR
            phase, subject = phases.REPAIRS if is_repair else phases.FAILURES, slot
        else:
            phase = phases.SHOCKS if slot < len(model.lives) else phases.TESTS
            subject = model.owners[slot]
        steps.add_turn(state.agenda, phase, subject)
        state.totals[EVENTS] += 1
        if event_calendar.next_time_of_others(calendar, slot) > last:
            return float(time)
        event_calendar.schedule(calendar, slot, math.inf)


@called_jit
def _judge(model: Model, state: State) -> None:
    """At the end of an instant: whether the system is down, its output, and the units' speeds."""
    totals, is_down = state.totals, top_fires(model.tree, state.down)
    has_changed = is_down != (totals[sums.IS_DOWN] > 0)
    if has_changed:
        totals[sums.IS_DOWN], totals[sums.HAS_FAILED] = is_down, 1.0
        totals[sums.FAILURES] += is_down * totals[at.IS_JUDGED]
        event = events.SYSTEM_FAILS if is_down else events.SYSTEM_RECOVERS
        steps.record(state.log, totals[NOW], event, 0)
    if model.output.demand:
        totals[at.LOSS], is_new = output.loss(model.output, state.flows, state.key[0], state.down)
        totals[EVENTS] += is_new * (len(state.flows.network.arcs) // UNITS_PER_EVENT)
    is_loaded = model.shares_load and totals[at.IS_JUDGED] + totals[at.UNITS_DOWN] > 0
    if is_loaded or (model.stop_when_down and has_changed):
        speeds.share_load(model, state, totals[NOW], model.stop_when_down and is_down)
    totals[at.IS_JUDGED] = 1.0
