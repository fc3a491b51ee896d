"""How an object's runs escape start-up bias when repairs leave some of its age.

An object regenerates whenever it is made new, and whole cycles between such moments have no
start-up. With `repair_keeps` only prevention does that. Where prevention never or hardly ever
comes, a run first discards enough services for the age to settle. A repair takes age v to

    keeps × H⁻¹(H(v) + E),

with H the cumulative hazard and E a unit exponential draw. How fast that forgets its start is read
from the path with E = 1. With keeps = 1 the age grows without end, and the law of the remaining
life tends to a limit, which is simulated instead.

A few failures in a row can leave a renewed object so old that it fails before every visit, and
prevention then ends no more cycles. Where that takes nearly all of the long run, it gets a
warm-up too.
"""

import math
from dataclasses import replace

from relicheck.scenarios.distributions import (
    DistributionSpec,
    Exponential,
    Fixed,
    Gamma,
    Lognormal,
    Weibull,
)
from relicheck.scenarios.errors import InputError, quote
from relicheck.simulate.ageing import (
    cumulative_hazard,
    hazard_between,
    time_to_gather,
)
from relicheck.simulate.draws import pack
from relicheck.simulate.models.inspection.items import WatchedObject

FORGOTTEN = 1e-6
LONGEST_SETTLING = 20_000
# Services added to every warm-up, for the spread of real paths about the one with E = 1.
MARGIN = 10
# Chances from one visit to the next: of lasting when old, and of starting to grow old when new.
HARDLY_LASTS = 1e-3
SOON, NEVER_SEEN = 0.1, 1e-7


def settle(item: WatchedObject) -> WatchedObject:
    """The object with the warm-up that it needs, or with the law that it ends up with."""
    if item.keeps == 0 or _is_ageless(item.life):
        return replace(item, keeps=0.0)
    old = _at_endless_age(item) if item.keeps == 1 else _warmed_up(item)
    if not item.renewed:
        return old
    interval = item.watch.interval / item.hurry
    escape = math.exp(-hazard_between(old.life, old.first_age, interval))
    if escape > HARDLY_LASTS:
        return item
    entry = _chance_of_growing_old(item, interval)
    if entry > SOON:  # it passes between young and old within the warm-up, if that is longer
        return replace(old, warm_up=old.warm_up and old.warm_up + round(MARGIN / SOON))
    return old if entry > NEVER_SEEN and escape < FORGOTTEN * entry else item


def _chance_of_growing_old(item: WatchedObject, interval: float) -> float:
    """Roughly the chance that a new object fails often enough in a row to hardly last again."""
    kind, first, second = pack([item.life])[0].tolist()
    chance, age = 1.0, 0.0
    while chance > NEVER_SEEN:
        failing = -math.expm1(-hazard_between(item.life, age, interval))
        if failing >= 1 - HARDLY_LASTS:
            break
        chance *= failing
        median = time_to_gather(kind, first, second, age, -math.log1p(-failing / 2))
        age = item.keeps * (age + median)
    return chance


def _is_ageless(life: DistributionSpec) -> bool:
    return isinstance(life, Exponential) or (isinstance(life, Weibull | Gamma) and life.shape == 1)


def _at_endless_age(item: WatchedObject) -> WatchedObject:
    life, item = item.life, replace(item, keeps=0.0)
    if isinstance(life, Gamma):
        return replace(item, life=Exponential(mean=life.scale))
    if isinstance(life, Lognormal) or (isinstance(life, Weibull) and life.shape < 1):
        # Its failure rate falls to 0, so every look finds it as sound as the one before.
        return replace(item, life=Fixed(value=3 * item.watch.interval), renewed=True)
    return replace(item, life=Fixed(value=0))


def _warmed_up(item: WatchedObject) -> WatchedObject:
    """The object with its warm-up, which it starts at its typical age after many repairs."""
    kind, first, second = pack([item.life])[0].tolist()
    age = hazard = largest_step = 0.0
    for services in range(1, LONGEST_SETTLING):
        try:
            age = item.keeps * (age + time_to_gather(kind, first, second, age, 1.0))
        except OverflowError:
            break
        step = cumulative_hazard(kind, first, second, age) - hazard
        hazard, largest_step = hazard + step, max(largest_step, step)
        if step <= FORGOTTEN * largest_step:
            return replace(item, warm_up=services + MARGIN, first_age=age)
    raise InputError(
        f"reality.repair_keeps is {item.keeps}, with which the age of {quote(item.name)} takes "
        "too long to settle: use a smaller share, or 1"
    )
