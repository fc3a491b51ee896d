"""The process of `processes.py` as a compiled loop.

NumPy draws lives and repairs in bulk about three times as fast as a loop can draw them singly. So
each group has a shelf of cycles drawn ahead, and the kernel pauses whenever one runs empty.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicheck.simulate.experiment import Floats, OutOfEventsError, Runs
from relicheck.simulate.jit import kernel, lean
from relicheck.simulate.redundancy.gauge import Gauge, Ints, build_gauge, read, show
from relicheck.simulate.redundancy.plant import Plant
from relicheck.simulate.redundancy.window import Cycles, Window, first_cycles, runs_at_once
from relicheck.simulate.stationary import draw_many

FIRST_SHELF, FULL_SHELF = 256, 4096
FINISHED = -1
FREE, HEAD, TAIL = range(3)


class Units(NamedTuple):
    group: Ints
    stage: Ints
    down: NDArray[np.bool_]
    # The coming or current repair, and whether the coming failure has a common cause.
    repair: Floats
    common: NDArray[np.bool_]


class Calendar(NamedTuple):
    """A knock-out tournament. Each node has its earliest unit, and node 1 is the final."""

    times: Floats
    units: Ints


class Crews(NamedTuple):
    size: int
    # The crews that are FREE, and the HEAD and TAIL of the ring of waiting units.
    counts: Ints
    waiting: Ints


class Shelves(NamedTuple):
    """The cycles drawn ahead, one row to a group. They are taken from the end."""

    lives: Floats
    repairs: Floats
    common: NDArray[np.bool_]
    left: Ints


def sample(
    plant: Plant, window: Window, rng: np.random.Generator, runs: int, most_events: int
) -> Runs:
    rngs = rng.spawn(len(plant.groups))
    supplier = _Supplier(plant, rng.spawn(len(plant.groups)))
    gauge = build_gauge(plant)
    state = (*_new_state(plant), gauge, gauge.sound.copy(), supplier.shelves)
    amounts, events, step = np.zeros((runs, 2)), 0, runs_at_once(plant)
    for done in range(0, runs, step):
        part = amounts[done : done + step]
        starts = first_cycles(rngs, plant, window, len(part))
        events += len(part) * plant.mission_units
        run, since, empty = 0, math.nan, 0
        while empty != FINISHED:
            run, since, empty, new = _advance(*state, starts, window.length, part, run, since)
            if (events := events + new) > most_events:
                raise OutOfEventsError
            if empty != FINISHED:
                supplier.refill(empty)
    amounts /= window.length
    amounts[:, 0] *= plant.full_output
    return Runs(events, amounts)


class _Supplier:
    """Fills the shelves, in lots that grow in the same way for every design."""

    def __init__(self, plant: Plant, rngs: list[np.random.Generator]) -> None:
        self.plant, self.rngs = plant, rngs
        self.lots = [FIRST_SHELF] * len(rngs)
        shape = (len(rngs), FULL_SHELF)
        common, left = np.zeros(shape, dtype=np.bool_), np.zeros(len(rngs), dtype=np.int64)
        self.shelves = Shelves(np.empty(shape), np.empty(shape), common, left)

    def refill(self, index: int) -> None:
        rng, group, lot = self.rngs[index], self.plant.groups[index], self.lots[index]
        assert group.timing, "only a repaired unit takes a new cycle"
        self.shelves.lives[index, :lot] = draw_many(rng, group.timing.life, lot)
        self.shelves.repairs[index, :lot] = draw_many(rng, group.timing.repair, lot)
        if cause := self.plant.stages[group.stage].common_cause:
            self.shelves.common[index, :lot] = rng.random(lot) < cause
        self.shelves.left[index] = lot
        self.lots[index] = min(4 * lot, FULL_SHELF)


def _new_state(plant: Plant) -> tuple[Units, Calendar, Crews]:
    size, sizes = plant.size, [group.size for group in plant.groups]
    units = Units(
        group=np.repeat(np.arange(len(sizes), dtype=np.int64), sizes),
        stage=np.repeat(np.array([group.stage for group in plant.groups], dtype=np.int64), sizes),
        down=np.zeros(size, dtype=np.bool_),
        repair=np.zeros(size),
        common=np.zeros(size, dtype=np.bool_),
    )
    # With a power of two, every unit has as many rounds to play, and the processor can foresee it.
    leaves = 1 << (size - 1).bit_length()
    calendar = Calendar(np.full(2 * leaves, math.inf), np.arange(-leaves, leaves, dtype=np.int64))
    crews = Crews(plant.crews or size, np.zeros(3, np.int64), np.zeros(size, np.int64))
    return units, calendar, crews


@kernel
def _advance(
    units: Units,
    calendar: Calendar,
    crews: Crews,
    gauge: Gauge,
    levels: Ints,
    shelves: Shelves,
    starts: Cycles,
    length: float,
    amounts: Floats,
    run: int,
    since: float,
) -> tuple[int, float, int, int]:
    """Go on with a run whose losses are counted up to `since`, which is NaN before it has begun.

    Returns the run and `since` to go on from, the group whose shelf is empty, and the events.
    """
    events = 0
    while run < len(amounts):
        if math.isnan(since):
            _begin(units, calendar, crews, gauge, levels, starts, run)
            since = 0.0
        loss = read(gauge)
        while calendar.times[1] < length:
            now, unit = calendar.times[1], calendar.units[1]
            stage = units.stage[unit]
            if not units.down[unit]:
                levels[stage] += 1
                _fail(units, calendar, crews, unit, now)
            elif shelves.left[units.group[unit]]:
                levels[stage] -= 1
                _restore(units, calendar, crews, shelves, unit, now)
            else:
                return run, since, units.group[unit], events
            events += 1
            if show(gauge, stage, levels[stage]):
                since = _count(amounts, run, loss, since, now)
                loss = read(gauge)
        _count(amounts, run, loss, since, length)
        run, since = run + 1, math.nan
    return run, since, FINISHED, events


@lean
def _begin(
    units: Units,
    calendar: Calendar,
    crews: Crews,
    gauge: Gauge,
    levels: Ints,
    starts: Cycles,
    run: int,
) -> None:
    leaves = len(calendar.times) // 2
    for unit in range(len(units.down)):
        units.down[unit] = False
        units.repair[unit], units.common[unit] = starts.repairs[unit, run], starts.common[unit, run]
        calendar.times[leaves + unit] = starts.failures[unit, run]
    for node in range(leaves - 1, 0, -1):
        winner = 2 * node + (calendar.times[2 * node + 1] < calendar.times[2 * node])
        calendar.times[node], calendar.units[node] = calendar.times[winner], calendar.units[winner]
    for stage in range(len(levels)):
        levels[stage] = gauge.sound[stage]
        show(gauge, stage, levels[stage])
    crews.counts[FREE], crews.counts[HEAD], crews.counts[TAIL] = crews.size, 0, 0


@lean
def _fail(units: Units, calendar: Calendar, crews: Crews, unit: int, now: float) -> None:
    units.down[unit] = True
    repaired = math.inf
    if crews.counts[FREE] > 0:
        repaired = now + units.repair[unit]
    else:
        crews.waiting[crews.counts[TAIL] % len(crews.waiting)] = unit
        crews.counts[TAIL] += 1
    crews.counts[FREE] -= 1
    _schedule(calendar, unit, repaired)
    if units.common[unit]:
        _take_down(units, calendar, unit, now)


@lean
def _take_down(units: Units, calendar: Calendar, unit: int, now: float) -> None:
    """End the lives of the other units of this unit's stage, which stand on both sides of it."""
    other = unit
    while other > 0 and units.stage[other - 1] == units.stage[unit]:
        other -= 1
    while other < len(units.stage) and units.stage[other] == units.stage[unit]:
        if not units.down[other]:
            units.common[other] = False
            _schedule(calendar, other, now)
        other += 1


@lean
def _restore(
    units: Units, calendar: Calendar, crews: Crews, shelves: Shelves, unit: int, now: float
) -> None:
    group = units.group[unit]
    shelves.left[group] -= 1
    cycle = shelves.left[group]
    units.down[unit] = False
    units.repair[unit] = shelves.repairs[group, cycle]
    units.common[unit] = shelves.common[group, cycle]
    _schedule(calendar, unit, now + shelves.lives[group, cycle])
    crews.counts[FREE] += 1
    if crews.counts[FREE] <= 0:
        first = crews.waiting[crews.counts[HEAD] % len(crews.waiting)]
        crews.counts[HEAD] += 1
        _schedule(calendar, first, now + units.repair[first])


@lean
def _schedule(calendar: Calendar, unit: int, time: float) -> None:
    node = len(calendar.times) // 2 + unit
    while node:
        calendar.times[node], calendar.units[node] = time, unit
        rival = calendar.times[node ^ 1]
        unit = calendar.units[node ^ (rival < time)]
        time = min(time, rival)
        node >>= 1


@lean
def _count(amounts: Floats, run: int, loss: float, since: float, now: float) -> float:
    until = max(since, now)
    amounts[run, 0] += loss * (until - since)
    amounts[run, 1] += (loss > 0) * (until - since)
    return until
