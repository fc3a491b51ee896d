"""Any repairable system: its availability, with standby, crews, proof tests and common cause."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator
from pydantic.functional_validators import ModelWrapValidatorHandler

from relicheck.scenarios.blocks import Block
from relicheck.scenarios.contract import (
    COMMON_CAUSE,
    REPAIR_KEEPS,
    Assumption,
    Decision,
    Definition,
)
from relicheck.scenarios.formulas.derived import Derived, refresh, unused_parameters
from relicheck.scenarios.formulas.evaluation import has_horizon
from relicheck.scenarios.models.system.goal import SystemGoal, criterion_of
from relicheck.scenarios.models.system.notes import ONE_INSTANT, notes_on
from relicheck.scenarios.repairable import Repairable
from relicheck.scenarios.spec import (
    Name,
    Number,
    Problem,
    parse,
    unknown_names,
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


class System(Repairable):
    """A plant that goes on past its failures."""

    model: Literal["system"] = "system"
    goal: SystemGoal | None = Field(default=None, description="what optimize looks for")
    measures: tuple[Name, ...] | None = Field(
        default=None, min_length=1, description="those to give unless others are asked for"
    )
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
        has_tests = any(block.test for block in self.unit)
        is_instant = has_tests and self.measures == ("point_unavailability",)
        return (*(self.notes or ()), *notes_on(self), *[ONE_INSTANT] * is_instant)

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
        for name in self.measures or ():
            if lack := _lack(self, name):
                yield Problem(("measures",), f"names {name}, which takes {lack}")
            else:
                yield from unknown_names(("measures",), [name], _meaningful(self), "measure here")
        if self.goal is None:
            return
        if lack := _lack(self, name := criterion_of(self.goal)):
            yield Problem(("goal",), f"is about {name}, which takes {lack}")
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
    choices = {
        "count": {unit.name: unit.count for unit in units if unit.max_count},
        "crews": scenario.crews if scenario.goal.max_crews else None,
        "own_crews": {unit.name: unit.crews for unit in units if unit.max_crews},
        "interval": {
            unit.name: unit.test.interval
            for unit in units
            if unit.test and (unit.test.min_interval or unit.test.max_interval)
        },
    }
    return {key: choice for key, choice in choices.items() if choice}


def _headline(scenario: System) -> list[str]:
    """Of the long run or of the mission, whichever comes first."""
    offered = measures_of(scenario)
    if scenario.measures or offered[0] != "unavailability":
        return list(scenario.measures or offered[:1])
    return [n for n in ("unavailability", "failure_frequency", "lost_output") if n in offered]


def measures_of(scenario: System, asked: Collection[str] | None = None) -> list[str]:
    """The names of the measures to give, in the order in which they are shown.

    Some are given only if `asked` for: those that the scenario's own list leaves out, and in a
    system of basic events, where nothing ever changes, the other names of its one probability.
    """
    names = _meaningful(scenario)
    usual = scenario.measures or (names if _changes(scenario) else (names[0], *OUTPUT))
    wanted = {*usual, *(asked or ())}
    return [name for name in names if name in wanted]


def _changes(scenario: System) -> bool:
    return any(block.life for block in scenario.unit)


def _meaningful(scenario: System) -> list[str]:
    if scenario.holds_at_horizon_only:
        return ["point_unavailability"]
    blocks, output = scenario.unit, OUTPUT if scenario.demand else ()
    at_horizon = AT_HORIZON if scenario.horizon else ()
    if not _changes(scenario):
        usual = "point_unavailability" if at_horizon else "unavailability"
        return [*dict.fromkeys([usual, *LONG_RUN[:3], *at_horizon, *output])]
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


def _lack(scenario: System, name: str) -> str | None:
    """What the scenario would need for a measure of a system that has no meaning in it."""
    if name not in (*LONG_RUN, *OUTPUT, *AT_HORIZON, "mttf") or name in _meaningful(scenario):
        return None
    if scenario.holds_at_horizon_only:
        return "probabilities that hold at all times, and not only at the horizon"
    if name in AT_HORIZON:
        return "a horizon"
    if name in OUTPUT:
        return "a demand and repairs"
    return "repairs" if _changes(scenario) else "units that have a life"


DEFINITION = Definition(
    System,
    system_measures=(*LONG_RUN, *OUTPUT, "mttf", *AT_HORIZON, "crew_utilization"),
    assumptions=(
        COMMON_CAUSE._replace(
            name="no common cause but beta", breach="{} of failures take down all blocks"
        ),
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
    lack=_lack,
    tables={"unit": Block},
    plant=lambda scenario: scenario,
    choice_keys=("count", "crews", "own_crews", "interval"),
    choices=_choices,
)
