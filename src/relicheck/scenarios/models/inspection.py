"""Periodic inspection: objects on a pipeline whose failures stay hidden until a visit finds them.

A crew goes out every period, and each item is due on every `every`-th visit. A failed item loses
`loss_rate` per time until it is found. Repair is instant. Under `renew` each visit renews the
object, sound or failed. Under `repair` an inspection finds a failure with probability
`detection`, and a sound object is left to age.
"""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from relicheck.scenarios.base import Reality, Scenario
from relicheck.scenarios.contract import REPAIR_KEEPS, Assumption, Decision, Definition
from relicheck.scenarios.distributions import DistributionSpec, zero_times
from relicheck.scenarios.errors import quote
from relicheck.scenarios.forms import LIFE_FORMS
from relicheck.scenarios.goals import PeriodGoal, never_inspecting
from relicheck.scenarios.roles import Role
from relicheck.scenarios.spec import (
    Name,
    NonNegative,
    Number,
    Positive,
    Problem,
    Quantity,
    Share,
    Spec,
    parse,
    repeated_names,
)

Strategy = Literal["renew", "repair"]
LINE = "line"  # the line's name in measures and decisions


class Item(Spec):
    """What the objects and the line have in common."""

    repair_cost: NonNegative = Field(description="the cost of repairing one failure")
    loss_rate: NonNegative = Field(default=0, description="the loss per time while it is failed")
    detection: Annotated[Positive, Field(le=1), Role.FRACTION] = Field(
        default=1, description="the probability that one look finds a failure"
    )
    every: Quantity = Field(default=1, description="it is due on every so many visits")
    leak_rate: NonNegative = Field(default=0, description="gas lost per time while it is failed")
    vented_per_repair: NonNegative = Field(default=0, description="gas vented in one repair")


class Object(Item):
    """A valve node, a crossing or any other thing at one place on the line."""

    forms = LIFE_FORMS

    name: Name = Field(description="what results call it")
    life: DistributionSpec = Field(description="the law of its time to failure")
    strategy: Strategy | None = Field(
        default=None,
        description="renew at each visit, or repair when found failed; none: the better one",
    )
    prevention_cost: NonNegative | None = Field(
        default=None, description="the cost of renewing it while sound, under renew"
    )
    inspection_cost: NonNegative | None = Field(
        default=None, description="the cost of one look, under repair"
    )
    max_unavailability: Annotated[Positive, Field(le=1), Role.FRACTION] | None = Field(
        default=None, description="the greatest share of time failed that a plan may allow"
    )

    def strategies(self) -> list[Strategy]:
        """The strategy that it names, or else each one whose cost it gives."""
        costs: dict[Strategy, float | None] = {
            "renew": self.prevention_cost,
            "repair": self.inspection_cost,
        }
        return [s for s, cost in costs.items() if cost is not None and self.strategy in (None, s)]

    def _problems(self) -> Iterator[Problem]:
        yield from zero_times(life=self.life)
        if self.strategy is None and not self.strategies():
            text = "is unclear: give prevention_cost to renew, inspection_cost to repair, or both"
            yield Problem(("strategy",), text)
        elif not self.strategies():
            key = "prevention_cost" if self.strategy == "renew" else "inspection_cost"
            yield Problem((key,), f"is missing, and strategy {quote(self.strategy)} needs it")


class Line(Item):
    """The pipe itself, on which damages arrive as a Poisson stream."""

    length: Positive = Field(description="its length, in the unit of damage_rate")
    damage_rate: NonNegative = Field(description="damages per length and per time")
    inspection_cost: NonNegative = Field(description="the cost of one patrol")


class InspectionReality(Reality):
    """How the simulated pipeline differs from the model's."""

    repair_keeps: Share = Field(default=0, description="the share of the age that a repair leaves")
    period_jitter: Share = Field(
        default=0, description="each interval is uniform within ± this share of the period"
    )
    blind_share: Share = Field(default=0, description="the share of failures that are hard to find")
    blind_factor: Annotated[Number, Field(ge=1)] = Field(
        default=10, description="how many times less likely one look is to find those"
    )


class Inspection(Scenario):
    """A pipeline section and the plan of visits that finds its hidden failures."""

    model: Literal["inspection"] = "inspection"
    period: Positive = Field(description="the time between the crew's visits")
    visit_cost: NonNegative = Field(default=0, description="the shared cost of one visit")
    gas_price: NonNegative = Field(default=0, description="the cost of one volume of lost gas")
    object: tuple[Object, ...] = Field(default=(), description="one [[object]] table for each")
    line: Line | None = Field(default=None, description="the pipe itself")
    goal: PeriodGoal | None = Field(default=None, description="without it the lives set the range")
    reality: InspectionReality = InspectionReality()

    def with_decision(self, decision: Mapping[str, Any]) -> Self:
        data = self.to_dict()
        data["period"] = decision.get("period") or self.period
        items = {item["name"]: item for item in data["object"]}
        if self.line:
            items[LINE] = data["line"]
        for key in ("every", "strategy"):
            for name, value in decision.get(key, {}).items():
                items[name][key] = value
        return parse(type(self), data, "decision")

    def _problems(self) -> Iterator[Problem]:
        items: list[Item] = [*self.object, self.line] if self.line else [*self.object]
        names = [item.name for item in self.object]
        yield from repeated_names("object", [*names, LINE] if self.line else names)
        if not items:
            yield Problem(("object",), "is missing: give at least one [[object]], or the [line]")
        elif (least := min(item.every for item in items)) > 1:
            text = (
                f"is at least {least} everywhere, but one item must have 1: lengthen period instead"
            )
            yield Problem(("every",), text)


def _choices(scenario: Inspection) -> Decision:
    every = {item.name: item.every for item in scenario.object}
    return {
        "period": scenario.period,
        "every": every | ({LINE: scenario.line.every} if scenario.line else {}),
        "strategy": {item.name: item.strategies()[0] for item in scenario.object},
    }


DEFINITION = Definition(
    Inspection,
    system_measures=("cost_rate", "gas_lost"),
    assumptions=(
        REPAIR_KEEPS,
        Assumption(
            "period_jitter", "visits on time", "intervals stray by up to {} of the period", 0.25, 1
        ),
        Assumption(
            "blind_share",
            "failures equally easy to find",
            "{} of failures are hard to find",
            0.1,
            1,
        ),
    ),
    tables={"object": Object},
    decision_noun="plan",
    choice_keys=("period", "every", "strategy"),
    choices=_choices,
    is_decided=lambda scenario: all(len(item.strategies()) == 1 for item in scenario.object),
    limit_in=never_inspecting,
)
