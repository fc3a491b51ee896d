"""The process of `processes.py` as a compiled loop, at a cost of log(units) for each event.

A unit goes through spells, lives and repairs by turns, which it takes from shelves. The loop pauses
whenever one runs empty. Failures and repairs take the same path through it, because the processor
cannot guess which comes next. Indices are unsigned, which spares the check for negative ones.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicheck.arrays import Floats
from relicheck.simulate.compilation.jit import kernel, lean
from relicheck.simulate.experiment import Runs, check_events
from relicheck.simulate.models.redundancy.gauge import Gauge, Indices, build_gauge, read, show
from relicheck.simulate.models.redundancy.plant import Plant
from relicheck.simulate.models.redundancy.shelves import Shelves, Supplier
from relicheck.simulate.models.redundancy.window import Cycles, Window, draw_starts

FINISHED = -1
DOWN, HEAD, TAIL = range(3)


class Units(NamedTuple):
    stage: Indices
    # Each unit draws one spell ahead, so its shelf is even while it works and odd while it is down.
    shelf: Indices
    next_spell: Floats
    # Whether its present spell ends in a failure with a common cause.
    common: NDArray[np.bool_]


class Calendar(NamedTuple):
    """A knock-out tournament of the units' next events. Node 1 has the earliest of all."""

    times: Floats
    units: Indices


class Queue(NamedTuple):
    crews: int
    # How many units are DOWN, and the HEAD and TAIL of the ring of those that wait.
    counts: NDArray[np.int64]
    units: Indices
    repairs: Floats


class State(NamedTuple):
    units: Units
    calendar: Calendar
    queue: Queue
    gauge: Gauge
    # Each stage's level on the gauge, which rises by one for each unit that is down.
    levels: Indices


def sample(
    plant: Plant, window: Window, rng: np.random.Generator, runs: int, max_events: int
) -> Runs:
    state, supplier = _new_state(plant), Supplier(plant, window, rng, runs)
    amounts, events = np.zeros((runs, 2)), runs * plant.mission_units
    for part, starts in draw_starts(plant, window, rng, runs):
        run, since, empty = 0, math.nan, 0
        while empty != FINISHED:
            run, since, empty, more = _advance(
                state, supplier.shelves, starts, window.length, amounts[part], run, since
            )
            events += more
            check_events(events, max_events)
            if empty != FINISHED:
                supplier.refill(empty)
    amounts /= window.length
    amounts[:, 0] *= plant.full_output
    return Runs(events, amounts)


def _new_state(plant: Plant) -> State:
    size, sizes = plant.size, [group.size for group in plant.groups]
    units = Units(
        stage=np.repeat([group.stage for group in plant.groups], sizes).astype(np.uint32),
        shelf=np.repeat(2 * np.arange(len(sizes), dtype=np.uint32), sizes),
        next_spell=np.zeros(size),
        common=np.zeros(size, dtype=np.bool_),
    )
    # With a power of two, every unit has as many rounds to play, and the processor can foresee it.
    leaves = 1 << (size - 1).bit_length()
    entrants = np.tile(np.arange(leaves, dtype=np.uint32), 2)
    calendar = Calendar(np.full(2 * leaves, math.inf), entrants)
    crews = plant.crews or size
    queue = Queue(crews, np.zeros(3, np.int64), np.zeros(size, np.uint32), np.zeros(size))
    gauge = build_gauge(plant)
    return State(units, calendar, queue, gauge, gauge.sound.copy())


@kernel
def _advance(
    state: State,
    shelves: Shelves,
    starts: Cycles,
    length: float,
    amounts: Floats,
    run: int,
    since: float,
) -> tuple[int, float, int, int]:
    """Go on with a run whose losses are counted up to `since`, which is NaN before it has begun.

    Returns the run and the `since` to go on from, the shelf that is empty, and the events.
    """
    units, calendar, queue, gauge, levels = state
    events = 0
    while run < len(amounts):
        if math.isnan(since):
            _begin(state, starts, run)
            since = 0.0
        loss = read(gauge)
        now, unit = calendar.times[1], calendar.units[1]
        while now < length:
            stage, shelf = units.stage[unit], units.shelf[unit]
            if shelves.places[shelf] == shelves.spells.shape[1]:
                return run, since, shelf, events
            events += 1
            more_down = -1 if shelf % 2 else 1
            spell = _next_spell(units, shelves, unit)
            levels[stage] += more_down
            if show(gauge, stage, levels[stage]):
                since = _count(amounts, run, loss, since, now)
                loss = read(gauge)
            if units.common[unit]:
                _take_down(units, calendar, unit, now)
            units.common[unit] = spell < 0
            if queue.crews < len(queue.units):
                spell = _share_crews(queue, calendar, unit, more_down, now, spell)
            now, unit = _schedule(calendar, unit, now + abs(spell))
        _count(amounts, run, loss, since, length)
        run, since = run + 1, math.nan
    return run, since, FINISHED, events


@lean
def _begin(state: State, starts: Cycles, run: int) -> None:
    """Put every unit to work. Those that are down at time 0 have a failure before then."""
    units, calendar, queue, gauge, levels = state
    leaves = len(calendar.times) // 2
    for unit in range(len(units.stage)):
        units.shelf[unit] -= units.shelf[unit] % 2
        units.next_spell[unit] = starts.repairs[unit, run]
        units.common[unit] = starts.common[unit, run]
        calendar.times[leaves + unit] = starts.failures[unit, run]
    for node in range(leaves - 1, 0, -1):
        winner = 2 * node + (calendar.times[2 * node + 1] < calendar.times[2 * node])
        calendar.times[node], calendar.units[node] = calendar.times[winner], calendar.units[winner]
    for stage in range(len(levels)):
        levels[stage] = gauge.sound[stage]
        show(gauge, stage, levels[stage])
    queue.counts[DOWN] = queue.counts[HEAD] = queue.counts[TAIL] = 0


@lean
def _next_spell(units: Units, shelves: Shelves, unit: int) -> float:
    spell: float = units.next_spell[unit]
    shelf = units.shelf[unit]
    units.next_spell[unit] = shelves.spells[shelf, shelves.places[shelf]]
    shelves.places[shelf] += 1
    units.shelf[unit] = shelf ^ 1
    return spell


@lean
def _share_crews(
    queue: Queue, calendar: Calendar, unit: int, more_down: int, now: float, spell: float
) -> float:
    """Make a failed unit wait, or hand a repaired one's crew on. Returns the unit's spell."""
    queue.counts[DOWN] += more_down
    if more_down > 0 and queue.counts[DOWN] > queue.crews:
        last = queue.counts[TAIL] % len(queue.units)
        queue.units[last], queue.repairs[last] = unit, spell
        queue.counts[TAIL] += 1
        return math.inf
    if more_down < 0 and queue.counts[DOWN] >= queue.crews:
        first = queue.counts[HEAD] % len(queue.units)
        _schedule(calendar, queue.units[first], now + queue.repairs[first])
        queue.counts[HEAD] += 1
    return spell


@lean
def _take_down(units: Units, calendar: Calendar, unit: int, now: float) -> None:
    """End the lives of the other units of this unit's stage, which stand on both sides of it."""
    other = int(unit)
    while other > 0 and units.stage[other - 1] == units.stage[unit]:
        other -= 1
    while other < len(units.stage) and units.stage[other] == units.stage[unit]:
        if units.shelf[other] % 2 == 0:
            units.common[other] = False
            _schedule(calendar, other, now)
        other += 1


@lean
def _schedule(calendar: Calendar, unit: int, time: float) -> tuple[float, np.uint32]:
    """Set a unit's next event. Returns the earliest time of all, and whose it is."""
    node = np.uint32(len(calendar.times) // 2 + unit)
    winner = np.uint32(unit)
    calendar.times[node] = time
    while node > 1:
        rival = calendar.times[node ^ 1]
        winner = calendar.units[node ^ (rival < time)]
        time = min(time, rival)
        node >>= 1
        calendar.times[node], calendar.units[node] = time, winner
    return time, winner


@lean
def _count(amounts: Floats, run: int, loss: float, since: float, now: float) -> float:
    until = max(since, now)
    amounts[run, 0] += loss * (until - since)
    amounts[run, 1] += (loss > 0) * (until - since)
    return until
