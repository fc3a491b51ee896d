"""The compiled twin of `processes` and `histories`, which leaps over looks that change nothing.

Items share only the crew's calendar, and no long-run rate depends on that. So each is simulated
alone, for a like number of failures a run, and under jitter draws its intervals for itself.

The looks that miss a failure are geometric: floor(E / -ln(1 - detection)), for a unit exponential
draw E. So are the visits that find a renewed object sound: floor(E / H), with H its cumulative
hazard over one interval. The life that ends the series is drawn given that it is shorter than that.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relicheck.arrays import Floats
from relicheck.scenarios.distributions import Beta
from relicheck.simulate.aged_variates import draw_remaining, time_to_gather
from relicheck.simulate.ageing import hazard_between
from relicheck.simulate.compilation.jit import kernel, lean
from relicheck.simulate.draws import GAMMA, pack
from relicheck.simulate.experiment import check_events
from relicheck.simulate.models.inspection.items import (
    DOWNTIME,
    LOOKS,
    REPAIRS,
    SPAN,
    Watch,
    WatchedItem,
    WatchedLine,
    WatchedObject,
)
from relicheck.simulate.variates import draw

Generator = np.random.Generator
# The failures of each item in a run. Many items get longer runs, to repay setting each one up.
FEWEST_FAILURES, MOST_FAILURES = 32, 512
# The most looks in a run, where they are leapt over and where each is simulated.
MOST_LEAPT, MOST_STEPPED = 1e9, 4096.0


class Looks(NamedTuple):
    """A `Watch`, with the geometric laws of its misses."""

    period: float
    every: float
    jitter: float
    blind_share: float
    miss_scale: float
    blind_miss_scale: float


class Services(NamedTuple):
    """How an object ages, and how many of its services a run discards and counts."""

    keeps: float
    hurry: float
    first_age: float
    warm_up: int
    counted: int


def simulate(
    items: Sequence[WatchedItem],
    rngs: Sequence[Generator],
    crew: Generator,
    runs: int,
    max_events: int,
) -> tuple[int, Floats]:
    """The number of events, and for each item its looks, repairs, downtime and span, run by run."""
    events, tables = 0, np.zeros((len(items), 4, runs))
    failures = min(max(len(items), FEWEST_FAILURES), MOST_FAILURES)
    for item, rng, table in zip(items, rngs, tables, strict=True):
        calendar = rng.spawn(1)[0] if item.watch.jitter else crew
        events += _simulate_item(item, rng, calendar, failures, table, max_events - events)
        check_events(events, max_events)
    return events, tables


def _simulate_item(
    item: WatchedItem,
    rng: Generator,
    crew: Generator,
    failures: int,
    table: Floats,
    max_events: int,
) -> int:
    watch, looks = item.watch, _pack_watch(item.watch)
    if isinstance(item, WatchedLine):
        patrols = _looks_for(failures, item.damage_rate * watch.interval, leaps=not watch.jitter)
        gap = 1 / item.damage_rate if item.damage_rate else math.inf
        return _run_line(rng, crew, looks, gap, patrols, table, max_events)
    laws = pack([item.life])
    counted = max(item.warm_up, failures)
    services = Services(float(item.keeps), item.hurry, item.first_age, item.warm_up, counted)
    if not item.renewed:
        return _run_repaired(rng, crew, looks, laws, services, table, max_events)
    hazard = hazard_between(item.life, 0, watch.interval * (1 + watch.jitter) / item.hurry)
    leaps = _pays_to_leap(item, hazard)
    visits = _looks_for(failures, -math.expm1(-hazard), leaps)
    services = services._replace(counted=max(item.warm_up, visits))
    return _run_renewed(rng, crew, looks, laws, services, leaps, hazard, table, max_events)


def _pack_watch(watch: Watch) -> Looks:
    usual, blind = (
        -1 / math.log1p(-detection) if detection < 1 else 0.0
        for detection in (watch.detection, watch.blind_detection)
    )
    return Looks(watch.period, float(watch.every), watch.jitter, watch.blind_share, usual, blind)


def _pays_to_leap(item: WatchedObject, hazard: float) -> bool:
    inverse_is_dear = isinstance(item.life, Beta)
    return not (item.watch.jitter or item.warm_up) and hazard < (0.01 if inverse_is_dear else 0.25)


def _looks_for(failures: int, failures_per_look: float, leaps: bool) -> int:
    most = MOST_LEAPT if leaps else MOST_STEPPED
    return math.ceil(failures / max(failures_per_look, failures / most))


@lean
def _wait(crew: Generator, looks: Looks, count: float) -> float:
    """The time that so many looks take to come."""
    visits = count * looks.every
    if looks.jitter == 0:
        return visits * looks.period
    lateness = 0.0
    for _ in range(int(visits)):
        lateness += 2 * crew.random() - 1
    return (visits + looks.jitter * lateness) * looks.period


@lean
def _jittered_visits(looks: Looks, count: float) -> float:
    return count * looks.every if looks.jitter else 0.0


@lean
def _misses(rng: Generator, looks: Looks) -> float:
    is_blind = looks.blind_share > 0 and rng.random() < looks.blind_share
    scale = looks.blind_miss_scale if is_blind else looks.miss_scale
    return float(np.floor(scale * rng.standard_exponential())) if scale else 0.0


@lean
def _draw_life(rng: Generator, laws: Floats, age: float) -> float:
    return draw_remaining(rng, laws, 0, age) if age else draw(rng, laws, 0)


@lean
def _draw_short_life(rng: Generator, laws: Floats, limit: float, chance: float) -> float:
    """A life given that it ends before `limit`, which has this `chance`, below a half."""
    if laws[0, 0] != GAMMA:
        return time_to_gather(laws, 0, 0.0, -math.log1p(-chance * rng.random()))
    # Inverting the gamma law is slow. Its density is x ** (shape - reach - 1), which is easy to
    # draw from, times x ** reach × exp(-x), which is greatest at `reach` and so serves to reject.
    reach, shape = limit / laws[0, 1], laws[0, 2]
    while True:
        depth = rng.standard_exponential() / (shape - reach)
        share = math.exp(-depth)
        if rng.standard_exponential() > reach * (depth + share - 1):
            return limit * share


@lean
def _book(
    table: Floats, run: int, looks: float, repairs: float, downtime: float, span: float
) -> None:
    table[LOOKS, run] += looks
    table[REPAIRS, run] += repairs
    table[DOWNTIME, run] += downtime
    table[SPAN, run] += span


@kernel
def _run_repaired(
    rng: Generator,
    crew: Generator,
    looks: Looks,
    laws: Floats,
    services: Services,
    table: Floats,
    max_events: int,
) -> int:
    events, interval = 0.0, looks.period * looks.every
    for run in range(table.shape[1]):
        age = services.first_age
        for service in range(-services.warm_up, services.counted):
            life, misses = _draw_life(rng, laws, age), _misses(rng, looks)
            count = max(np.ceil(life * services.hurry / interval), 1.0)
            events += 2 + _jittered_visits(looks, count + misses)
            if events > max_events:
                return max_events + 1
            span = count * interval
            if looks.jitter:
                count, span = 1.0, _wait(crew, looks, 1.0)
                while span < life:
                    count, span = count + 1, span + _wait(crew, looks, 1.0)
            span += _wait(crew, looks, misses)
            if services.keeps:
                age = services.keeps * (age + life)
            if service >= 0:
                _book(table, run, count + misses, 1.0, max(span - life, 0.0), span)
    return int(events)


@kernel
def _run_renewed(
    rng: Generator,
    crew: Generator,
    looks: Looks,
    laws: Floats,
    services: Services,
    leaps: bool,
    hazard: float,
    table: Floats,
    max_events: int,
) -> int:
    events, failing = 0.0, -math.expm1(-hazard)
    for run in range(table.shape[1]):
        age, service = services.first_age, float(-services.warm_up)
        while service < services.counted or (age > 0 and services.warm_up == 0):
            events += 1 + _jittered_visits(looks, 1.0)
            if events > max_events:
                return max_events + 1
            if leaps and age == 0:
                sound = min(np.floor(rng.standard_exponential() / hazard), services.counted)
                _book(table, run, sound, 0.0, 0.0, _wait(crew, looks, sound))
                service += sound
                if sound == services.counted:
                    continue
                life = _draw_short_life(rng, laws, looks.period * looks.every, failing)
            else:
                life = _draw_life(rng, laws, age)
            span = _wait(crew, looks, 1.0)
            failed = life * services.hurry <= span
            age = services.keeps * (age + life) if failed and services.keeps else 0.0
            if service >= 0:
                _book(table, run, 1.0, 1.0 * failed, max(span - life, 0.0), span)
            service += 1
            events += failed
    return int(events)


@kernel
def _run_line(
    rng: Generator,
    crew: Generator,
    looks: Looks,
    mean_gap: float,
    patrols: int,
    table: Floats,
    max_events: int,
) -> int:
    events, interval = 0.0, looks.period * looks.every
    arrival = mean_gap * rng.standard_exponential()  # counted from the last patrol
    for run in range(table.shape[1]):
        left = float(patrols)
        while left:
            count = 1.0 if looks.jitter else min(np.floor(arrival / interval) + 1, left)
            events += max(1.0, _jittered_visits(looks, 1.0))
            if events > max_events:
                return max_events + 1
            span = _wait(crew, looks, count)
            _book(table, run, count, 0.0, 0.0, span)
            while arrival < span:
                misses = _misses(rng, looks)
                events += 2 + _jittered_visits(looks, misses)
                if events > max_events:
                    return max_events + 1
                table[REPAIRS, run] += 1
                table[DOWNTIME, run] += span - arrival + _wait(crew, looks, misses)
                arrival += mean_gap * rng.standard_exponential()
            arrival -= span
            left -= count
    return int(events)
