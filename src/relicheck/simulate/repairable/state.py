"""The arrays that the kernel works on: the `Model`, which never changes, and the `State`.

The event calendar has a slot for each unit, then one for each block's shocks, and then one for each
block's proof tests. Shocks are timed as the lives of a unit are.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from relicheck.arrays import Flags, Floats, Indices
from relicheck.simulate.crew_queue import CrewQueue, new_queue
from relicheck.simulate.distributions import Fixed, pack
from relicheck.simulate.event_calendar import Calendar, new_calendar
from relicheck.simulate.event_log import NO_LOG
from relicheck.simulate.fault_tree import UnitSet
from relicheck.simulate.fault_tree_kernel import PackedTree, new_stack, pack_tree, tabulated
from relicheck.simulate.repairable import output
from relicheck.simulate.repairable.observation import AREAS
from relicheck.simulate.repairable.system import System

NONE = -1
# The columns of `Model.blocks`. Its units are those from FIRST_UNIT up to END_UNIT, and TO_RUN of
# them run. The last four may be NONE.
FIRST_UNIT, END_UNIT, HAS_LIFE, HAS_REPAIR, TO_RUN, POOL, SHOCK_SLOT, TEST_SLOT = range(8)
# The columns of `Model.chances`, as in `Chances`.
FAILED_AT_START, START_FAILS, UNDETECTED, OWN_HIDDEN, SHOCK_HIDDEN, TEST_MISSES, COMMON_CAUSE = (
    range(7)
)
# A unit's status. It is sound in the first two. UNREPAIRED: found, but no crew will come.
RUNNING, WAITING, HIDDEN, QUEUED, IN_REPAIR, UNREPAIRED = range(6)
# That of a slot for tests. WANTED: there is something to find, but no test in the calendar yet.
IDLE, WANTED, PLANNED = range(3)
# The columns of `State.clocks`: a unit had this AGE at the time SINCE, and fails at the age LIFE.
# A repair began at SINCE. Tests did so too, and the next one has the NUMBER.
AGE, SINCE, SPEED, LIFE = range(4)
NUMBER = AGE
# The columns of `State.areas`: a time integral, up to SINCE.
AREA = 0
# The columns of `State.links`.
AHEAD, BEHIND = range(2)
# The entries of `State.totals`, after those of `observation`. LOSS is the rate of lost output.
# IS_JUDGED is 0 only until the end of the first instant.
NOW, HORIZON, LOSS, UNITS_DOWN, IS_JUDGED, EVENTS = range(AREAS, TOTALS := AREAS + 6)
# The first entries of `State.agenda`: where the turns that are left begin and end.
NEXT, END = range(AGENDA := 2)


class Model(NamedTuple):
    """A `System` as the arrays that kernels read.

    Attributes:
        owners, is_simple: By slot, its block, and whether it is a unit that `shortcut` can take.
        lives, repairs: By slot and by unit. Where there is none, the time is infinite.
        default_speeds: By the number of units down, where no load applies.
        loads, speeds: A row for each load: the units down, and the speeds, both by block.
        first_load: The loads with d units down are those from entry d up to entry d + 1.
        starts_simply: Whether all units are simple and have lives, and all start sound and up.
        pools: The crews of each pool, and the units that they serve.
    """

    tree: PackedTree
    blocks: Indices
    chances: Floats
    dormancies: Floats
    intervals: Floats
    first_tests: Floats
    owners: Indices
    is_simple: Flags
    lives: Floats
    repairs: Floats
    default_speeds: Floats
    loads: Indices
    speeds: Floats
    first_load: Indices
    pools: Indices
    output: output.Capacities
    starts_simply: bool
    shares_load: bool
    stop_when_down: bool
    repair_keeps: float
    test_delay: float


class State(NamedTuple):
    """One history. The arrays up to `queue` are views of `memory`, so a copy of that is a state.

    Attributes:
        status, clocks: By slot.
        links: The standby lines, as circular lists: a row for each unit, then a head by block.
        running, loads: By block, the units that run and their speed.
        down: By node of the tree.
        areas: Of the failed units by block, and then of the busy crews by pool.
        key: The hash of the blocks' capacities.
        pristine: The `memory` before a history.
        forced: Like `chances`. Unless an entry is NONE, so many more come about, and then none.
        agenda: The turns of the present instant, in order.
    """

    memory: Indices
    status: Indices
    clocks: Floats
    links: Indices
    running: Indices
    loads: Floats
    down: Indices
    areas: Floats
    totals: Floats
    key: Indices
    calendar: Calendar
    queue: CrewQueue
    pristine: Indices
    forced: Indices
    agenda: Indices
    stack: Indices
    flows: output.Flows
    log: Floats


def pack_system(system: System, cuts: Sequence[UnitSet] = ()) -> Model:
    blocks, loads, never = system.blocks, sorted(system.loads, key=sum), Fixed(math.inf)
    units = np.repeat(np.arange(len(blocks)), system.tree.counts)
    shocked = [number for number, block in enumerate(blocks) if block.shock]
    tested = [number for number, block in enumerate(blocks) if block.test]
    table = np.full((len(blocks), 8), NONE, np.intp)
    table[:, END_UNIT] = np.cumsum(system.tree.counts)
    table[:, FIRST_UNIT] = table[:, END_UNIT] - system.tree.counts
    table[:, HAS_LIFE : POOL + 1] = [
        (bool(b.life), bool(b.repair), b.running or NONE, NONE if b.pool is None else b.pool)
        for b in blocks
    ]
    table[shocked, SHOCK_SLOT] = system.size + np.arange(len(shocked))
    table[tested, TEST_SLOT] = system.size + len(shocked) + np.arange(len(tested))
    lives = pack([*(b.life or never for b in blocks), *(b.shock for b in blocks if b.shock)])
    is_simple = np.array([*map(system.is_simple, blocks)])
    is_sound = all(block.life and not block.chances.failed_at_start for block in blocks)
    is_down = system.tree.is_down([0] * len(blocks))
    return Model(
        tabulated(pack_tree(system.tree, cuts), system.tree),
        table,
        chances=np.array([block.chances for block in blocks], float),
        dormancies=np.array([block.dormancy for block in blocks], float),
        intervals=np.array([b.test.interval if b.test else math.inf for b in blocks], float),
        first_tests=np.array([block.test.first for block in blocks if block.test], float),
        owners=np.array([*units, *shocked, *tested], np.intp),
        is_simple=np.append(is_simple[units], np.zeros(len(shocked) + len(tested), bool)),
        lives=np.concatenate([lives[units], lives[len(blocks) :]]),
        repairs=pack(block.repair or never for block in blocks)[units],
        default_speeds=np.array([system.default_speed(down) for down in range(system.size + 1)]),
        loads=np.array(loads, np.intp).reshape(-1, len(blocks)),
        speeds=np.array([*map(system.speeds, loads)], float).reshape(-1, len(blocks)),
        first_load=np.searchsorted([sum(load) for load in loads], range(system.size + 2)),
        pools=np.array([pool[:2] for pool in system.pools], np.intp).reshape(-1, 2),
        output=output.pack_capacities(system),
        starts_simply=bool(is_simple.all() and is_sound and not (shocked or is_down)),
        shares_load=system.shares_load,
        stop_when_down=system.stop_when_down,
        repair_keeps=float(system.reality.repair_keeps),
        test_delay=float(system.reality.test_delay),
    )


def new_state(model: Model, log: Floats = NO_LOG) -> State:
    """The working memory of one thread. `kernel.start` begins a history in it."""
    slots, units, blocks = len(model.owners), len(model.repairs), len(model.blocks)
    clocks = np.zeros((slots, 4))
    clocks[len(model.lives) :, SINCE] = model.first_tests
    memory, *views = in_one_array(
        np.zeros(slots, np.intp),
        clocks,
        np.repeat(np.arange(units + blocks), 2).reshape(-1, 2),
        np.zeros(blocks, np.intp),
        model.speeds[0] if model.first_load[1] else np.ones(blocks),
        model.tree.at_rest,
        np.zeros((blocks + len(model.pools), 2)),
        np.zeros(TOTALS),
        np.zeros(1, np.intp),
        *new_calendar(slots),
        *new_queue(*model.pools.T),
    )
    return State._make(
        [
            memory,
            *views[:-5],
            Calendar(*views[-5:-3]),
            CrewQueue(*views[-3:]),
            memory.copy(),
            np.full(model.chances.shape, NONE),
            # A unit may have a turn to fail, for a common cause, for a start and to call a crew.
            np.full(AGENDA + 4 * slots, AGENDA, np.intp),
            new_stack(model.tree),
            output.new_flows(model.output),
            log,
        ]
    )


def in_one_array(*arrays: NDArray[Any]) -> list[NDArray[Any]]:
    """One flat array of whole words that holds them all, and then a view of it for each."""
    parts = [array.ravel().view(np.intp) for array in arrays]
    memory = np.concatenate(parts)
    pieces = np.split(memory, np.cumsum([len(part) for part in parts[:-1]]))
    pairs = zip(pieces, arrays, strict=True)
    return [memory, *(piece.view(array.dtype).reshape(array.shape) for piece, array in pairs)]
