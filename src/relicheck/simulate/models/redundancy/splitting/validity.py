"""Where splitting is offered. It is unbiased elsewhere too, but its intervals would mislead.

Splitting forces the failures of a target's own units, and leaves all else to chance. A loss that
comes mostly by some other rare event would be missing from a sample, with nothing to show it.
"""

import math

import numpy as np
from scipy import special

from relicheck.simulate.distributions import Distribution
from relicheck.simulate.models.redundancy.splitting.targets import (
    Target,
    base_level,
    rough_scores,
    timed_groups,
    timed_level,
)
from relicheck.simulate.models.redundancy.system import System, Timing
from relicheck.simulate.models.redundancy.tilting import nominal_odds
from relicheck.simulate.safety_factors import (
    MAX_AGE_EFFECT,
    MAX_REPAIR_TAIL_EFFECT,
    MAX_UNFORCED_SCORE,
    MIN_MEASURED_SHARE,
    MIN_UNFORCED_SHARE,
)

# The cost of a run grows with the square of the units.
MAX_UNITS = 200
# The hazard over one repair is a difference of cumulative hazards, and needs some digits.
MIN_ODDS = 1e-12


def is_valid(system: System, targets: list[Target], length: float) -> bool:
    """For runs of this length."""
    odds = [(group.size, nominal_odds(group)) for group, _ in system.timed()]
    if not targets or any(each < MIN_ODDS for _, each in odds):
        return False
    # Overloaded crews leave no end to an excursion.
    if system.crews and sum(size * each / (1 + each) for size, each in odds) >= system.crews:
        return False
    for elements, loss in system.measured.items():
        if loss < MIN_MEASURED_SHARE * max(system.elements[e].losses[-1] for e in elements):
            return False
    return all(
        _age_effect(system, target) <= math.log(MAX_AGE_EFFECT)
        and _repair_tail_effect(system, target) <= math.log(MAX_REPAIR_TAIL_EFFECT)
        and not _is_blocked_unseen(system, target, targets, length)
        for target in targets
    )


def _depth(system: System, target: Target) -> int:
    """The failures that must be forced before it loses anything."""
    return max(timed_level(system, target.needs) - base_level(system, target), 1)


def _age_effect(system: System, target: Target) -> float:
    """The logarithm of the factor by which the units' ages raise the loss's mean square."""
    factors = (_age_factor(timing) for _, timing in timed_groups(system, target))
    return _depth(system, target) * math.log(max(factors, default=1))


def _age_factor(timing: Timing) -> float:
    """E[p²] / E[p]² over a unit's stationary age, for its probability p of failing within a repair.

    For short repairs that is p at the age of failure, over the odds. A fixed life has no hazard
    rate by which to force it.
    """
    life, repair = timing.life, timing.repair.mean()
    if not life.scv():
        return math.inf
    cdf = special.expit(np.arange(-30, 12, 0.5))
    hazards = np.array([life.hazard_over(life.quantile(p), repair) for p in cdf.tolist()])
    failing = np.average(-np.expm1(-hazards), weights=cdf * (1 - cdf))
    return max(float(failing) * life.mean() / repair, 1)


def _repair_tail_effect(system: System, target: Target) -> float:
    """The logarithm of the factor by which very old repairs make the remaining failures likelier.

    Those fall within a few long repairs: one for each crew, or else one for each unit.
    """
    depth = _depth(system, target)
    groups = system.timed() if system.crews else timed_groups(system, target)
    growth = max((_residual_growth(timing.repair) for _, timing in groups), default=1)
    return math.log(growth) * max(depth / (system.crews or depth), 1)


def _residual_growth(repair: Distribution) -> float:
    """How much longer a repair has to go if it is the longest of 10,000, than if of three."""
    early, late = (repair.residual_life(repair.quantile(p), 1) for p in (2 / 3, 0.9999))
    return max(late / early, 1) if early else 1


def _is_blocked_unseen(system: System, target: Target, every: list[Target], length: float) -> bool:
    """Whether much is lost while other units' long repairs, seldom seen, hold all the crews."""
    own = timed_groups(system, target)
    if not (crews := system.crews):
        return False
    total = np.sum([rough_scores(system, each) for each in every], axis=0)
    rate = max(1 / timing.life.mean() for _, timing in own)
    units, depth = sum(group.size for group, _ in own), _depth(system, target)
    others = [(g, timing) for g, timing in system.timed() if g.element not in target.caps]
    for repair in {timing.repair.mean() for _, timing in others}:
        slow = [group for group, timing in others if timing.repair.mean() >= repair]
        size, load = sum(g.size for g in slow), sum(g.size * nominal_odds(g) for g in slow)
        blocked = special.comb(size, crews) * (load / size) ** crews
        starved = min(1, special.perm(units, depth) * min(1, rate * repair / crews) ** depth)
        share = min(1, blocked * starved * max(target.min_loss / total[0], 1 / total[1]))
        seen_per_run = blocked * (1 + crews * length / repair)
        if share > max(MIN_UNFORCED_SHARE, MAX_UNFORCED_SCORE * seen_per_run):
            return True
    return False
