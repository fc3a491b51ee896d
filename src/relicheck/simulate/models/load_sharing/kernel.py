"""The compiled twin of `processes`.

Every unit has one clock, which runs at some speed towards an end: its age towards its life, or the
time spent on its repair towards the repair time. The clock of a unit that waits for a crew has no
end, and tells whose turn it is. The state is a row of `units` for each unit, and `down`, the number
of failed units by kind followed by room for the gates.
"""

import math

import numpy as np

from relicheck.arrays import Floats
from relicheck.simulate.aged_variates import draw_remaining
from relicheck.simulate.compilation.jit import kernel, lean
from relicheck.simulate.experiment import Hits, Runs, check_events
from relicheck.simulate.models.load_sharing.layout import Ints, Layout
from relicheck.simulate.models.load_sharing.paces import start_events
from relicheck.simulate.models.load_sharing.rules import SAME_INSTANT
from relicheck.simulate.variates import draw

STATUS, CLOCK, SPEED, END, KEPT_AGE = COLUMNS = range(5)
WORKING, WAITING, IN_REPAIR, BEYOND_REPAIR = range(4)


def missions(
    layout: Layout, horizon: float, rng: np.random.Generator, runs: int, max_events: int
) -> Hits:
    counts = np.zeros(1 + len(layout.cuts), np.int64)
    return Hits(_run(rng, layout, horizon, runs, max_events, counts, np.empty(0)), counts)


def lifetimes(layout: Layout, rng: np.random.Generator, runs: int, max_events: int) -> Runs:
    counts, times = np.zeros(1 + len(layout.cuts), np.int64), np.empty(runs)
    events = _run(rng, layout, math.inf, runs, max_events, counts, times)
    return Runs(events, times.reshape(-1, 1))


def _run(
    rng: np.random.Generator,
    layout: Layout,
    until: float,
    runs: int,
    max_events: int,
    counts: Ints,
    times: Floats,
) -> int:
    """The events of these histories, their starts included."""
    events, state = runs * start_events(len(layout.kinds)), empty_state(layout)
    check_events(events, max_events)
    events += histories(rng, layout, *state, until, runs, max_events - events, counts, times)
    check_events(events, max_events)
    return events


def empty_state(layout: Layout) -> tuple[Floats, Ints]:
    nodes = layout.speeds.shape[1] + len(layout.thresholds)
    return np.zeros((len(layout.kinds), len(COLUMNS))), np.zeros(nodes, np.int64)


@kernel
def histories(
    rng: np.random.Generator,
    layout: Layout,
    units: Floats,
    down: Ints,
    until: float,
    runs: int,
    max_events: int,
    counts: Ints,
    times: Floats,
) -> int:
    """Count the failures up to `until`, and keep their times if `times` has room for them."""
    events = 0
    for run in range(runs):
        start_new(rng, layout, units, down)
        now = 0.0
        while True:
            now, failures, repairs = advance(rng, layout, units, down, now, until)
            events += failures + repairs
            if events > max_events:
                return events
            if failures + repairs == 0:
                break
            if failures > 0 and brings_system_down(rng, layout, down, failures):
                counts[0] += 1
                for cut in range(len(layout.cuts)):
                    counts[1 + cut] += is_cut_down(layout, cut, down)
                break
        if len(times) > 0:
            times[run] = now
    return events


@lean
def start_new(rng: np.random.Generator, layout: Layout, units: Floats, down: Ints) -> None:
    for unit in range(len(units)):
        put_to_work(rng, layout, units, unit, 0.0)
        down[layout.kinds[unit]] = 0
    share_load(layout, units, down, 0)


@lean
def advance(
    rng: np.random.Generator, layout: Layout, units: Floats, down: Ints, now: float, until: float
) -> tuple[float, int, int]:
    """Go on to the next instant, or to `until`. Gives the time, and its failures and repairs."""
    wait = until - now
    for unit in range(len(units)):
        # Infinite, or not a number, for a clock that stands still: neither is less than `wait`.
        left = (units[unit, END] - units[unit, CLOCK]) / units[unit, SPEED]
        if left < wait:
            wait = left
    if wait == math.inf:
        return math.inf, 0, 0
    now += wait
    instant = wait + now * SAME_INSTANT
    failures = repairs = units_down = waiting = busy = 0
    for unit in range(len(units)):
        speed = units[unit, SPEED]
        if speed == 0 or units[unit, END] - units[unit, CLOCK] > speed * instant:
            units[unit, CLOCK] = min(units[unit, CLOCK] + speed * wait, units[unit, END])
        elif units[unit, STATUS] == WORKING:
            mark_down(layout, units, unit)
            down[layout.kinds[unit]] += 1
            failures += 1
        else:
            put_to_work(rng, layout, units, unit, units[unit, KEPT_AGE])
            down[layout.kinds[unit]] -= 1
            repairs += 1
        units_down += units[unit, STATUS] != WORKING
        waiting += units[unit, STATUS] == WAITING
        busy += units[unit, STATUS] == IN_REPAIR
    if failures + repairs == 0:
        return now, 0, 0
    for _ in range(min(waiting, layout.crews - busy)):
        start_next_repair(rng, layout, units)
    share_load(layout, units, down, units_down)
    return now, failures, repairs


@lean
def put_to_work(
    rng: np.random.Generator, layout: Layout, units: Floats, unit: int, age: float
) -> None:
    units[unit, STATUS], units[unit, CLOCK] = WORKING, age
    if age == 0:
        units[unit, END] = draw(rng, layout.lives, unit)
    else:
        units[unit, END] = age + draw_remaining(rng, layout.lives, unit, age)


@lean
def mark_down(layout: Layout, units: Floats, unit: int) -> None:
    units[unit, KEPT_AGE] = layout.repair_keeps * units[unit, END]
    units[unit, STATUS] = WAITING if layout.repairs[unit, 1] < math.inf else BEYOND_REPAIR
    units[unit, CLOCK], units[unit, SPEED], units[unit, END] = 0.0, 1.0, math.inf


@lean
def start_next_repair(rng: np.random.Generator, layout: Layout, units: Floats) -> None:
    first, longest = 0, -1.0
    for unit in range(len(units)):
        if units[unit, STATUS] == WAITING and units[unit, CLOCK] > longest:
            first, longest = unit, units[unit, CLOCK]
    units[first, STATUS], units[first, CLOCK] = IN_REPAIR, 0.0
    units[first, END] = draw(rng, layout.repairs, first)


@lean
def share_load(layout: Layout, units: Floats, down: Ints, units_down: int) -> None:
    row, usual = -1, layout.usual_speeds[units_down]
    for load in range(layout.first_load[units_down], layout.first_load[units_down + 1]):
        for kind in range(layout.loads.shape[1]):
            if layout.loads[load, kind] != down[kind]:
                break
        else:
            row = load
            break
    for unit in range(len(units)):
        if units[unit, STATUS] == WORKING:
            units[unit, SPEED] = usual if row < 0 else layout.speeds[row, layout.kinds[unit]]


@lean
def all_work(units: Floats) -> bool:
    working = 0
    for unit in range(len(units)):
        working += units[unit, STATUS] == WORKING
    return working == len(units)


@lean
def brings_system_down(rng: np.random.Generator, layout: Layout, down: Ints, failures: int) -> bool:
    if layout.common_cause > 0 and rng.random() < common_cause_chance(layout, failures):
        for kind in range(layout.speeds.shape[1]):
            down[kind] = len(layout.kinds)  # enough for any cut set
        return True
    return is_system_down(layout, down)


@lean
def common_cause_chance(layout: Layout, failures: int) -> float:
    return -math.expm1(failures * math.log1p(-layout.common_cause))


@lean
def is_system_down(layout: Layout, down: Ints) -> bool:
    fires = False
    for gate in range(len(layout.thresholds)):
        failed = 0
        for place in range(layout.first_input[gate], layout.first_input[gate + 1]):
            failed += down[layout.inputs[place]]
        fires = failed >= layout.thresholds[gate]
        down[layout.speeds.shape[1] + gate] = fires
    return fires


@lean
def is_cut_down(layout: Layout, cut: int, down: Ints) -> bool:
    missing = 0
    for member in range(layout.cuts.shape[1]):
        missing += down[layout.cuts[cut, member, 0]] < layout.cuts[cut, member, 1]
    return missing == 0
