"""The compiled twin of `processes`: next-event simulation that scans all units at each event.

Every unit has one clock, which runs at some speed towards an end: its age towards its life, or the
time spent on its repair towards the repair time. The clock of a unit that waits for a crew has no
end, and tells whose turn it is. The state is a row of `units` for each unit, and `down`, the number
of failed units by block followed by room for the gates.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats, Indices
from relicheck.simulate.compilation.jit import inline_jit, kernel
from relicheck.simulate.distributions import Fixed, pack
from relicheck.simulate.distributions.aged_variates import draw_life
from relicheck.simulate.distributions.variates import draw
from relicheck.simulate.event_log import NO_LOG, write
from relicheck.simulate.experiment import Hits, Runs, check_events
from relicheck.simulate.fault_tree import UnitSet
from relicheck.simulate.fault_tree_kernel import PackedTree, is_cut_down, is_system_down, pack_tree
from relicheck.simulate.repairable.system import TIE_TOL, System
from relicheck.simulate.repairable.throughput import extra_units

# The columns of `units`, and the values of STATUS.
STATUS, CLOCK, SPEED, END, AGE_AFTER_REPAIR = range(COLUMNS := 5)
WORKING, WAITING, IN_REPAIR, BEYOND_REPAIR = range(4)
# A row of the log: the run, the events so far, the time, the unit, its new status and its clock.
LOG_COLUMNS = 6
SYSTEM = -1  # in place of a unit, when the system fails


class Model(NamedTuple):
    """A `System` as the arrays that kernels read.

    Attributes:
        blocks, lives, repairs: By unit. One that is never repaired has an infinite repair time.
        default_speeds: By the number of units down, where no load applies.
        loads, speeds: A row for each load: the units down, and the speeds, both by block.
        first_load: The loads with d units down are those from entry d up to entry d + 1.
    """

    tree: PackedTree
    blocks: Indices
    lives: Floats
    repairs: Floats
    default_speeds: Floats
    loads: Indices
    speeds: Floats
    first_load: Indices
    crews: int
    common_cause: float
    repair_keeps: float


def pack_system(system: System, cuts: Sequence[UnitSet] = ()) -> Model:
    count, loads = (
        len([block.life for block in system.blocks if block.life]),
        sorted(system.loads, key=sum),
    )
    blocks = np.repeat(np.arange(count), system.tree.counts)
    return Model(
        pack_tree(system.tree, cuts),
        blocks,
        lives=pack([block.life for block in system.blocks if block.life])[blocks],
        repairs=pack(
            repair or Fixed(math.inf) for repair in [block.repair for block in system.blocks]
        )[blocks],
        default_speeds=np.array([system.default_speed(down) for down in range(system.size + 1)]),
        loads=np.array(loads, dtype=np.intp).reshape(-1, count),
        speeds=np.array([*map(system.speeds, loads)], dtype=float).reshape(-1, count),
        first_load=np.searchsorted([sum(load) for load in loads], range(system.size + 2)),
        crews=system.pools[0].crews if system.pools else system.size,
        common_cause=float(system.reality.common_cause),
        repair_keeps=float(system.reality.repair_keeps),
    )


def missions(
    model: Model, horizon: float, rng: Generator, runs: int, max_events: int, log: Floats = NO_LOG
) -> Hits:
    """How many missions fail at all, and how many with each of the cut sets down."""
    return _sample(model, horizon, rng, runs, max_events, np.empty(0), log)


def lifetimes(
    model: Model, rng: Generator, runs: int, max_events: int, log: Floats = NO_LOG
) -> Runs:
    """The time to system failure in each run."""
    times = np.empty(runs)
    events, _ = _sample(model, math.inf, rng, runs, max_events, times, log)
    return Runs(events, times[:, None])


def _sample(
    model: Model,
    until: float,
    rng: Generator,
    runs: int,
    max_events: int,
    times: Floats,
    log: Floats,
) -> Hits:
    events = runs * extra_units(len(model.blocks))
    check_events(events, max_events)
    more, counts = _histories(rng, model, until, runs, max_events - events, times, log)
    check_events(events + more, max_events)
    return Hits(events + more, counts)


@kernel
def empty_state(model: Model) -> tuple[Floats, Indices]:
    nodes = model.tree.blocks + len(model.tree.thresholds)
    return np.zeros((len(model.blocks), COLUMNS)), np.zeros(nodes, np.intp)


@kernel
def _histories(
    rng: Generator,
    model: Model,
    until: float,
    runs: int,
    max_events: int,
    times: Floats,
    log: Floats,
) -> tuple[int, Indices]:
    """The events, and the counts of failures up to `until`. Fills `times` unless that is empty."""
    units, down = empty_state(model)
    events, counts = 0, np.zeros(1 + len(model.tree.cuts), np.intp)
    logged = np.zeros((runs if len(log) else 0, len(units)))  # all WORKING at first
    for run in range(runs):
        start_new(rng, model, units, down)
        now = 0.0
        while True:
            now, failures, repairs = advance(rng, model, units, down, now, until)
            events += failures + repairs
            if len(log):
                _log_changes(log, run, events, now, units, logged[run])
            if events > max_events:
                return events, counts
            if failures + repairs == 0:
                break
            if failures > 0 and brings_system_down(rng, model, down, failures):
                counts[0] += 1
                for cut in range(len(model.tree.cuts)):
                    counts[1 + cut] += is_cut_down(model.tree, cut, down)
                if len(log):
                    write(log, (float(run), float(events), now, float(SYSTEM), 0.0, 0.0))
                break
        if len(times) > 0:
            times[run] = now
    return events, counts


@inline_jit
def _log_changes(
    log: Floats, run: int, events: int, now: float, units: Floats, logged: Floats
) -> None:
    """Write down each status that is not the one `logged`."""
    for unit in range(len(units)):
        status = units[unit, STATUS]
        if status != logged[unit]:
            write(log, (float(run), float(events), now, float(unit), status, units[unit, CLOCK]))
        logged[unit] = status


@inline_jit
def start_new(rng: Generator, model: Model, units: Floats, down: Indices) -> None:
    for unit in range(len(units)):
        put_to_work(rng, model, units, unit, 0.0)
        down[model.blocks[unit]] = 0
    share_load(model, units, down, 0)


@inline_jit
def advance(
    rng: Generator, model: Model, units: Floats, down: Indices, now: float, until: float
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
    instant = wait + now * TIE_TOL
    failures = repairs = units_down = waiting = busy = 0
    for unit in range(len(units)):
        speed = units[unit, SPEED]
        if speed == 0 or units[unit, END] - units[unit, CLOCK] > speed * instant:
            units[unit, CLOCK] = min(units[unit, CLOCK] + speed * wait, units[unit, END])
        elif units[unit, STATUS] == WORKING:
            mark_down(model, units, unit)
            down[model.blocks[unit]] += 1
            failures += 1
        else:
            put_to_work(rng, model, units, unit, units[unit, AGE_AFTER_REPAIR])
            down[model.blocks[unit]] -= 1
            repairs += 1
        units_down += units[unit, STATUS] != WORKING
        waiting += units[unit, STATUS] == WAITING
        busy += units[unit, STATUS] == IN_REPAIR
    if failures + repairs == 0:
        return now, 0, 0
    for _ in range(min(waiting, model.crews - busy)):
        start_next_repair(rng, model, units)
    share_load(model, units, down, units_down)
    return now, failures, repairs


@inline_jit
def put_to_work(rng: Generator, model: Model, units: Floats, unit: int, age: float) -> None:
    units[unit, STATUS], units[unit, CLOCK] = WORKING, age
    units[unit, END] = age + draw_life(rng, model.lives, unit, age)


@inline_jit
def mark_down(model: Model, units: Floats, unit: int) -> None:
    units[unit, AGE_AFTER_REPAIR] = model.repair_keeps * units[unit, END]
    units[unit, STATUS] = WAITING if model.repairs[unit, 1] < math.inf else BEYOND_REPAIR
    units[unit, CLOCK], units[unit, SPEED], units[unit, END] = 0.0, 1.0, math.inf


@inline_jit
def start_next_repair(rng: Generator, model: Model, units: Floats) -> None:
    """Give a crew to the unit that has waited longest."""
    first, longest = 0, -1.0
    for unit in range(len(units)):
        if units[unit, STATUS] == WAITING and units[unit, CLOCK] > longest:
            first, longest = unit, units[unit, CLOCK]
    units[first, STATUS], units[first, CLOCK] = IN_REPAIR, 0.0
    units[first, END] = draw(rng, model.repairs, first)


@inline_jit
def share_load(model: Model, units: Floats, down: Indices, units_down: int) -> None:
    """Set the working units' speeds, from the load that matches `down` if there is one."""
    row, default = -1, model.default_speeds[units_down]
    for load in range(model.first_load[units_down], model.first_load[units_down + 1]):
        for block in range(model.loads.shape[1]):
            if model.loads[load, block] != down[block]:
                break
        else:
            row = load
            break
    for unit in range(len(units)):
        if units[unit, STATUS] == WORKING:
            units[unit, SPEED] = default if row < 0 else model.speeds[row, model.blocks[unit]]


@inline_jit
def all_work(units: Floats) -> bool:
    working = 0
    for unit in range(len(units)):
        working += units[unit, STATUS] == WORKING
    return working == len(units)


@inline_jit
def brings_system_down(rng: Generator, model: Model, down: Indices, failures: int) -> bool:
    """Whether these simultaneous failures fail the system, by a common cause or by the tree."""
    if model.common_cause > 0 and rng.random() < common_cause_probability(model, failures):
        for block in range(model.tree.blocks):
            down[block] = len(model.blocks)  # enough for any cut set
        return True
    return is_system_down(model.tree, down)


@inline_jit
def common_cause_probability(model: Model, failures: int) -> float:
    """That at least one of these failures has a common cause."""
    return -math.expm1(failures * math.log1p(-model.common_cause))
