"""The long run of a repairable plant: runs that are free of initialisation bias.

- With exponential lives the plant regenerates whenever all its units are sound, and its tests are
  at the same point of their calendar. If that is frequent, a run is whole regenerative cycles.
- Otherwise the units that age start in the stationary state that they would have by themselves,
  the tests at a random point of their calendar, and a warm-up makes up for any dependence.
- Where it matters which units fail for good before the plant stops, a run starts from new.
- A plant with no chance in it is followed until it repeats itself.

Units that are never repaired have failed in the long run, and basic events are drawn for each run.
"""

import copy
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate.distributions import Distribution, Exponential
from relicheck.simulate.experiment import Engine, OutOfEventsError
from relicheck.simulate.repairable import periodic
from relicheck.simulate.repairable.observation import FROM_NEW, Window
from relicheck.simulate.repairable.relaxation import NO_TIME, TimeScales
from relicheck.simulate.repairable.system import TIE_TOL, Block, ProofTest, System
from relicheck.simulate.safety_factors import MAX_UNITS_IF_UNSTABLE
from relicheck.simulate.steady_state import (
    REGENERATIVE,
    STATIONARY_START,
    WARM_UP,
    Method,
    draw_stationary_cycles,
)

ONE_PERIOD = Method("one period of the only history", key="one period")
# The events of a run: at least so many, and so many for each unit. SimPy's are few, so that it
# makes many runs. They cannot bias an estimate.
RUN_EVENTS = {"compiled": (256, 16), "simpy": (32, 2)}
# With more units down than this on average, all are sound too seldom for regenerative cycles.
MAX_UNITS_DOWN = 3
# A calendar of tests repeats within this many of its longest interval, and so many events.
MAX_INTERVALS = 1000
MAX_PERIOD_EVENTS = 10_000
# Beyond this multiple of the shortest repair or test interval, a clock has too few digits for it.
MAX_CLOCK_RATIO = 1e10


class Calendar(NamedTuple):
    """Tests that repeat together after a `period`, by their places among the tested blocks."""

    period: float
    places: list[int]


@dataclass(frozen=True)
class LongRun:
    """How runs are made.

    Attributes:
        system: What is simulated, which has the same long run as the plant.
        length, period: As in `Window`.
        events: A guess at those of a run.
        warm_up, jitter: A run's warm-up is the first, and a random share of the second.
        stationary: The blocks that start in their own stationary state.
        calendars: Those that start at a random point.
    """

    system: System
    method: Method
    length: float
    events: float
    period: float = 0.0
    warm_up: float = 0.0
    jitter: float = 0.0
    stationary: Sequence[int] = ()
    calendars: Sequence[Calendar] = ()

    def window(self, rng: Generator, runs: int) -> Window:
        if self.warm_up == math.inf:
            raise OutOfEventsError
        if self.period:
            return Window(self.length, period=self.period)
        warm_ups = self.warm_up + self.jitter * rng.random(runs)
        return Window(self.length, warm_ups=warm_ups, starts=self._starts(rng, runs))

    def _starts(self, rng: Generator, runs: int) -> Floats:
        if not (self.stationary or self.calendars):
            return FROM_NEW
        blocks, ends = self.system.blocks, np.cumsum([0, *self.system.tree.counts])
        tests = np.array([block.test for block in blocks if block.test]).reshape(-1, 2)
        first_test = ends[-1] + sum(block.shock is not None for block in blocks)
        starts = np.full((runs, first_test + len(tests)), math.nan)
        alike: dict[tuple[Distribution, Distribution], list[int]] = defaultdict(list)
        for number in self.stationary:
            times = blocks[number].life or NO_TIME, blocks[number].repair or NO_TIME
            alike[times] += range(ends[number], ends[number + 1])
        for times, units in alike.items():
            failures, repairs = draw_stationary_cycles(rng, *times, runs * len(units))
            given = np.where(failures < 0, -(failures + repairs), failures)
            starts[:, units] = given.reshape(runs, -1)
        for period, places in self.calendars:
            firsts, intervals = tests[places].T
            shifted = firsts - period * rng.random((runs, 1))
            starts[:, first_test + np.array(places)] = shifted % intervals
        return starts


def plan(system: System, engine: Engine = "compiled") -> LongRun | None:
    """None where no run is known to be free of bias."""
    if system.is_deterministic:
        if (found := periodic.find_period(system)) is None:
            return None
        return LongRun(system, ONE_PERIOD, found.length, found.events, warm_up=found.begin)
    # Under stop_when_down a tree that is not coherent can stop for good, at any time.
    if system.stop_when_down and not system.tree.is_coherent:
        return None
    try:
        return _plan(system, engine)
    except (OverflowError, ZeroDivisionError):  # a mean is beyond a float, or a unit never forgets
        return None


def out_of_reach(system: System) -> LongRun:
    """In place of a plan: runs whose warm-up never ends, so that a result says what it lacks."""
    return LongRun(system, WARM_UP, length=1.0, events=1.0, warm_up=math.inf)


def _plan(plant: System, engine: Engine) -> LongRun | None:
    wearing = [block for block in plant.blocks if block.life and not block.is_restored]
    from_new = any(_may_be_spared(plant, block) for block in wearing)
    system = plant if from_new else _settled(plant)
    scales, calendars = TimeScales(system), _calendars(system)
    blocks, (least, per_unit) = scales.restored, RUN_EVENTS[engine]
    shortest = min(_shortest_time(block) for block in blocks)
    rate = max(scales.event_rate, 1 / (MAX_CLOCK_RATIO * shortest))
    length = min(max(least, per_unit * system.size) / rate, MAX_CLOCK_RATIO * shortest / 4)
    if not math.isfinite(max(map(scales.stay, blocks))):
        return None
    if not from_new and _regenerates(scales, calendars):
        period = calendars[0].period if calendars else length / 16
        length = period * math.ceil(length / period)
        return LongRun(system, REGENERATIVE, length, rate * length, period)
    if not _forgets(scales) or (from_new and len(calendars) > 1):
        return None
    warm_up = max(scales.warm_up(block, from_new=from_new) for block in blocks)
    warm_up += max(map(scales.time_to_wear_out, wearing)) if from_new else 0
    if not warm_up < MAX_CLOCK_RATIO * shortest:
        return None
    length = max(length, 2 * warm_up)
    run = LongRun(system, WARM_UP, length, rate * (warm_up + length), warm_up=warm_up)
    if from_new:
        warm_up += max((block.test.first for block in blocks if block.test), default=0)
        return replace(run, warm_up=warm_up, jitter=calendars[0].period if calendars else length)
    ageing = [n for n, b in enumerate(system.blocks) if b.life and not scales.is_memoryless(b)]
    method = WARM_UP if warm_up else STATIONARY_START
    return replace(run, method=method, stationary=ageing, calendars=calendars)


def _may_be_spared(system: System, block: Block) -> bool:
    """Whether a unit that is never repaired may stop ageing for good."""
    speeds = (load.get(block.name, 1) for load in system.loads.values())
    return system.stop_when_down or not all(speeds)


def _settled(system: System) -> System:
    """The plant without what only its early life has."""

    def settled(block: Block) -> Block:
        if block.is_restored:
            test = block.test and ProofTest(_first_after_zero(block.test), block.test.interval)
            return replace(block, test=test, chances=block.chances._replace(failed_at_start=0))
        if block.life is None:
            return block
        failed = block.chances._replace(failed_at_start=1)
        return replace(block, life=None, shock=None, running=None, chances=failed)

    result = copy.copy(system)
    result.blocks = [*map(settled, system.blocks)]
    return result


def _first_after_zero(test: ProofTest) -> float:
    first = test.first % test.interval
    return first if first > TIE_TOL * test.first else test.interval


def _shortest_time(block: Block) -> float:
    repair = block.repair.mean() if block.repair else math.inf
    return min(repair, block.test.interval if block.test else math.inf)


def _regenerates(scales: TimeScales, calendars: Sequence[Calendar]) -> bool:
    """Whether it does so at all, often enough, and alike whichever basic events have occurred."""
    system = scales.system
    is_mixture = any(0 < block.chances.failed_at_start < 1 for block in system.blocks)
    if is_mixture and (system.shares_load or system.stop_when_down):
        return False
    if calendars and (
        len(calendars) > 1
        or system.reality.test_delay
        or scales.event_rate * calendars[0].period > MAX_PERIOD_EVENTS
    ):
        return False
    is_frequent = scales.units_down <= MAX_UNITS_DOWN or _is_unstable(system)
    return is_frequent and all(isinstance(block.life, Exponential) for block in scales.restored)


def _forgets(scales: TimeScales) -> bool:
    """Whether a warm-up can bring it to its long run. One unit alone has no phase to keep."""
    locked = sum(block.count for block in scales.restored if scales.is_locked(block))
    return locked <= (0 if scales.system.has_tests else 1) and not _is_unstable(scales.system)


def _is_unstable(system: System) -> bool:
    """Whether failures breed failures, so that it may collapse after a time that has no bound."""
    return system.sharing_exponent > 1 and system.size > MAX_UNITS_IF_UNSTABLE


def _calendars(system: System) -> list[Calendar]:
    """The tests in sets whose intervals are in small whole ratios. The sets drift freely."""
    intervals = [block.test.interval for block in system.blocks if block.test]
    calendars: list[Calendar] = []
    for place in sorted(range(len(intervals)), key=lambda place: -intervals[place]):
        for number, (period, places) in enumerate(calendars):
            ratio = period / intervals[place]
            whole = Fraction(ratio).limit_denominator(MAX_INTERVALS)
            longer = period * whole.denominator
            is_whole = math.isclose(whole, ratio, rel_tol=TIE_TOL / 100)
            if is_whole and longer <= MAX_INTERVALS * intervals[places[0]]:
                calendars[number] = Calendar(longer, [*places, place])
                break
        else:
            calendars.append(Calendar(intervals[place], [place]))
    return calendars
