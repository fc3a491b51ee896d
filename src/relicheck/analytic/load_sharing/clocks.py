"""Which phases stand for each life and repair: the published choice, and ever finer ones."""

import math
from collections.abc import Iterator

import numpy as np

from relicheck.analytic import laws
from relicheck.analytic.load_sharing.chain import Clocks, Size, size
from relicheck.analytic.load_sharing.graph import Graph
from relicheck.analytic.load_sharing.system import System, too_large
from relicheck.analytic.phase_type import NEVER, PhaseType, erlang, erlang_order, match_moments
from relicheck.analytic.phase_type_fit import ORDERS, Fit, fit, fit_markov
from relicheck.analytic.phase_type_target import Ages
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.laws import Law

# A chain needs about 100 bytes for each transition while it is built and solved.
MOST_TRANSITIONS = 2e7
# Refinement stops sooner, since it solves a chain at every level.
MOST_REFINED = 6e6
# Signed weights multiply over the clocks. Beyond this total size, they cancel too many digits.
MOST_CANCELLATION = 1e6
MOST_MARKOV_PHASES = 14
# A finer fit counts only if it leaves at most this share of the misfit.
PROGRESS = 0.8


def pool_laws(system: System) -> list[Law | None]:
    return [unit.life for unit in system.units] + [unit.repair for unit in system.units]


def check_laws(system: System) -> None:
    for unit in system.units:
        for key, law in (("life", unit.life), ("repair", unit.repair)):
            if law is not None and not _is_tame(law):
                raise InputError(
                    f"unit {quote(unit.name)}: {key} is {quote(law.model_dump(exclude_none=True))}, "
                    "but its times are too extreme or too widely spread for the solver: "
                    "check its parameters, or use `relicheck simulate`"
                )


def published(graph: Graph) -> Clocks:
    clocks = [match_moments(law) if law else NEVER for law in pool_laws(graph.system)]
    refuse_if_too_large(size(graph, clocks))
    return clocks


def exact(graph: Graph, horizon: float) -> Clocks | None:
    """The laws themselves, if all are exponential or Erlang laws and the chain has room."""
    fits = [_exact(law, ages) for law, ages in _needs(graph, horizon)]
    clocks = [phases for phases in fits if phases is not None]
    if len(clocks) == len(fits) and size(graph, clocks).transitions <= MOST_TRANSITIONS:
        return clocks
    return None


def refinements(graph: Graph, horizon: float, enough: float, *, markov: bool) -> Iterator[Clocks]:
    """Ever better fits, until all have a misfit below `enough` or the chain has no more room.

    `markov` keeps to positive weights. Without it, they are kept to only among many clocks.
    """
    needs = _needs(graph, horizon)
    markov = markov or _cancellation(graph, needs) > MOST_CANCELLATION
    orders = [order for order in ORDERS if order <= MOST_MARKOV_PHASES or not markov]
    ladders = [_ladder(law, ages, orders, enough, markov=markov) for law, ages in needs]
    clocks = [next(ladder) for ladder in ladders]
    refuse_if_too_large(size(graph, clocks))
    while True:
        yield clocks
        finer = [next(ladder, last) for ladder, last in zip(ladders, clocks, strict=True)]
        if finer == clocks or size(graph, finer).transitions > MOST_REFINED:
            return
        clocks = finer


def refuse_if_too_large(needed: Size) -> None:
    if needed.transitions > MOST_TRANSITIONS:
        raise too_large(
            f"its chain would have {needed.states:,.0f} states and up to "
            f"{needed.transitions:.2g} transitions, where memory allows {MOST_TRANSITIONS:.2g}"
        )


def _is_tame(law: Law) -> bool:
    low, middle, high = laws.quantile(law, [0.01, 0.5, 0.99])
    return bool(1e-100 < middle < 1e100 and low > 1e-30 * middle and high < 1e9 * middle)


def _exact(law: Law | None, ages: Ages) -> PhaseType | None:
    if law is None or laws.cdf(law, ages.reach) < 1e-200:
        return NEVER
    order = erlang_order(law)
    return erlang(order, laws.mean(law)) if order else None


def _ladder(
    law: Law | None, ages: Ages, orders: list[int], enough: float, *, markov: bool
) -> Iterator[PhaseType]:
    """Fits that are each clearly better than the last, so that their answers truly differ."""
    itself, misfit = _exact(law, ages), math.inf
    for order in orders:
        if itself is not None and itself.phases <= order + 1:
            yield itself
            return
        assert law is not None
        found: Fit = (fit_markov if markov else fit)(law, ages, order)
        if found.misfit <= PROGRESS * misfit:
            yield found.law
            if (misfit := found.misfit) <= enough:
                return


def _cancellation(graph: Graph, needs: list[tuple[Law | None, Ages]]) -> float:
    sizes = [
        np.abs(fit(law, ages, 5).law.start).sum() if law and not _exact(law, ages) else 1
        for law, ages in needs
    ]
    logs = np.hstack([graph.working, graph.in_repair]) @ np.log(sizes)
    return math.exp(min(logs.max(), 100))


def _needs(graph: Graph, horizon: float) -> list[tuple[Law | None, Ages]]:
    """Each pool's law and the ages that matter. A poor guess costs phases, and shows as error."""
    units = graph.system.units
    # Among many units, it is the first few failures that count.
    share = min(2 / sum(graph.system.counts), 0.5)
    brief, long = _time_degraded(graph, horizon)
    fastest = np.where(graph.working > 0, graph.speeds, 0).max(axis=0)
    needs: list[tuple[Law | None, Ages]] = []
    for unit, first, most in zip(units, graph.speeds[0].tolist(), fastest.tolist(), strict=True):
        if not most:
            needs.append((None, Ages()))
            continue
        usual = reach = math.inf
        if math.isfinite(horizon):
            usual, reach = (first * horizon + (most - first) * time for time in (brief, long))
            if laws.cdf(unit.life, reach) < 1e-200:
                reach = most * horizon
        needs.append((unit.life, _ages(unit.life, usual, reach, share)))
    for unit, begun in zip(units, graph.in_repair.any(axis=0), strict=True):
        law = unit.repair if begun else None
        needs.append((law, _ages(law, horizon, horizon, 0.5) if law else Ages()))
    return needs


def _ages(law: Law, usual: float, reach: float, share: float) -> Ages:
    beyond = laws.survival(law, reach / 10) < 1e-12
    return Ages(min(usual, float(laws.quantile(law, share))), math.inf if beyond else reach)


def _time_degraded(graph: Graph, horizon: float) -> tuple[float, float]:
    """A short and a generous guess at how much of a mission is spent with some unit down."""
    units = graph.system.units
    repairs = [laws.mean(unit.repair) for unit in units if unit.repair]
    brief = min([horizon / 2, *repairs])
    if len(repairs) < len(units) or math.isinf(horizon):
        return brief, horizon
    longest = max(float(laws.quantile(u.repair, 1e-6, upper=True)) for u in units if u.repair)
    outages = sum(
        unit.count * speed * repair / laws.mean(unit.life)
        for unit, speed, repair in zip(units, graph.speeds[0].tolist(), repairs, strict=True)
    )
    return brief, min(horizon, 2 * longest + 4 * outages * horizon)
