"""A redundant plant as both engines take it: groups of like units, and what each element loses."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.models import redundancy as specs
from relicheck.simulate.distributions import Distribution, from_spec

# Every unit has a state of its own, and in SimPy a process.
MAX_UNITS = 100_000
# Three units of 0.7 pass 2.1, although their product in floating point is a little less.
CAPACITY_TOL = 1e-12


class Timing(NamedTuple):
    """The distributions of a unit's alternating renewal process of lives and repairs."""

    life: Distribution
    repair: Distribution

    @property
    def cycle(self) -> float:
        return self.life.mean() + self.repair.mean()


@dataclass(frozen=True)
class Group:
    """The units of one make in the element with this number. There may be none.

    A unit has either a `timing`, or only the probability of failing within a mission.
    """

    element: int
    name: str
    size: int
    timing: Timing | None
    unavailability: float


@dataclass(frozen=True)
class Element:
    """One element, which is down once `down_at` of its units are.

    `losses` is the share of the full output that it loses, by the number of units down.
    """

    name: str
    size: int
    down_at: int
    losses: tuple[float, ...]
    common_cause: float


@dataclass(frozen=True)
class System:
    """The whole plant.

    Attributes:
        groups: Makes that are not installed are listed too, so that each make keeps its random
            numbers from one design to the next (common random numbers).
        measured: The share of the output that is lost while exactly these elements are down.
        crews: None where no repair can ever have to wait.
    """

    full_output: float
    combine: str
    elements: tuple[Element, ...]
    groups: tuple[Group, ...]
    measured: dict[frozenset[int], float]
    crews: int | None

    @property
    def size(self) -> int:
        return sum(element.size for element in self.elements)

    @property
    def mission_units(self) -> int:
        return sum(group.size for group in self.groups if not group.timing)

    @property
    def independent(self) -> bool:
        return self.crews is None and not any(element.common_cause for element in self.elements)

    def timed(self) -> list[tuple[Group, Timing]]:
        """The installed groups that have lives and repairs."""
        return [(group, group.timing) for group in self.groups if group.size and group.timing]


def build_system(scenario: specs.Redundancy) -> System:
    """The plant of a scenario, with the reality keys dropped wherever they can have no effect."""
    specs.check_installed(scenario)
    units = sum(count for element in scenario.element for _, count in element.installed())
    if units > MAX_UNITS:
        raise InputError(
            f"the elements' units add up to {units}, but at most {MAX_UNITS} can be simulated: "
            "install fewer, or use solve"
        )
    _check_reality(scenario)
    full, crews = scenario.full_output, scenario.reality.crews
    place = {element.name: index for index, element in enumerate(scenario.element)}
    return System(
        full_output=full,
        combine=scenario.combine,
        elements=tuple(_element(element, scenario) for element in scenario.element),
        groups=tuple(_groups(scenario)),
        measured={
            frozenset(place[name] for name in state.down): (full - state.output) / full
            for state in scenario.state
        },
        crews=crews if crews and crews < units else None,
    )


def _element(element: specs.Element, scenario: specs.Redundancy) -> Element:
    size, full = sum(count for _, count in element.installed()), scenario.full_output
    outputs = (_output_of(element, size - down, full) for down in range(size + 1))
    return Element(
        name=element.name,
        size=size,
        down_at=size - element.needed + 1,
        losses=tuple((full - output) / full for output in outputs),
        common_cause=scenario.reality.common_cause if size > 1 else 0,
    )


def _output_of(element: specs.Element, working: int, full: float) -> float:
    """The output that an element passes with this many working units."""
    if element.unit_capacity is None:
        return full if working >= element.needed else element.output_when_down
    capacity = working * element.unit_capacity
    suffices = capacity >= full * (1 - CAPACITY_TOL)
    return full if suffices else max(capacity, element.output_when_down)


def _groups(scenario: specs.Redundancy) -> Iterator[Group]:
    for index, element in enumerate(scenario.element):
        for make, count in element.installed():
            name = f"{element.name} {make.name}" if element.option else element.name
            yield Group(index, name, count, _timing(element, make), make.unavailability or 0)


def _timing(element: specs.Element, make: specs.Make) -> Timing | None:
    if not (make.life and make.repair):
        return None
    for key, spec in (("life", make.life), ("repair", make.repair)):
        time = from_spec(spec)
        try:
            usable = time.mean() > 1e-100 and time.length_biased_mean() < 1e100
        except OverflowError:
            usable = False
        if not usable:
            raise InputError(
                f"element {quote(element.name)}: {key} is {quote(spec.model_dump())}, whose mean "
                "or variance is too extreme to simulate: give a narrower law, or other units"
            )
    return Timing(from_spec(make.life), from_spec(make.repair))


def _check_reality(scenario: specs.Redundancy) -> None:
    """Refuse crews and common causes for units that have no times for them to act on."""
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
