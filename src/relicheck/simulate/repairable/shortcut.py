"""The kernel's shortcut for the commonest events, which need no agenda.

A unit is simple if it has no standby, proof tests, common cause or imperfect repair, and no output
depends on it. When one fails or is repaired, and nothing else is due at that instant, all that
follows is its next time, its crew and the others' speeds. The rules would take the same random
numbers, and reach the same state, in twice the time.
"""

import math

from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate.compilation.jit import called_jit, inline_jit, unsigned
from relicheck.simulate.distributions.variates import draw
from relicheck.simulate.event_calendar import next_time_of_others, pencil_in, rebuild, schedule
from relicheck.simulate.fault_tree_kernel import change_block, top_fires
from relicheck.simulate.repairable import events, rules, speeds
from relicheck.simulate.repairable import state as at
from relicheck.simulate.repairable.state import Model, State
from relicheck.simulate.repairable.steps import integrate, record
from relicheck.simulate.repairable.system import TIE_TOL


@inline_jit
def start_simple_units(rng: Generator, model: Model, state: State) -> None:
    """All of time 0, for a plant that `starts_simply`."""
    for unit in range(len(model.lives)):
        life, speed = draw(rng, model.lives, unit), state.loads[unsigned(model.owners[unit])]
        state.clocks[unit, at.LIFE], state.clocks[unit, at.SPEED] = life, speed
        pencil_in(state.calendar, unit, _time_for(life, speed))
    rebuild(state.calendar)
    state.totals[at.IS_JUDGED] = 1.0


@inline_jit
def _time_for(life: float, speed: float) -> float:
    return life if speed == 1 else life / speed if speed > 0 else math.inf


@called_jit
def take_simple_events(
    rng: Generator, model: Model, state: State, until: float, most: int
) -> tuple[int, float]:
    """Up to the `most`, or until the system goes down or up. Gives their number and last time."""
    calendar, status, clocks = state.calendar, state.status, state.clocks
    tree, down, stack = model.tree, state.down, state.stack
    was_down, made, now = top_fires(tree, down), 0, 0.0
    time, unit = calendar.times[1], calendar.units[1]
    while made < most and time < until and model.is_simple[unit]:
        if next_time_of_others(calendar, unit) <= time * (1 + TIE_TOL):
            break
        now, block = time, unsigned(model.owners[unit])
        may_queue = len(model.pools) and model.blocks[block, at.POOL] != at.NONE
        if status[unit] == at.RUNNING:
            change, wait = 1, draw(rng, model.repairs, unit)
            status[unit] = at.IN_REPAIR if wait < math.inf else at.UNREPAIRED
            if may_queue:
                wait = rules.ask_for_crew(model, state, unit, wait, now)
                status[unit] = at.IN_REPAIR if wait < math.inf else at.QUEUED
        else:
            if may_queue:
                rules.free_crew(model, state, unit, now)
            change, life, speed = -1, draw(rng, model.lives, unit), state.loads[block]
            wait = _time_for(life, speed)
            status[unit], clocks[unit, at.AGE] = at.RUNNING, 0.0
            clocks[unit, at.LIFE], clocks[unit, at.SPEED] = life, speed
        if model.shares_load:
            pencil_in(calendar, unit, now + wait)
        else:
            schedule(calendar, unit, now + wait)
        clocks[unit, at.SINCE] = now
        if len(state.log):
            _record(state.log, now, unit, status[unit])
        made += 1
        state.totals[at.UNITS_DOWN] += change
        integrate(state.areas, block, down[block], now)
        if change_block(tree, down, stack, block, change) and top_fires(tree, down) != was_down:
            break
        if model.shares_load:
            speeds.share_load(model, state, now, model.stop_when_down and was_down)
        time, unit = calendar.times[1], calendar.units[1]
    return made, now


@called_jit
def _record(log: Floats, now: float, unit: int, status: int) -> None:
    record(log, now, events.REPAIR_ENDS if status == at.RUNNING else events.FAILS, unit)
    if status == at.IN_REPAIR:
        record(log, now, events.REPAIR_STARTS, unit)
