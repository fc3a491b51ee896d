"""The warm-up under imperfect repair, which leaves a virtual age (Kijima's model).

An object regenerates whenever it is made new, and whole cycles between such moments have no
initialisation bias. With `repair_keeps` only prevention does that. Where that hardly ever comes, a
run first discards enough services for the age to converge. A repair takes age v to

    keeps × H⁻¹(H(v) + E),

with H the cumulative hazard and E a unit exponential draw. How fast that forgets its start is read
from the path with E = 1. With keeps = 1 the age grows without end, and the distribution of the
residual life tends to a limit, which is simulated instead.

A few failures in a row can leave a renewed object so old that it fails before every visit, and
prevention then ends no more cycles. Where that takes nearly all of the long run, it gets a
warm-up too.
"""

import math
from dataclasses import replace

from relicheck.scenarios.errors import InputError, quote
from relicheck.simulate.distributions import (
    Exponential,
    Fixed,
    Gamma,
    Lognormal,
    ShiftedWeibull,
    Weibull,
)
from relicheck.simulate.models.inspection.items import ObjectModel
from relicheck.simulate.safety_factors import (
    FREQUENT_ENTRY,
    MAX_OLD_SURVIVAL,
    MIN_ENTRY,
    WARM_UP_MARGIN,
    WARM_UP_TOL,
)

# A virtual age that takes more services than this to converge is refused.
MAX_WARM_UP = 20_000


def with_warm_up(item: ObjectModel) -> ObjectModel:
    """The object with the warm-up that it needs, or with its limiting life distribution."""
    life = item.life
    has_shape_one = isinstance(life, Weibull | Gamma) and life.shape == 1
    if item.keeps == 0 or has_shape_one or isinstance(life, Exponential):  # its age plays no part
        return replace(item, keeps=0.0)
    old = _at_infinite_age(item) if item.keeps == 1 else _warmed_up(item)
    if not item.renewed:
        return old
    interval = item.schedule.interval / item.tie_break
    escape = math.exp(-old.life.hazard_over(old.first_age, interval))
    if escape > MAX_OLD_SURVIVAL:
        return item
    entry = _entry_probability(item, interval)
    if entry > FREQUENT_ENTRY:
        longer = old.warm_up + round(WARM_UP_MARGIN / FREQUENT_ENTRY)
        return replace(old, warm_up=longer) if old.warm_up else old
    return old if entry > MIN_ENTRY and escape < WARM_UP_TOL * entry else item


def _entry_probability(item: ObjectModel, interval: float) -> float:
    """Roughly the probability that a new object fails often enough in a row to become old."""
    probability, age = 1.0, 0.0
    while probability > MIN_ENTRY:
        failing = -math.expm1(-item.life.hazard_over(age, interval))
        if failing >= 1 - MAX_OLD_SURVIVAL:
            break
        probability *= failing
        median = item.life.residual_life(age, -math.log1p(-failing / 2))
        age = item.keeps * (age + median)
    return probability


def _at_infinite_age(item: ObjectModel) -> ObjectModel:
    """The limit under minimal repair: a constant hazard, no failures, or failure at once."""
    life, item = item.life, replace(item, keeps=0.0)
    life = life.unshifted if isinstance(life, ShiftedWeibull) else life
    if isinstance(life, Gamma) or (isinstance(life, Weibull) and life.shape == 1):
        return replace(item, life=Exponential(life.scale))
    if isinstance(life, Lognormal) or (isinstance(life, Weibull) and life.shape < 1):
        # Its failure rate falls to 0, so every inspection finds it as sound as the one before.
        return replace(item, life=Fixed(3 * item.schedule.interval), renewed=True)
    return replace(item, life=Fixed(0))


def _warmed_up(item: ObjectModel) -> ObjectModel:
    """The object with its warm-up, which it starts at its typical age after many repairs."""
    age = hazard = largest_step = 0.0
    for services in range(1, MAX_WARM_UP):
        try:
            age = item.keeps * (age + item.life.residual_life(age, 1.0))
        except OverflowError:
            break
        step = item.life.cumulative_hazard(age) - hazard
        hazard, largest_step = hazard + step, max(largest_step, step)
        if step <= WARM_UP_TOL * largest_step:
            return replace(item, warm_up=services + WARM_UP_MARGIN, first_age=age)
    raise InputError(
        f"reality.repair_keeps is {item.keeps}, with which the age of {quote(item.name)} takes "
        "too long to settle: use a smaller share, or 1"
    )
