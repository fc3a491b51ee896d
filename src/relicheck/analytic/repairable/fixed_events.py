"""A plant stepped from one fixed event to the next, as if no random time ever ended.

At one instant repairs end, then come failures, tests and starts, and then the system is judged.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

from relicheck.analytic.distributions import Distribution
from relicheck.analytic.fault_tree import Down
from relicheck.analytic.markov.timetable import SAME_TIME_TOL
from relicheck.analytic.repairable.blocks import NO_LIFE
from relicheck.analytic.repairable.system import RepairableSystem

DIGITS = 10  # of the clocks, in which two states must agree to be the same


class Instant(NamedTuple):
    """The plant as it is judged. `is_tie` if a fixed time ended together with another or a test."""

    time: float
    down: Down
    in_repair: tuple[int, ...]
    is_down: bool
    is_tie: bool


class _Status(Enum):
    RUNNING = auto()
    WAITING = auto()
    HIDDEN = auto()
    REVEALED = auto()
    IN_REPAIR = auto()


_SOUND = _Status.RUNNING, _Status.WAITING


@dataclass(eq=False)
class _Unit:
    """`left` is how much of its life or repair is sure to remain, out of the `whole`."""

    block: int
    status: _Status = _Status.WAITING
    left: float = math.inf
    whole: float = math.inf
    is_fixed: bool = False

    @property
    def share_left(self) -> float:
        is_timed = self.status not in (_Status.HIDDEN, _Status.REVEALED)
        return self.left / self.whole if is_timed and 0 < self.whole < math.inf else 0


class FixedEventStepper:
    """Nothing so far was left to chance up to `certain_until`. Tests at `horizon` are skipped."""

    def __init__(self, system: RepairableSystem, horizon: float = math.inf) -> None:
        self._system, self._blocks, self._horizon = system, system.blocks, horizon
        self._fails = cache(lambda down: bool(system.tree.fails([down])[0]))
        self._shortest = cache(
            lambda time: math.inf if time is NO_LIFE else float(time.quantile(0))
        )
        self._units = [_Unit(k) for k, count in enumerate(system.counts) for _ in range(count)]
        self._lines: list[list[_Unit]] = [[] for _ in self._blocks]
        self._running = [0] * len(self._blocks)
        self._queue: list[_Unit] = []
        self._found: list[_Unit] = []
        self.now = 0.0
        has_shocks = any(block.beta or block.beta_detected for block in self._blocks)
        self.certain_until = 0.0 if has_shocks else math.inf

    def instants(self) -> Iterator[Instant]:
        """From time 0, for as long as anything is due."""
        for unit in self._units:
            self._start_timer(unit, self._blocks[unit.block].life)
            if self._occurs(self._blocks[unit.block].probability):
                self._fail(unit, is_running=self._is_short(unit.block))
            if unit.status is not _Status.REVEALED:
                self._place(unit)
        instant = self._finish(0)
        while True:
            yield instant
            if (expired := self._advance(instant)) is None:
                return
            failed = [unit for unit in expired if unit.status in _SOUND]
            for unit in expired:
                if unit.status is _Status.IN_REPAIR:
                    self._renew(unit)
            for unit in failed:
                self._fail(unit, is_running=unit.status is _Status.RUNNING)
            instant = self._finish(len(expired))

    def state(self) -> Hashable:
        """All that the future depends on."""

        def key(unit: _Unit) -> tuple[int, int, float]:
            return unit.block, unit.status.value, round(unit.share_left, DIGITS)

        tests = [(k, block.test[1]) for k, block in enumerate(self._blocks) if block.test]
        phases = [round((self._next_test(k) - self.now) / step, DIGITS - 2) for k, step in tests]
        ordered = [key(unit) for line in (*self._lines, self._queue) for unit in line]
        return *sorted(map(key, self._units)), *ordered, *phases

    def clocks(self) -> list[float]:
        """The shares of their times that are left, with the digits that `state` rounds off."""
        return sorted(unit.share_left for unit in self._units)

    def _advance(self, last: Instant) -> list[_Unit] | None:
        """Run to the next fixed event, and give the units whose times end at it."""
        is_stopped = last.is_down and self._system.stop_when_down
        speeds = [0.0] * len(self._blocks) if is_stopped else self._system.speeds(last.down)
        rates = {unit: rate for unit in self._units if (rate := self._rate(unit, speeds))}
        due = {unit: unit.left / rate for unit, rate in rates.items()}
        tests = [self._next_test(k) - self.now for k in self._awaiting_tests()]
        step = min([*tests, *(due[unit] for unit in due if unit.is_fixed)], default=math.inf)
        first_random = min((due[unit] for unit in due if not unit.is_fixed), default=math.inf)
        if first_random < step:
            self.certain_until = min(self.certain_until, self.now + first_random)
        if math.isinf(step):
            return None
        for unit, rate in rates.items():
            unit.left = max(unit.left - rate * step, 0)
        self.now += step
        if math.isclose(self.now, self._horizon, rel_tol=SAME_TIME_TOL):
            self.now = self._horizon
        return [u for u in due if u.is_fixed and due[u] <= step + SAME_TIME_TOL * self.now]

    def _rate(self, unit: _Unit, speeds: list[float]) -> float:
        if unit.status is _Status.WAITING:
            return speeds[unit.block] * self._blocks[unit.block].dormancy
        return (
            speeds[unit.block]
            if unit.status is _Status.RUNNING
            else unit.status is _Status.IN_REPAIR
        )

    def _finish(self, expired: int) -> Instant:
        """The tests, the starts and the crews, after so many times have ended."""
        tested = [k for k in self._awaiting_tests() if self._is_test_due(k)]
        for unit in self._units if tested else ():
            if unit.block in tested:
                self._test(unit)
        for block, line in enumerate(self._lines):
            while line and self._is_short(block):
                self._start(line[0])
        self._assign_crews()
        down, in_repair = [0] * len(self._blocks), [0] * len(self._blocks)
        for unit in self._units:
            down[unit.block] += unit.status not in _SOUND
            in_repair[unit.block] += unit.status is _Status.IN_REPAIR
        is_tie = expired + bool(tested) > 1
        return Instant(self.now, tuple(down), tuple(in_repair), self._fails(tuple(down)), is_tie)

    def _fail(self, unit: _Unit, *, is_running: bool) -> None:
        block = self._blocks[unit.block]
        self._running[unit.block] -= unit.status is _Status.RUNNING
        unit.status = _Status.HIDDEN
        if (is_running and block.running) or self._occurs(block.coverage):
            self._reveal(unit)

    def _reveal(self, unit: _Unit) -> None:
        unit.status = _Status.REVEALED
        if unit in self._lines[unit.block]:
            self._lines[unit.block].remove(unit)
        if self._blocks[unit.block].repair:
            self._found.append(unit)

    def _test(self, unit: _Unit) -> None:
        if unit.status is _Status.HIDDEN:
            self._reveal(unit)
        if unit.status is _Status.REVEALED and not self._blocks[unit.block].repair:
            self._renew(unit)

    def _start(self, unit: _Unit) -> None:
        if unit.status is _Status.HIDDEN or self._occurs(self._blocks[unit.block].start_failure):
            self._reveal(unit)
        else:
            self._place(self._lines[unit.block].pop(0))

    def _renew(self, unit: _Unit) -> None:
        unit.status = _Status.WAITING
        self._start_timer(unit, self._blocks[unit.block].life)
        self._place(unit)

    def _place(self, unit: _Unit) -> None:
        if unit.status is _Status.WAITING and self._is_short(unit.block):
            unit.status = _Status.RUNNING
            self._running[unit.block] += 1
        elif self._blocks[unit.block].running:
            self._lines[unit.block].append(unit)

    def _assign_crews(self) -> None:
        teams = self._system.teams
        busy = Counter(teams[u.block] for u in self._units if u.status is _Status.IN_REPAIR)
        queue = self._queue + sorted(self._found, key=lambda unit: unit.block)
        self._queue, self._found = [], []
        for unit in queue:
            team, repair = teams[unit.block], self._blocks[unit.block].repair
            if repair and busy[team] < team[1]:
                busy[team] += 1
                unit.status = _Status.IN_REPAIR
                self._start_timer(unit, repair)
            else:
                self._queue.append(unit)

    def _start_timer(self, unit: _Unit, time: Distribution) -> None:
        unit.left = unit.whole = self._shortest(time)
        unit.is_fixed = time.point_mass() is not None

    def _is_short(self, block: int) -> bool:
        return self._running[block] < (self._blocks[block].running or math.inf)

    def _occurs(self, probability: float) -> bool:
        """The likelier outcome. If there is another, certainty ended just before now."""
        if 0 < probability < 1:
            self.certain_until = min(self.certain_until, math.nextafter(self.now, -math.inf))
        return probability > 0.5

    def _awaiting_tests(self) -> set[int]:
        """The blocks in which a test would change something."""
        return {
            unit.block
            for unit in self._units
            if (block := self._blocks[unit.block]).test
            and (
                unit.status is _Status.HIDDEN
                or (unit.status is _Status.REVEALED and not block.repair)
            )
        }

    def _next_test(self, block: int, margin: float = SAME_TIME_TOL) -> float:
        first, interval = self._blocks[block].test or (math.inf, 1)
        return first + interval * max(
            math.floor((self.now * (1 + margin) - first) / interval) + 1, 0
        )

    def _is_test_due(self, block: int) -> bool:
        if not self.now:
            return (self._blocks[block].test or (1,))[0] == 0
        is_due = self._next_test(block, -SAME_TIME_TOL) < self._next_test(block)
        return is_due and self.now != self._horizon
