"""The times at which curves are shown: few, but with both sides of each jump."""

from collections.abc import Sequence

import numpy as np

from relicheck.analytic.distributions import distribution
from relicheck.analytic.models.system import timing
from relicheck.analytic.models.system.parts import Part
from relicheck.arrays import Floats

EVEN_STEPS = 100
MAX_JUMPS = 120  # each takes up to four rows
JUST_AFTER = 1e-9  # as a share of the time: past every tolerance for the same instant
REPAIR_STEPS = (1, 4)  # mean repair times after a test, which show how the repairs end


def with_both_sides(
    jumps: Floats, end: float, others: Floats | None = None
) -> tuple[Floats, Floats]:
    """The times to show, in which each jump stands twice, and the times at which to read them."""
    plain = np.append(np.linspace(0, end, EVEN_STEPS + 1), [] if others is None else others)
    jumps = np.unique(jumps[(jumps > 0) & (jumps < end * (1 - 2 * JUST_AFTER))])
    jumps = jumps[np.diff(jumps, prepend=0) > 4 * JUST_AFTER * jumps]
    plain = np.unique(plain[plain <= end])
    plain = plain[~timing.is_near(plain, jumps, 4 * JUST_AFTER)]
    read = np.concatenate([plain, jumps * (1 - JUST_AFTER), jumps * (1 + JUST_AFTER)])
    order = np.argsort(read)
    return np.concatenate([plain, jumps, jumps])[order], read[order]


def curve_times(parts: Sequence[Part], end: float, *, long_run: bool) -> tuple[Floats, Floats]:
    """Of a test that comes too often to show each time, every so many are shown."""
    series = [tests.until(end) for tests in sorted(timing.tests_in(parts, long_run=long_run))]
    blocks = (block for part in timing.distinct(parts) for block in part.blocks)
    repairs = [distribution(block.repair).mean for block in blocks if block.repair and block.test]
    fixed = timing.failure_instants(parts, end, long_run=long_run)
    if len(fixed):
        series += [fixed, timing.restoration_instants(parts, end, long_run=long_run)]
    share = max(MAX_JUMPS // max(len(series), 1), 1)
    jumps = np.concatenate([np.zeros(1), *(_thinned(instants, share) for instants in series)])
    jumps = _thinned(np.unique(jumps), MAX_JUMPS + 1)
    after = np.add.outer(jumps, max(repairs) * np.array(REPAIR_STEPS)).ravel() if repairs else None
    return with_both_sides(jumps, end, after)


def _thinned(instants: Floats, most: int) -> Floats:
    return instants[:: max(-(-len(instants) // most), 1)]
