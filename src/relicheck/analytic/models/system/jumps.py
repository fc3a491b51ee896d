"""System failures at fixed instants, which the flows of the modules leave out.

If the system is coherent and units can only fail at an instant, the probability that it fails then
is the jump in its unavailability. Where units can also be restored, that jump does not tell.
"""

import numpy as np

from relicheck.analytic.contract import Value
from relicheck.analytic.models.system import timing
from relicheck.analytic.models.system.averages import LongRun, Timeline
from relicheck.analytic.models.system.combination import Combination
from relicheck.scenarios.errors import InputError

_JUST_BEFORE = 1e-11  # as a share of the time: past what any module takes for the same instant
_NONE = Value(0.0, 0.0)


def failures(combination: Combination, timeline: Timeline, start: float, end: float) -> Value:
    """Their expected number after the start and up to the end."""
    parts, long_run = timeline.parts, timeline.long_run
    if not _can_jump(combination, timeline, end):
        return _NONE
    if not combination.tree.is_coherent:
        raise InputError("the tree is not coherent, and units fail or are restored at fixed times")
    instants = timing.failure_instants(parts, end, long_run=long_run)
    instants = instants[instants > start * (1 + timing.SAME_EDGE_TOL)]
    later = end * (1 + timing.SAME_EDGE_TOL)
    if timing.is_near(instants, timing.restoration_instants(parts, later, long_run=long_run)).any():
        raise InputError("a fixed life can end at the very instant at which a unit is restored")
    earlier, before, after = (
        np.array(timeline.at(combination.state, instants * (1 - steps * _JUST_BEFORE)))[:, 0]
        for steps in (2, 1, 0)
    )
    drift = abs(before[0] - earlier[0])
    rise = np.maximum(after[0] - before[0], 0)
    return Value(float(rise.sum()), float((after[1] + before[1] + 2 * drift).sum()))


def frequency(combination: Combination, long_run: LongRun) -> Value:
    timeline = long_run.timeline
    if period := long_run.period:
        value, error = failures(combination, timeline, period, 2 * period)
        return Value(value / period, error / period)
    periods = timing.periods_of(timeline.parts)
    if periods and _can_jump(combination, timeline, 2 * max(periods)):
        raise InputError("it can fail at fixed times that have no common period within reach")
    return _NONE


def _can_jump(combination: Combination, timeline: Timeline, end: float) -> bool:
    kinds = [timing.failure_instants]
    kinds += [] if combination.tree.is_coherent else [timing.restoration_instants]
    return any(len(kind(timeline.parts, end, long_run=timeline.long_run)) for kind in kinds)
