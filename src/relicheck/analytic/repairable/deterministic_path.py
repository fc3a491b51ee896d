"""The deterministic sample path: the one history in which only fixed times expire.

Until a random time could first have ended, this is what happens for certain, and it gives exact
answers. From then on it is one history among many, but may have a probability above zero. If two of
its events coincide, or one falls on the horizon, the true answer is discontinuous just there. No
number of phases can tell on which side of the jump it stands.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from relicheck.analytic.fault_tree import Down
from relicheck.analytic.markov.timetable import SAME_TIME_TOL
from relicheck.analytic.repairable.blocks import NO_LIFE
from relicheck.analytic.repairable.fixed_events import FixedEventStepper, Instant
from relicheck.analytic.repairable.system import RepairableSystem
from relicheck.arrays import Flags, Floats, Indices

# Events times units, which bound the time spent on an endless path.
MAX_CLOCK_UPDATES = 50_000
MAX_HISTORY_UPDATES = 500_000  # more, where no other method could take over
DRIFT_TOL = 1e-13  # of a clock over one cycle: more than rounding, so the cycle is only approached
APPROACH_ERROR = 1e-7  # of a share of time then: the last drift seen, shrinking by 0.1% a cycle
TIE_TOL = SAME_TIME_TOL
TIE_NOTE = (
    "Fixed times can end at the same instant as each other or as the mission. Phases blur such a "
    "tie, so these numbers are only a rough guide: use `relicheck simulate`."
)
# Units that fail together for certain hardly ever do so in phases, so the error has no bound.
TIE_REASON = (
    "a fixed time can end at the same instant as another, a test or the mission, and phases would "
    "blur that tie"
)


@dataclass
class DeterministicPath:
    """Nothing is left to chance before `certain_until`. It ends at `failure`, with `down` down."""

    certain_until: float = math.inf
    failure: float = math.inf
    down: Down = ()
    first_tie: float = math.inf
    meets_horizon: bool = False


def follow(
    system: RepairableSystem, horizon: float, *, past_failure: bool = False
) -> DeterministicPath:
    """Until the system fails, no fixed time runs, the horizon is past or a state recurs."""
    lives = [life for life in system.lives if life is not NO_LIFE]
    if lives and not any(life.quantile(0) for life in lives):
        return DeterministicPath(certain_until=0)
    plant, path, seen = FixedEventStepper(system, horizon), DeterministicPath(), set()
    limit = _most_instants(system, MAX_CLOCK_UPDATES)
    before = system.counts
    for count, instant in enumerate(plant.instants()):
        path.meets_horizon |= instant.time == horizon
        if instant.is_tie or _ties_in_another_history(system, before, instant):
            path.first_tie = min(path.first_tie, instant.time)
        before = instant.down
        if instant.is_down and not past_failure:
            path.failure, path.down = instant.time, instant.down
            break
        # A cycle that is certain can hold no failure, unless it is that of a skipped test.
        is_settled = math.isinf(plant.certain_until) and not system.timetable.groups
        state = plant.state()
        if instant.time > horizon or (state in seen and (is_settled or math.isinf(horizon))):
            break
        if count == limit:
            path.certain_until = instant.time
            break
        seen.add(state)
    path.certain_until = min(path.certain_until, plant.certain_until)
    return path


def _ties_in_another_history(system: RepairableSystem, before: Down, instant: Instant) -> bool:
    """Whether a fixed life ends just as a block that had failed by chance would be restored."""
    rows = zip(system.blocks, before, instant.down, strict=True)
    others = [block for block, earlier, now in rows if now <= earlier]
    has_failure = len(others) < len(system.blocks)
    return has_failure and any(block.may_be_restored_at(instant.time) for block in others)


class Stretch(NamedTuple):
    """A mission or a cycle, as the time spent after each instant of a history.

    Attributes:
        durations: By instant. They add up to the stretch's length.
        outcomes: By instant and block, the number of failed units.
        in_repair: Likewise, the number that a crew is working on.
        is_down: By instant.
        failures: The number of changes from up to down.
    """

    durations: Floats
    outcomes: Indices
    in_repair: Indices
    is_down: Flags
    failures: int

    def mean(self, values: Floats | Indices | Flags) -> Floats:
        """The time average of what is given by instant."""
        return np.asarray(self.durations @ values / self.durations.sum())


class History:
    """The one history of a plant without chance, as far as it was followed.

    The last of its `instants` repeats number `loop`, if that is not None. A plant that comes to
    rest repeats its last state, after an arbitrary time. `cycle_error` is the absolute error of a
    share of time in the long run, where the history only tends to its cycle.
    """

    def __init__(
        self,
        system: RepairableSystem,
        instants: Sequence[Instant],
        loop: int | None,
        cycle_error: float = 0.0,
    ) -> None:
        self._system, self._loop, self.cycle_error = system, loop, cycle_error
        times, outcomes, in_repair, is_down, _ = map(np.array, zip(*instants, strict=True))
        self._times, self._fails = times, np.append(False, is_down[1:] & ~is_down[:-1])
        self._whole = Stretch(np.diff(times, append=times[-1]), outcomes, in_repair, is_down, 0)

    @property
    def first_failure(self) -> float | None:
        """Infinite if the system never fails, and None if it was not followed far enough to say."""
        if self._whole.is_down.any():
            return float(self._times[self._whole.is_down.argmax()])
        return None if self._loop is None else math.inf

    @property
    def cycle(self) -> Stretch | None:
        """The long run, or None if the history was not seen to repeat itself."""
        if self._loop is None:
            return None
        durations = np.where(np.arange(len(self._times)) < self._loop, 0, self._whole.durations)
        failures = int(self._fails[self._loop + 1 :].sum())
        return self._whole._replace(durations=durations, failures=failures)

    def mission(self, horizon: float) -> Stretch | None:
        """Up to the horizon and with a failure at it, or None if it was not followed so far."""
        if self._loop is None and horizon > self._times[-1]:
            return None
        (cycles,), (time,), (last,) = self._locate(np.array([horizon]))
        durations = np.diff(np.minimum(self._times, time), append=time).clip(0)
        durations[last + 1 :] = 0
        is_down, was_down = self.is_down_at_horizon(horizon), self._whole.is_down[last]
        failures = int(self._fails[: last + 1].sum()) + (is_down and not was_down)
        if cycles and (cycle := self.cycle):
            durations = durations + cycles * cycle.durations
            failures += int(cycles) * cycle.failures
        return self._whole._replace(durations=durations, failures=int(failures))

    def is_down_at_horizon(self, horizon: float) -> bool:
        """After all that happens then but for tests."""
        _, (time,), (last,) = self._locate(np.array([horizon]))
        if self._times[last + 1] - time > TIE_TOL * horizon:
            return bool(self._whole.is_down[last])
        again = FixedEventStepper(self._system, self._times[last + 1]).instants()
        return list(islice(again, last + 2))[-1].is_down

    def is_down_before(self, times: Floats) -> Flags:
        """Just before each of these times, for a curve."""
        return np.asarray(self._whole.is_down[self._locate(times)[2]])

    def changes(self, end: float, most: int) -> Floats:
        """The first so many instants before the end at which the system goes down or comes up."""
        is_down = self._whole.is_down
        found = self._times[1:][is_down[1:] != is_down[:-1]]
        if self._loop is not None:
            start = self._times[self._loop]
            laps = (self._times[-1] - start) * np.arange(1, most + 1)
            found = np.append(found, np.add.outer(laps, found[found > start][:most]))
        return np.asarray(found[found < end][:most])

    def _locate(self, times: Floats) -> tuple[Floats, Floats, Indices]:
        """The cycles to take off each time, what is left, and the last instant before that."""
        early, cycles, period = times * (1 - TIE_TOL), np.zeros(len(times)), 0.0
        if self._loop is not None:
            period = self._times[-1] - self._times[self._loop]
            cycles = np.ceil((early - self._times[-1]) / period).clip(0)
        last = np.searchsorted(self._times, early - cycles * period) - 1
        return cycles, times - cycles * period, last.clip(0, len(self._times) - 2)


def exact_history(system: RepairableSystem) -> History | None:
    """The history past all failures, or None if anything in it is left to chance."""
    if not any(life is NO_LIFE or life.point_mass() is not None for life in system.lives):
        return None
    plant, instants = FixedEventStepper(system), []
    seen: dict[Hashable, tuple[int, list[float]]] = {}
    limit = _most_instants(system, MAX_HISTORY_UPDATES)
    for number, instant in enumerate(plant.instants()):
        if math.isfinite(plant.certain_until):
            return None
        instants.append(instant)
        loop, clocks = seen.setdefault(plant.state(), (number, plant.clocks()))
        if loop < number:
            is_exact = np.allclose(clocks, plant.clocks(), rtol=0, atol=DRIFT_TOL)
            return History(system, instants, loop, 0.0 if is_exact else APPROACH_ERROR)
        if number == limit:
            return History(system, instants, None)
    if math.isfinite(plant.certain_until):
        return None
    rest = instants[-1]._replace(time=2 * instants[-1].time or 1.0)
    return History(system, [*instants, rest], len(instants) - 1)


def _most_instants(system: RepairableSystem, updates: int) -> int:
    return max(updates // max(sum(system.counts), 10), 10)
