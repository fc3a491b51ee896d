"""How each subsystem's runs escape start-up bias.

Cycles between returns to one state are independent and alike, so their mean income over their mean
length is the long-run rate, with no start-up at all. Any recurrent state will do. A short trial
picks one that comes often; it decides how runs are cut, and none of its numbers are used.

- A graded subsystem has such a state in each recurrent class c. From new it settles in c with
  probability p_c, and its expected rate is Σ p_c g_c: one part for each class estimates p_c g_c.
- Continuous wear regenerates when an action of a given duration leaves no wear and the speed is
  drawn afresh. Wear that piles up for ever has the limit 1, where it regenerates every period.
- Otherwise each run warms up from new. A period multiplies a difference in wear by
  keeps / (1 + γt), and the warm-up lasts until the product of these factors is negligible.
"""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components

from relicheck.scenarios.distributions import Beta, Fixed, Uniform, Weibull
from relicheck.scenarios.errors import InputError, quote
from relicheck.simulate.experiment import OutOfEventsError
from relicheck.simulate.models.wear.parts import TRANSIENT, Graded, Restart, Simulate, Step, Wearing
from relicheck.simulate.models.wear.processes import GradedSubsystem, Process, plant_for

TRIAL_RUNS = 10
GRADED_TRIAL = 1000
# No normal error is ever this many standard deviations.
NOISE_REACH = 9
# With several recurrent classes it is the number of runs that counts, and not their length.
SHORT_RUN = 8


def find_home(part: Wearing, simulate: Simulate, patience: Iterable[int]) -> Wearing:
    """The part with the home that gives the shortest runs, or with none if a warm-up does better.

    `patience` holds rising limits on the events of a run. Within each, cycles are preferred.
    """
    if _wears_out(part):
        _refuse_endless_failures(part)
        part = replace(part, persistence=0)  # at wear 1 the speed makes no difference
        homes = {Restart(1.0, step.action.duration) for step in part.working + part.failed}
    else:
        renewals = [step for step in part.working + part.failed if step.keeps == Fixed(value=0)]
        homes = {Restart(0.0, step.action.duration) for step in renewals if part.persistence < 1}
    candidates = [replace(part, home=home) for home in sorted(homes)]
    for limit in patience if candidates else ():
        efforts = [_effort(candidate, simulate, limit) for candidate in candidates]
        if min(efforts) < math.inf:
            return candidates[efforts.index(min(efforts))]
        if _effort(part, simulate, limit) < math.inf:
            break
    return part


def _effort(part: Wearing, simulate: Simulate, limit: int) -> float:
    try:
        events, _ = simulate([part], [np.random.default_rng(0)], TRIAL_RUNS, TRIAL_RUNS * limit)
    except OutOfEventsError:
        return math.inf
    return events


def _refuse_endless_failures(part: Wearing) -> None:
    if part.calls_inspector and _hazard_is_unbounded(part) and not part.failed[-1].action.duration:
        raise InputError(
            f"subsystem {quote(part.spec.name)}: its policy lets wear reach 1, where it fails "
            f"again at once and the clock stops: give {quote(part.failed[-1].action.name)} a "
            "duration, or a keeps below 1"
        )


def _hazard_is_unbounded(part: Wearing) -> bool:
    failure = part.spec.failure
    return isinstance(failure, Weibull) or (failure.rate > 0 and failure.wear_exponent > 0)


def _wears_out(part: Wearing) -> bool:
    """Whether the subsystem is certain to end where no action takes any wear away again.

    Under a hazard that grows without bound, that only takes neglect when failed: the chances of
    surviving the periods of a series of failures have a finite sum, so some series never ends.
    """
    speed = part.spec.wear_speed
    stops = [step.action.duration for step in part.working]
    if speed == Fixed(value=0) or (max(stops) >= part.period and not part.calls_inspector):
        return False
    working, failed = _neglected_from(part.working), _neglected_from(part.failed)
    restarts = part.calls_inspector or part.failed[-1].action.duration < part.period
    if not part.can_fail:
        edge = working
    elif restarts and _hazard_is_unbounded(part):
        edge = failed
    else:
        edge = max(working, failed)
    can_leap = not isinstance(speed, Fixed | Uniform | Beta) and part.persistence < 1
    return edge == 0 or (can_leap and edge + NOISE_REACH * part.noise < 1)


def _neglected_from(steps: tuple[Step, ...]) -> float:
    edge = math.inf
    for step in reversed(steps):
        if step.keeps != Fixed(value=1):
            break
        edge = step.wear
    return edge


def split_by_class(part: Graded) -> list[Graded]:
    """One part for each recurrent class that a new subsystem can reach."""
    classes = _recurrent_classes(part)
    parts = [replace(part, home=_commonest_grade(part, grades)) for grades in classes]
    if len(parts) == 1:
        return parts
    home_of = {g: each.home for each, grades in zip(parts, classes, strict=True) for g in grades}
    homes = tuple(home_of.get(grade, TRANSIENT) for grade in range(len(part.moves)))
    return [replace(each, homes=homes, periods=SHORT_RUN) for each in parts]


def _recurrent_classes(part: Graded) -> list[list[int]]:
    size = len(part.moves)
    sources, targets = np.array([(g, t) for g in range(size) for t in part.moves[g].grades]).T
    graph = csr_matrix((np.ones(len(sources)), (sources, targets)), shape=(size, size))
    _, labels = connected_components(graph, connection="strong")
    leaky = set(labels[sources[labels[sources] != labels[targets]]])
    classes: dict[int, list[int]] = {}
    for grade in sorted(breadth_first_order(graph, 0, return_predecessors=False)):
        if labels[grade] not in leaky:
            classes.setdefault(labels[grade], []).append(int(grade))
    return list(classes.values())


def _commonest_grade(part: Graded, grades: list[int]) -> int:
    if len(grades) == 1:
        return grades[0]
    plant = plant_for(part)
    subsystem = GradedSubsystem(plant, replace(part, home=grades[0]), np.random.default_rng(0))
    [seen] = plant.run(_walk(subsystem))
    return Counter(seen[len(seen) // 2 :]).most_common(1)[0][0]


def _walk(subsystem: GradedSubsystem) -> Process[list[int]]:
    seen = []
    for _ in range(GRADED_TRIAL):
        yield from subsystem.pass_period()
        seen.append(subsystem.grade)
    return seen
