"""The plant's rules inside the kernel: what happens at each turn of an instant.

A unit that has had a turn keeps its old entry in the calendar until the instant's last rule that
concerns it, since nothing reads the calendar before then.
"""

import math

from numpy.random import Generator

from relicheck.simulate import crew_queue
from relicheck.simulate.compilation.jit import called_jit, inline_jit
from relicheck.simulate.distributions.aged_variates import draw_life
from relicheck.simulate.distributions.variates import draw
from relicheck.simulate.event_calendar import schedule
from relicheck.simulate.fault_tree_kernel import change_block
from relicheck.simulate.repairable import events, output
from relicheck.simulate.repairable import state as at
from relicheck.simulate.repairable.observation import IS_DOWN
from relicheck.simulate.repairable.state import AGE, LIFE, NONE, NOW, SINCE, SPEED, Model, State
from relicheck.simulate.repairable.steps import (
    add_turn,
    age_at,
    end_of_life,
    integrate,
    join_line,
    leave_line,
    occurs,
    record,
    set_speed,
)
from relicheck.simulate.repairable.system import COMMON_CAUSES, CREW_CALLS, STARTS, TESTS, TIE_TOL


@inline_jit
def end_life(rng: Generator, model: Model, state: State, unit: int) -> None:
    block = model.owners[unit]
    state.clocks[unit, AGE] = state.clocks[unit, LIFE]
    is_hidden = can_hide(model, state, unit) and occurs(rng, model, state, block, at.OWN_HIDDEN)
    mark_down(model, state, unit, is_hidden)
    if occurs(rng, model, state, block, at.COMMON_CAUSE):
        add_turn(state.agenda, COMMON_CAUSES, 0)


@called_jit
def take_all_down(rng: Generator, model: Model, state: State) -> None:
    for unit in range(len(model.repairs)):
        block = model.owners[unit]
        if state.status[unit] <= at.WAITING and model.blocks[block, at.HAS_LIFE]:
            hides = can_hide(model, state, unit) and occurs(rng, model, state, block, at.UNDETECTED)
            mark_down(model, state, unit, hides)


@called_jit
def take_shock(rng: Generator, model: Model, state: State, block: int) -> None:
    record(state.log, state.totals[NOW], events.SHOCK, block)
    is_hidden = occurs(rng, model, state, block, at.SHOCK_HIDDEN)
    for unit in range(model.blocks[block, at.FIRST_UNIT], model.blocks[block, at.END_UNIT]):
        if state.status[unit] <= at.WAITING:
            mark_down(model, state, unit, is_hidden and can_hide(model, state, unit))
    slot = model.blocks[block, at.SHOCK_SLOT]
    await_shock(model, state, slot, draw(rng, model.lives, slot))


@inline_jit
def await_shock(model: Model, state: State, slot: int, life: float) -> None:
    is_stopped = model.stop_when_down and state.totals[IS_DOWN] > 0
    _set_clock(state, slot, 0.0, life, 0.0 if is_stopped else 1.0)


@inline_jit
def can_hide(model: Model, state: State, unit: int) -> bool:
    """Under standby, the failure of a running unit is always noticed."""
    block = model.owners[unit]
    return bool(
        model.blocks[block, at.TEST_SLOT] != NONE
        and (model.blocks[block, at.TO_RUN] == NONE or state.status[unit] == at.WAITING)
    )


@called_jit
def mark_down(model: Model, state: State, unit: int, is_hidden: bool) -> None:
    block, now = model.owners[unit], state.totals[NOW]
    record(state.log, now, events.HIDES if is_hidden else events.FAILS, unit)
    state.clocks[unit, AGE] = age_at(state.clocks, unit, now)
    _count(model, state, block, 1)
    if model.blocks[block, at.TO_RUN] != NONE and state.status[unit] == at.RUNNING:
        state.running[block] -= 1
        add_turn(state.agenda, STARTS, block)
    _set_failed(model, state, unit, is_hidden)


@inline_jit
def _set_failed(model: Model, state: State, unit: int, is_hidden: bool) -> None:
    """A failed unit waits for a crew, or else for a test if there is one."""
    block = model.owners[unit]
    if not is_hidden and model.blocks[block, at.TO_RUN] != NONE:
        leave_line(state.links, unit)
    if not is_hidden and model.blocks[block, at.HAS_REPAIR]:
        state.status[unit] = at.QUEUED
        add_turn(state.agenda, CREW_CALLS, unit)
        return
    state.status[unit] = at.HIDDEN if is_hidden else at.UNREPAIRED
    schedule(state.calendar, unit, math.inf)
    slot = model.blocks[block, at.TEST_SLOT]
    if slot != NONE and state.status[slot] == at.IDLE:
        state.status[slot] = at.WANTED
        add_turn(state.agenda, TESTS, block)


@called_jit
def reveal(model: Model, state: State, unit: int) -> None:
    record(state.log, state.totals[NOW], events.IS_FOUND, unit)
    _set_failed(model, state, unit, False)


@inline_jit
def call_crew(rng: Generator, model: Model, state: State, unit: int) -> None:
    """A negative LIFE is the rest of a repair that the history starts in."""
    given, now = -state.clocks[unit, LIFE], state.totals[NOW]
    wait = given if given > 0 else draw(rng, model.repairs, unit)
    if model.blocks[model.owners[unit], at.POOL] != NONE:
        wait = ask_for_crew(model, state, unit, wait, now)
    schedule(state.calendar, unit, now + wait)
    if wait < math.inf:
        _start_repair(state, unit, now)


@inline_jit
def end_repair(rng: Generator, model: Model, state: State, unit: int) -> None:
    if model.blocks[model.owners[unit], at.POOL] != NONE:
        free_crew(model, state, unit, state.totals[NOW])
    record(state.log, state.totals[NOW], events.REPAIR_ENDS, unit)
    mark_up(rng, model, state, unit)


@called_jit
def ask_for_crew(model: Model, state: State, unit: int, repair: float, now: float) -> float:
    """Gives the time until its repair ends, which is infinite if it has to queue."""
    pool = model.blocks[model.owners[unit], at.POOL]
    _integrate_crews(model, state, pool, now)
    return crew_queue.request_crew(state.queue, pool, unit, repair)


@called_jit
def free_crew(model: Model, state: State, unit: int, now: float) -> None:
    pool = model.blocks[model.owners[unit], at.POOL]
    _integrate_crews(model, state, pool, now)
    following = crew_queue.release_crew(state.queue, pool, state.calendar, now)
    if following != crew_queue.NOBODY:
        _start_repair(state, following, now)


@inline_jit
def _start_repair(state: State, unit: int, now: float) -> None:
    state.status[unit], state.clocks[unit, SINCE] = at.IN_REPAIR, now
    record(state.log, now, events.REPAIR_STARTS, unit)


@inline_jit
def _integrate_crews(model: Model, state: State, pool: int, now: float) -> None:
    busy = crew_queue.busy_crews(state.queue, pool)
    integrate(state.areas, len(model.blocks) + pool, busy, now)


@called_jit
def mark_up(rng: Generator, model: Model, state: State, unit: int) -> None:
    _count(model, state, model.owners[unit], -1)
    age = model.repair_keeps * state.clocks[unit, AGE] if model.repair_keeps else 0.0
    put_in_service(model, state, unit, age, age + draw_life(rng, model.lives, unit, age))


@inline_jit
def put_in_service(model: Model, state: State, unit: int, age: float, life: float) -> None:
    """It runs at once if too few run, and otherwise goes to the back of the line."""
    block = model.owners[unit]
    status, speed = at.RUNNING, state.loads[block]
    if model.blocks[block, at.TO_RUN] != NONE:
        if state.running[block] < model.blocks[block, at.TO_RUN]:
            state.running[block] += 1
        else:
            status, speed = at.WAITING, speed * model.dormancies[block]
            join_line(state.links, len(model.repairs) + block, unit)
    state.status[unit] = status
    _set_clock(state, unit, age, life, speed)


@inline_jit
def _set_clock(state: State, slot: int, age: float, life: float, speed: float) -> None:
    clocks = state.clocks
    clocks[slot, AGE], clocks[slot, LIFE] = age, life
    clocks[slot, SINCE], clocks[slot, SPEED] = state.totals[NOW], speed
    schedule(state.calendar, slot, end_of_life(clocks, slot))


@inline_jit
def _count(model: Model, state: State, block: int, units: int) -> None:
    """Add to a block's failed units."""
    before = state.down[block]
    integrate(state.areas, block, before, state.totals[NOW])
    change_block(model.tree, state.down, state.stack, block, units)
    state.totals[at.UNITS_DOWN] += units
    if model.output.demand:
        state.key[0] ^= output.change_of_key(model.output, block, before, before + units)


@called_jit
def start_spares(rng: Generator, model: Model, state: State, block: int) -> None:
    """Try the waiting units in their order, until enough run. No start fails at time 0."""
    head, now = len(model.repairs) + block, state.totals[NOW]
    while state.running[block] < model.blocks[block, at.TO_RUN]:
        unit = state.links[head, at.BEHIND]
        if unit == head:
            return
        if state.status[unit] == at.HIDDEN:
            reveal(model, state, unit)
        elif state.totals[at.IS_JUDGED] and occurs(rng, model, state, block, at.START_FAILS):
            mark_down(model, state, unit, False)
        else:
            record(state.log, now, events.TAKES_OVER, unit)
            leave_line(state.links, unit)
            state.status[unit] = at.RUNNING
            state.running[block] += 1
            set_speed(state.clocks, unit, now, state.loads[block])
            schedule(state.calendar, unit, end_of_life(state.clocks, unit))


@called_jit
def attend_to_test(rng: Generator, model: Model, state: State, block: int) -> None:
    """Make the test that is due, and plan the next as long as one has anything to find."""
    slot, now = model.blocks[block, at.TEST_SLOT], state.totals[NOW]
    time = now if state.status[slot] == at.PLANNED else _next_test(rng, model, state, block)
    if time <= now * (1 + TIE_TOL):
        is_skipped = now >= state.totals[at.HORIZON] * (1 - TIE_TOL)
        is_wanted = not is_skipped and _make_test(rng, model, state, block)
        time = max(_next_test(rng, model, state, block), now) if is_wanted else math.inf
    state.status[slot] = at.PLANNED if time < math.inf else at.IDLE
    schedule(state.calendar, slot, time)


@called_jit
def _next_test(rng: Generator, model: Model, state: State, block: int) -> float:
    """The time of the first test that is neither made nor past. It leaps over all the others."""
    slot, interval = model.blocks[block, at.TEST_SLOT], model.intervals[block]
    first, earliest = state.clocks[slot, SINCE], state.totals[NOW] * (1 - TIE_TOL)
    number = max(state.clocks[slot, at.NUMBER], (earliest - first) // interval)
    for _ in range(2):
        delay = model.test_delay * rng.random() if model.test_delay else 0.0
        time: float = first + (number + delay) * interval
        number += 1
        if time >= earliest:
            break
    state.clocks[slot, at.NUMBER] = number
    return time


@inline_jit
def _make_test(rng: Generator, model: Model, state: State, block: int) -> bool:
    """Gives whether it has missed a failure."""
    record(state.log, state.totals[NOW], events.PROOF_TEST, block)
    state.totals[at.EVENTS] += 1
    has_missed = False
    for unit in range(model.blocks[block, at.FIRST_UNIT], model.blocks[block, at.END_UNIT]):
        if state.status[unit] == at.HIDDEN:
            if occurs(rng, model, state, block, at.TEST_MISSES):
                has_missed = True
            else:
                reveal(model, state, unit)
        if state.status[unit] == at.UNREPAIRED:
            record(state.log, state.totals[NOW], events.IS_RESTORED, unit)
            mark_up(rng, model, state, unit)
    return has_missed
