"""A block of like units, with its standby, crews, proof tests and common cause."""

import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from relicheck.scenarios import limits
from relicheck.scenarios.distributions import DistributionSpec, Exponential, zero_times
from relicheck.scenarios.forms import COUNT_SYNONYMS, LIFE_AND_REPAIR_FORMS
from relicheck.scenarios.spec import Name, NonNegative, Positive, Problem, Quantity, Share, Spec

# The keys that mean nothing without another: that other key, and why.
_DEPENDS_ON = {
    "dormancy": ("running", "only a waiting unit is dormant"),
    "start_failure": ("running", "only a waiting unit is started"),
    "diagnostic_coverage": ("test", "without proof tests every failure reveals itself"),
    "beta_detected": ("test", "without proof tests every failure reveals itself, at beta"),
    "crews": ("repair", "a crew would have nothing to do"),
    "max_crews": ("crews", "the block uses the scenario's crews, which goal.max_crews varies"),
    "min_count": ("max_count", "the range of counts needs an end"),
    **dict.fromkeys(
        ("repair", "test", "running", "beta"),
        ("life", "a basic event stays as it began"),
    ),
}


class ProofTest(Spec):
    """Periodic tests, which find the hidden failures of all units of a block at once."""

    interval: Positive = Field(description="the time between tests")
    first: NonNegative | None = Field(
        default=None, description="the time of the first test; none: one interval"
    )
    cost: NonNegative | None = Field(default=None, description="the cost of testing one unit once")
    min_interval: Positive | None = Field(
        default=None, description="optimize tries its multiples; none: those of interval"
    )
    max_interval: Positive | None = Field(
        default=None, description="the longest that optimize tries; none: interval"
    )

    def _problems(self) -> Iterator[Problem]:
        low, high = self.min_interval or self.interval, self.max_interval or self.interval
        if low > high:
            text = f"is {low:g}, but the longest to try is {high:g}: give a longer max_interval"
            yield Problem(("min_interval" if self.min_interval else "interval",), text)
        elif high > limits.MAX_CHOICES * low:
            text = f"is {high:g}, over {limits.MAX_CHOICES} times the shortest: narrow the range"
            yield Problem(("max_interval" if self.max_interval else "interval",), text)


class Block(Spec):
    """One unit, or several like ones that may vote, stand by and fail together."""

    forms = LIFE_AND_REPAIR_FORMS
    synonyms = COUNT_SYNONYMS | {
        "required": "needed",
        "test_interval": "test.interval",
        "proof_test_interval": "test.interval",
        "dc": "diagnostic_coverage",
    }

    name: Name = Field(description="what the structure and the results call it")
    life: DistributionSpec | None = Field(
        default=None, description="the distribution of a unit's time to failure"
    )
    repair: DistributionSpec | None = Field(
        default=None, description="the distribution of its repair time; none: never repaired"
    )
    count: Quantity = Field(default=1, description="how many like units the block has")
    needed: Quantity | None = Field(
        default=None, description="the block is up while this many have not failed; none: 1"
    )
    running: Quantity | None = Field(
        default=None, description="how many run while the rest wait on standby; none: all"
    )
    dormancy: Share = Field(
        default=0, description="how fast a waiting unit ages: 0 is cold standby, 1 is hot"
    )
    start_failure: Share = Field(
        default=0, description="the probability that a waiting unit fails when started"
    )
    crews: Quantity | None = Field(
        default=None, description="repair crews of its own; none: the scenario's"
    )
    test: ProofTest | None = Field(
        default=None, description="failures stay hidden until a proof test: { interval = 8760 }"
    )
    diagnostic_coverage: Share = Field(
        default=0, description="the share of failures that reveal themselves at once"
    )
    beta: Share = Field(
        default=0, description="the share of the failure rate that fails all its units at once"
    )
    beta_detected: Share | None = Field(
        default=None, description="that share for failures that reveal themselves; none: beta"
    )
    probability: Share | None = Field(
        default=None, description="the probability that a unit is failed from the start"
    )
    capacity: NonNegative | None = Field(
        default=None, description="what each running unit passes; none: anything"
    )
    label: str | None = Field(default=None, description="a description, for the reader alone")
    cost: NonNegative | None = Field(default=None, description="the cost of one unit")
    min_count: Quantity | None = Field(
        default=None, description="the fewest units that optimize tries; none: as few as can work"
    )
    max_count: Quantity | None = Field(
        default=None, description="the most units that optimize tries; none: count stays"
    )
    max_crews: Annotated[Quantity, Field(le=limits.MAX_CHOICES)] | None = Field(
        default=None, description="the most crews of its own that optimize tries; none: crews stays"
    )

    def _problems(self) -> Iterator[Problem]:
        yield from zero_times(life=self.life, repair=self.repair)
        if self.life is None and self.probability is None:
            text = "is missing: give it or mttf, or for a basic event its probability"
            yield Problem(("life",), text)
            return
        for key, (other, reason) in _DEPENDS_ON.items():
            if getattr(self, key) and getattr(self, other) is None:
                yield Problem((key,), f"is given, but {other} is not, and {reason}")
        for key, units in (("needed", self.needed), ("running", self.running)):
            for size in ("count", "min_count", "max_count"):
                if (units or 0) > (most := getattr(self, size) or math.inf):
                    yield Problem((key,), f"is {units}, but {size} is only {most}")
        if self.max_count and not 0 < len(counts_to_try(self)) <= limits.MAX_CHOICES:
            text = f"must be from min_count to {limits.MAX_CHOICES - 1} above it"
            yield Problem(("max_count",), f"is {self.max_count}, but {text}")
        for key, share in (("beta", self.beta), ("beta_detected", self.beta_detected)):
            if share and self.life and not isinstance(self.life, Exponential):
                text = "is given, but the beta-factor model needs an exponential life, or mttf"
                yield Problem((key,), text)


def counts_to_try(block: Block) -> range:
    least = block.min_count or max(block.needed or 1, block.running or 1)
    return range(least, block.max_count + 1) if block.max_count else range(0)
