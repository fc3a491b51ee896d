"""The regenerative method for wear: choosing regeneration states, or else a warm-up.

Cycles between returns to one state are i.i.d., so their mean income over their mean length is the
long-run rate, with no initialisation bias. Any recurrent state will do. A short trial picks one
that comes often. It decides how runs are cut, and none of its numbers are used.

- A graded subsystem has such a state in each recurrent class c. From new it settles in c with
  probability p_c, and its expected rate is Σ p_c g_c: each class's own runs estimate p_c g_c.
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

from relicheck.scenarios.distributions import Weibull
from relicheck.scenarios.errors import InputError, quote
from relicheck.simulate.distributions import Beta, Fixed, Triangular, Uniform
from relicheck.simulate.experiment import OutOfEventsError
from relicheck.simulate.models.wear import subsystems
from relicheck.simulate.models.wear.subsystems import GradedModel, Simulate, WearingModel

TRIAL_RUNS = 10  # for each candidate state: enough to tell a frequent one from a rare one
TRIAL_PERIODS = 1000  # of a graded subsystem, whose second half shows its commonest grade
# No normal error is ever this many standard deviations.
MAX_NOISE_SIGMAS = 9
# With several recurrent classes it is the number of runs that counts, and not their length.
MULTICHAIN_PERIODS = 8


def choose_state(model: WearingModel, simulate: Simulate, limits: Iterable[int]) -> WearingModel:
    """The subsystem with the regeneration state of the shortest runs, or none if a warm-up wins.

    `limits` are rising limits on the events of a run. Within each, cycles are preferred.
    """
    if _wears_out(model):
        _refuse_endless_failures(model)
        model = replace(model, persistence=0)  # at wear 1 the speed makes no difference
        wear, steps = 1.0, [*model.working, *model.failed]
    else:
        renewals = [step for step in model.working + model.failed if step.keeps == Fixed(0)]
        wear, steps = 0.0, renewals if model.persistence < 1 else []
    states = sorted({subsystems.Regeneration(wear, step.action.duration) for step in steps})
    candidates = [replace(model, regeneration_state=state) for state in states]
    for limit in limits if candidates else ():
        costs = [_trial_events(candidate, simulate, limit) for candidate in candidates]
        if min(costs) < math.inf:
            return candidates[costs.index(min(costs))]
        if _trial_events(model, simulate, limit) < math.inf:
            break
    return model


def _trial_events(model: WearingModel, simulate: Simulate, limit: int) -> float:
    """The events of a few runs, or infinity if they average more than `limit`."""
    try:
        events, _ = simulate([model], [np.random.default_rng(0)], TRIAL_RUNS, TRIAL_RUNS * limit)
    except OutOfEventsError:
        return math.inf
    return events


def _refuse_endless_failures(model: WearingModel) -> None:
    repair = model.failed[-1].action
    takes_no_time = not (repair.duration or model.safe_time)
    if model.calls_inspector and _hazard_is_unbounded(model) and takes_no_time:
        raise InputError(
            f"subsystem {quote(model.spec.name)}: its policy lets wear reach 1, where it fails "
            f"again at once and the clock stops: give {quote(repair.name)} a "
            "duration, or a keeps below 1"
        )


def _hazard_is_unbounded(model: WearingModel) -> bool:
    failure = model.spec.failure
    return isinstance(failure, Weibull) or (failure.rate > 0 and failure.wear_exponent > 0)


def _wears_out(model: WearingModel) -> bool:
    """Whether the subsystem is certain to end where no action takes any wear away again.

    Under a hazard that grows without bound, it suffices that no repair removes wear: the
    probabilities of surviving each period of a series of failures have a finite sum, so some
    series never ends.
    """
    speed = model.wear_speed
    stops = [step.action.duration for step in model.working]
    if speed == Fixed(0) or (max(stops) >= model.period and not model.calls_inspector):
        return False
    working, failed = _unmaintained_from(model.working), _unmaintained_from(model.failed)
    stop = max(model.failed[-1].action.duration, stops[-1] if model.safe_time else 0)
    restarts = model.calls_inspector or stop + model.safe_time < model.period
    if not model.can_fail:
        threshold = working
    elif restarts and _hazard_is_unbounded(model):
        threshold = failed
    else:
        threshold = max(working, failed)
    can_jump = not isinstance(speed, Fixed | Uniform | Triangular | Beta) and model.persistence < 1
    return threshold == 0 or (can_jump and threshold + MAX_NOISE_SIGMAS * model.noise < 1)


def _unmaintained_from(steps: tuple[subsystems.Step, ...]) -> float:
    """The wear from which no action removes any, or infinity if the last action does."""
    threshold = math.inf
    for step in reversed(steps):
        if step.keeps != Fixed(1):
            break
        threshold = step.wear
    return threshold


def split_by_class(model: GradedModel) -> list[GradedModel]:
    """One copy for each recurrent class that a new subsystem can reach."""
    classes = _recurrent_classes(model)
    states = [_commonest_grade(model, grades) for grades in classes]
    if len(states) > 1:
        state_of = {g: state for state, grades in zip(states, classes, strict=True) for g in grades}
        class_of = tuple(
            state_of.get(grade, subsystems.TRANSIENT) for grade in range(len(model.moves))
        )
        model = replace(model, class_of=class_of, periods=MULTICHAIN_PERIODS)
    return [replace(model, regeneration_state=state) for state in states]


def _recurrent_classes(model: GradedModel) -> list[list[int]]:
    """The closed communicating classes that can be reached from the first grade."""
    size = len(model.moves)
    sources, targets = np.array([(g, t) for g in range(size) for t in model.moves[g].grades]).T
    graph = csr_matrix((np.ones(len(sources)), (sources, targets)), shape=(size, size))
    _, labels = connected_components(graph, connection="strong")
    transient = set(labels[sources[labels[sources] != labels[targets]]])
    classes: dict[int, list[int]] = {}
    for grade in sorted(breadth_first_order(graph, 0, return_predecessors=False)):
        if labels[grade] not in transient:
            classes.setdefault(labels[grade], []).append(int(grade))
    return list(classes.values())


def _commonest_grade(model: GradedModel, grades: list[int]) -> int:
    """Of a recurrent class, the grade that a trial visits most often."""
    rng, path = np.random.default_rng(0), [grades[0]]
    for _ in range(TRIAL_PERIODS if len(grades) > 1 else 1):
        path.append(model.next_grade(path[-1], rng))
    return Counter(path[-TRIAL_PERIODS // 2 :]).most_common(1)[0][0]
