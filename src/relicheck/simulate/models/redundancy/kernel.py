"""The compiled twin of `processes`: next-event simulation at a cost of log(units) for each event.

A unit takes its lives and repair times from buffers, and the loop pauses whenever one runs empty.
Failures and repairs take the same path through it, because the processor cannot predict which
comes next.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Flags, Floats, UnsignedIndices
from relicheck.simulate import crew_queue, event_calendar
from relicheck.simulate.compilation.jit import inline_jit, kernel
from relicheck.simulate.event_log import NO_LOG, write
from relicheck.simulate.experiment import Runs, check_events
from relicheck.simulate.models.redundancy import loss_tree
from relicheck.simulate.models.redundancy.system import System
from relicheck.simulate.models.redundancy.variate_buffers import Buffers, Refiller
from relicheck.simulate.models.redundancy.warm_up import Cycles, RunPlan, draw_starts

# In place of the number of an empty buffer.
FINISHED = -1
# A row of the log: the run, the time, the unit, and 1 for a failure or -1 for a repair.
LOG_COLUMNS = 4


class Units(NamedTuple):
    """By unit.

    Each draws one duration ahead, so its `buffer` is even while it works and odd while it is down.
    `common` says whether its present life ends in a failure with a common cause.
    """

    element: UnsignedIndices
    buffer: UnsignedIndices
    next_duration: Floats
    common: Flags


class KernelState(NamedTuple):
    """All that a paused run needs. An element's level rises by one for each unit that is down."""

    units: Units
    calendar: event_calendar.Calendar
    queue: crew_queue.CrewQueue
    tree: loss_tree.LossTree
    levels: UnsignedIndices
    buffers: Buffers
    length: float


def sample(
    system: System, plan: RunPlan, rng: Generator, runs: int, max_events: int, log: Floats = NO_LOG
) -> Runs:
    """Each run's mean lost output, and its share of time degraded."""
    refiller = Refiller(system, plan, rng, runs)
    state = _new_state(system, refiller.buffers, float(plan.length))
    totals, events = np.zeros((runs, 2)), runs * system.mission_units
    for part, starts in draw_starts(system, plan, rng, runs):
        run, since, empty = 0, math.nan, 0
        while empty != FINISHED:
            run, since, empty, more = _advance(state, starts, totals[part], run, since, log)
            events += more
            check_events(events, max_events)
            if empty != FINISHED:
                refiller.refill(empty)
    totals /= plan.length
    totals[:, 0] *= system.full_output
    return Runs(events, totals)


def _new_state(system: System, buffers: Buffers, length: float) -> KernelState:
    size, sizes = system.size, [group.size for group in system.groups]
    units = Units(
        element=np.repeat([group.element for group in system.groups], sizes).astype(np.uint32),
        buffer=np.repeat(2 * np.arange(len(sizes), dtype=np.uint32), sizes),
        next_duration=np.zeros(size),
        common=np.zeros(size, dtype=np.bool_),
    )
    calendar = event_calendar.new_calendar(size)
    queue = crew_queue.new_queue([system.crews or size], [size])
    tree = loss_tree.build(system)
    return KernelState(units, calendar, queue, tree, tree.first_level.copy(), buffers, length)


@kernel
def _advance(
    state: KernelState, starts: Cycles, totals: Floats, run: int, since: float, log: Floats
) -> tuple[int, float, int, int]:
    """Go on with a run whose losses are counted up to `since`, which is NaN before it has begun.

    Returns the run and the `since` to go on from, the buffer that is empty, and the events.
    """
    units, calendar, queue, tree, levels, buffers, length = state
    events, has_queue = 0, queue.pools[0, crew_queue.CREWS] < len(queue.units)
    while run < len(totals):
        if math.isnan(since):
            _begin(state, starts, run)
            since = 0.0
        loss = loss_tree.total_loss(tree)
        now, unit = calendar.times[1], calendar.units[1]
        while now < length:
            element, buffer = units.element[unit], units.buffer[unit]
            if buffers.positions[buffer] == buffers.durations.shape[1]:
                return run, since, buffer, events
            events += 1
            more_down = -1 if buffer % 2 else 1
            if len(log):
                write(log, (float(run), now, float(unit), float(more_down)))
            duration = _take_duration(units, buffers, unit)
            levels[element] += more_down
            if loss_tree.set_level(tree, element, levels[element]):
                since = _integrate(totals, run, loss, since, now)
                loss = loss_tree.total_loss(tree)
            is_common, last, instant = units.common[unit], unit, now
            units.common[unit] = np.signbit(duration)  # a life may underflow to 0
            if has_queue:
                if more_down > 0:
                    duration = crew_queue.request_crew(queue, 0, unit, duration)
                else:
                    crew_queue.release_crew(queue, 0, calendar, now)
            now, unit = event_calendar.schedule(calendar, unit, now + abs(duration))
            if is_common:
                _take_down(units, calendar, last, instant)
                now, unit = calendar.times[1], calendar.units[1]
        _integrate(totals, run, loss, since, length)
        run, since = run + 1, math.nan
    return run, since, FINISHED, events


@inline_jit
def _begin(state: KernelState, starts: Cycles, run: int) -> None:
    """Put every unit to work. Those that are down at time 0 have a failure before then."""
    units, calendar, queue, tree, levels, _, _ = state
    for unit in range(len(units.element)):
        units.buffer[unit] -= units.buffer[unit] % 2
        units.next_duration[unit] = starts.repairs[unit, run]
        units.common[unit] = starts.common[unit, run]
    event_calendar.schedule_all(calendar, starts.failures[:, run])
    for element in range(len(levels)):
        levels[element] = tree.first_level[element]
        loss_tree.set_level(tree, element, levels[element])
    crew_queue.clear(queue, 0)


@inline_jit
def _take_duration(units: Units, buffers: Buffers, unit: int) -> float:
    """The unit's next life or repair time. The one after it is drawn in its place."""
    duration: float = units.next_duration[unit]
    buffer = units.buffer[unit]
    units.next_duration[unit] = buffers.durations[buffer, buffers.positions[buffer]]
    buffers.positions[buffer] += 1
    units.buffer[unit] = buffer ^ 1
    return duration


@inline_jit
def _take_down(units: Units, calendar: event_calendar.Calendar, unit: int, now: float) -> None:
    """A common cause: fail the other units of this unit's element, which are its neighbours.

    Scheduled from the last to the first, they fail and join the queue in file order.
    """
    other = int(unit)
    while other + 1 < len(units.element) and units.element[other + 1] == units.element[unit]:
        other += 1
    while other >= 0 and units.element[other] == units.element[unit]:
        if units.buffer[other] % 2 == 0:
            units.common[other] = False
            event_calendar.schedule(calendar, other, now)
        other -= 1


@inline_jit
def _integrate(totals: Floats, run: int, loss: float, since: float, now: float) -> float:
    """Add a constant loss from `since` to `now`, if that is later. Gives the new `since`."""
    until = max(since, now)
    totals[run, 0] += loss * (until - since)
    totals[run, 1] += (loss > 0) * (until - since)
    return until
