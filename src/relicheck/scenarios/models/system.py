"""Any repairable system: its availability, with standby, crews, proof tests and common cause."""

from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator
from pydantic.functional_validators import ModelWrapValidatorHandler

from relicheck.scenarios import limits
from relicheck.scenarios.blocks import Block
from relicheck.scenarios.contract import (
    COMMON_CAUSE,
    REPAIR_KEEPS,
    Assumption,
    Decision,
    Definition,
)
from relicheck.scenarios.errors import quote
from relicheck.scenarios.formulas.derived import Derived, refresh, unused_parameters
from relicheck.scenarios.formulas.evaluation import has_horizon
from relicheck.scenarios.repairable import Repairable
from relicheck.scenarios.roles import Role
from relicheck.scenarios.spec import (
    Name,
    NonNegative,
    Number,
    Positive,
    Problem,
    Quantity,
    Spec,
    parse,
)

LONG_RUN = (
    "unavailability",
    "availability",
    "annual_downtime",
    "failure_frequency",
    "mtbf",
    "mean_down_time",
)
OUTPUT = ("lost_output", "output")
AT_HORIZON = (
    "unreliability",
    "reliability",
    "point_unavailability",
    "mean_unavailability",
    "failures",
)
# These restate other measures, and so are judged only on request.
SHOWN = ("availability", "annual_downtime", "mtbf", "reliability", "output")
HOURS_PER_YEAR = 8760  # `annual_downtime` is in hours, whatever the scenario's unit of time


Criterion = Literal["unavailability", "lost_output", "unreliability"]


class SystemGoal(Spec):
    """What `optimize` looks for: the least cost for a target, or the best within a budget."""

    max_unavailability: Annotated[Positive, Field(lt=1), Role.FRACTION] | None = Field(
        default=None, description="a target: 0.001 is an availability of 99.9%"
    )
    max_lost_output: Positive | None = Field(default=None, description="a target")
    max_unreliability: Annotated[Positive, Field(lt=1), Role.FRACTION] | None = Field(
        default=None, description="a target, at the horizon"
    )
    budget: NonNegative | None = Field(default=None, description="the most that a design may cost")
    minimize: Literal["cost", Criterion] | None = Field(
        default=None, description="none: cost under a target, and unavailability within a budget"
    )
    max_crews: Annotated[Quantity, Field(le=limits.MAX_CHOICES)] | None = Field(
        default=None, description="the most shared crews to try; none: crews stays"
    )
    crew_cost: NonNegative | None = Field(default=None, description="the cost of one crew")
    service_life: Positive | None = Field(
        default=None, description="the time over which tests are paid for; none: the horizon"
    )

    def _problems(self) -> Iterator[Problem]:
        given = [f"max_{name}" for name in targets_of(self)]
        given += [] if self.budget is None else ["budget"]
        if not given:
            yield Problem(
                ("budget",), "is missing: give it, or a target such as max_unavailability"
            )
        elif given[1:]:
            yield Problem((given[0],), f"and {given[1]} are both given: keep one")
        elif self.minimize and (self.minimize == "cost") == (self.budget is not None):
            text = "a target goes with the least cost, and a budget with the least of a measure"
            yield Problem(("minimize",), f"is {quote(self.minimize)}, but {text}")


def targets_of(goal: SystemGoal) -> dict[str, float]:
    """The greatest value allowed, by measure."""
    most = {name: getattr(goal, f"max_{name}") for name in get_args(Criterion)}
    return {name: value for name, value in most.items() if value is not None}


def criterion_of(goal: SystemGoal) -> str:
    """The measure that is weighed against cost."""
    return next(iter(targets_of(goal)), goal.minimize or "unavailability")


class System(Repairable):
    """A plant that goes on past its failures."""

    model: Literal["system"] = "system"
    goal: SystemGoal | None = Field(default=None, description="what optimize looks for")
    parameters: dict[Name, Number] | None = Field(
        default=None, description="named numbers, which the formulas in derived use"
    )
    derived: tuple[Derived, ...] | None = Field(
        default=None, description="filled in for the numbers that an Open-PSA file gives by formula"
    )
    notes: tuple[str, ...] | None = Field(
        default=None, description="sentences that every result repeats"
    )

    @model_validator(mode="wrap")
    @classmethod
    def _follow_formulas(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        scenario = handler(data)
        if not (isinstance(data, Mapping) and scenario.derived):
            return scenario
        resolved = scenario.to_dict()
        return handler(resolved) if refresh(resolved) else scenario

    def own_notes(self) -> tuple[str, ...]:
        return self.notes or ()

    @property
    def holds_at_horizon_only(self) -> bool:
        """Whether some probability is a formula in the horizon, and so wrong at earlier times."""
        return any(has_horizon(one.formula) for one in self.derived or ())

    def with_decision(self, decision: Mapping[str, Any]) -> Self:
        if not decision:
            return self
        data = self.to_dict() | ({"crews": decision["crews"]} if decision.get("crews") else {})
        units = {unit["name"]: unit for unit in data["unit"]}
        for choice, key in (("count", "count"), ("own_crews", "crews")):
            for name, number in decision.get(choice, {}).items():
                units[name][key] = number
        for name, interval in decision.get("interval", {}).items():
            test = units[name]["test"]
            # An end of the range that was left to the interval must not move with it.
            test.setdefault("min_interval", test["interval"])
            test.setdefault("max_interval", test["interval"])
            if "first" in test:  # staggered tests stay staggered
                test["first"] *= interval / test["interval"]
            test["interval"] = interval
        return parse(type(self), data, "decision")

    def _problems(self) -> Iterator[Problem]:
        yield from super()._problems()
        yield from unused_parameters(self.parameters or (), self.derived or ())
        if self.goal is None:
            return
        if (name := criterion_of(self.goal)) not in measures_of(self, [name]):
            needs = {"lost_output": "a demand and repairs", "unreliability": "a horizon"}
            yield Problem(("goal",), f"is about {name}, which takes {needs.get(name, 'repairs')}")
        if self.goal.max_crews and not self.crews:
            yield Problem(("goal", "max_crews"), "is given, but crews is not: give that too")
        has_test_costs = any(unit.test and unit.test.cost for unit in self.unit)
        if has_test_costs and not (self.goal.service_life or self.horizon):
            text = "is missing: say over what time the cost of tests is counted"
            yield Problem(("goal", "service_life"), text)


def _choices(scenario: System) -> Decision:
    """The present value of everything that has a range."""
    if scenario.goal is None:
        return {}
    units = scenario.unit
    return {
        "count": {unit.name: unit.count for unit in units if unit.max_count},
        "crews": scenario.crews if scenario.goal.max_crews else None,
        "own_crews": {unit.name: unit.crews for unit in units if unit.max_crews},
        "interval": {
            unit.name: unit.test.interval
            for unit in units
            if unit.test and (unit.test.min_interval or unit.test.max_interval)
        },
    }


def _headline(scenario: System) -> list[str]:
    """The long run if there is one, and otherwise the mission."""
    offered = measures_of(scenario)
    if "unavailability" in offered:
        return [
            name
            for name in ("unavailability", "failure_frequency", "lost_output")
            if name in offered
        ]
    return ["point_unavailability" if scenario.horizon else "mttf"]


def measures_of(scenario: System, asked: Collection[str] | None = None) -> list[str]:
    """The names of the measures that have a meaning here, in the order in which they are shown.

    In a system of basic events nothing ever changes, and its one probability goes by several
    names. It is given under one, and under the others if they are `asked` for.
    """
    if scenario.holds_at_horizon_only:
        return ["point_unavailability"]
    blocks, output = scenario.unit, OUTPUT if scenario.demand else ()
    at_horizon = AT_HORIZON if scenario.horizon else ()
    if not any(block.life for block in blocks):
        usual = "point_unavailability" if at_horizon else "unavailability"
        others = [name for name in (*LONG_RUN[:3], *at_horizon) if name in (asked or ())]
        return [*dict.fromkeys([usual, *others, *output])]
    if not any(block.repair or block.test for block in blocks):
        return [*at_horizon, "mttf"]
    is_shared = scenario.crews and any(block.repair and not block.crews for block in blocks)
    return [
        *LONG_RUN,
        *output,
        "mttf",
        *at_horizon,
        *(["crew_utilization"] if is_shared else []),
        *(f"crew_utilization[{block.name}]" for block in blocks if block.crews),
        *(f"units_down[{block.name}]" for block in blocks if block.life),
    ]


DEFINITION = Definition(
    System,
    system_measures=(*LONG_RUN, *OUTPUT, "mttf", *AT_HORIZON, "crew_utilization"),
    assumptions=(
        COMMON_CAUSE,
        REPAIR_KEEPS,
        Assumption(
            "test_miss", "perfect proof tests", "a test misses {} of hidden failures", 0.1, 0.9
        ),
        Assumption(
            "test_delay", "proof tests on time", "tests are up to {} of an interval late", 0.25, 1
        ),
        Assumption("switch_failure", "perfect switching", "{} of switch-overs fail", 0.02, 1),
    ),
    headline=_headline,
    tables={"unit": Block},
    plant=lambda scenario: scenario,
    choice_keys=("count", "crews", "own_crews", "interval"),
    choices=_choices,
)
