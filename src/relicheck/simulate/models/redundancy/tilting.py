"""The importance-sampling distribution: a defensive mixture of exponentially tilted components.

There is one component for each failure mode: enough units of one element down for its loss to
rise, or a measured state. It multiplies the odds of those elements' units by θ, so that about
enough are down. Chernoff's bound C on the mode's probability is also the largest likelihood ratio
that the component can give such a state.

A component's probability is proportional to C times its loss. The plant's loss is subadditive over
the modes, so likelihood ratio × loss is bounded by a constant times Σ C × loss. The distributions'
means steer the mixture, but cannot bias the estimate.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from relicheck.arrays import Floats, UnsignedIndices
from relicheck.simulate.models.redundancy.system import Group, System
from relicheck.simulate.safety_factors import MAX_LOG_ODDS_VARIANCE

# The probability of the untilted, defensive component, which bounds every likelihood ratio.
DEFENSIVE_SHARE = 0.05
# Components with a smaller probability are not worth their cost.
MIN_SHARE = 1e-9

# An element's makes that can fail: the number of units of each, and the logarithm of their odds.
Makes = Sequence[tuple[int, float]]
# A share of the output that is lost, and a value of `degraded`.
Scores = tuple[float, float]


class FailureMode(NamedTuple):
    """A way to lose output, and the component that is tilted towards it.

    Attributes:
        tilts: ln θ, by element.
        bound: Chernoff's bound on its probability.
        scores: What it adds to each measure.
        sensitivity: The sum over its tilted units of the squared probability of being down.
    """

    tilts: Mapping[int, float]
    bound: float
    scores: Scores
    sensitivity: float


class Mixture(NamedTuple):
    """The components, as arrays for the kernel. The first is the untilted one.

    Attributes:
        shares, cumulative: The components' probabilities, and their running sums.
        elements, tilts: Pairs of an element and its ln θ. Component c has those from
            first_tilt[c] up to first_tilt[c + 1].
        first_unit: Element e has the units from entry e up to entry e + 1.
        max_scores: The most that one weighted state can give to each measure.
        cycles: By group, the cycles over which each unit's odds are estimated in one run.
    """

    shares: Floats
    cumulative: Floats
    first_tilt: UnsignedIndices
    elements: UnsignedIndices
    tilts: Floats
    first_unit: UnsignedIndices
    max_scores: Floats
    cycles: Floats


def nominal_odds(group: Group) -> float:
    """A unit's odds of being down, q / (1 - q), from the distributions' means."""
    if group.timing:
        return group.timing.repair.mean() / group.timing.life.mean()
    return group.unavailability / (1 - group.unavailability)


def design_mixture(system: System) -> Mixture | None:
    """None if the plant can never lose output."""
    modes = [mode for mode in _failure_modes(system) if mode.bound * mode.scores[0] > 0]
    if not modes:
        return None
    importance = np.array([mode.scores for mode in modes]) * [[mode.bound] for mode in modes]
    totals = importance.sum(axis=0)
    shares = (1 - DEFENSIVE_SHARE) * (importance / totals).mean(axis=1)
    kept = [(mode, share) for mode, share in zip(modes, shares, strict=True) if share > MIN_SHARE]
    tilts = [{}, *(mode.tilts for mode, _ in kept if mode.tilts)]
    tilted = [float(share) for mode, share in kept if mode.tilts]
    shares = np.array([1 - sum(tilted), *tilted], dtype=float)
    return Mixture(
        shares,
        cumulative=np.cumsum(shares),
        first_tilt=np.cumsum([0, *map(len, tilts)], dtype=np.uint32),
        elements=np.array([element for each in tilts for element in each], dtype=np.uint32),
        tilts=np.array([tilt for each in tilts for tilt in each.values()], dtype=float),
        first_unit=np.cumsum([0, *(element.size for element in system.elements)], dtype=np.uint32),
        max_scores=2 * totals / (1 - DEFENSIVE_SHARE),
        cycles=_cycles(system, max(mode.sensitivity for mode, _ in kept)),
    )


def _failure_modes(system: System) -> Iterator[FailureMode]:
    makes: list[list[tuple[int, float]]] = [[] for _ in system.elements]
    for group in system.groups:
        if group.size and (odds := nominal_odds(group)):
            makes[group.element].append((group.size, math.log(odds)))
    for index, element in enumerate(system.elements):
        for down, (before, loss) in enumerate(itertools.pairwise((0, *element.losses))):
            if loss > before:
                yield (mode := _mode({index: down}, makes, (loss - before, before == 0)))
                if mode.bound == 0:
                    break
    for elements, loss in system.measured.items():
        needs = {index: system.elements[index].down_at for index in sorted(elements)}
        yield _mode(needs, makes, (loss, 1))


def _mode(needs: Mapping[int, int], makes: Sequence[Makes], scores: Scores) -> FailureMode:
    """The mode of having at least so many units down in each of these elements."""
    tilts, log_bound, sensitivity = {}, 0.0, 0.0
    for element, down in needs.items():
        if down > sum(size for size, _ in makes[element]):
            log_bound = -math.inf
        elif tilt := _tilt(makes[element], down):
            tilts[element] = tilt
            log_bound -= down * tilt
            for size, log_odds in makes[element]:
                log_bound += size * (np.logaddexp(0, log_odds + tilt) - np.logaddexp(0, log_odds))
                sensitivity += size * special.expit(log_odds + tilt) ** 2
    return FailureMode(tilts, math.exp(log_bound), scores, sensitivity)


def _tilt(makes: Makes, down: int) -> float:
    """The ln θ that puts a little less than `down` units down on average, since that may be all."""

    def excess(tilt: float) -> float:
        expected = sum(size * special.expit(log_odds + tilt) for size, log_odds in makes)
        return float(expected) - (down - 0.25)

    if excess(0) >= 0:
        return 0
    enough = math.log(8 * down) - min(log_odds for _, log_odds in makes)
    return float(optimize.brentq(excess, 0, enough))


def _cycles(system: System, sensitivity: float) -> Floats:
    """Enough cycles to keep the product of many estimated odds from growing a heavy tail.

    A unit down with probability p adds p² × the sum of its scvs / cycles to the log's variance.
    """
    untilted = sum(group.size * (1 - 1 / (1 + nominal_odds(group))) ** 2 for group in system.groups)
    factors = max(2, sensitivity + untilted)
    timings = (group.timing if group.size else None for group in system.groups)
    scvs = [max(1, sum(time.scv() for time in timing)) if timing else 0 for timing in timings]
    return np.array([np.ceil(factors * scv / MAX_LOG_ODDS_VARIANCE) for scv in scvs])
