"""Condition-based maintenance: independent subsystems that wear, inspected together every period.

Wear runs from 0 (new) to 1. At an inspection the policy picks an action, which leaves a share of
the wear. A speed γ is then drawn afresh, and from wear z the subsystem follows
X(t) = z + (1 - z) γt / (1 + γt), earning income until the next inspection or until it fails. A
failed subsystem stands idle, its wear frozen. A graded subsystem moves between named conditions
instead, and starts in the first. Every history begins with an inspection of new subsystems.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, Tag

from relicheck.scenarios import limits
from relicheck.scenarios.base import Reality, Scenario
from relicheck.scenarios.contract import Assumption, Decision, Definition, Spelling
from relicheck.scenarios.distributions import (
    Beta,
    DistributionSpec,
    Fixed,
    Triangular,
    Uniform,
    Weibull,
)
from relicheck.scenarios.errors import quote
from relicheck.scenarios.goals import PeriodGoal, never_inspecting
from relicheck.scenarios.roles import Role
from relicheck.scenarios.spec import (
    Name,
    NonNegative,
    Number,
    Positive,
    Problem,
    Share,
    Spec,
    has_key,
    parse,
    repeated_names,
    unknown_names,
)

STATUSES = ("working", "failed")
# How far typed probabilities may be from adding up to 1. Both sides scale them to exactly 1.
PROBABILITY_SUM_TOL = 1e-6


class WearHazard(Spec):
    """A failure rate that grows with wear X: rate / (1 - X) ** wear_exponent."""

    rate: NonNegative = Field(description="failures per unit of time when new")
    wear_exponent: NonNegative = Field(default=0, description="how steeply wear raises the rate")


class Action(Spec):
    """Something that can be done to a subsystem at an inspection. It works afterwards."""

    name: Name = Field(description="what the policy calls it")
    when: Literal["working", "failed"] = Field(description="the status in which it can be chosen")
    cost: Number = Field(default=0, description="what it costs each time")
    duration: NonNegative = Field(default=0, description="how long the subsystem stands still")
    keeps: Annotated[
        Annotated[DistributionSpec, Tag("<with>")] | Annotated[Share, Tag("<without>")],
        has_key("dist"),
        Role.FRACTION,
    ] = Field(default=1, description="the share of the wear that it leaves: a number or a law")

    def _problems(self) -> Iterator[Problem]:
        match self.keeps:
            case float() | int() | Beta():
                return
            case Uniform(high=most) | Triangular(high=most) | Fixed(value=most) if most <= 1:
                return
        yield Problem(("keeps",), "can exceed 1: use a beta law, or a uniform one within 0 to 1")


class Thresholds(Spec):
    """A policy for continuous wear: from this wear on, this action."""

    working: tuple[tuple[Share, Name], ...] = Field(
        min_length=1, description='steps from wear 0 up: [[0, "leave"], [0.21, "patch"]]'
    )
    failed: tuple[tuple[Share, Name], ...] = Field(
        min_length=1, description='steps from wear 0 up: [[0, "rebuild"]]'
    )

    def _problems(self) -> Iterator[Problem]:
        for status in STATUSES:
            wears = [wear for wear, _ in getattr(self, status)]
            if wears[0] != 0 or any(a >= b for a, b in pairwise(wears)):
                yield Problem((status,), f"has wears {quote(wears)}, but they must rise from 0")


class Subsystem(Spec):
    """A subsystem with continuous wear."""

    name: Name = Field(description="what results call it")
    wear_speed: DistributionSpec = Field(
        description="the law of the speed γ, drawn afresh at each inspection"
    )
    failure: Annotated[
        Annotated[Weibull, Role.DISTRIBUTION, Tag("<with>")]
        | Annotated[WearHazard, Tag("<without>")],
        has_key("dist"),
    ] = Field(
        description="{ rate, wear_exponent }, or the Weibull law of the time to failure from "
        "the last inspection's action, whose scale is multiplied by 1 - wear"
    )
    income: tuple[tuple[Share, Number], ...] = Field(
        min_length=1,
        description="income per time, as [wear, income] points joined by lines and flat beyond",
    )
    action: tuple[Action, ...] = Field(min_length=1, description="what can be done to it")
    policy: Thresholds | None = Field(default=None, description="a rule to use, not the best one")

    def _problems(self) -> Iterator[Problem]:
        wears = [wear for wear, _ in self.income]
        if any(a >= b for a, b in pairwise(wears)):
            yield Problem(("income",), f"has wears {quote(wears)}, but they must rise")
        for status in STATUSES:
            names = [action.name for action in self.action if action.when == status]
            yield from repeated_names("action", names)
            if not names:
                yield Problem(("action",), f"has none with when = {quote(status)}: add one")
            elif self.policy:
                chosen = (name for _, name in getattr(self.policy, status))
                yield from unknown_names(("policy", status), chosen, names, f"action when {status}")


class GradedAction(Spec):
    """Something that can be done to a graded subsystem in one of its grades."""

    name: Name = Field(description="what the policy calls it")
    when: Name = Field(description="the grade in which it can be chosen")
    cost: Number = Field(default=0, description="what it costs each time; income is negative")
    next: Annotated[dict[Name, Share], Role.PROBABILITIES] = Field(
        description="the probability of each grade one period later"
    )

    def _problems(self) -> Iterator[Problem]:
        if abs((total := sum(self.next.values())) - 1) > PROBABILITY_SUM_TOL:
            yield Problem(("next",), f"adds up to {total:.8g}, but probabilities must add up to 1")


class GradedSubsystem(Spec):
    """A subsystem whose condition is one of a few named grades."""

    name: Name = Field(description="what results call it")
    grades: tuple[Name, ...] = Field(min_length=1, description="its conditions, the new one first")
    action: tuple[GradedAction, ...] = Field(min_length=1, description="what can be done to it")
    policy: dict[Name, Name] | None = Field(
        default=None,
        description="a rule to use, not the best one: the action for each grade that has a choice",
    )

    def _problems(self) -> Iterator[Problem]:
        yield from repeated_names("grades", self.grades)
        choices: dict[str, list[str]] = {grade: [] for grade in self.grades}
        for index, action in enumerate(self.action):
            yield from unknown_names(("action", index, "when"), [action.when], choices, "grade")
            yield from unknown_names(("action", index, "next"), action.next, choices, "grade")
            choices.get(action.when, []).append(action.name)
        yield from unknown_names(("policy",), self.policy or (), choices, "grade")
        for grade, names in choices.items():
            yield from repeated_names("action", names)
            if not names:
                yield Problem(("action",), f"has none with when = {quote(grade)}: add one")
            elif self.policy is not None and grade in self.policy:
                noun = "action in that grade"
                yield from unknown_names(("policy", grade), [self.policy[grade]], names, noun)
            elif self.policy is not None and len(names) > 1:
                yield Problem(("policy", grade), f"is missing: choose from {quote(names)}")


class WearReality(Reality):
    """How the simulated subsystems differ from the model's."""

    measurement_noise: NonNegative = Field(
        default=0, description="the standard deviation of the normal error in reading wear"
    )
    speed_persistence: Share = Field(
        default=0, description="the probability that the wear speed carries over an inspection"
    )


class Wear(Scenario):
    """Subsystems that wear and fail, maintained by a policy at common inspections."""

    model: Literal["wear"] = "wear"
    period: Positive = Field(description="the time between inspections")
    inspection_cost: NonNegative = Field(
        default=0, description="one inspection of the whole system"
    )
    on_failure: Literal["wait", "inspect"] = Field(
        default="wait",
        description="a failure waits for the next inspection, or calls it at once (one subsystem)",
    )
    cells: Annotated[int, Field(ge=2, le=limits.MAX_COUNT), Role.COUNT] = Field(
        default=50, description="cells of wear in the published method"
    )
    subsystem: tuple[
        Annotated[
            Annotated[GradedSubsystem, Tag("<with>")] | Annotated[Subsystem, Tag("<without>")],
            has_key("grades"),
        ],
        ...,
    ] = Field(min_length=1, description="one [[subsystem]] table for each")
    goal: PeriodGoal | None = Field(default=None, description="without it the period stays")
    reality: WearReality = WearReality()

    @classmethod
    def _tidy(cls, data: dict[str, Any]) -> dict[str, Any]:
        """Accept `on_failure` inside a subsystem, and a decision's `policy` at the top."""
        parts = data.get("subsystem")
        if not isinstance(parts, list | tuple) or not all(isinstance(p, dict) for p in parts):
            return data
        data["subsystem"] = parts = [dict(part) for part in parts]
        for part in parts:
            if (
                "on_failure" in part
                and data.setdefault("on_failure", part["on_failure"]) == part["on_failure"]
            ):
                del part["on_failure"]
        named = {str(part.get("name")): part for part in parts}
        if isinstance(data.get("policy"), dict) and data["policy"].keys() <= named.keys():
            for name, policy in data.pop("policy").items():
                named[name]["policy"] = policy
        return data

    def with_decision(self, decision: Mapping[str, Any]) -> Self:
        chosen = {key: decision[key] for key in ("period", "policy") if key in decision}
        return parse(type(self), self.to_dict() | chosen, "decision")

    def _problems(self) -> Iterator[Problem]:
        yield from repeated_names("subsystem", (part.name for part in self.subsystem))
        wearing = [part for part in self.subsystem if isinstance(part, Subsystem)]
        if self.on_failure == "inspect" and (len(self.subsystem), len(wearing)) != (1, 1):
            text = 'is "inspect", which needs exactly one subsystem, with continuous wear'
            yield Problem(("on_failure",), text)
        if self.goal and len(wearing) < len(self.subsystem):
            text = "cannot be searched: a graded subsystem's probabilities hold for one period only"
            yield Problem(("goal", "period"), text)
        for key in ("measurement_noise", "speed_persistence"):
            if getattr(self.reality, key) and not wearing:
                yield Problem(("reality", key), "does not apply: no subsystem has continuous wear")
        for part in wearing if self.on_failure == "wait" else ():
            longest = max(part.action, key=lambda action: action.duration)
            if longest.duration > self.period:
                action = f"{quote(longest.name)} on {quote(part.name)} takes {longest.duration:g}"
                yield Problem(
                    ("period",), f"is {self.period:g}, but must cover each action: {action}"
                )


def _spellings(keys: Mapping[str, Any]) -> Iterator[Spelling]:
    policies = "each subsystem's policy by its name, as a decision gives them"
    same = "the same as at the top level"
    yield Wear, "policy", {"type": "object", "description": policies}
    yield Subsystem, "on_failure", keys["on_failure"] | {"description": same}
    yield Subsystem, "failure", {"$ref": "#/$defs/LawSource"}


def _choices(scenario: Wear) -> Decision:
    policy = {part["name"]: part.get("policy") for part in scenario.to_dict()["subsystem"]}
    return {"period": scenario.period, "policy": policy}


DEFINITION = Definition(
    Wear,
    system_measures=("income_rate",),
    assumptions=(
        Assumption(
            "measurement_noise", "wear read exactly", "wear is read with an error of {}", 0.05, 0.5
        ),
        Assumption(
            "speed_persistence",
            "a fresh wear speed each period",
            "the wear speed carries over {} of inspections",
            0.5,
            0.95,
        ),
    ),
    spellings=_spellings,
    decision_noun="policy",
    choice_keys=("period", "policy"),
    choices=_choices,
    is_decided=lambda scenario: all(part.policy is not None for part in scenario.subsystem),
    limit_in=never_inspecting,
)
