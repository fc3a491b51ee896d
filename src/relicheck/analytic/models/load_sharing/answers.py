"""Solving the chain: once where the phases are given, and until it settles where they are fitted.

Suppose that a finer fit leaves a share r of a coarser one's misfit, and moves an answer by d. If
the error falls with the misfit, d r / (1 - r) of it remains, however slowly both fall. Answers can
meet by chance, so the error reported is a multiple of the largest such figure from several fits.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relicheck.analytic.contract import Request
from relicheck.analytic.models.load_sharing import clocks as choices
from relicheck.analytic.models.load_sharing.ages import NO_CHANCE, Need, needs_within
from relicheck.analytic.models.load_sharing.chain import Clocks, size
from relicheck.analytic.models.load_sharing.extrapolation import extrapolations
from relicheck.analytic.models.load_sharing.graph import Graph
from relicheck.arrays import Floats
from relicheck.scenarios.distributions import Fixed

# A law's fit may rest once its misfit is this share of the accuracy asked for.
GOOD_FIT = 0.03
# So many coarser fits are compared, their figures multiplied by this, and r taken as at least this.
COMPARED, CAUTION, LEAST_LEFT = 3, 3, 0.02
# The least relative error, in misfits: always, and while there are too few fits to compare.
PINNED, FEW_LEVELS = 1e-3, 3
# An answer has converged when it is this close, or as close as the caller asked if that is less.
PROMISE = 1e-3
# With more transitions or phases a level takes seconds, which one last digit is not worth.
COSTLY = 1e6
COSTLY_FIT = 20


class Reading(NamedTuple):
    """Several quantities. The last row holds the answers, and any before it lead up to them."""

    values: Floats
    errors: Floats


class Answer(NamedTuple):
    reading: Reading
    clocks: Clocks
    states: int


def answer(
    graph: Graph, horizon: float, request: Request, read: Callable[[Clocks], Reading]
) -> Answer:
    """What `read` gives for the laws of this system, as far as they matter within `horizon`."""
    needs = needs_within(graph, horizon)
    given = request.method == "published"
    clocks = choices.published(graph) if given else choices.exact(graph, needs)
    if clocks is not None:
        return Answer(read(clocks), clocks, round(size(graph, clocks).states))

    fitted = _refine(graph, needs, request.accuracy, read)
    return _extrapolate(graph, needs, request.accuracy, read, fitted)


def _extrapolate(
    graph: Graph,
    needs: list[Need],
    accuracy: float,
    read: Callable[[Clocks], Reading],
    fitted: Answer,
) -> Answer:
    """Where fixed lives kept the fits from settling, a sharper answer within their error."""
    lives = enumerate(needs[: len(graph.system.units)])
    times = {pool: law.value for pool, (law, _) in lives if isinstance(law, Fixed)}
    times = {pool: time for pool, time in times.items() if fitted.clocks[pool].phases > 1}
    if not times or _share(fitted.reading) <= max(accuracy, PROMISE / 2):
        return fitted
    best, rough = fitted, choices.rough(needs, accuracy)
    for values, errors, clocks in extrapolations(graph, times, rough, fitted.clocks, read):
        reading = Reading(values, errors)
        fits_in = np.abs(values[-1] - fitted.reading.values[-1]) <= fitted.reading.errors + errors
        # Only a limit that has settled can be trusted, and a later one that has not undoes it.
        is_sharper = fits_in.all() and _share(reading) < min(_share(fitted.reading), PROMISE)
        best = Answer(reading, clocks, round(size(graph, clocks).states)) if is_sharper else fitted
        if _share(best.reading) <= accuracy:
            break
    return best


def _share(reading: Reading) -> float:
    """The largest relative error."""
    return float((reading.errors / np.maximum(np.abs(reading.values[-1]), NO_CHANCE)).max())


def _refine(
    graph: Graph, needs: list[Need], accuracy: float, read: Callable[[Clocks], Reading]
) -> Answer:
    levels: list[_Level] = []
    found: list[Answer] = []
    for fits in choices.refinements(graph, needs, GOOD_FIT * accuracy):
        clocks = [fit.law for fit in fits]
        values, errors = read(clocks)
        if len(found) > COMPARED and not errors[0] <= found[-1].reading.errors[0]:
            break  # solving the finer chain loses more than its fits gain
        levels.append(_Level(values[-1], np.array([fit.misfit for fit in fits])))
        is_solvable = errors[0] <= 0.1 * abs(values[-1, 0]) or len(found) < COMPARED
        errors = errors + _fitting_error(levels)
        needed = size(graph, clocks)
        found.append(Answer(Reading(values, errors), clocks, round(needed.states)))
        is_costly = needed.transitions > COSTLY or max(law.phases for law in clocks) > COSTLY_FIT
        aim = max(accuracy, min(10 * accuracy, PROMISE)) if is_costly else accuracy
        if (errors <= aim * np.abs(values[-1])).all() or not is_solvable:
            break
    return found[-1]


class _Level(NamedTuple):
    values: Floats
    misfits: Floats


def _fitting_error(levels: list[_Level]) -> Floats:
    *coarser, (values, misfits) = levels
    worst = misfits.max()
    # Poor fits can agree with each other, and be wrong together by about their misfit squared.
    least = worst * (CAUTION * worst + PINNED)
    if len(coarser) < COMPARED:
        least = FEW_LEVELS * worst if coarser else bool(worst)
    if coarser:  # the error of a fit that rests does not show in any change
        least += CAUTION * misfits[misfits == coarser[-1].misfits].max(initial=0)
    errors = min(least, 1) * np.abs(values)
    for level in coarser[-COMPARED:]:
        better = misfits < level.misfits
        left = (misfits[better] / level.misfits[better]).max(initial=LEAST_LEFT)
        errors = np.maximum(errors, CAUTION * np.abs(values - level.values) * left / (1 - left))
    return np.asarray(errors)
