"""One block of like units as an automaton: its conditions, and the changes between them.

A condition counts the failed units, and marks those whose failure is hidden. Under standby the rest
follows from that: units wait only while enough run, so the line is as long as the units that are
neither running nor known to have failed. Crews, loads and the other blocks are the graph's affair.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from relicheck.analytic.contract import too_large
from relicheck.analytic.distributions import Distribution, Exponential
from relicheck.analytic.markov.timetable import SAME_TIME_TOL
from relicheck.analytic.phase_type import erlang_order

MAX_INITIAL_STEPS = 500_000  # of the Python loop that draws the units failed from the start
NO_LIFE = Exponential(math.inf)  # of a basic event
# The pools of a block's clocks. A unit that ages while it waits has one of its own: LINE + place.
LIFE, REPAIR, LINE = 0, 1, 2
# What can stand in a line beside a sound unit, which is given by the place that it had before.
_NEW, _HIDDEN = -1, -2

Kind = Literal["failure", "dormant failure", "shock", "repair", "test"]


class Condition(NamedTuple):
    """The bits of `hidden` are places in the line, or without standby just count the failures."""

    down: int
    hidden: int = 0


class Change(NamedTuple):
    """What one event does to a block.

    Attributes:
        weight: The factor on the rate at which a clock of the pool `clock` expires. With no clock
            it is the rate itself.
        found: The number of failed units that are revealed, and so ask for repair.
        starts: The pools in which a new clock starts.
        moves: The pools (from, to) between which a clock moves with its age.
    """

    kind: Kind
    weight: float
    clock: int | None
    after: Condition
    found: int = 0
    starts: tuple[int, ...] = ()
    moves: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True)
class BlockRules:
    """The keys of a block. `test` is (first, interval), and without one the `coverage` is 1."""

    life: Distribution
    repair: Distribution | None
    count: int
    running: int | None = None
    dormancy: float = 0
    start_failure: float = 0
    crews: int | None = None
    test: tuple[float, float] | None = None
    coverage: float = 1
    beta: float = 0
    beta_detected: float = 0
    probability: float = 0

    @cached_property
    def places(self) -> int:
        """How many waiting units can have an age that must be remembered."""
        has_memory = self.dormancy and erlang_order(self.life) != 1
        return self.count - self.running if self.running and has_memory else 0

    def active(self, condition: Condition) -> int:
        """The number of units that run."""
        return min(self.count - condition.down, self.running or self.count)

    def waiting(self, condition: Condition) -> list[bool]:
        """For each place in the line, whether a sound unit stands there."""
        return [unit != _HIDDEN for unit in self._line(condition)]

    def may_be_restored_at(self, time: float) -> bool:
        """Whether a fixed repair, or none, can end just then after a test or a failure at 0."""
        delay = self.repair.point_mass() if self.repair else 0
        if delay is None:
            return False
        begins = [0.0] if self.probability and delay else []
        if self.test:
            first, step = self.test
            begins.append(first + step * max(round((time - delay - first) / step), 0))
        return any(math.isclose(begin + delay, time, rel_tol=SAME_TIME_TOL) for begin in begins)

    def initial(self) -> dict[Condition, float]:
        """Units are started in turn until enough run, which reveals the failed ones on the way."""
        if not self.probability:
            return {Condition(0): 1.0}
        p, conditions, steps = self.probability, {Condition(0): 1.0}, 0
        for drawn in range(self.count):
            earlier, conditions = conditions, defaultdict(float)
            if (steps := steps + len(earlier)) > MAX_INITIAL_STEPS:
                raise too_large(f"a block of {self.count:,} units can start in too many ways")
            for (down, hidden), weight in earlier.items():
                place = hidden.bit_count()
                if self.running:
                    place += drawn - down - self.running
                is_started = self.running and drawn - down < self.running
                revealed = 1 if is_started else self.coverage
                conditions[Condition(down, hidden)] += weight * (1 - p)
                conditions[Condition(down + 1, hidden)] += weight * p * revealed
                if revealed < 1:
                    unseen = Condition(down + 1, hidden | 1 << place)
                    conditions[unseen] += weight * p * (1 - revealed)
            conditions = {condition: weight for condition, weight in conditions.items() if weight}
        return conditions

    def changes(self, condition: Condition) -> list[Change]:
        """All but tests: the failures, and the end of a repair if one can be in progress."""
        found: list[Change] = []
        if condition.down < self.count and self.life is not NO_LIFE:
            found += self._with_standby(condition) if self.running else self._all_running(condition)
        if self.repair and condition.down > condition.hidden.bit_count():
            found.append(self._renewed("repair", condition, self._line(condition), 1))
        return [change for change in found if change.weight]

    def tested(self, condition: Condition) -> Change:
        """Hidden failures are found. With no repair time, all failed units are restored at once."""
        line = [unit for unit in self._line(condition) if unit != _HIDDEN]
        if self.repair:
            found = condition.hidden.bit_count()
            return self._lined_up(Change("test", 1, None, Condition(condition.down), found), line)
        return self._renewed("test", Condition(condition.down), line, condition.down)

    @cached_property
    def _own_shares(self) -> tuple[float, float]:
        """Of the failure rate, for a unit's own failures: the revealed ones and the hidden."""
        return (1 - self.beta_detected) * self.coverage, (1 - self.beta) * (1 - self.coverage)

    @cached_property
    def _shock_rates(self) -> tuple[float, float]:
        """Of the revealed shocks and of the hidden."""
        rate = 1 / self.life.mean
        return rate * self.beta_detected * self.coverage, rate * self.beta * (1 - self.coverage)

    def _all_running(self, condition: Condition) -> Iterator[Change]:
        (down, hidden), sound = condition, self.count - condition.down
        revealed, unseen = self._own_shares
        yield Change("failure", revealed, LIFE, Condition(down + 1, hidden), 1)
        if unseen:
            yield Change("failure", unseen, LIFE, Condition(down + 1, 2 * hidden + 1))
        if self.beta or self.beta_detected:
            revealed, unseen = self._shock_rates
            yield Change("shock", revealed, None, Condition(self.count, hidden), sound)
            yield Change("shock", unseen, None, Condition(self.count, (hidden + 1 << sound) - 1))

    def _with_standby(self, condition: Condition) -> Iterator[Change]:
        line = self._line(condition)
        yield from self._switch_overs(condition.down + 1, line)
        if self.dormancy:
            yield from self._dormant_failures(condition.down + 1, line)
        # After a shock every waiting unit is tried in vain, so nothing stays hidden.
        found = self.active(condition) + len(line)
        yield Change("shock", sum(self._shock_rates), None, Condition(self.count), found)

    def _switch_overs(self, down: int, line: list[int]) -> Iterator[Change]:
        """A running unit has failed, and those in the line are tried until one starts."""
        weight = sum(self._own_shares)
        for tried, unit in enumerate(line, start=1):
            if unit == _HIDDEN:
                continue
            started = weight * (1 - self.start_failure)
            change = Change("failure", started, LIFE, Condition(down), tried, (LIFE,))
            if self.places:
                change = change._replace(starts=(), moves=((LINE + unit, LIFE),))
            yield self._lined_up(change, line[tried:])
            weight, down = weight * self.start_failure, down + 1
            if not weight:
                return
        yield Change("failure", weight, LIFE, Condition(down), 1 + len(line))

    def _dormant_failures(self, down: int, line: list[int]) -> Iterator[Change]:
        sound = [unit for unit in line if unit != _HIDDEN]
        rate = 1 if self.places else self.dormancy / self.life.mean
        if not (self.places or self.test):  # then it does not matter which of them fails
            sound, rate = sound[:1], rate * len(sound)
        revealed, unseen = self._own_shares
        for place in sound:
            ahead, behind = line[:place], line[place + 1 :]
            clock = LINE + place if self.places else None
            change = Change("dormant failure", rate * revealed, clock, Condition(down), 1)
            yield self._lined_up(change, ahead + behind)
            change = change._replace(weight=rate * unseen, found=0)
            yield self._lined_up(change, [*ahead, _HIDDEN, *behind])

    def _renewed(self, kind: Kind, before: Condition, line: list[int], units: int) -> Change:
        """So many units come back as new. They run if too few do, and otherwise join the line."""
        after = before._replace(down=before.down - units)
        started = self.active(after) - self.active(before)
        change = Change(kind, 1, REPAIR if kind == "repair" else None, after, 0, (LIFE,) * started)
        return self._lined_up(change, line + [_NEW] * (units - started))

    def _line(self, condition: Condition) -> list[int]:
        down, hidden = condition
        length = self.count - down - self.active(condition) + hidden.bit_count()
        line = list(range(length if self.running else 0))
        return [_HIDDEN if hidden >> place & 1 else place for place in line] if hidden else line

    def _lined_up(self, change: Change, line: Sequence[int]) -> Change:
        """The change, completed by what it takes to leave this line."""
        if self.running and self.test:
            hidden = sum(1 << place for place, unit in enumerate(line) if unit == _HIDDEN)
            change = change._replace(after=Condition(change.after.down, hidden))
        if not self.places:
            return change
        starts = [LINE + place for place, unit in enumerate(line) if unit == _NEW]
        moves = [(LINE + old, LINE + new) for new, old in enumerate(line) if old > new]
        return change._replace(starts=(*change.starts, *starts), moves=(*change.moves, *moves))
