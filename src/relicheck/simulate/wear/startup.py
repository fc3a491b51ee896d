"""How each subsystem's runs escape start-up bias.

Cycles between returns to one state are independent and alike, so their mean income over their mean
length is the long-run rate, with no start-up at all. Any recurrent state will do. A short trial
history picks one that comes often; it decides how runs are cut, and none of its numbers are used.

- A graded subsystem has such a state in each recurrent class c. From new it settles in c with
  probability p_c, and its expected rate is Σ p_c g_c: one part for each class estimates p_c g_c.
- Continuous wear regenerates when an action of a given duration leaves no wear and the speed is
  drawn afresh. Wear that piles up for ever has the limit 1, where it regenerates every period.
- Otherwise each run warms up from new. A period multiplies a difference in wear by
  keeps / (1 + γt), and the warm-up lasts until the product of these factors is negligible.
"""

import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components

from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.laws import Beta, Fixed, Uniform, Weibull
from relicheck.simulate.wear.parts import (
    FORGOTTEN,
    TRANSIENT,
    Graded,
    Restart,
    Step,
    Wearing,
)
from relicheck.simulate.wear.processes import (
    GradedSubsystem,
    Process,
    WearingSubsystem,
    plant_for,
)

TRIAL_WARM_UPS = 10
LONGEST_TRIAL = 20_000
GRADED_TRIAL = 1000
# No normal error is ever this many standard deviations.
NOISE_REACH = 9


class Trial(NamedTuple):
    """What the second half of a trial history showed."""

    home: Restart | None
    mean_span: float


def try_out(part: Wearing) -> tuple[Wearing, float]:
    """The part with its home, if it has one, and the typical time between its inspections."""
    worn_out = _wears_out(part)
    if worn_out:
        part = replace(part, persistence=0)  # at wear 1 the speed makes no difference
    plant = plant_for(part)
    subsystem = WearingSubsystem(plant, part, np.random.default_rng(0))
    [trial] = plant.run(_run_trial(subsystem, worn_out))
    if trial.mean_span == 0:
        raise InputError(
            f"subsystem {quote(part.spec.name)}: its policy lets wear reach 1, where it fails "
            "again at once and the clock stops: give the action when failed a duration, or a "
            "keeps below 1"
        )
    return replace(part, home=trial.home), trial.mean_span


def _run_trial(subsystem: WearingSubsystem, worn_out: bool) -> Process[Trial]:
    subsystem.begin_new()
    if worn_out:
        subsystem.wear = 1.0
    restarts: list[Restart | None] = []
    spans, warm_ups = [], 0.0
    while warm_ups < TRIAL_WARM_UPS and len(restarts) < LONGEST_TRIAL:
        period = yield from subsystem.pass_period()
        regenerates = subsystem.wear == worn_out and not subsystem.speed_lasts
        restarts.append(Restart(subsystem.wear, subsystem.duration) if regenerates else None)
        spans.append(period.span)
        warm_ups += math.log(subsystem.part.least_memory if worn_out else period.memory, FORGOTTEN)
    half = len(restarts) // 2
    late = Counter(filter(None, restarts[half:]))
    home, returns = late.most_common(1)[0] if late else (None, 0)
    # Cycles longer than a few warm-ups would cost more than those do.
    return Trial(home if returns >= warm_ups / 4 else None, float(np.mean(spans[half:])))


def _wears_out(part: Wearing) -> bool:
    """Whether the subsystem is certain to reach a wear from which no action ever takes any away."""
    speed, failure = part.spec.wear_speed, part.spec.failure
    can_fail = isinstance(failure, Weibull) or failure.rate > 0
    policies = (part.working, part.failed) if can_fail else (part.working,)
    always_works = part.calls_inspector or all(
        step.action.duration < part.period for step in part.working
    )
    if speed == Fixed(value=0) or not always_works:
        return False
    edge = max(map(_neglected_from, policies))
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
    return [replace(each, homes=homes) for each in parts]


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
