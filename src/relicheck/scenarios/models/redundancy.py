"""Redundancy allocation: a multi-state plant of elements, each with units in hot redundancy.

An element is down while fewer than `needed` of its units work. One with a `unit_capacity` is down
only while none works, and between that and full output it is merely impaired. A measured `state`
holds while exactly its elements are down and all others pass the full output.
"""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from relicheck.scenarios import limits
from relicheck.scenarios.base import Reality, Scenario
from relicheck.scenarios.contract import COMMON_CAUSE, Assumption, Decision, Definition
from relicheck.scenarios.distributions import DistributionSpec, zero_times
from relicheck.scenarios.errors import InputError, quote, suggest
from relicheck.scenarios.forms import LIFE_AND_REPAIR_FORMS
from relicheck.scenarios.roles import Role
from relicheck.scenarios.spec import (
    Name,
    NonNegative,
    Positive,
    Problem,
    Quantity,
    Share,
    Spec,
    Whole,
    parse,
    repeated_names,
    unknown_names,
)


class Make(Spec):
    """One kind of unit: how often it is down, and what it takes to install one."""

    forms = LIFE_AND_REPAIR_FORMS
    in_place_of_forms = ("unavailability", "option")

    name: Name = Field(description="what results call it")
    unavailability: Annotated[NonNegative, Field(lt=1), Role.FRACTION] | None = Field(
        default=None, description="the probability that a unit is down; or give life and repair"
    )
    life: DistributionSpec | None = Field(
        default=None, description="the law of a unit's time to failure"
    )
    repair: DistributionSpec | None = Field(
        default=None, description="the law of a unit's repair time"
    )
    uses: dict[Name, NonNegative] = Field(
        default={}, description="resources per unit, by any names: { cost = 60, space = 12 }"
    )

    def _problems(self) -> Iterator[Problem]:
        yield from zero_times(life=self.life, repair=self.repair)
        if self.unavailability is not None:
            if self.life or self.repair:
                yield Problem(("unavailability",), "and life or repair are both given: keep one")
        elif not (self.life and self.repair):
            key = "repair" if self.life else "life"
            yield Problem((key,), "is missing: give life and repair, or unavailability")


class Option(Make):
    """One of the makes that an element can be built from."""

    units: Annotated[Whole, Field(le=limits.MAX_COUNT)] | None = Field(
        default=None, description="how many of this make are installed"
    )


class Element(Make):
    """One stage of the plant."""

    units: Quantity | None = Field(
        default=None, description="how many are installed; by default as many as are needed"
    )
    needed: Quantity = Field(default=1, description="how many must work for the element to be up")
    max_units: Quantity | None = Field(
        default=None, description="the most that may be installed; 1: it cannot be backed up"
    )
    output_when_down: NonNegative = Field(
        default=0, description="the plant's output with only this element down"
    )
    unit_capacity: Positive | None = Field(
        default=None, description="what one working unit passes, in place of needed"
    )
    option: tuple[Option, ...] = Field(default=(), description="alternative makes")

    def installed(self) -> list[tuple[Make, int]]:
        """Each make with its count. Where no option has `units`, the first one is installed."""
        units = self.units or self.needed
        if not self.option:
            return [(self, units)]
        if all(option.units is None for option in self.option):
            return [(option, 0 if index else units) for index, option in enumerate(self.option)]
        return [(option, option.units or 0) for option in self.option]

    def _problems(self) -> Iterator[Problem]:
        if not self.option:
            yield from super()._problems()
        for key in ("unavailability", "life", "repair", "uses") if self.option else ():
            if getattr(self, key) not in (None, {}):
                yield Problem((key,), "is given beside option: put it in each option instead")
        yield from repeated_names("option", (option.name for option in self.option))
        if self.unit_capacity is not None and self.needed != 1:
            yield Problem(("needed",), "and unit_capacity are both given: keep one")
        units = sum(count for _, count in self.installed())
        if self.units not in (None, units):
            yield Problem(("units",), f"is {self.units}, but its options' units add up to {units}")
        if self.max_units is not None and self.max_units < self.needed:
            text = f"is {self.max_units}, but must be at least needed, {self.needed}"
            yield Problem(("max_units",), text)


class State(Spec):
    """A measured output for exactly one set of elements down."""

    down: tuple[Name, ...] = Field(min_length=1, description="the elements that are down")
    output: NonNegative = Field(description="the plant's output then")


class DesignGoal(Spec):
    """What `optimize` looks for."""

    maximize: Literal["output", "profit"] | None = Field(
        default=None, description="output within limits, or profit: output less cost"
    )
    minimize: Name | None = Field(default=None, description="the resource to use least of")
    output: Positive | None = Field(
        default=None, description="the expected output to reach, with minimize"
    )
    limits: dict[Name, NonNegative] = Field(default={}, description="the most of each resource")

    def _problems(self) -> Iterator[Problem]:
        if (self.maximize is None) == (self.minimize is None):
            yield Problem(("maximize",), "or minimize must be given, and only one of them")
        elif self.minimize is not None and self.output is None:
            yield Problem(("output",), "is missing: minimize needs the expected output to reach")
        elif self.maximize is not None and self.output is not None:
            yield Problem(("output",), "is a target for minimize: remove it, or maximize")


class RedundancyReality(Reality):
    """How the simulated plant differs from the model's."""

    common_cause: Share = Field(
        default=0,
        description="the probability that a failure takes down all working units of its element",
    )
    crews: Quantity | None = Field(default=None, description="repairs queue for this many crews")


class Redundancy(Scenario):
    """A plant whose output depends on which of its elements are up."""

    model: Literal["redundancy"] = "redundancy"
    full_output: Positive = Field(description="the output with every element up")
    combine: Literal["bottleneck", "product", "additive"] = Field(
        default="bottleneck", description="the output with several elements impaired"
    )
    mixing: bool = Field(default=False, description="whether one element may mix its options")
    element: tuple[Element, ...] = Field(
        min_length=1, description="one [[element]] table for each stage"
    )
    state: tuple[State, ...] = Field(default=(), description="measured outputs, over combine")
    goal: DesignGoal | None = Field(default=None, description="what optimize looks for")
    reality: RedundancyReality = RedundancyReality()

    def resources(self) -> list[str]:
        """The names of all resources, in the order of the file."""
        makes = (make for element in self.element for make, _ in element.installed())
        return list(dict.fromkeys(name for make in makes for name in make.uses))

    def with_decision(self, decision: Mapping[str, Any]) -> Self:
        data = self.to_dict()
        for element in data["element"]:
            units = decision.get("units", {}).get(element["name"])
            if isinstance(units, Mapping):
                element.pop("units", None)
                for option in element["option"]:
                    option["units"] = units.get(option["name"], 0)
            elif units is not None:
                element["units"] = units
        return parse(type(self), data, "decision")

    def _problems(self) -> Iterator[Problem]:
        names = [element.name for element in self.element]
        yield from repeated_names("element", names)
        too_high = f"but must be at most full_output, {self.full_output:g}"
        for index, element in enumerate(self.element):
            if element.output_when_down > self.full_output:
                place = ("element", index, "output_when_down")
                yield Problem(place, f"is {element.output_when_down:g}, {too_high}")
            if not self.mixing and sum(count > 0 for _, count in element.installed()) > 1:
                yield Problem(("element", index), "has units of several makes: set mixing = true")
        seen: dict[frozenset[str], int] = {}
        known = dict.fromkeys(names)
        for index, state in enumerate(self.state):
            yield from unknown_names(("state", index, "down"), state.down, known, "element")
            if state.output > self.full_output:
                yield Problem(("state", index, "output"), f"is {state.output:g}, {too_high}")
            if (first := seen.setdefault(frozenset(state.down), index)) != index:
                yield Problem(("state", index, "down"), f"repeats state {first + 1}: keep one")
        if self.goal:
            yield from self._goal_problems(self.goal)

    def _goal_problems(self, goal: DesignGoal) -> Iterator[Problem]:
        known, noun = self.resources(), "resource in any element's uses"
        yield from unknown_names(("goal", "limits"), goal.limits, known, noun)
        if goal.minimize is not None:
            yield from unknown_names(("goal", "minimize"), [goal.minimize], known, noun)
        if goal.maximize == "profit" and "cost" not in known:
            text = f"is {quote('profit')}, which needs a cost in uses: {suggest('cost', known)}"
            yield Problem(("goal", "maximize"), text)


def check_installed(scenario: Redundancy) -> None:
    """Refuse to evaluate units that break their own bounds. `optimize` replaces them anyway."""
    for element in scenario.element:
        units = sum(count for _, count in element.installed())
        opening = f"element {quote(element.name)}: units is {units}, but"
        if units < element.needed:
            raise InputError(f"{opening} must be at least needed, {element.needed}")
        if element.max_units is not None and units > element.max_units:
            raise InputError(f"{opening} max_units allows {element.max_units}")


def _choices(scenario: Redundancy) -> Decision:
    def units(element: Element) -> int | dict[str, int]:
        counts = {make.name: count for make, count in element.installed()}
        return counts if element.option else counts[element.name]

    return {"units": {element.name: units(element) for element in scenario.element}}


DEFINITION = Definition(
    Redundancy,
    system_measures=("output", "lost_output", "degraded"),
    assumptions=(
        COMMON_CAUSE,
        Assumption(
            "crews", "no queue for repair", "the number of crews is {}", 1, 1, is_count=True
        ),
    ),
    tables={"element": Element},
    choice_keys=("units",),
    choices=_choices,
)
