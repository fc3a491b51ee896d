"""Pilot runs that set the importance of each bin, so that every level gets about the same effort.

A bin that histories enter with the flux f per run, and in which they have c events per run, gets

    importance = clones × share / (width × √(f c))

Here `clones` is the effort for a level, `width` the number of bins on this level of the partition,
and `share` the part of the down time, the failures or the lost output in which the partition is
involved, plus its floor. Forced failures tell the flux into a bin before any particle has been
there, so each round of the pilot reaches one level further. The table decides only the variance.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Flags, Floats, Indices
from relicheck.simulate.experiment import check_events
from relicheck.simulate.repairable.rare.splitting.bins import Bins
from relicheck.simulate.repairable.rare.splitting.particles import COST, DOWN_TIME, FLUX, TALLIES

UNKNOWN = -1.0
# A bin with less flux counts as never reached, so that no importance overflows.
MIN_FLUX = 1e-290
# A round has this many clones on each level at least, and so many for each partition and each bin.
ROUND_CLONES, CLONES_PER_PARTITION, CLONES_PER_BIN = 400, 16, 4
# Its main histories number from the first to the second, for about the third of events.
MIN_ROUND_RUNS, MAX_ROUND_RUNS, ROUND_EVENTS = 2, 64, 4000
# Tuning ends after this many rounds in which no new level was reached.
SETTLING_ROUNDS = 3
# A round is cut short at this many times its planned events.
ROUND_LEEWAY = 30

# pilot(table, runs, tallies, max_events) gives the events, which are infinite if it was cut short.
Pilot = Callable[[Floats, int, Floats, int], float]


class Tuning(NamedTuple):
    """The `importance` by bin for one clone on each level, and the `events` of a main history."""

    importance: Floats
    events: float

    def table(self, clones: float) -> Floats:
        """The main history is one of the particles."""
        return np.where(self.importance < 0, UNKNOWN, np.maximum(clones * self.importance - 1, 0))


def tune(bins: Bins, pilot: Pilot, max_run_events: int) -> Tuning:
    tallies, untuned = np.zeros((TALLIES, len(bins.levels))), np.full(len(bins.levels), UNKNOWN)
    events = pilot(untuned, MIN_ROUND_RUNS, tallies, MIN_ROUND_RUNS * max_run_events)
    check_events(events / MIN_ROUND_RUNS, max_run_events)
    events, tallies = events / MIN_ROUND_RUNS, tallies / MIN_ROUND_RUNS
    runs = int(np.clip(ROUND_EVENTS / events, MIN_ROUND_RUNS, MAX_ROUND_RUNS))
    levels, partitions = int(bins.levels.max()), len(bins.floors)
    clones = max(
        ROUND_CLONES, CLONES_PER_PARTITION * partitions, CLONES_PER_BIN * len(untuned) / levels
    )
    most, settled = int(ROUND_LEEWAY * (runs * events + clones * levels)), 0
    for _ in range(2 * (levels + bins.durations.shape[1]) + SETTLING_ROUNDS):
        found, reached = np.zeros_like(tallies), _levels_reached(bins, tallies)
        table = Tuning(_importance(bins, tallies), events).table(clones / runs)
        is_whole = pilot(table, runs, found, most) <= most
        tallies = _merged(tallies, found / runs, is_whole=is_whole)
        settled = settled + 1 if is_whole and _levels_reached(bins, tallies) == reached else 0
        if settled == SETTLING_ROUNDS:
            break
    # By now the main histories have been many, and every step lies in a bin of partition 0.
    return Tuning(_importance(bins, tallies), tallies[COST, : bins.first_bin[1]].sum())


def _merged(old: Floats, new: Floats, *, is_whole: bool) -> Floats:
    """A round that was cut short, or that missed a bin, gives only a lower bound."""
    return np.where(is_whole & (old > 0) & (new > 0), (old + new) / 2, np.maximum(old, new))


def _cells(bins: Bins) -> tuple[Indices, Indices]:
    """By bin: its partition and its level."""
    return np.repeat(np.arange(len(bins.floors)), np.diff(bins.first_bin)), bins.levels


def _by_cell(bins: Bins, values: Floats) -> Floats:
    """The sums by partition and level."""
    table = np.zeros((len(bins.floors), bins.levels.max() + 1))
    np.add.at(table, _cells(bins), values)
    return table


def _levels_reached(bins: Bins, tallies: Floats) -> int:
    """The thresholds of long repairs count as levels too."""
    passed = bins.passed[tallies[FLUX] > 0].max(initial=0)
    return int(np.count_nonzero(_by_cell(bins, tallies[FLUX])) + passed)


@np.errstate(all="ignore")
def _importance(bins: Bins, tallies: Floats) -> Floats:
    flux, (partitions, levels) = tallies[FLUX], _cells(bins)
    widths = _widths(bins, flux > 0)
    shares = np.max([_shares(bins, scores) for scores in tallies[DOWN_TIME:]], axis=0)
    effort = np.sqrt(flux) * np.sqrt(np.maximum(flux, tallies[COST]))
    importance = (shares + bins.floors[partitions]) / (widths * effort)
    return np.where(levels == 0, 0.0, np.where(flux > MIN_FLUX, importance, UNKNOWN))


def _widths(bins: Bins, is_reached: Flags) -> Floats:
    """Where long repairs have bins, those share half of a level's effort and the others half."""
    is_long = bins.passed > 0
    long, usual = (_by_cell(bins, np.where(is_reached, one, 0.0)) for one in (is_long, ~is_long))
    own = np.where(is_long, long[_cells(bins)], usual[_cells(bins)])
    return own * (2.0 if is_long.any() else 1.0)


def _shares(bins: Bins, scores: Floats) -> Floats:
    """By bin, the part of the score with its cut set down, or with at least its count down."""
    partitions, levels = _cells(bins)
    at_least = _by_cell(bins, scores)[:, ::-1].cumsum(axis=1)[:, ::-1]
    tops = np.maximum.reduceat(levels, bins.first_bin[:-1])
    needed = np.where(bins.is_count[partitions], levels, tops[partitions])
    return np.asarray(at_least[partitions, needed] / (at_least[0, 0] or 1))
