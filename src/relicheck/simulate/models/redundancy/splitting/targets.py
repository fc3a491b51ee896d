"""The targets of splitting, their levels, and the effort that each gets.

A target is one element that can lose output, or the elements of a measured state. Its level is the
number of its timed units that are down, counted up to a cap in each element. Every loss belongs to
one target: the measured state if it is one, and otherwise the element that loses most.

The distributions' means share out the effort, but cannot bias the estimate.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from relicheck.arrays import Floats
from relicheck.simulate.models.redundancy.system import Group, System, Timing
from relicheck.simulate.models.redundancy.tilting import nominal_odds

# The least effort for a target, beside 1 for the greatest. The guess at its loss may be far off.
MIN_EFFORT = 1 / 4


class Target(NamedTuple):
    """A way to lose output.

    Attributes:
        needs: By element, the fewest units down with which it can own a loss.
        caps: By element, the units down beyond which its loss rises no more.
        min_loss, max_loss: The shares of the output that it loses at those two.
    """

    needs: Mapping[int, int]
    caps: Mapping[int, int]
    min_loss: float
    max_loss: float


def find_targets(system: System) -> list[Target]:
    """Those that can happen."""
    targets = []
    for index, element in enumerate(system.elements):
        losses, worst = element.losses, element.losses[-1]
        steps = [(down, loss) for down, loss in enumerate(losses) if loss]
        steps = steps[: losses.index(worst) - losses.count(0) + 1]
        if measured := system.measured.get(frozenset([index])):
            steps.append((element.down_at, measured))
        if steps:
            downs, shares = zip(*steps, strict=True)
            targets.append(
                Target({index: min(downs)}, {index: max(downs)}, min(shares), max(shares))
            )
    for elements, loss in system.measured.items():
        if loss and len(elements) > 1:
            needs = {index: system.elements[index].down_at for index in sorted(elements)}
            targets.append(Target(needs, needs, loss, loss))
    return [target for target in targets if rough_probability(system, target.needs)]


def timed_groups(system: System, target: Target) -> list[tuple[Group, Timing]]:
    return [(group, timing) for group, timing in system.timed() if group.element in target.caps]


def timed_level(system: System, counts: Mapping[int, int]) -> int:
    """The level at which these elements have so many units down."""
    timed = {group.element for group, _ in system.timed()}
    return sum(count for element, count in counts.items() if element in timed)


def base_level(system: System, target: Target) -> int:
    """The level up to which a plain run needs no help: the mean number of units down."""
    means = dict.fromkeys(target.caps, 0.0)
    for group, timing in timed_groups(system, target):
        means[group.element] += group.size * timing.repair.mean() / timing.cycle
    return int(sum(min(mean, target.caps[element]) for element, mean in means.items()))


def rough_scores(system: System, target: Target) -> Floats:
    """The order of magnitude of what it adds to the share of output lost, and to `degraded`."""
    some, most = rough_probability(system, target.needs), rough_probability(system, target.caps)
    return np.array([max(some * target.min_loss, most * target.max_loss), some])


def efforts(system: System, targets: list[Target]) -> Floats:
    scores = np.array([rough_scores(system, target) for target in targets])
    shares: Floats = (scores / scores.max(axis=0)).max(axis=1)
    return np.maximum(np.sqrt(shares), MIN_EFFORT)


def rough_probability(system: System, counts: Mapping[int, int]) -> float:
    """Of so many units down: a birth-death chain's leading term, and that of a common cause."""
    probability = 1.0
    for index, count in counts.items():
        groups = [group for group in system.groups if group.element == index]
        odds = sorted((nominal_odds(g) for g in groups for _ in range(g.size)), reverse=True)
        ways = special.comb(np.count_nonzero(odds), count)
        queueing = math.prod(max(1, k / (system.crews or k)) for k in range(1, count + 1))
        common = system.elements[index].common_cause * sum(odds)
        probability *= min(1, ways * math.prod(odds[:count]) * queueing + common)
    return probability
