"""Periodic events merged into one timetable, such as proof tests with their intervals and offsets.

Once each has occurred for the first time, all repeat with the least common multiple of their
intervals. So time falls into stages between events: a lead-in, and then a cycle.
"""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from relicheck.analytic.contract import too_large
from relicheck.arrays import Floats, Indices

SAME_TIME_TOL = 1e-12  # times that differ by less than this share are the same instant
MAX_STAGES = 20_000  # of the lead-in or of the cycle, each a step of a Python loop


class Stage(NamedTuple):
    """A stretch of time, and the number of the group of events that ends it."""

    duration: float
    group: int


class Timetable:
    """Events given as (first, interval) by their labels, with `first` above 0.

    Attributes:
        groups: The sets of labels that occur at one instant.
        lead: The stages up to `start`.
        cycle: The stages of one `period` from there. Where the intervals have no common multiple
            within reach there is none, and the lead-in goes as far as it can.
    """

    def __init__(self, events: Mapping[int, tuple[float, float]]) -> None:
        self.groups: list[tuple[int, ...]] = []
        self.lead: list[Stage] = []
        self.cycle: list[Stage] = []
        self.start, self.period = 0.0, 0.0
        if not events:
            return
        firsts, intervals = zip(*events.values(), strict=True)
        reach = MAX_STAGES / sum(1 / interval for interval in set(intervals))
        self.start, self.period = max(firsts), _common_multiple(intervals)
        if max(self.start - min(firsts), self.period) > reach:
            self.start, self.period = min(firsts) + reach, 0.0
        self._ends, due = _merged(events, self.start + self.period)
        self.groups = list(dict.fromkeys(due))
        durations = np.diff(self._ends, prepend=0).tolist()
        stages = list(map(Stage, durations, map(self.groups.index, due)))
        count = int(np.searchsorted(self._ends, self.start * (1 + SAME_TIME_TOL), side="right"))
        self.lead, self.cycle = stages[:count], stages[count:]

    def require_cycle(self) -> None:
        if not self.cycle:
            raise too_large(f"its tests do not repeat themselves within {MAX_STAGES:,} of them")

    def locate(self, times: Floats, *, periodic: bool = False) -> tuple[Floats, Indices, Floats]:
        """For each time: the whole cycles before it, its stage, and how far into that it lies.

        Stages are numbered through the lead-in and on through the cycle. The instant of an event
        belongs to the stage that it ends. If `periodic`, the cycle also reaches back past `start`.
        """
        cycles, early = np.zeros(len(times)), times * (1 - SAME_TIME_TOL)
        if periodic or early.max(initial=0) > self._ends[-1]:
            self.require_cycle()
            early -= SAME_TIME_TOL * self.start * periodic
            cycles = np.ceil((early - self.start) / self.period) - 1
            cycles = cycles if periodic else np.maximum(cycles, 0)
        stages = np.searchsorted(self._ends, early - cycles * self.period)
        stages = stages.clip(
            np.where(periodic | (cycles > 0), len(self.lead), 0), len(self._ends) - 1
        )
        begins = np.append(0, self._ends)[stages]
        offsets = (times - cycles * self.period - begins).clip(0, self._ends[stages] - begins)
        return cycles, stages, offsets


def _common_multiple(intervals: Iterable[float]) -> float:
    """The least one, or inf. It is found from their ratios, whatever the unit of time."""
    shortest, *others = sorted(set(intervals))
    multiple = 1
    for interval in others:
        ratio = Fraction(interval / shortest).limit_denominator(MAX_STAGES)
        if not math.isclose(ratio, interval / shortest, rel_tol=SAME_TIME_TOL / 10):
            return math.inf
        if (multiple := math.lcm(multiple, ratio.numerator)) > MAX_STAGES:
            return math.inf
    return multiple * shortest


def _merged(
    events: Mapping[int, tuple[float, float]], last: float
) -> tuple[Floats, list[tuple[int, ...]]]:
    """The instants up to `last`, and the labels that are due at each."""
    occurrences = sorted(
        (first + k * interval, label)
        for label, (first, interval) in events.items()
        for k in range(math.floor((last * (1 + SAME_TIME_TOL) - first) / interval) + 1)
    )
    due: dict[float, list[int]] = {}
    instant = -math.inf
    for time, label in occurrences:
        instant = instant if time <= instant * (1 + SAME_TIME_TOL) else time
        due.setdefault(instant, []).append(label)
    return np.array(list(due)), [tuple(sorted(labels)) for labels in due.values()]
