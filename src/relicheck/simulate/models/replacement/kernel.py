"""The compiled twin of `processes`. It draws the same random numbers in the same order."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate.compilation.jit import inline_jit, kernel
from relicheck.simulate.distributions import Fixed, pack
from relicheck.simulate.distributions.aged_variates import (
    cumulative_hazard,
    draw_life,
    residual_life,
)
from relicheck.simulate.distributions.variates import draw
from relicheck.simulate.event_log import NO_LOG, write
from relicheck.simulate.experiment import check_events
from relicheck.simulate.models.replacement.parts import PartModel, Sums

# The places in `Sums`.
PRESENT_REPLACEMENTS, PRESENT_FAILURES, FAILURES, DOWNTIME, PRESENT_LENGTH, LENGTH = range(6)
# The rows of `Packed.distributions`. An event has the number of the time that it takes.
REPLACEMENT, FAILURE, LIFE = range(3)
LOG_COLUMNS = 3  # the event, its time, and the part's age


class Packed(NamedTuple):
    """A `PartModel` as numbers.

    Attributes:
        biases_life: Whether a cycle's first life is stratified, and its failure made likely.
        first_probability: That a new part fails within the interval.
        means: Those of the two times, or none where downtime is counted as it is drawn.
    """

    distributions: Floats
    means: Floats
    interval: float
    kept_age: float
    discount_rate: float
    delay: float
    miss: float
    induced: float
    tie_tol: float
    min_probability: float
    first_probability: float
    is_repaired: bool
    biases_life: bool
    cycles: int
    log: Floats


def simulate(
    parts: Sequence[PartModel],
    rngs: Sequence[Generator],
    shared: Generator,
    runs: int,
    max_events: int,
    log: Floats = NO_LOG,
) -> tuple[int, Floats]:
    """The number of events, and each part's `Sums`, by run. A replay keeps a `log` of one run."""
    events, tables = 0, np.zeros((len(parts), runs, len(Sums._fields)))
    for part, rng, table in zip(parts, rngs, tables, strict=True):
        events += _make_runs(rng, _pack(part, log), table, max_events - events)
        check_events(events, max_events)
    return events, tables.transpose(0, 2, 1)


def _pack(part: PartModel, log: Floats) -> Packed:
    times = part.preventive_time, part.failure_time
    return Packed(
        distributions=pack([*times, part.life]),
        means=np.array([time.mean() for time in times if part.is_biased], dtype=float),
        interval=float(part.interval),
        kept_age=float(part.kept_age),
        discount_rate=float(part.discount_rate),
        delay=float(part.delay),
        miss=float(part.miss),
        induced=float(part.induced),
        tie_tol=part.tie_tol,
        min_probability=part.min_probability,
        first_probability=-math.expm1(-part.life.hazard_over(0, part.interval)),
        is_repaired=part.is_repaired,
        biases_life=part.is_biased and not isinstance(part.life, Fixed),
        cycles=part.cycles,
        log=log,
    )


@inline_jit
def _decide(part: Packed, probability: float, uniform: float, strata: int) -> tuple[bool, float]:
    """Whether an event happens, and the likelihood ratio of that outcome."""
    if not 0 < probability < 1:
        return probability > 0, 1.0
    sampled = max(probability, part.min_probability)
    if strata > 1:
        sampled = (min(int(sampled * strata), strata - 1) + 0.5) / strata
    if uniform < sampled:
        return True, probability / sampled
    return False, (1 - probability) / (1 - sampled)


@inline_jit
def _biased_life(
    part: Packed, age: float, left: float, uniform: float, strata: int
) -> tuple[float, float]:
    """The time to failure, or infinity if it outlasts the time `left`; and the likelihood ratio."""
    probability = part.first_probability
    if age or part.delay:
        before = cumulative_hazard(part.distributions, LIFE, age)
        after = cumulative_hazard(part.distributions, LIFE, age + left)
        probability = -math.expm1(before - after) if before < math.inf else 1.0
    fails, ratio = _decide(part, probability, uniform, strata)
    if not fails:
        return math.inf, ratio
    hazard = -math.log1p(-uniform * ratio)
    return min(residual_life(part.distributions, LIFE, age, hazard), left), ratio


@inline_jit
def _wait(part: Packed, sums: Floats, weight: float, elapsed: float, time: float) -> float:
    """Count a time that passes. Gives the time elapsed in the cycle after it."""
    rate, present = part.discount_rate, time
    if rate:
        present = math.exp(-rate * elapsed) * -math.expm1(-rate * time) / rate
    sums[LENGTH] += weight * time
    sums[PRESENT_LENGTH] += weight * present
    return elapsed + time


@inline_jit
def _stop(
    rng: Generator, part: Packed, sums: Floats, event: int, weight: float, elapsed: float
) -> float:
    """Count a failure or a planned replacement. Gives the time elapsed when the work is done."""
    present = weight * math.exp(-part.discount_rate * elapsed) if part.discount_rate else weight
    if event == FAILURE:
        sums[FAILURES] += weight
        sums[PRESENT_FAILURES] += present
    else:
        sums[PRESENT_REPLACEMENTS] += present
    time = draw(rng, part.distributions, event)
    sums[DOWNTIME] += weight * (part.means[event] if len(part.means) else time)
    if time:
        elapsed = _wait(part, sums, weight, elapsed, time)
    return elapsed


@inline_jit
def _note(part: Packed, event: int, time: float, age: float) -> None:
    if len(part.log):
        write(part.log, (float(event), time, age))


@inline_jit
def _next_interval(rng: Generator, part: Packed) -> float:
    return part.interval * (1 + part.delay * rng.random()) if part.delay else part.interval


@inline_jit
def _cycle(
    rng: Generator, part: Packed, sums: Floats, number: int, start: float, max_events: int
) -> tuple[int, float]:
    """From new at the time `start` until it is new again. Gives the events and the length."""
    age = worked = elapsed = 0.0
    events, weight, is_biased, left = 0, 1.0, part.biases_life, _next_interval(rng, part)
    while events <= max_events:
        if is_biased:
            stratum, strata = (0, 1) if events else (number, part.cycles)
            life, ratio = _biased_life(part, age, left, (stratum + rng.random()) / strata, strata)
            weight *= ratio
        else:
            life = draw_life(rng, part.distributions, LIFE, age)
        fails = life <= (left + part.tie_tol * (worked + left) if part.tie_tol else left)
        event, time = (FAILURE, life) if fails else (REPLACEMENT, left)
        age, worked, events = age + time, worked + time, events + 1
        elapsed = _wait(part, sums, weight, elapsed, time)
        _note(part, event, start + elapsed, age)
        elapsed = _stop(rng, part, sums, event, weight, elapsed)
        if fails:
            if not part.is_repaired:
                return events, elapsed
            age, left, is_biased = part.kept_age * worked, max(left - life, 0.0), False
            continue
        misses, ratio = _decide(part, part.miss, rng.random(), 1) if part.miss else (False, 1.0)
        weight *= ratio
        if not misses:
            break
        left = _next_interval(rng, part)
    if part.induced and events <= max_events:
        fails, ratio = _decide(part, part.induced, rng.random(), 1)
        if fails:
            _note(part, FAILURE, start + elapsed, 0.0)
            return events + 1, _stop(rng, part, sums, FAILURE, weight * ratio, elapsed)
    return events, elapsed


@kernel
def _make_runs(rng: Generator, part: Packed, table: Floats, max_events: int) -> int:
    events = 0
    for run in range(len(table)):
        sums, clock = table[run], 0.0
        for number in range(part.cycles):
            count, length = _cycle(rng, part, sums, number, clock, max_events - events)
            events, clock = events + count, clock + length
        if events > max_events:
            break
    return events
