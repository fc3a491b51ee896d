"""Which phases stand for each life and repair: the published choice, and ever finer ones."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from relicheck.analytic.distributions import distribution
from relicheck.analytic.models.load_sharing.ages import NO_CHANCE, Need
from relicheck.analytic.models.load_sharing.chain import Clocks, Size, size
from relicheck.analytic.models.load_sharing.graph import Graph
from relicheck.analytic.models.load_sharing.system import System, too_large
from relicheck.analytic.phase_type import NEVER, PhaseType, erlang, erlang_order, match_moments
from relicheck.analytic.phase_type.fit import ORDERS, Fit, fit, fit_markov
from relicheck.analytic.phase_type.target import Ages
from relicheck.scenarios.distributions import DistributionSpec
from relicheck.scenarios.errors import InputError, quote

# A chain needs about 100 bytes for each transition while it is built and solved.
MOST_TRANSITIONS = 2e7
# Refinement stops sooner, since it solves a chain at every level.
MOST_REFINED = 6e6
# Signed weights multiply over the clocks. Beyond this total size, they cancel too many digits.
MOST_CANCELLATION = 1e8
MOST_MARKOV_PHASES = 14
# A finer fit counts only if it leaves at most this share of the misfit.
PROGRESS = 0.8
FAR_BELOW = 1e-3
FEW_PHASES = 6


def pool_laws(system: System) -> list[DistributionSpec | None]:
    return [unit.life for unit in system.units] + [unit.repair for unit in system.units]


def check_laws(system: System) -> None:
    for unit in system.units:
        for key, law in (("life", unit.life), ("repair", unit.repair)):
            if law is not None and not _is_tame(law):
                given = quote(law.model_dump(exclude_none=True))
                raise InputError(
                    f"unit {quote(unit.name)}: {key} is {given}, but its times are too extreme or "
                    "too widely spread for the solver: check them, or use `relicheck simulate`"
                )


def published(graph: Graph) -> Clocks:
    clocks = [match_moments(law) if law else NEVER for law in pool_laws(graph.system)]
    refuse_if_too_large(size(graph, clocks))
    return clocks


def exact(graph: Graph, needs: list[Need]) -> Clocks | None:
    """The laws themselves, if all are exponential or Erlang laws and the chain has room."""
    fits = [_exact(law, ages) for law, ages in needs]
    clocks = [phases for phases in fits if phases is not None]
    if len(clocks) == len(fits) and size(graph, clocks).transitions <= MOST_TRANSITIONS:
        return clocks
    return None


def refinements(
    graph: Graph, needs: list[Need], enough: float, *, markov: bool = False
) -> Iterator[list[Fit]]:
    """Ever better fits, until one cannot improve or the chain has no more room.

    A fit rests while its misfit is below `enough` and far below the worst one's. `markov` keeps to
    positive weights. Without it, they are kept to only among many clocks.
    """
    markov = markov or _cancellation(graph, needs) > MOST_CANCELLATION
    ladders = [_ladder(law, ages, markov=markov) for law, ages in needs]
    fits = [next(ladder) for ladder in ladders]
    refuse_if_too_large(size(graph, [found.law for found in fits]))
    while True:
        yield list(fits)
        if not (worst := max(found.misfit for found in fits)):
            return
        for place, ladder in enumerate(ladders):
            if fits[place].misfit > min(enough, FAR_BELOW * worst):
                if (finer := next(ladder, None)) is None:
                    return
                fits[place] = finer
        if size(graph, [found.law for found in fits]).transitions > MOST_REFINED:
            return


def rough(needs: list[Need], accuracy: float) -> Clocks:
    """For each law the first fit that is about good enough, or else one of a few phases."""
    clocks = []
    for law, ages in needs:
        for found in _ladder(law, ages, markov=False):
            if found.misfit <= accuracy or found.law.phases >= FEW_PHASES:
                break
        clocks.append(found.law)
    return clocks


def refuse_if_too_large(needed: Size) -> None:
    if needed.transitions > MOST_TRANSITIONS:
        raise too_large(
            f"its chain would have {needed.states:,.0f} states and up to "
            f"{needed.transitions:.2g} transitions, where memory allows {MOST_TRANSITIONS:.2g}"
        )


def _is_tame(law: DistributionSpec) -> bool:
    low, middle, high = distribution(law).quantile([0.01, 0.5, 0.99])
    return bool(1e-100 < middle < 1e100 and low > 1e-30 * middle and high < 1e9 * middle)


def _exact(law: DistributionSpec | None, ages: Ages) -> PhaseType | None:
    if law is None or distribution(law).cdf(ages.reach) < NO_CHANCE:
        return NEVER
    order = erlang_order(law)
    return erlang(order, distribution(law).mean) if order else None


def _ladder(law: DistributionSpec | None, ages: Ages, *, markov: bool) -> Iterator[Fit]:
    """Fits that are each clearly better than the last, so that their answers truly differ."""
    itself, misfit = _exact(law, ages), math.inf
    for order in ORDERS:
        if law is None or (itself and itself.phases <= order + 1):
            yield Fit(itself or NEVER, 0.0)
            return
        if markov and order > MOST_MARKOV_PHASES:
            return
        if (found := (fit_markov if markov else fit)(law, ages, order)).misfit <= PROGRESS * misfit:
            yield found
            misfit = found.misfit


def _cancellation(graph: Graph, needs: list[Need]) -> float:
    """How large the weights of the whole system grow under the first few signed fits."""
    sizes = [
        max(np.abs(found.law.start).sum() for found in islice(_ladder(*need, markov=False), 3))
        for need in needs
    ]
    logs = np.hstack([graph.working, graph.in_repair]) @ np.log(sizes)
    return math.exp(min(logs.max(), 100))
