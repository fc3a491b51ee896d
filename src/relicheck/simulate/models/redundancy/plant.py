"""The plant as the engines see it: groups of like units, and what each element loses."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from relicheck.scenarios.distributions import DistributionSpec
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.models.redundancy import Element, Make, Redundancy, check_installed
from relicheck.simulate.moments import mean, spread

MOST_UNITS = 100_000
# Three units of 0.7 pass 2.1, although their product in floating point is a little less.
ROUNDING = 1e-12


class Timing(NamedTuple):
    """The laws of a unit that alternates between life and repair."""

    life: DistributionSpec
    repair: DistributionSpec

    @property
    def cycle(self) -> float:
        return mean(self.life) + mean(self.repair)

    @property
    def repair_under_way(self) -> float:
        """The mean length of a repair that is found in progress."""
        return mean(self.repair) * (1 + spread(self.repair))


@dataclass(frozen=True)
class Group:
    """The units of one make in one element. There may be none."""

    stage: int
    name: str
    size: int
    # A unit has either laws, or only the probability of failing within a mission.
    timing: Timing | None
    unavailability: float


@dataclass(frozen=True)
class Stage:
    """One element."""

    name: str
    size: int
    # It is down once this many of its units are.
    down_at: int
    # The share of the full output that it loses, by the number of its units that are down.
    losses: tuple[float, ...]
    common_cause: float


@dataclass(frozen=True)
class Plant:
    full_output: float
    combine: str
    stages: tuple[Stage, ...]
    # Makes that are not installed are listed too, so that each make keeps its random numbers from
    # one design to the next.
    groups: tuple[Group, ...]
    # The measured share of the output that is lost while exactly these stages are down.
    measured: dict[frozenset[int], float]
    # None where no repair can ever have to wait.
    crews: int | None

    @property
    def size(self) -> int:
        return sum(stage.size for stage in self.stages)

    @property
    def mission_units(self) -> int:
        return sum(group.size for group in self.groups if not group.timing)

    @property
    def independent(self) -> bool:
        return self.crews is None and not any(stage.common_cause for stage in self.stages)

    def timed(self) -> list[tuple[Group, Timing]]:
        """The installed groups that have laws."""
        return [(group, group.timing) for group in self.groups if group.size and group.timing]


def build_plant(scenario: Redundancy) -> Plant:
    """The plant of a scenario, with the reality keys dropped wherever they can have no effect."""
    check_installed(scenario)
    units = sum(count for element in scenario.element for _, count in element.installed())
    if units > MOST_UNITS:
        raise InputError(
            f"the elements' units add up to {units}, but at most {MOST_UNITS} can be simulated: "
            "install fewer, or use solve"
        )
    _check_reality(scenario)
    full, crews = scenario.full_output, scenario.reality.crews
    place = {element.name: index for index, element in enumerate(scenario.element)}
    return Plant(
        full_output=full,
        combine=scenario.combine,
        stages=tuple(_stage(element, scenario) for element in scenario.element),
        groups=tuple(_groups(scenario)),
        measured={
            frozenset(place[name] for name in state.down): (full - state.output) / full
            for state in scenario.state
        },
        crews=crews if crews and crews < units else None,
    )


def _stage(element: Element, scenario: Redundancy) -> Stage:
    size, full = sum(count for _, count in element.installed()), scenario.full_output
    outputs = (_passed(element, size - down, full) for down in range(size + 1))
    return Stage(
        name=element.name,
        size=size,
        down_at=size - element.needed + 1,
        losses=tuple((full - output) / full for output in outputs),
        common_cause=scenario.reality.common_cause if size > 1 else 0,
    )


def _passed(element: Element, working: int, full: float) -> float:
    if element.unit_capacity is None:
        return full if working >= element.needed else element.output_when_down
    capacity = working * element.unit_capacity
    return full if capacity >= full * (1 - ROUNDING) else max(capacity, element.output_when_down)


def _groups(scenario: Redundancy) -> Iterator[Group]:
    for stage, element in enumerate(scenario.element):
        for make, count in element.installed():
            name = f"{element.name} {make.name}" if element.option else element.name
            yield Group(stage, name, count, _timing(element, make), make.unavailability or 0)


def _timing(element: Element, make: Make) -> Timing | None:
    if not (make.life and make.repair):
        return None
    for key, law in (("life", make.life), ("repair", make.repair)):
        try:
            usable = mean(law) > 1e-100 and mean(law) * (1 + spread(law)) < 1e100
        except OverflowError:
            usable = False
        if not usable:
            raise InputError(
                f"element {quote(element.name)}: {key} is {quote(law.model_dump())}, whose mean "
                "or variance is too extreme to simulate: give a narrower law, or other units"
            )
    return Timing(make.life, make.repair)


def _check_reality(scenario: Redundancy) -> None:
    reality, remedy = scenario.reality, "give them life and repair, or remove the key"
    for element in scenario.element:
        timed = [make.repair is not None for make, count in element.installed() if count]
        if reality.crews and not all(timed):
            raise InputError(
                f"reality.crews is {reality.crews}, but element {quote(element.name)} has units "
                f"with only an unavailability, and no repair time to queue for: {remedy}"
            )
        if reality.common_cause and any(timed) and not all(timed):
            raise InputError(
                f"reality.common_cause is {reality.common_cause:g}, but element "
                f"{quote(element.name)} mixes timed units with units that have only an "
                f"unavailability, and no time at which a common cause could strike: {remedy}"
            )
