"""From numerical expressions to a scenario's `parameters`, `derived` and `uncertain`.

Every deviate becomes a parameter whose value is its mean, so that `stress` draws it once for all
the events that depend on it.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from relicheck.scenarios import limits
from relicheck.scenarios.errors import InputError, quote
from relicheck.scenarios.formulas.evaluation import (
    HORIZON,
    OPERATORS,
    Formula,
    evaluate,
    has_horizon,
    parameters_in,
)
from relicheck.scenarios.overrides import join_key
from relicheck.scenarios.reading.open_psa.deviates import Deviate, deviate
from relicheck.scenarios.reading.open_psa.elements import Element
from relicheck.scenarios.reading.open_psa.model import Definition, Model, in_order
from relicheck.scenarios.reading.open_psa.vocabulary import DEVIATES

_UNITS = ("bool", "int", "float", "hours", "hours-1", "years", "years-1", "fit", "demands")
_NOT_IN_HOURS = ("years", "years-1", "fit")
# What a formula is wrapped in, in a saved result, must also fit within the limit on nesting.
MAX_DEPTH = limits.MAX_NESTING - 12
_DRAWN_LEVEL = Deviate(0.0, "uniform", {"low": 0.0, "high": 1.0})


class Expressions:
    """The parameters of a model, and the numbers in the scenario that depend on them."""

    def __init__(self, model: Model, horizon: float) -> None:
        self.model, self.horizon = model, horizon
        # Each parameter comes after those that it uses.
        self.formulas: dict[str, Formula] = {}
        self.values: dict[str, float] = {}
        self.deviates: dict[str, Deviate] = {}
        # By name, what has a unit that does not fit a time in hours.
        self.odd_units: dict[str, str] = {}
        self._timed: set[str] = set()
        self._meanings: dict[Definition, Formula] = {}
        self._derived: list[dict[str, Any]] = []
        self._made: dict[str, int] = {}
        uses = {one: self._parameters_in(one) for one in model.parameters.defined.values()}
        for parameter in in_order(uses):
            self._define(parameter)

    def formula(self, expression: Element, owner: Definition, depth: int = 0) -> Formula:
        """`owner` is the definition in which the expression stands."""
        tag = expression.tag
        if tag in ("float", "int"):
            return expression.number()
        if tag in ("bool", "constant"):
            return float(expression.truth())
        if tag == "system-mission-time":
            self._note_unit(expression, "the mission time")
            return HORIZON
        if tag == "parameter":
            return self._reference(expression, owner)
        if depth >= MAX_DEPTH:
            limit = f"the limit of {MAX_DEPTH} levels"
            raise expression.error(f"is nested deeper than {limit}: define parameters for parts")
        arguments = [self.formula(one, owner, depth + 1) for one in _arguments_of(expression)]
        if tag in DEVIATES:
            return self._random(expression, arguments, owner, is_whole=depth == 0)
        if tag == "histogram":
            level = self.add(f"{owner.name} level", _DRAWN_LEVEL.mean, expression)
            self.deviates[level] = _DRAWN_LEVEL
            return [tag, level, *arguments]
        return ["switch" if tag == "ite" else tag, *arguments]

    def value(self, formula: Formula, element: Element) -> float:
        if isinstance(formula, float):
            return formula
        with _blaming(element):
            return evaluate(formula, self.values, self.horizon)

    def is_timed(self, formula: Formula) -> bool:
        """Whether it depends on the mission time."""
        return has_horizon(formula) or not self._timed.isdisjoint(parameters_in(formula))

    def add(self, wish: str, formula: Formula, element: Element) -> str:
        """A parameter that the file does not name."""
        name = wish
        while name in self.formulas or name in self.model.parameters.defined:
            self._made[wish] = self._made.get(wish, 1) + 1
            name = f"{wish} ({self._made[wish]})"
        return self._set(name, formula, element)

    def shared(self, wish: str, formula: Formula, element: Element) -> Formula:
        """A number or a parameter in place of a formula that many events may repeat."""
        if is_constant(formula):
            return self.value(formula, element)
        return formula if isinstance(formula, str) else self.add(wish, formula, element)

    def number_at(self, key: Sequence[str], formula: Formula, element: Element) -> float:
        """The number for this key of the scenario, which will follow the formula from now on."""
        value = self.value(formula, element)
        if not is_constant(formula):
            self._derived.append(_entry(key, formula, value))
        return value

    def tables(self) -> dict[str, Any]:
        """The scenario's keys, with only the parameters on which its numbers depend."""
        entries = self._derived[::-1]
        used = {name for entry in entries for name in parameters_in(entry["formula"])}
        uncertain = {}
        for name in filter(used.__contains__, reversed(self.formulas)):
            own = [_entry(("parameters", name), self.formulas[name], self.values[name])]
            if (random := self.deviates.get(name)) and random.dist:
                key = join_key(("parameters", name))
                numbers = {
                    k: evaluate(f, self.values, self.horizon) for k, f in random.keys.items()
                }
                uncertain[key] = {"dist": random.dist, **numbers}
                own += [
                    _entry(("uncertain", key, k), f, numbers[k]) for k, f in random.keys.items()
                ]
            entries += [entry for entry in own if not is_constant(entry["formula"])]
            used.update(name for entry in own for name in parameters_in(entry["formula"]))
        tables = {
            "parameters": {name: value for name, value in self.values.items() if name in used},
            "derived": entries[::-1],
            "uncertain": dict(reversed(uncertain.items())),
        }
        return {key: table for key, table in tables.items() if table}

    def _parameters_in(self, owner: Definition) -> list[Definition]:
        references = (one for one in owner.element.walk() if one.tag == "parameter")
        return [self.model.parameters.find(one, owner.scope) for one in references]

    def _define(self, parameter: Definition) -> None:
        self._note_unit(parameter.element, parameter.name)
        formula = self.formula(parameter.element.arguments(1)[0], parameter)
        # Another name for the mission time is the mission time, and a deviate is already set.
        if formula not in (HORIZON, parameter.name):
            formula = self._set(parameter.name, formula, parameter.element)
        self._meanings[parameter] = formula

    def _set(self, name: str, formula: Formula, element: Element) -> str:
        self.formulas[name], self.values[name] = formula, self.value(formula, element)
        if self.is_timed(formula):
            self._timed.add(name)
        return name

    def _reference(self, reference: Element, owner: Definition) -> Formula:
        parameter = self.model.parameters.find(reference, owner.scope)
        self._note_unit(reference, parameter.name)
        wanted, given = (one.attributes.get("unit") for one in (reference, parameter.element))
        if wanted and given and wanted.strip() != given.strip():
            clash = f"has unit={quote(wanted)}, but it is defined with unit={quote(given)}"
            raise reference.error(f"{clash}. Nothing is converted, so make the two the same")
        return self._meanings[parameter]

    def _random(
        self, expression: Element, arguments: list[Formula], owner: Definition, is_whole: bool
    ) -> str:
        values = [self.value(one, expression) for one in arguments]
        with _blaming(expression):
            random = deviate(expression.tag, arguments, values)
        for formula in random.keys.values():
            self.value(formula, expression)
        if is_whole and owner.kind == "parameter":
            name = self._set(owner.name, random.mean, expression)
        else:
            name = self.add(owner.name, random.mean, expression)
        self.deviates[name] = random
        return name

    def _note_unit(self, element: Element, name: str) -> None:
        if "unit" in element.attributes:
            if (unit := element.attribute("unit")) not in _UNITS:
                raise element.error(f"has unit={quote(unit)}: choose from {', '.join(_UNITS)}")
            if unit in _NOT_IN_HOURS:
                self.odd_units[name] = unit


def is_constant(formula: Formula) -> bool:
    if isinstance(formula, float):
        return True
    return not has_horizon(formula) and not any(parameters_in(formula))


def _entry(key: Sequence[str], formula: Formula, value: float) -> dict[str, Any]:
    return {"key": join_key(key), "formula": formula, "value": value}


@contextmanager
def _blaming(element: Element) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise element.error(f"cannot be worked out: {error}") from None


def _arguments_of(expression: Element) -> list[Element]:
    """Those of the cases of a switch and of the bins of a histogram are taken in a row."""
    match expression.tag:
        case "ite":
            return expression.arguments(3)
        case "switch":
            *cases, default = expression.arguments()
            return [*_pairs(cases, "case"), default]
        case "histogram":
            low, *bins = expression.arguments()
            if not bins:
                raise expression.error("must hold its lower end and then at least one <bin>")
            return [low, *_pairs(bins, "bin")]
        case tag if tag in DEVIATES:
            return expression.arguments(*DEVIATES[tag])
        case tag if tag in OPERATORS:
            takes = OPERATORS[tag].takes
            return expression.arguments(*(takes if isinstance(takes, list) else ()))
    raise expression.error('is no numerical expression, such as <float value="0.01"/>')


def _pairs(elements: Sequence[Element], tag: str) -> Iterator[Element]:
    for element in elements:
        if element.tag != tag:
            raise element.error(f"stands where a <{tag}> must")
        yield from element.arguments(2)
