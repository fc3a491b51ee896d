"""A part as both engines take it: its distributions, its policy, and the size of its runs."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from relicheck.scenarios.distributions import DistributionSpec
from relicheck.scenarios.models.replacement import Part, Replacement
from relicheck.simulate.distributions import Distribution, Fixed, from_spec

TIE_TOL = 1e-13  # relative: a fixed life that ends so soon after the interval ends with it
MIN_CYCLES = 8  # in a run. Fewer make strata too coarse to be of use


class Sums(NamedTuple):
    """What a run adds up. The `present_` ones are discounted to the start of each cycle."""

    present_replacements: float = 0.0
    present_failures: float = 0.0
    failures: float = 0.0
    downtime: float = 0.0
    present_length: float = 0.0
    length: float = 0.0


@dataclass(frozen=True)
class PartModel:
    """One part under its policy, in the simulated world.

    Attributes:
        interval: Infinite where no replacement is planned.
        is_repaired: Whether a failure is repaired within the cycle, and so does not end it.
        kept_age: The share of its working time that a repair leaves as the part's age.
        delay, miss, induced: The `[reality]` of planned replacements.
        cycles: How many a run has.
        is_biased: Whether its rare events are sampled more often, and weighted to make up for it.
    """

    name: str
    life: Distribution
    interval: float
    is_repaired: bool
    kept_age: float
    preventive_time: Distribution
    failure_time: Distribution
    discount_rate: float
    delay: float
    miss: float
    induced: float
    cycles: int = MIN_CYCLES
    is_biased: bool = False

    @property
    def tie_tol(self) -> float:
        return TIE_TOL if isinstance(self.life, Fixed) else 0.0

    @property
    def min_probability(self) -> float:
        """What failure biasing raises a smaller probability to.

        Below a third of 1 - `miss`, the weights have a fourth moment however long a cycle is.
        """
        return (1 - self.miss) / 4 if self.is_biased else 0.0

    @property
    def can_fail(self) -> bool:
        latest = self.interval * (1 + self.delay) * (1 + self.tie_tol)
        return bool(self.miss or self.induced or self.life.hazard_over(0, latest))

    @property
    def can_be_replaced(self) -> bool:
        """Whether a planned replacement ever comes."""
        hazard = self.life.hazard_over(0, self.interval * (1 + self.tie_tol))
        return self.is_repaired or hazard < math.inf

    @property
    def typical_run(self) -> float:
        """Roughly how long it works in a cycle."""
        planned = self.is_repaired and self.interval < math.inf
        return self.interval if planned else min(self.interval, self.life.quantile(0.5))

    @property
    def events_per_cycle(self) -> float:
        """A rough figure, which only sizes runs."""
        repairs = 0.0
        if self.is_repaired:
            ageing = self.life.hazard_over(0, self.kept_age * self.interval)
            repairs = max(self.interval / self.life.quantile(0.9), ageing)
        return (1 + repairs) / (1 - self.miss)


def describe(scenario: Replacement, part: Part) -> PartModel:
    reality, is_planned = scenario.reality, part.planned_interval < math.inf
    return PartModel(
        name=part.name,
        life=from_spec(part.life),
        interval=part.planned_interval,
        is_repaired=part.policy == "block" and (is_planned or not part.has_cycles),
        kept_age=1 - part.restoration_factor,
        preventive_time=_duration(part.preventive_time),
        failure_time=_duration(part.failure_time),
        discount_rate=scenario.discount_rate,
        delay=reality.preventive_delay * is_planned,
        miss=reality.preventive_miss * is_planned,
        induced=reality.induced_failure * is_planned,
    )


def _duration(time: DistributionSpec | float | None) -> Distribution:
    return Fixed(time or 0.0) if isinstance(time, float | int | None) else from_spec(time)
