"""Preventive replacement: age replacement, block replacement and run to failure.

The parts are independent, and a failure is noticed at once. At time 0 each is new, at no cost.

    age             Replaced on failure, or when it has run for `interval`.
    block           Replaced every `interval`, whatever its age. A repair in between takes no time,
                    and removes the share `restoration_factor` of the age gained since the last
                    repair or replacement (Kijima's type I). The part then lives on from that age.
    run-to-failure  Replaced on failure only.

A failure costs `failure_cost` and a planned replacement `preventive_cost`, never both for one
replacement. The cost falls due, and is discounted, at the moment when the work starts. A part
neither ages nor fails while it is being replaced.

A life that ends exactly at the interval, to a relative 1e-13, is a failure. Under `age` it takes
the place of the planned replacement, and under `block` the planned replacement follows it.

`interval = "never"` is the limit of ever longer intervals, with no planned replacement. Under
`age`, and under `block` with repairs that renew, that is running to failure. With other repairs the
part ages for ever, and no simulation reaches the limit: see `Part.has_cycles`.

`cost_rate[name]` and `failure_rate[name]` cover all `count` parts, per unit of calendar time.
`unavailability[name]` is the share of time that one of them spends being replaced. With a
`discount_rate` δ, a cost rate is δ × the expected present cost from time 0 on. The other measures
stay long-run averages, as if δ were 0.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, SerializerFunctionWrapHandler, Tag, model_serializer

from relicheck.scenarios.base import Reality, Scenario
from relicheck.scenarios.contract import Assumption, Decision, Definition
from relicheck.scenarios.distributions import Beta, DistributionSpec, Exponential, Fixed, zero_times
from relicheck.scenarios.errors import quote
from relicheck.scenarios.forms import COUNT_SYNONYMS, LIFE_FORMS
from relicheck.scenarios.spec import (
    Name,
    NonNegative,
    Positive,
    Problem,
    Quantity,
    Share,
    Spec,
    has_key,
    parse,
    repeated_names,
)

Policy = Literal["age", "block", "run-to-failure"]
Duration = Annotated[
    Annotated[DistributionSpec, Tag("<with>")] | Annotated[NonNegative, Tag("<without>")],
    has_key("dist"),
]
Interval = Annotated[
    Annotated[Positive, Tag("<number>")] | Annotated[Literal["never"], Tag("<word>")],
    Discriminator(lambda value: "<word>" if value == "never" else "<number>"),
]


class Part(Spec):
    """One part that ages, or several like ones, with the policy that replaces it."""

    forms = LIFE_FORMS
    synonyms = COUNT_SYNONYMS

    name: Name = Field(description="what results call it")
    life: DistributionSpec = Field(description="the distribution of its time to failure")
    policy: Policy = Field(default="age", description="when it is replaced")
    count: Quantity = Field(default=1, description="how many like parts there are")
    interval: Interval | None = Field(
        default=None, description='the time to a planned replacement, or "never"; none: the best'
    )
    preventive_cost: NonNegative | None = Field(
        default=None, description="the cost of one planned replacement"
    )
    failure_cost: NonNegative | None = Field(
        default=None, description="the whole cost of one failure, with its replacement or repair"
    )
    restoration_factor: Share = Field(
        default=1, description="under block: 1 is a repair that renews, 0 is minimal repair"
    )
    preventive_time: Duration | None = Field(
        default=None, description="how long a planned replacement takes: a number or a distribution"
    )
    failure_time: Duration | None = Field(
        default=None, description="how long a replacement after a failure takes, in the same way"
    )

    @property
    def planned_interval(self) -> float:
        """Infinite where no replacement is planned, and while the interval is still open."""
        return self.interval if isinstance(self.interval, float) else math.inf

    @property
    def is_open(self) -> bool:
        """Whether the solver is to choose the interval."""
        return self.interval is None and self.policy != "run-to-failure"

    @property
    def has_times(self) -> bool:
        """Whether it has the measure `unavailability[name]`. A time that is not given is 0."""
        return self.preventive_time is not None or self.failure_time is not None

    @property
    def ages_for_ever(self) -> bool:
        """Whether it does so unless it is replaced. Any repair renews an exponential life."""
        return self.restoration_factor < 1 and not isinstance(self.life, Exponential)

    @property
    def has_cycles(self) -> bool:
        """Whether it is ever as good as new again.

        If not, the simulators leave out its measures and the total, and run the other parts.
        """
        return not self.ages_for_ever or self.interval != "never"

    @model_serializer(mode="wrap")
    def _without_idle_keys(self, handler: SerializerFunctionWrapHandler) -> Any:
        """`stress` moves every number that it finds, and a report lists them."""
        data = handler(self)
        if self.policy != "block":
            data.pop("restoration_factor", None)
        return data

    def _problems(self) -> Iterator[Problem]:
        yield from zero_times(life=self.life)
        policy = f"policy is {quote(self.policy)}"
        if self.policy == "run-to-failure" and isinstance(self.interval, float):
            text = f'is given, but {policy}: remove it, or choose "age" or "block"'
            yield Problem(("interval",), text)
        if self.policy != "block" and self.restoration_factor != 1:
            text = f'is given, but {policy}, under which a failed part is replaced: choose "block"'
            yield Problem(("restoration_factor",), text)
        for key in ("preventive_time", "failure_time"):
            if self.policy == "block" and getattr(self, key):
                text = f"is given, but {policy}, whose work takes no time: count it as a cost"
                yield Problem((key,), text)


class ReplacementGoal(Spec):
    """What `optimize` looks for, for each part by itself."""

    minimize: Literal["cost_rate", "unavailability"] = Field(
        default="cost_rate", description="the measure that each interval is to make least"
    )


class ReplacementReality(Reality):
    """How the simulated planned replacements differ from the model's. Each is drawn by itself.

    A late one comes after interval × (1 + preventive_delay × U), with U uniform from 0 to 1, and
    the next interval counts from when it was done. One that misses costs and takes as much as any,
    and starts the next interval, but leaves the part as it was. One that does not miss may induce a
    failure, at the moment when it ends. That counts, costs and takes as much as any failure, and
    leaves the part new.
    """

    preventive_delay: Share = Field(
        default=0, description="a planned replacement is late by up to this share of the interval"
    )
    preventive_miss: Annotated[Share, Field(lt=1)] = Field(
        default=0, description="the probability that it leaves the part as old as it was"
    )
    induced_failure: Share = Field(
        default=0, description="the probability that it causes a failure"
    )


class Replacement(Scenario):
    """Parts that age, each replaced under a policy of its own."""

    model: Literal["replacement"] = "replacement"
    discount_rate: NonNegative = Field(
        default=0, description="continuous, per unit of time: 4% in each is ln 1.04 = 0.0392"
    )
    part: tuple[Part, ...] = Field(min_length=1, description="one [[part]] table for each")
    goal: ReplacementGoal = ReplacementGoal()
    reality: ReplacementReality = ReplacementReality()

    def with_decision(self, decision: Mapping[str, Any]) -> Self:
        data, intervals = self.to_dict(), decision.get("interval", {})
        for part in data["part"]:
            if part["name"] in intervals and part["policy"] != "run-to-failure":
                part["interval"] = intervals[part["name"]] or "never"
        return parse(type(self), data, "decision")

    def _problems(self) -> Iterator[Problem]:
        yield from repeated_names("part", (part.name for part in self.part))
        for index, part in enumerate(self.part):
            for key, text in (*self._missing_for_goal(part), *self._endless_failures(part)):
                yield Problem(("part", index, key), text)

    def _missing_for_goal(self, part: Part) -> Iterator[tuple[str, str]]:
        is_planned = part.policy != "run-to-failure"
        if self.goal.minimize == "cost_rate":
            if part.failure_cost is None:
                yield "failure_cost", "is missing (the whole cost of one failure)"
            if part.preventive_cost is None and is_planned:
                yield "preventive_cost", "is missing (the cost of one planned replacement)"
        elif part.policy == "block":
            yield "policy", 'is "block", which has no unavailability to minimize: choose "age"'
        elif not part.has_times:
            yield (
                "failure_time",
                "is missing, and without it there is no unavailability to minimize",
            )

    def _endless_failures(self, part: Part) -> Iterator[tuple[str, str]]:
        """Repairs that leave a part at the very end of its life are followed by failure at once."""
        kept, end = 1 - part.restoration_factor, _longest(part.life)
        if not (kept and isinstance(part.interval, float) and math.isfinite(end)):
            return
        cause = (
            f"a repair then leaves the part at the end of its life, {end:g}, to fail without end"
        )
        if self.reality.preventive_miss:
            yield "restoration_factor", f"must be 1 if replacements can miss, since {cause}"
        elif part.interval >= (most := end / kept / (1 + self.reality.preventive_delay)):
            yield "interval", f"is {part.interval:g}, but must be below {most:g}, since {cause}"


def _longest(life: DistributionSpec) -> float:
    if isinstance(life, Fixed):
        return life.value
    return 1 if isinstance(life, Beta) else getattr(life, "high", math.inf)


def _choices(scenario: Replacement) -> Decision:
    planned = (part for part in scenario.part if part.policy != "run-to-failure")
    return {"interval": {part.name: part.interval for part in planned}}


def _headline(scenario: Replacement) -> list[str]:
    if scenario.goal.minimize == "cost_rate":
        return ["cost_rate"]
    return [f"unavailability[{part.name}]" for part in scenario.part]


def _left_out(scenario: Replacement) -> str | None:
    if not (names := [quote(part.name) for part in scenario.part if not part.has_cycles]):
        return None
    more = f", {len(names) - 1:,} more" if names[1:] else ""
    return (
        f"{names[0]}{more} and the total are not simulated, since a part that is repaired but "
        "never replaced ages for ever. Give it an interval, such as the plant's remaining life."
    )


DEFINITION = Definition(
    Replacement,
    system_measures=("cost_rate",),
    assumptions=(
        Assumption(
            "preventive_delay",
            "planned replacements on time",
            "replacements are up to {} of an interval late",
            0.25,
            1,
        ),
        Assumption(
            "preventive_miss",
            "planned replacements as good as new",
            "{} of replacements leave the part as it was",
            0.1,
            0.9,
        ),
        Assumption(
            "induced_failure",
            "planned replacements cause no failures",
            "{} of replacements cause a failure",
            0.02,
            1,
        ),
    ),
    headline=_headline,
    tables={"part": Part},
    decision_noun="plan",
    choice_keys=("interval",),
    choices=_choices,
    left_out=_left_out,
    is_decided=lambda scenario: not any(part.is_open for part in scenario.part),
)
