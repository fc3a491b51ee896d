"""From basic events to a scenario's units.

A built-in expression of the mission time becomes the unit that it describes:

    exponential, Weibull   a life
    GLM                    a life, a repair and a probability of being failed from the start
    periodic-test          a life, a proof test and perhaps a repair

The first three may also be given a multiple of the mission time, which scales their rates.
Anything else becomes a `probability`. If that depends on the mission time, it follows the horizon.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from relicheck.scenarios import limits
from relicheck.scenarios.formulas.evaluation import HORIZON, Formula
from relicheck.scenarios.reading.open_psa.common_cause import causes
from relicheck.scenarios.reading.open_psa.elements import Element
from relicheck.scenarios.reading.open_psa.expressions import Expressions, is_constant
from relicheck.scenarios.reading.open_psa.model import Definition, Model

# A unit's keys, with formulas for its numbers.
_Keys = dict[str, Any]
_BUILT_INS = ("exponential", "GLM", "Weibull", "periodic-test")


class Units:
    """The units for some basic events, and the gates for those that have common causes."""

    def __init__(self, model: Model, events: Iterable[Definition], numbers: Expressions) -> None:
        self.model, self.numbers = model, numbers
        self.units: list[dict[str, Any]] = []
        self.gates: list[dict[str, Any]] = []
        # The events whose probability holds at the horizon only, and those that have none.
        self.at_horizon: list[str] = []
        self.without_data: list[Definition] = []
        self.groups: dict[Definition, list[Definition]] = defaultdict(list)
        self._processes: dict[str, _Keys | None] = {}
        for event in events:
            if event.group:
                self.groups[event.group].append(event)
            else:
                self._add_event(event)
        members = defaultdict(list)
        for event in model.events.defined.values():
            members[event.group].append(event.name)
        for group, used in self.groups.items():
            self._add_group(group, members[group], used)

    def _add_event(self, event: Definition) -> None:
        unit = _named(event)
        self.units.append(unit)
        if not (content := event.element.arguments(0, 1)):
            self.without_data.append(event)
            return
        formula = self.numbers.formula(content[0], event)
        if not 0 <= (value := self.numbers.value(formula, event.element)) <= 1:
            raise event.element.error(f"has the probability {value:g}, which must be from 0 to 1")
        if isinstance(formula, float):
            unit["probability"] = formula
            return
        if isinstance(formula, str):
            keys = self._process_of_parameter(formula, event.element)
        else:
            keys = self._process(formula, event.element)
        if keys is None and self.numbers.is_timed(formula):
            self.at_horizon.append(event.name)
        unit |= self._filled(("unit", event.name), keys or {"probability": formula}, event.element)

    def _add_group(self, group: Definition, members: list[str], used: list[Definition]) -> None:
        inputs: dict[str, list[str]] = {event.name: [] for event in used}
        is_timed = False
        for cause in causes(group, members, self.numbers):
            if struck := [member for member in cause.members if member in inputs]:
                name = self.model.new_name(cause.name)
                keys = {"probability": cause.probability}
                self.units.append(
                    {"name": name} | self._filled(("unit", name), keys, group.element)
                )
                is_timed |= self.numbers.is_timed(cause.probability)
                for member in struck:
                    inputs[member].append(name)
        if len(self.units) > limits.MAX_UNITS:
            limit = f"the limit of {limits.MAX_UNITS:,}"
            raise group.element.error(f"brings the basic events above {limit}: split the system")
        self.gates += [_named(one) | {"type": "or", "inputs": inputs[one.name]} for one in used]
        self.at_horizon += inputs if is_timed else ()

    def _process_of_parameter(self, name: str, element: Element) -> _Keys | None:
        """It is worked out once, however many events have this parameter for their probability."""
        if name not in self._processes:
            self._processes[name] = self._process(self.numbers.formulas[name], element, name)
        return self._processes[name]

    def _process(self, formula: Formula, element: Element, parameter: str = "") -> _Keys | None:
        """The keys of a unit that is down with this probability at every time, if there is one."""
        if not isinstance(formula, list) or formula[0] not in _BUILT_INS:
            return None
        built_in, *arguments, time = formula
        if time != HORIZON:
            arguments = _accelerated(built_in, arguments, self._pace(time, element))
        if not arguments or any(map(self.numbers.is_timed, arguments)):
            return None
        # A constant is told from a parameter that has the same value now, but may be changed.
        arguments = [self.numbers.value(f, element) if is_constant(f) else f for f in arguments]
        if parameter:
            arguments = [self.numbers.shared(parameter, one, element) for one in arguments]
        keys = _keys_for(built_in, arguments)
        rates = [table["rate"] for table in (keys or {}).values() if _is_exponential(table)]
        return keys if all(self.numbers.value(rate, element) for rate in rates) else None

    def _pace(self, time: Formula, element: Element) -> Formula | None:
        """The factor c, if this time is c times the mission time."""
        match time:
            case ["mul", *factors] if HORIZON in factors:
                at = factors.index(HORIZON)
                pace: Formula = ["mul", 1.0, *factors[:at], *factors[at + 1 :]]
            case ["div", dividend, *divisors] if dividend == HORIZON:
                pace = ["div", 1.0, *divisors]
            case _:
                return None
        return pace if self.numbers.value(pace, element) > 0 else None

    def _filled(self, key: tuple[str, ...], keys: Mapping[str, Any], element: Element) -> _Keys:
        filled: _Keys = {}
        for name, part in keys.items():
            if name == "dist":
                filled[name] = part
            elif isinstance(part, dict):
                filled[name] = self._filled((*key, name), part, element)
            else:
                filled[name] = self.numbers.number_at((*key, name), part, element)
        return filled


def _accelerated(built_in: str, arguments: list[Formula], pace: Formula | None) -> list[Formula]:
    """The arguments that give at any time t what these give at pace × t, if there are such."""
    if pace is None:
        return []
    match built_in, *arguments:
        case "exponential", rate:
            return [["mul", rate, pace]]
        case "GLM", on_demand, rate, repair_rate:
            return [on_demand, ["mul", rate, pace], ["mul", repair_rate, pace]]
        case "Weibull", scale, shape, shift:
            return [["div", scale, pace], shape, ["div", shift, pace]]
    return []  # rounding could move a test from just after the horizon to just before it


def _keys_for(built_in: str, arguments: list[Formula]) -> _Keys | None:
    match built_in, *arguments:
        case "Weibull", scale, shape, shift:
            life = {"dist": "weibull", "scale": scale, "shape": shape}
            return {"life": life | ({"location": shift} if shift else {})}
        case ("exponential", 0) | ("periodic-test", 0, _, _) | ("periodic-test", 0, _, _, _):
            return {"probability": 0.0}
        case ("exponential", rate) | ("periodic-test", rate, 0, _, _):
            return {"life": _at(rate)}
        case "GLM", on_demand, rate, repair_rate:
            repair = {"repair": _at(repair_rate)} if repair_rate else {}
            return {
                "life": _at(rate),
                **repair,
                **({"probability": on_demand} if on_demand else {}),
            }
        case "periodic-test", rate, interval, first:
            return {"life": _at(rate), "test": {"interval": interval, "first": first}}
        case ("periodic-test", rate, repair_rate, interval, first) | (
            "periodic-test", rate, _, repair_rate, interval, first, 0, 0, 1, 1, 0
        ):  # fmt: skip
            test = {"interval": interval, "first": first}
            return {"life": _at(rate), "repair": _at(repair_rate), "test": test}
    return None


def _at(rate: object) -> _Keys:
    return {"dist": "exponential", "rate": rate}


def _is_exponential(table: object) -> bool:
    return isinstance(table, dict) and "rate" in table


def _named(event: Definition) -> dict[str, Any]:
    label = event.element.label()
    return {"name": event.name, "label": label} if label else {"name": event.name}
