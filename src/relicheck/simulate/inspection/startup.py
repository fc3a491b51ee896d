"""How an object's runs escape start-up bias when repairs leave some of its age.

An object regenerates whenever it is made new, and whole cycles between such moments have no
start-up. With `repair_keeps` only prevention does that. Where prevention never or hardly ever
comes, a run first discards enough services for the age to settle. A repair takes age v to

    keeps × H⁻¹(H(v) + E),

with H the cumulative hazard and E a unit exponential draw. How fast that forgets its start is read
from the path with E = 1. With keeps = 1 the age grows without end, and the law of the remaining
life tends to a limit, which is simulated instead.
"""

import math
from dataclasses import replace

from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.laws import Exponential, Fixed, Gamma, Law, Lognormal, Weibull
from relicheck.simulate.ageing import cumulative_hazard, time_to_gather
from relicheck.simulate.draws import pack
from relicheck.simulate.inspection.items import WatchedObject

FORGOTTEN = 1e-6
LONGEST_SETTLING = 20_000
# Services added to every warm-up, for the spread of real paths about the one with E = 1.
MARGIN = 10
# Prevention is too rare to end cycles if a new object soon fails, and an old one hardly ever lasts
# until a visit. Both are cumulative hazards over one interval.
SOON_FAILS, HARDLY_LASTS = 0.25, 7.0


def hazard_between(life: Law, age: float, time: float) -> float:
    kind, first, second = pack([life])[0].tolist()
    try:
        before, after = (cumulative_hazard(kind, first, second, at) for at in (age, age + time))
    except OverflowError:
        return math.inf
    return after - before


def typical_life(life: Law) -> float:
    kind, first, second = pack([life])[0].tolist()
    return time_to_gather(kind, first, second, 0.0, 1.0)


def settle(item: WatchedObject) -> WatchedObject:
    """The object with the warm-up that it needs, or with the law that it ends up with."""
    if item.keeps == 0 or _is_ageless(item.life):
        return replace(item, keeps=0.0)
    interval = item.watch.interval / item.hurry
    if item.renewed and hazard_between(item.life, 0, interval) < SOON_FAILS:
        return item
    old, age = (_at_endless_age(item), 0.0) if item.keeps == 1 else _warmed_up(item)
    if item.renewed and hazard_between(old.life, age, interval) < HARDLY_LASTS:
        return item
    # The first failures must also come in a row, before prevention sets the age back.
    return replace(old, warm_up=old.warm_up + 10 * MARGIN) if old.warm_up and old.renewed else old


def _is_ageless(life: Law) -> bool:
    return isinstance(life, Exponential) or (isinstance(life, Weibull | Gamma) and life.shape == 1)


def _at_endless_age(item: WatchedObject) -> WatchedObject:
    life, item = item.life, replace(item, keeps=0.0)
    if isinstance(life, Gamma):
        return replace(item, life=Exponential(mean=life.scale))
    if isinstance(life, Lognormal) or (isinstance(life, Weibull) and life.shape < 1):
        # Its failure rate falls to 0, so every look finds it as sound as the one before.
        return replace(item, life=Fixed(value=3 * item.watch.interval), renewed=True)
    return replace(item, life=Fixed(value=0))


def _warmed_up(item: WatchedObject) -> tuple[WatchedObject, float]:
    """The object with its warm-up, and its typical age after a repair by then."""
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
            return replace(item, warm_up=services + MARGIN), age
    raise InputError(
        f"reality.repair_keeps is {item.keeps}, so near 1 that the age of {quote(item.name)} "
        "takes too long to settle: use a smaller share, or 1"
    )
