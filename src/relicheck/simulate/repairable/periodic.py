"""The long run of a plant with no chance in it: its one history, until a state comes again."""

import math
from collections.abc import Hashable
from itertools import repeat
from typing import NamedTuple

import numpy as np

from relicheck.simulate.repairable.histories import step
from relicheck.simulate.repairable.processes import Plant
from relicheck.simulate.repairable.system import System

# The search gives up after looking at so many units' states, which takes about a second.
MAX_WORK = 200_000
WORK_OF_INSTANT = 16
# Times that agree to so many decimals of the plant's shortest are the same.
DECIMALS = 8


class Period(NamedTuple):
    """From `begin` on, the history repeats itself after this `length`."""

    begin: float
    length: float
    events: int


def find_period(system: System) -> Period | None:
    times = [time.mean() for b in system.blocks for time in (b.life, b.repair) if time]
    tick = min(times + [block.test.interval for block in system.blocks if block.test])
    plant, seen = Plant(system, np.random.default_rng(0)), dict[Hashable, float]()
    plant.start(repeat(math.nan))
    plant.settle()
    for _ in range(MAX_WORK // (system.size + WORK_OF_INSTANT)):
        now = plant.env.now
        begin = seen.setdefault(_state(plant, tick), now)
        if round((now - begin) / tick, DECIMALS - 1):
            return Period(begin, now - begin, plant.events + 1)
        if not step(plant, math.inf):
            return Period(now, tick, plant.events + 1)
    return None


def _state(plant: Plant, tick: float) -> Hashable:
    """All that the rest of the history depends on."""
    now, keeps = plant.env.now, plant.reality.repair_keeps
    ages = [unit.age_at(now) if unit.is_sound or keeps else 0.0 for unit in plant.units]
    repairs = [now - unit.since if unit.is_in_repair else -1.0 for unit in plant.units]
    tests = [
        max(group.first_test - now, (group.first_test - now) % group.block.test.interval)
        for group in plant.groups
        if group.block.test
    ]
    return (
        *(round(time / tick, DECIMALS) for time in (*ages, *repairs, *tests)),
        *((unit.is_sound, unit.is_running, unit.is_hidden) for unit in plant.units),
        *(tuple(group.line) for group in plant.groups),
        *(tuple(request.proc for request in crews.queue) for crews in plant.crews),
    )
