"""The compiled twin of `processes` and `runs`, which skips the inspections that change nothing.

Items share only the crew's visits, and no long-run rate depends on that. So each is simulated
alone, for a like number of failures a run, and under jitter draws its intervals for itself.

The inspections that miss a failure are geometric: floor(E / -ln(1 - detection)), for a unit
exponential draw E. So are those that find a renewed object sound: floor(E / H), with H its
cumulative hazard over one interval. The life that ends the series is drawn given that it is shorter
than that.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relicheck.arrays import Floats
from relicheck.simulate.compilation.jit import inline_jit, kernel
from relicheck.simulate.distributions import Beta, hazards, pack
from relicheck.simulate.distributions.aged_variates import draw_life, residual_life
from relicheck.simulate.event_log import NO_LOG, write
from relicheck.simulate.experiment import check_events
from relicheck.simulate.models.inspection.items import LineModel, Model, ObjectModel, Schedule

INSPECTIONS, REPAIRS, DOWNTIME, LENGTH = range(4)  # what a run adds up
MIN_FAILURES = 32  # of each item in a run
MAX_FAILURES = 512  # many items get longer runs, up to this, to repay setting each one up
MAX_SKIPPED = 1e9  # inspections in a run, where those that find nothing are skipped
MAX_STEPPED = 4096.0  # where each is simulated
Streams = tuple[Generator, Generator]  # an item's own generator, and that of the crew's jitter
# A row of the log starts with its kind. A service that has FAILED or is PREVENTED has the life, the
# length and the age that it leaves. SOUND services and PATROLS have their number and their length.
# A DAMAGE has its time since the patrols before these, its downtime and its misses.
FAILED, PREVENTED, SOUND, PATROLS, DAMAGE = 0.0, 1.0, 2.0, 3.0, 4.0
LOG_COLUMNS = 4


class Services(NamedTuple):
    """How an object ages, and how many of its services a run discards and counts.

    A renewed object also has its `hazard` over an interval, and `skips` sound ones if that pays.
    """

    keeps: float
    tie_break: float
    first_age: float
    warm_up: int
    counted: int
    life: Floats
    skips: bool
    hazard: float


def simulate(
    items: Sequence[Model],
    rngs: Sequence[Generator],
    crew: Generator,
    runs: int,
    max_events: int,
    counted: int | None = None,
    log: Floats = NO_LOG,
) -> tuple[int, Floats]:
    """The number of events, and each item's inspections, repairs, downtime and length, by run.

    A replay sets the services or patrols that are `counted` in a run, and keeps a `log`.
    """
    events, tables = 0, np.zeros((len(items), 4, runs))
    failures = min(max(len(items), MIN_FAILURES), MAX_FAILURES)
    for item, rng, table in zip(items, rngs, tables, strict=True):
        plan, left = item.schedule, max_events - events
        streams = (rng, rng.spawn(1)[0] if plan.jitter else crew)
        if isinstance(item, LineModel):
            rate = item.damage_rate
            patrols = _inspections_for(failures, rate * plan.interval, skips=not plan.jitter)
            gap = 1 / rate if rate else math.inf
            events += _run_line(streams, plan, gap, counted or patrols, table, left, log)
        else:
            run = _run_renewed if item.renewed else _run_repaired
            events += run(streams, plan, _pack_object(item, failures, counted), table, left, log)
        check_events(events, max_events)
    return events, tables


def _pack_object(item: ObjectModel, failures: int, counted: int | None) -> Services:
    """For runs with about so many failures, unless the `counted` services are given."""
    skips, hazard, services = False, item.max_hazard, failures
    if item.renewed:
        # Skipping pays where few intervals hold a failure, and fewer still if inversion is slow.
        threshold = 0.01 if isinstance(item.life, Beta) else 0.25
        skips = not (item.schedule.jitter or item.warm_up) and hazard < threshold
        services = _inspections_for(failures, -math.expm1(-hazard), skips)
    ageing = (float(item.keeps), item.tie_break, item.first_age, item.warm_up)
    counted = counted or max(item.warm_up, services)
    return Services(*ageing, counted, pack([item.life]), skips, hazard)


def _inspections_for(failures: int, per_inspection: float, skips: bool) -> int:
    """How many inspections find about so many failures."""
    limit = MAX_SKIPPED if skips else MAX_STEPPED
    return math.ceil(failures / max(per_inspection, failures / limit))


@inline_jit
def _wait(crew: Generator, plan: Schedule, count: float) -> float:
    """The time that so many inspections take to come."""
    visits = count * plan.every
    if plan.jitter == 0:
        return visits * plan.period
    lateness = 0.0
    for _ in range(int(visits)):
        lateness += 2 * crew.random() - 1
    return (visits + plan.jitter * lateness) * plan.period


@inline_jit
def _jittered_visits(plan: Schedule, count: float) -> float:
    """The visits that so many inspections take to simulate, which count as events."""
    return count * plan.every if plan.jitter else 0.0


@inline_jit
def _misses(rng: Generator, plan: Schedule) -> float:
    """How many inspections miss a failure before one finds it."""
    is_blind = plan.blind_share > 0 and rng.random() < plan.blind_share
    scale = plan.blind_miss_scale if is_blind else plan.miss_scale
    return float(np.floor(scale * rng.standard_exponential())) if scale else 0.0


@inline_jit
def draw_short_life(rng: Generator, life: Floats, limit: float, probability: float) -> float:
    """A life given that it ends before `limit`, which has this probability, below a half."""
    if life[0, 0] != hazards.GAMMA:
        return residual_life(life, 0, 0.0, -math.log1p(-probability * rng.random()))
    # Inverting the gamma CDF is slow, so this is rejection sampling. The proposal has the density
    # x ** (shape - reach - 1), and the rest, x ** reach × exp(-x), is greatest at `reach`.
    reach, shape = limit / life[0, 1], life[0, 2]
    while True:
        depth = rng.standard_exponential() / (shape - reach)
        share = math.exp(-depth)
        if rng.standard_exponential() > reach * (depth + share - 1):
            return limit * share


@inline_jit
def _add(
    table: Floats, run: int, count: float, repairs: float, downtime: float, length: float
) -> None:
    table[INSPECTIONS, run] += count
    table[REPAIRS, run] += repairs
    table[DOWNTIME, run] += downtime
    table[LENGTH, run] += length


@kernel
def _run_repaired(
    streams: Streams,
    plan: Schedule,
    services: Services,
    table: Floats,
    max_events: int,
    log: Floats,
) -> int:
    """Runs of an object that is left to age until it is found failed. Gives the events."""
    (rng, crew), packed = streams, services.life
    events, interval = 0.0, plan.period * plan.every
    for run in range(table.shape[1]):
        age = services.first_age
        for service in range(-services.warm_up, services.counted):
            life, misses = draw_life(rng, packed, 0, age), _misses(rng, plan)
            count = max(np.ceil(life * services.tie_break / interval), 1.0)
            events += 2 + _jittered_visits(plan, count + misses)
            if events > max_events:
                return max_events + 1
            length = count * interval
            if plan.jitter:
                count, length = 1.0, _wait(crew, plan, 1.0)
                while length < life:
                    count, length = count + 1, length + _wait(crew, plan, 1.0)
            length += _wait(crew, plan, misses)
            if services.keeps:
                age = services.keeps * (age + life)
            if len(log):
                write(log, (FAILED, life, length, age))
            if service >= 0:
                _add(table, run, count + misses, 1.0, max(length - life, 0.0), length)
    return int(events)


@kernel
def _run_renewed(
    streams: Streams,
    plan: Schedule,
    services: Services,
    table: Floats,
    max_events: int,
    log: Floats,
) -> int:
    """Runs of an object that every inspection renews or repairs. Gives the events."""
    (rng, crew), packed, hazard = streams, services.life, services.hazard
    events, failing = 0.0, -math.expm1(-hazard)
    for run in range(table.shape[1]):
        age, service = services.first_age, float(-services.warm_up)
        while service < services.counted or (age > 0 and services.warm_up == 0):
            events += 1 + _jittered_visits(plan, 1.0)
            if events > max_events:
                return max_events + 1
            if services.skips and age == 0:
                sound = min(np.floor(rng.standard_exponential() / hazard), services.counted)
                length = _wait(crew, plan, sound)
                _add(table, run, sound, 0.0, 0.0, length)
                if len(log):
                    write(log, (SOUND, sound, length))
                service += sound
                if sound == services.counted:
                    continue
                life = draw_short_life(rng, packed, plan.period * plan.every, failing)
            else:
                life = draw_life(rng, packed, 0, age)
            length = _wait(crew, plan, 1.0)
            failed = life * services.tie_break <= length
            age = services.keeps * (age + life) if failed and services.keeps else 0.0
            if len(log):
                write(log, (FAILED if failed else PREVENTED, life, length, age))
            if service >= 0:
                _add(table, run, 1.0, 1.0 * failed, max(length - life, 0.0), length)
            service += 1
            events += failed
    return int(events)


@kernel
def _run_line(
    streams: Streams,
    plan: Schedule,
    gap: float,
    patrols: int,
    table: Floats,
    max_events: int,
    log: Floats,
) -> int:
    """Runs of so many patrols, with damages a mean time `gap` apart. Gives the events."""
    rng, crew = streams
    events, interval = 0.0, plan.period * plan.every
    arrival = gap * rng.standard_exponential()  # counted from the last patrol
    for run in range(table.shape[1]):
        left = float(patrols)
        while left:
            count = 1.0 if plan.jitter else min(np.floor(arrival / interval) + 1, left)
            events += max(1.0, _jittered_visits(plan, 1.0))
            if events > max_events:
                return max_events + 1
            length = _wait(crew, plan, count)
            _add(table, run, count, 0.0, 0.0, length)
            if len(log):
                write(log, (PATROLS, count, length))
            while arrival < length:
                misses = _misses(rng, plan)
                events += 2 + _jittered_visits(plan, misses)
                if events > max_events:
                    return max_events + 1
                table[REPAIRS, run] += 1
                downtime = length - arrival + _wait(crew, plan, misses)
                table[DOWNTIME, run] += downtime
                if len(log):
                    write(log, (DAMAGE, arrival, downtime, misses))
                arrival += gap * rng.standard_exponential()
            arrival -= length
            left -= count
    return int(events)
